"""How the pictures arrange a network's units, and what they show it."""

import numpy as np
from numpy.typing import NDArray

from lpcnb.model.network import Network
from lpcnb.model.priors import DiscretePrior

# A unit is drawn first when a feature makes up more than half the variance of its output.
SELECTIVE_RATIO = np.sqrt(0.5)


def unit_order(network: Network) -> NDArray[np.intp]:
    """Order the units so that the structure of the weights shows.

    Selective units come first, feature by feature. The others follow by the weight they send to
    the selective ones, excitatory first, which gathers each group into one block. Where no unit
    is selective, they follow the strongest pattern in the weights.

    Returns
    -------
    ndarray of int, shape (N,)
        A permutation of the units.
    """
    weights = network.weights
    selective: list[int] = []
    for ratios in network.signal_ratios:
        ranked = np.argsort(-ratios, kind="stable")
        selective += [i for i in ranked if ratios[i] > SELECTIVE_RATIO and i not in selective]
    if selective:
        key = weights[selective[0]]
    else:
        values, vectors = np.linalg.eigh(weights + weights.T)
        key = vectors[:, np.argmax(np.abs(values))]
    others = [i for i in np.argsort(key, kind="stable") if i not in selective]
    return np.array(selective + others, dtype=np.intp)


def feature_amplitude(network: Network) -> float:
    """The coefficient of a feature that is "present": its root mean square when it is not zero."""
    if len(network.mu) == 0:
        raise ValueError("this picture needs inputs with a known feature direction")
    prior = getattr(network.inputs, "prior", None)
    if isinstance(prior, DiscretePrior):
        return float(prior.probabilities[prior.values != 0].sum() ** -0.5)
    return network.inputs.amplitude

"""How the pictures arrange a network's units, and what they show it."""

import numpy as np
from numpy.typing import NDArray

from lpcnb._numerics.validation import Array
from lpcnb.model.network import DETECTION_RATIO, Network
from lpcnb.model.priors import DiscretePrior

# A unit is drawn first when a feature makes up more than half the variance of its output.
LEADING_RATIO = np.sqrt(0.5)
GROUP_SHARE = 0.6  # of the squared weights, that the pattern of two groups must explain


def unit_order(network: Network) -> NDArray[np.intp]:
    """Order the units so that the structure of the weights shows.

    Units that mostly carry a feature come first, feature by feature. The others follow by the
    weight they send to the first, excitatory first, which gathers each group into one block. Where
    no unit stands out, they follow the strongest pattern in the weights.

    Returns
    -------
    ndarray of int, shape (N,)
        A permutation of the units.
    """
    weights = network.weights
    leading = _units_above(network, LEADING_RATIO)
    key = weights[leading[0]] if leading else _strongest_pattern(weights)
    others = [i for i in np.argsort(key, kind="stable") if i not in leading]
    return np.array(leading + others, dtype=np.intp)


def ordered_weights(network: Network) -> Array:
    """Return W with its units in `unit_order`, as `plot_weights` draws it."""
    order = unit_order(network)
    return network.weights[np.ix_(order, order)]


def selective_units(network: Network) -> list[int]:
    """The units that make `Network.detected` true, feature by feature."""
    return _units_above(network, DETECTION_RATIO)


def two_groups(weights: Array, units: list[int]) -> list[list[int]]:
    """Split units into two groups that inhibit within and excite across, if they are so wired."""
    among = weights[np.ix_(units, units)]
    if len(units) < 4 or np.abs(among).max() < 0.1 / len(units):
        return []
    signs = np.where(_strongest_pattern(among) > 0, 1, -1)
    agreement = among * np.outer(signs, signs)
    mean = agreement.sum() / (among.size - len(units))
    groups = [np.compress(signs == sign, units).tolist() for sign in (signs[0], -signs[0])]
    clear = mean > 0 and mean * agreement.sum() > GROUP_SHARE * (among**2).sum()
    return groups if clear and min(map(len, groups)) > 1 else []


def feature_amplitude(network: Network) -> Array:
    """Each feature's coefficient when "present": its root mean square when it is not zero."""
    if len(network.mu) == 0:
        raise ValueError("this picture needs inputs with a known feature direction")
    prior = getattr(network.inputs, "prior", None)
    share = prior.probabilities[prior.values != 0].sum() if isinstance(prior, DiscretePrior) else 1
    return np.full(len(network.mu), share**-0.5) * np.ravel(network.inputs.amplitude)


def _units_above(network: Network, ratio: float) -> list[int]:
    found: list[int] = []
    for ratios in network.signal_ratios:
        ranked = np.argsort(-ratios, kind="stable").tolist()
        found += [i for i in ranked if ratios[i] >= ratio and i not in found]
    return found


def _strongest_pattern(weights: Array) -> Array:
    values, vectors = np.linalg.eigh(weights + weights.T)
    return vectors[:, np.argmax(np.abs(values))]

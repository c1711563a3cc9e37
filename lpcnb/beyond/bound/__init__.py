"""A free energy that no network can go below. The book's chapter on the bound has the proofs.

costs       an ellipsoid that lies under the cost of every filter
trace       what all zero diagonals cost together, which matters when it is warm
leader      for one feature, what the zero diagonal of the most selective unit costs
runner_up   and that of the second, which matters when it is cold
boxes       the minimisation, done so that it cannot miss
scope       which costs all this covers
"""

import numpy as np

from lpcnb._numerics.validation import Array, finite_array, positive_number
from lpcnb.beyond.bound.boxes import ROUNDING
from lpcnb.beyond.bound.costs import SLACK, ellipsoid
from lpcnb.beyond.bound.leader import Leader
from lpcnb.beyond.bound.scope import check_covered
from lpcnb.beyond.bound.trace import price
from lpcnb.model.inputs import HiddenFeatures, Inputs, checked_inputs
from lpcnb.model.network import DETECTION_RATIO
from lpcnb.model.priors import MEAN_ABS_GAUSSIAN

TOLERANCE = 1e-7  # in F/T, of a price that is needed only once


def lower_bound(
    inputs: Inputs,
    temperature: float,
    *,
    share: tuple[float, float] | None = None,
    unselective: bool = False,
    selective: bool = False,
) -> float:
    """Return a number that the free energy F = E − TS of no network, stable or not, goes below.

    For one feature it is close to the minimum at T below about 0.8, and often close enough above
    that to tell the phases apart. It is the minimum for Gaussian inputs below their T*, and for
    white ones in the hot phase too. For several features and for `Samples` it is true but loose.
    At any T it also bounds the energy at a given entropy: E ≥ bound + TS.
    When you print it, round it down.

    Parameters
    ----------
    inputs : HiddenFeatures, CorrelatedGaussian or Samples
    temperature : float
    share : (low, high), optional
        Bound only the networks whose share, ``signal_ratios.max() ** 2``, is in this band, edges
        included. If you hold a network below that bound, the true optimum is outside the band.
        It needs inputs with one hidden feature.
    unselective, selective : bool
        The bands (0, 0.9) and (0.9, 1): no unit detects the feature, or some unit does.

    Returns
    -------
    float

    Raises
    ------
    ValueError
        If an output does not cost ⟨|x|⟩, as in an ensemble with its own `unit_costs`. A prior of
        your own is covered, and its `mean_abs` is tested first.
    """
    n, temperature = checked_inputs(inputs).n, positive_number("temperature", temperature)
    check_covered(inputs)
    one_feature = isinstance(inputs, HiddenFeatures) and len(inputs.directions) == 1
    if bool(selective) + bool(unselective) + (share is not None) > 1:
        raise ValueError("ask for one band: not both selective and unselective, nor one with share")
    option = "selective=True" if selective else "unselective=True" if unselective else "share"
    if selective or unselective:
        share = (DETECTION_RATIO**2, 1) if selective else (0, DETECTION_RATIO**2)
    if share is not None and not one_feature:
        raise ValueError(f"{option} needs HiddenFeatures with one feature, got {inputs!r}")
    band = finite_array("share", (0, 1) if share is None else share)
    if band.shape != (2,) or band.min() < 0 or band.max() > 1:
        raise ValueError(f"share must be a pair (low, high) between 0 and 1, got {share!r}")
    if band[0] > band[1] or band[1] == 0:
        raise ValueError(f"share={share!r} is empty: it needs low ≤ high, and high above 0")

    # Every bound is N f, that of cold white noise, plus T times a correction.
    heat = temperature / MEAN_ABS_GAUSSIAN
    correction = _whole_network(ellipsoid(inputs), heat)
    if one_feature and isinstance(inputs, HiddenFeatures):
        leader = Leader(inputs, heat, band)
        discount = leader.discount[leader.first]
        squares = (1 - SLACK) * np.append(1 - discount - ROUNDING, np.ones(n - 1))
        if squares[0] > 0:
            correction = max(correction, _whole_network(np.sqrt(squares), heat))
        correction = leader.minimum(known=correction)
    noise = n * (1 + np.log(MEAN_ABS_GAUSSIAN) - np.log(temperature))
    return float(temperature * (noise + correction - ROUNDING * (n + abs(noise) + abs(correction))))


def _whole_network(extents: Array, heat: float) -> float:
    """Return ln det B + P, given the singular values of an ellipsoid B that lies under the cost."""
    extents = np.sort(extents)
    second = extents[-2]  # it stands for all but the extremes, which can only lower the price
    largest, least = extents[-1:] / second, extents[:1] / second
    return np.log(extents).sum() + price(len(extents), heat / second, largest, least, TOLERANCE)[0]

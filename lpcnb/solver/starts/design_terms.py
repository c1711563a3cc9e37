"""The few sums through which the cost of a valley depends on its design.

Moving a unit to the other group is the same as reversing its entry in every feature. So a design
is described by the features with each entry multiplied by its unit's sign. The start of a design
turns all filters until the selective ones face their features, and the cost is what that turn does
to the unit diagonal. Expanding in the size of the turn suggests the terms below.

Every function here takes many designs at once: D of them, with K features, of which the first
`units.shape[1]` are selected, and N units.
"""

from typing import NamedTuple

import numpy as np

from lpcnb._numerics.validation import Array

# Typical coefficients, relative to E/N, from fits to random problems. The others start at zero.
TYPICAL = {
    "share": -0.27,
    "crosstalk²": -0.04,
    "mutual": 0.05,
    "overlap·crosstalk": -0.02,
    "balance²": 0.03,
    "crosstalk·balance": 0.02,
    "own shift·load": 0.03,
    "skew·balance": 0.09,
}


class Geometry(NamedTuple):
    """What the terms need to know of the features."""

    axes: Array  # (K, N): the orthonormal rows nearest to the features
    overlaps: Array  # (K, K): of each feature with the others; zero on the diagonal
    load: Array  # (N,): how much of all the features each unit receives


def geometry_of(patterns: Array) -> Geometry:
    """Describe features, shape (K, N)."""
    left, _, right = np.linalg.svd(patterns, full_matrices=False)
    axes = left @ right
    return Geometry(axes, patterns @ patterns.T * (1 - np.eye(len(axes))), (axes**2).sum(axis=0))


def sides_of(axes: Array, units: np.ndarray, signs: Array) -> Array:
    """Return ±1, shape (D, K): the sign with which each feature agrees with its unit's group."""
    sides, rows = np.ones((len(units), len(axes))), np.arange(len(units))[:, None]
    own = axes[np.arange(units.shape[1]), units] * signs[rows, units]
    sides[:, : units.shape[1]] = np.copysign(1.0, own)
    return sides


def balances_of(axes: Array, units: np.ndarray, signs: Array) -> Array:
    """Return each feature's projection on the signs, shape (D, K). Selective units count twice."""
    counted = signs.copy()
    counted[np.arange(len(units))[:, None], units] *= 2
    return counted @ axes.T


def skews_of(geometry: Geometry, units: np.ndarray, signs: Array, power: int = 1) -> Array:
    """Like the balances, but of the other units alone, each weighted by a power of its load."""
    weights = signs * geometry.load**power
    weights[np.arange(len(units))[:, None], units] = 0
    return weights @ geometry.axes.T


def terms_of(
    geometry: Geometry, units: np.ndarray, signs: Array, balances: Array | None
) -> dict[str, Array]:
    """Return the terms by name, each of shape (D, ...), still to be summed over features or units.

    None changes with the sign of a feature, or of all the units. The `balances` are given apart
    from the signs, so that one can ask what a design would cost at another; a rotor has none.
    """
    (axes, overlaps, load), selected = geometry, units.shape[1]
    rows, others = np.arange(len(units))[:, None], 1 - np.eye(selected)
    sides = sides_of(axes, units, signs)[:, :selected]
    # Entry [d, g, f]: how much of feature f reaches the unit that selects feature g.
    heard = axes[:selected].T[units] * signs[rows, units][:, :, None] * sides[:, None, :]
    share, crosstalk = heard.diagonal(axis1=1, axis2=2), heard * others
    overlap = overlaps[:selected, :selected] * sides[:, :, None] * sides[:, None, :]
    terms = {"share": share, "share²": share * share}
    if selected > 1:
        terms |= {
            "crosstalk": crosstalk,
            "crosstalk²": crosstalk * crosstalk,
            "mutual": crosstalk * crosstalk.mT,
            "crosstalk·share": crosstalk * share[:, None, :],
            "overlap": overlap,
            "overlap·crosstalk": overlap * crosstalk,
        }
    if balances is None:
        return terms

    balance, unselected = sides * balances[:, :selected], np.abs(balances[:, selected:])
    shift = balances @ axes * signs  # (D, N): how far each unit must give way to cancel a balance
    lean = sides @ axes[:selected] * signs  # (D, N): how far it sides with the selective units
    own_shift, shift2 = shift[rows, units], shift * shift
    skews = skews_of(geometry, units, signs)
    terms |= {
        "skew·balance": skews * balances,
        "skew·heard": sides * skews[:, :selected] * heard.sum(axis=1),
        "higher skew": sides * skews_of(geometry, units, signs, 2)[:, :selected],
        "balance": balance,
        "balance²": balance * balance,
        "balance³": balance * balance * balance,
        "share·balance": share * balance,
        "own shift": own_shift,
        "own shift²": own_shift * own_shift,
        "share·own shift": share * own_shift,
        "own shift·load": own_shift * load[units],
        "shift²·load": shift2 * load,
        "shift³": shift2 * shift,
        "shift⁴": shift2 * shift2,
        "lean·load": lean * load,
        "lean·shift²": lean * shift2,
    }
    if selected > 1:
        terms["crosstalk·balance"] = crosstalk * balance[:, None, :]
        terms["overlap·balances"] = overlap * balance[:, :, None] * balance[:, None, :]
    if selected < len(axes):
        terms |= {
            "unselected": unselected,
            "unselected²": unselected**2,
            "unselected³": unselected**3,
        }
    return terms

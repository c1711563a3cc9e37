"""Fine curves at little cost: descents from states that a global search has already found."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.validation import finite_array
from lpcnb.model.network import Network
from lpcnb.solver.descent import minimum_below
from lpcnb.solver.problem import ENTROPY_TOLERANCE, Problem, constraints_of

NEWTON_STEPS = 4  # each doubles the digits of the temperature


def fill_in(
    known: Sequence[Network],
    entropies: ArrayLike | None = None,
    temperatures: ArrayLike | None = None,
    *,
    min_lambda0: float | None = None,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
) -> list[Network]:
    """Return a state at each entropy or temperature, by descent from the known states.

    Along S the nearest known state on either side is tried. Along T one descent is enough, from
    the state that has the least free energy there as it stands. Neither finds a new phase.

    Parameters
    ----------
    known : sequence of Network
        Lowest states for one ensemble of inputs, such as those of a `sweep`. Along T they should
        include both sides of each transition.
    entropies, temperatures : array_like, shape (points,)
        Exactly one of them.
    min_lambda0, bounds : optional
        As for `solve`. By default, the tightest that the known states were found with.
    """
    if not known:
        raise ValueError("known is empty")
    inputs, states = known[0].inputs, []
    limits = constraints_of(known, inputs.n, min_lambda0, bounds)
    if entropies is not None and temperatures is None:
        ordered = sorted(known, key=lambda network: network.entropy)
        anchors = [network.entropy for network in ordered]
        for entropy in finite_array("entropies", entropies).tolist():
            place = int(np.searchsorted(anchors, entropy))
            starts = ordered[max(place - 1, 0) : place + 1]
            problem = Problem(inputs, entropy, None, *limits)
            ends = [minimum_below(problem, start.weights) for start in starts]
            states.append(min(ends, key=lambda network: network.energy))
    elif temperatures is not None and entropies is None:
        for temperature in finite_array("temperatures", temperatures).tolist():
            start = known[int(np.argmin([network.free_energy(temperature) for network in known]))]
            problem = Problem(inputs, None, temperature, *limits)
            states.append(minimum_below(problem, start.weights))
    else:
        raise ValueError("give exactly one of entropies and temperatures")
    return states


def coexisting(
    first: Network,
    second: Network,
    *,
    min_lambda0: float | None = None,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
) -> tuple[float, Network, Network]:
    """Return the temperature at which the branches of two networks tie, and their states there.

    Both descend at T = ΔE/ΔS, again and again, which is Newton's method for ΔF = 0. They keep
    their floor on λ0 and their bounds, as in `fill_in`.
    """
    limits = constraints_of([first, second], first.inputs.n, min_lambda0, bounds)
    for _ in range(NEWTON_STEPS):
        if abs(second.entropy - first.entropy) <= ENTROPY_TOLERANCE:
            raise ValueError("the two networks have one entropy, or have descended to one branch")
        temperature = (second.energy - first.energy) / (second.entropy - first.entropy)
        problem = Problem(first.inputs, None, temperature, *limits)
        first, second = (minimum_below(problem, net.weights) for net in (first, second))
    return temperature, first, second

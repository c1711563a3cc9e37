"""Telling states apart, by what no relabelling of their units changes."""

import numpy as np

from lpcnb.model.network import Network
from lpcnb.solver.problem import Problem

SAME_KIND = 4  # resolutions within which two states of one kind are one state
WIDTHS, MOST_UNITS = (1.5, 2.2, 4), 0.6  # a feature has one unit, two, a few, or most of them
NO_ENTROPY = 0.01
ALIKE = 0.02  # in any Q, or in S/N: more than a rough descent leaves undecided


def kind_of(network: Network) -> str:
    """A coarse name for a state: how many units share each feature, and the sign of S."""
    shares = 1 / (network.responsiveness**4).sum(axis=1)
    width = np.digitize(shares, [*WIDTHS, WIDTHS[-1] + MOST_UNITS * network.inputs.n])
    return f"{width.tolist()} {np.digitize(network.entropy, [-NO_ENTROPY, NO_ENTROPY])}"


def look_alike(first: Network, second: Network) -> bool:
    overlap = np.abs(first.overlaps - second.overlaps).max(initial=0.0)
    return bool(max(overlap, abs(first.entropy - second.entropy) / first.inputs.n) < ALIKE)


def distinct(problem: Problem, networks: list[Network]) -> tuple[Network, ...]:
    """Sort states by value, and drop those that are the one before, less well converged.

    A finished store lists its minima by this, so its results must stay as they are.
    """
    kept: list[Network] = []
    for network in sorted(networks, key=problem.value):
        margin = problem.resolution(network)
        if kept and kind_of(network) == kind_of(kept[-1]):
            margin *= SAME_KIND
        if not kept or problem.value(network) > problem.value(kept[-1]) + margin:
            kept.append(network)
    return tuple(kept)


def tied(problem: Problem, best: Network, others: list[Network]) -> tuple[Network, ...]:
    """Return those states that are as low as the best, and unlike both it and each other."""
    kept, bar = [best], problem.value(best) + problem.resolution(best)
    for network in others:
        if problem.value(network) < bar and not any(look_alike(network, old) for old in kept):
            kept.append(network)
    return tuple(kept[1:])

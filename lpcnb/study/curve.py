"""The result of a sweep, and its thermodynamics."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.validation import Array, finite_array
from lpcnb.model.network import Network
from lpcnb.solver.descent import slope
from lpcnb.solver.problem import TEMPERATURE_RANGE, Problem
from lpcnb.study.transitions import Isotherms, Transition

SAME_BRANCH = 0.12  # the largest change in any ranked Q_i, or in S/N, from one point to the next


class Curve:
    """The states that `sweep` found. Arrays have one entry a point, in the order asked.

    Attributes
    ----------
    networks : list of Network
        The lowest state at each point.
    minima : list of tuple of Network
        The distinct local minima at each point, lowest first.
    energies, entropies : ndarray, shape (points,)
    overlaps : ndarray, shape (points, K)
    """

    def __init__(
        self,
        problems: list[Problem],
        minima: list[tuple[Network, ...]],
        order: np.ndarray,
        effort: float,
        seed: int,
        progress: bool | None = None,
    ) -> None:
        self._problems, self._minima, self._order = problems, minima, order
        self._effort, self._seed, self._progress = effort, seed, progress
        self.minima = [minima[point] for point in order]
        self.networks = [found[0] for found in self.minima]
        self.energies = np.array([network.energy for network in self.networks])
        self.entropies = np.array([network.entropy for network in self.networks])
        self.overlaps = np.array([network.overlaps for network in self.networks])

    def __repr__(self) -> str:
        low, high = self.entropies.min(), self.entropies.max()
        return f"Curve({len(self.networks)} points, S from {low:.3g} to {high:.3g})"

    @cached_property
    def temperatures(self) -> Array:
        """dE/dS at each point: the temperature asked for, or the one that holds S in place.

        It is NaN where the weights all but vanish, since E(S) has a corner there.
        """
        return np.array([self._slope(point) for point in range(len(self._minima))])[self._order]

    def _slope(self, point: int) -> float:
        network, problem = self._minima[point][0], self._problems[point]
        if problem.temperature is not None:
            return problem.temperature
        if np.abs(network.weights).max() < 1e-2 and abs(network.entropy) < 1e-6:
            return np.nan
        return slope(network)

    @cached_property
    def _hull(self) -> list[Network]:
        """The corners of the lower convex hull of all the states in the (S, E) plane."""
        hull: list[Network] = []
        for network in sorted((found[0] for found in self._minima), key=lambda n: n.entropy):
            if hull and network.entropy < hull[-1].entropy + 1e-9:
                continue
            while len(hull) > 1 and _chord(hull[-2], hull[-1]) >= _chord(hull[-1], network):
                hull.pop()
            hull.append(network)
        return hull

    @property
    def envelope(self) -> Array:
        """The convex envelope of E(S). A state above it is optimal at no temperature."""
        entropies, energies = zip(*((n.entropy, n.energy) for n in self._hull), strict=True)
        return np.interp(self.entropies, entropies, energies)

    def free_energy(self, temperatures: ArrayLike) -> Array:
        """Return F(T), the least E − TS among the points, for one temperature or several."""
        values = finite_array("temperatures", temperatures)
        if (values <= 0).any():
            raise ValueError("temperatures must be positive")
        return (self.energies - values[..., None] * self.entropies).min(axis=-1)

    @cached_property
    def branches(self) -> list[list[Network]]:
        """Chains of minima that resemble each other from point to point, stable or metastable.

        The longest comes first. A grid too coarse for the resemblance to show breaks a branch.
        """
        chains: list[list[Network]] = []
        growing: list[list[Network]] = []
        for found in self._minima:
            free, grown = list(found), []
            pairs = [(_distance(chain[-1], new), chain, new) for chain in growing for new in found]
            for distance, chain, new in sorted(pairs, key=lambda pair: pair[0]):
                if distance < SAME_BRANCH and new in free and chain[-1] not in found:
                    chain.append(new)
                    free.remove(new)
                    grown.append(chain)
            started = [[network] for network in free]
            chains, growing = chains + started, grown + started
        return sorted(chains, key=len, reverse=True)

    @cached_property
    def transitions(self) -> list[Transition]:
        """The phase transitions within the range swept, by increasing temperature.

        They are located to 1e-4 in T by further descents, which run at the first use.
        """
        problem = self._problems[0]
        if problem.temperature is not None:
            starts = [
                (p.temperature or 0.0, n[0])
                for p, n in zip(self._problems, self._minima, strict=True)
            ]
        else:  # each corner of the hull is optimal between the slopes of its two edges
            edges = [_chord(*pair) for pair in zip(self._hull, self._hull[1:], strict=False)]
            padded = np.clip(edges[:1] + edges + edges[-1:], *TEMPERATURE_RANGE)
            starts = list(zip((padded[:-1] + padded[1:]) / 2, self._hull, strict=False))
        return Isotherms(problem, self._effort, self._seed).transitions(starts, self._progress)


def _chord(first: Network, second: Network) -> float:
    return (second.energy - first.energy) / (second.entropy - first.entropy)


def _distance(first: Network, second: Network) -> float:
    ranked = np.sort(first.responsiveness) - np.sort(second.responsiveness)
    entropy = abs(first.entropy - second.entropy) / first.inputs.n if first.temperature else 0.0
    return float(np.abs(ranked).max(initial=0.0) + entropy)

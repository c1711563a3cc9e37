"""Phase transitions, as the temperatures at which S(T) = −dF/dT jumps or bends.

Wherever the slope of S(T) changes sharply between neighbouring intervals, they are halved. A smooth
bend soon straightens out; a jump or a kink survives at every scale. No order parameter is needed.
All temperatures lie on one lattice, so whatever the sweep's grid, the same ones decide.
"""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from lpcnb._numerics.progress import one_thread, progress_bar
from lpcnb._numerics.validation import Array
from lpcnb.model.network import Network
from lpcnb.solver.descent import descent_for
from lpcnb.solver.problem import Problem
from lpcnb.solver.search import Search

NARROW = 2.0**-13  # the lattice: intervals are halved down to it, and the root interpolated inside
WIDEST = 0.05  # of any interval, relative to T: a wider one could hide a weak transition
NEAR = 64 * NARROW  # a bend this close to another event is part of it
BEND = 0.08  # the relative change of slope that counts as sharp
SPIKE = 4.0  # an interval this much steeper than both its neighbours holds a jump
STEEP = 2.0  # and one this much steeper might
LEAST_JUMP = 5e-4  # in S/N: with less, the two branches differ by less than a search can resolve
TIGHT = 1e-13  # an error of δ² in F is one of δ in S, so these descents go further than others
MOST_PASSES = 100


@dataclass(frozen=True)
class Transition:
    """A phase transition.

    Attributes
    ----------
    temperature : float
    continuous : bool
        Whether S only bends there. Otherwise it jumps, and two states coexist.
    below, above : Network
        The lowest states just below and just above it.
    settled : bool
        False if a resolution of 1e-4 in T cannot settle the order: S seems to jump, but the two
        states do not outlive the transition, or it bends steeply enough to hide a small jump.
        `continuous` is then the likelier reading.
    """

    temperature: float
    continuous: bool
    below: Network
    above: Network
    settled: bool = True


class Isotherms:
    """The lowest known state at each of a growing set of temperatures."""

    def __init__(self, problem: Problem, effort: float, seed: int) -> None:
        self.problem, self.effort, self.rng = problem, effort, np.random.default_rng(seed)
        self.states: dict[float, Network] = {}
        self.searched: list[float] = []
        self.coexist: dict[tuple[Network, Network], bool] = {}

    def transitions(
        self, starts: list[tuple[float, Network]], progress: bool | None
    ) -> list[Transition]:
        """Locate the transitions within these temperatures, each given with a start."""
        with one_thread(), progress_bar(None, "transitions", progress) as self.bar:
            for temperature, start in starts:
                if _on_lattice(temperature) not in self.states:
                    self._try(_on_lattice(temperature), start)
            if len(self.states) < 2:
                return []
            # Two halvings give every interval a neighbour to be compared with, even at the ends.
            for end in (0, -1, 0, -1):
                known = sorted(self.states)
                self._halve(*(known[:2] if end == 0 else known[-2:]))
            for _ in range(MOST_PASSES):
                if not (self._correct() or self._refine() or self._cross() or self._search()):
                    break
        return self._read()

    def _descend(self, temperature: float, start: Network) -> Network | None:
        self.bar.update()
        descent = descent_for(self.problem.at(temperature=temperature), start.filters)
        # Wide smoothing would shift a critical point, so it is skipped.
        return descent.finish(TIGHT, skip=1) if descent else None

    def _keep(self, temperature: float, network: Network | None) -> bool:
        """Keep a state, and say so, if it is the lowest at this T."""
        old = self.states.get(temperature)
        if network is None or (old is not None and old.free_energy() <= network.free_energy()):
            return False
        self.states[temperature] = network
        return True

    def _try(self, temperature: float, start: Network) -> bool:
        return self._keep(temperature, self._descend(temperature, start))

    def _halve(self, low: float, high: float) -> None:
        if high - low > NARROW:
            for end in (low, high):
                self._try(_on_lattice((low + high) / 2), self.states[end])

    def _correct(self) -> bool:
        """Replace any state that another, taken as it is, beats at its temperature."""
        changed = False
        for temperature, state in list(self.states.items()):
            rival = min(self.states.values(), key=lambda other: other.free_energy(temperature))
            if rival.free_energy(temperature) < state.free_energy() - self.problem.resolution(
                state
            ):
                changed |= self._try(temperature, rival)
        return changed

    def _refine(self) -> bool:
        count = len(self.states)
        temperatures, _, steepness, bends = self._shape()
        rough = (steepness > STEEP) | np.r_[bends, False] | np.r_[False, bends]
        for k in np.flatnonzero(rough | (np.diff(temperatures) > WIDEST * temperatures[1:])):
            self._halve(temperatures[k], temperatures[k + 1])
        return len(self.states) > count

    def _cross(self) -> bool:
        """Carry the states beside each steep step over it: F differs too little for `_correct`."""
        temperatures, _, steepness, _ = self._shape()
        changed = False
        for k in np.flatnonzero(steepness > STEEP):
            ends = temperatures[k : k + 2].tolist()
            below, above = pair = self.states[ends[0]], self.states[ends[1]]
            if pair in self.coexist:
                continue
            middle, outlived = (below.entropy + above.entropy) / 2, 0
            for temperature, start in zip(ends, (above, below), strict=True):
                carried = self._descend(temperature, start)
                if carried and (carried.entropy > middle) == (start.entropy > middle):
                    changed |= self._keep(temperature, carried)
                    outlived += 1
            self.coexist[pair] = outlived == 2
        return changed

    def _search(self) -> bool:
        """Look, with the global solver, for a third phase hiding between two that coexist."""
        changed = False
        for transition in self._read():
            at = transition.below.temperature
            assert at is not None
            if transition.continuous or any(abs(at - done) < NEAR / 8 for done in self.searched):
                continue
            self.searched.append(at)
            found = Search(self.problem.at(temperature=at), self.effort, self.rng).run([])
            gain = self.states[at].free_energy() - found.free_energy()
            if gain > 3 * self.problem.resolution(found):
                changed |= self._try(at, found)
        return changed

    def _shape(self) -> tuple[Array, Array, np.ndarray, np.ndarray]:
        """Return T; by interval, dS/dT and its ratio to the neighbours'; and where S bends."""
        temperatures, n = np.array(sorted(self.states)), self.problem.inputs.n
        entropies = np.array([self.states[temperature].entropy for temperature in temperatures])
        slopes = np.diff(entropies) / np.diff(temperatures)
        # N/T is the slope for Gaussian inputs. Far smaller ones are all as good as flat.
        sizes = np.maximum(np.abs(slopes), 0.5 * n / temperatures[1:])
        steepness = slopes / np.maximum(np.r_[sizes[1:], 1e-9], np.r_[1e-9, sizes[:-1]])
        steepness[(steepness > SPIKE) & (np.diff(entropies) < LEAST_JUMP * n)] = SPIKE
        spikes = steepness > SPIKE
        bends = np.abs(np.diff(slopes)) > BEND * np.maximum(sizes[:-1], sizes[1:])
        return temperatures, slopes, steepness, bends & ~spikes[:-1] & ~spikes[1:]

    def _read(self) -> list[Transition]:
        temperatures, slopes, steepness, bends = self._shape()
        states = [self.states[temperature] for temperature in temperatures]
        found = []
        for k in np.flatnonzero((steepness > SPIKE) & (np.diff(temperatures) <= NARROW)):
            below, above = states[k], states[k + 1]
            crossing = (above.energy - below.energy) / (above.entropy - below.entropy)
            inside = np.clip(crossing, temperatures[k], temperatures[k + 1])
            settled = self.coexist.get((below, above), False)
            found.append(Transition(float(inside), False, below, above, settled))
        jumps = np.array([transition.temperature for transition in found])
        nodes = np.flatnonzero(bends) + 1
        # Bends a few intervals apart are one kink: where the lines from its two sides meet.
        clusters = np.cumsum(np.diff(temperatures[nodes], prepend=-1.0) > NEAR)
        for _, members in groupby(range(len(nodes)), key=clusters.__getitem__):
            first, *_, last = [nodes[member] for member in members] * 2
            low, high = temperatures[first], temperatures[last]
            before, after = slopes[first - 1], slopes[last]
            sharp = abs(after - before) > BEND * max(abs(after), abs(before))
            if sharp and not (np.abs(jumps - low) < NEAR).any():
                rise = states[last].entropy - states[first].entropy
                meeting = low + (rise - after * (high - low)) / (before - after)
                inside = np.clip(meeting, low, high)
                sides = states[first - 1], states[last + 1]
                settled = bool(steepness[first - 1 : last + 1].max() <= STEEP)
                found.append(Transition(float(inside), True, *sides, settled))
        return sorted(found, key=lambda transition: transition.temperature)


def _on_lattice(temperature: float) -> float:
    return round(temperature / NARROW) * NARROW

"""The one driver. It descends roughly from every start, and decides when there have been enough.

A search is made of *laps*, which learn nothing from each other. It runs one for each unit of
effort, and then more, until two independent starts agree on the lowest state.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain, count, islice

import numpy as np
from tqdm import tqdm

from lpcnb._numerics.progress import one_thread, progress_bar
from lpcnb._numerics.validation import Array
from lpcnb.model.inputs import filters_of
from lpcnb.model.network import Network
from lpcnb.solver.descent import descent_for
from lpcnb.solver.finishing import agreement, finished, polished
from lpcnb.solver.kinds import distinct, tied
from lpcnb.solver.problem import Minimum, NoMinimumFound, Problem
from lpcnb.solver.starts import Laps
from lpcnb.solver.starts.feasible import feasible_weights, refusal
from lpcnb.solver.valleys import Findings, Start, Valleys

STOPPED = "stopped by the callback"
COSTLY = 20  # resolutions; once the floor on λ0 has cost so many, only stable states may lead


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Minimum):
    """The lowest network that `solve` found.

    Attributes
    ----------
    minima : tuple of Network
        Distinct local minima that the search met, this one first. Of the many that differ only in
        detail, such as the split into groups, it keeps the lowest few.
    stop_reason : str
        Why the search ended.
    agreement : int
        How many starts reached this value, none made from another's result. If it is one, a lower
        state may well exist. More is evidence, not proof: all starts can miss a narrow valley.
    ties : tuple of Network
        Other networks that were met with this value, and with another overlap Q or entropy.
    """

    minima: tuple[Network, ...] = ()
    stop_reason: str = ""
    agreement: int = 0
    ties: tuple[Network, ...] = ()

    def __repr__(self) -> str:
        notes = [super().__repr__()]
        if self.agreement == 1:
            notes.append("Only one start reached this value: more effort may find a lower one.")
        if self.ties:
            notes.append("A tie: other networks, unlike this one, are as low. See `ties`.")
        return "\n".join(notes)


@dataclass
class Search:
    """One search, to be `run` once. The arguments are those of `solve`."""

    problem: Problem
    effort: float
    rng: np.random.Generator
    callback: Callable[[Network], bool | None] | None = None
    progress: bool | None = False

    def run(self, given: list[Array], polish: bool = True) -> Solution:
        """Search, from the `given` weights too."""
        problem = self.problem
        self._found, self._origins = Findings(problem), count()
        with one_thread(), progress_bar(None, "solve", self.progress, "descent") as bar:
            if problem.bounds is not None:
                given = [*given, *self._free_minima(), feasible_weights(problem, self.rng)]
            # A start that already meets the request competes as it stands.
            standing = list(filter(problem.allows, map(problem.network, given)))
            self._shown: Network | None = min(standing, key=problem.value, default=None)
            reason = self._explore([Start(filters_of(weights)) for weights in given], bar)

            most, ends = 1 if reason == STOPPED else problem.plan.minima, []
            for end in islice(finished(self._found, most, self.rng), most):
                ends.append(end)
                bar.update()
            ends.sort(key=lambda end: problem.value(end.network))
            networks = [end.network for end in ends]
            if ends and polish and reason != STOPPED:
                networks[0] = polished(networks[0], ends[0].descent, self.effort)
        if not networks + standing:
            raise refusal(problem, given)
        best = min(networks + standing, key=problem.value)
        minima, ties = distinct(problem, [best, *networks]), tied(problem, best, networks)
        record = minima, reason, agreement(self._found, best, ends), ties
        return Solution(best.inputs, best.weights, best.temperature, *record, problem=problem)

    def _explore(self, given: list[Start], bar: tqdm) -> str:
        """Run the laps, and return why they ended."""
        plan, effort, found = self.problem.plan, self.effort, self._found
        laps, descents, binding = Laps(self.problem, self.rng), 0, self.problem.bounds is not None
        for lap in range(math.ceil(plan.laps * effort)):
            share = min(effort - lap if lap < effort else effort, 1.0)
            valleys, reason = Valleys(self.problem), ""
            starts = laps.starts(valleys, share, confirming=lap >= effort and not binding)
            for start in chain(given, islice(starts, math.ceil(share * plan.descents))):
                if self._descend(start, valleys, binding):
                    descents += 1
                    bar.set_postfix_str(f"lowest {found.lowest:.5f}", refresh=False)
                    bar.update()
                    if reason := self._reason_to_stop():
                        break
            given, free = [], found.lowest
            if reason == STOPPED:
                return reason
            found.stabilise()
            if not binding and found.lowest > free + COSTLY * found.resolution:
                binding = True  # so this lap ranked the wrong states, and proves nothing
            elif (reason or lap + 1 >= effort) and len(found.origins(found.lowest)) > 1:
                return f"independent starts agreed, within {descents} descents"
        return f"used all the laps that effort={effort:g} allows, with {descents} descents"

    def _descend(self, start: Start, valleys: Valleys, binding: bool) -> bool:
        """Descend roughly from a start and file the minimum, unless the start is no network."""
        valleys.latest = descent = descent_for(self.problem, start.filters)
        if descent is None:
            return False
        descent.origin = start.parent.origin if start.parent else next(self._origins)
        descent.expect(start.temperature or start.warmth * descent.scale)
        rival = valleys.minima[0] if valleys.minima else None
        descent.rough(rival, settled=start.temperature is not None, close=start.close)
        if binding and descent.estimate < valleys.lowest + valleys.spread:
            descent.stabilise()
        valleys.keep(descent)
        self._found.keep(descent)
        return True

    def _reason_to_stop(self) -> str:
        found, problem = self._found, self.problem
        if self.callback is not None:
            leader = found.minima[0].network(exact=True)
            if self._shown is None or (
                problem.value(leader) < problem.value(self._shown) and problem.is_on_target(leader)
            ):
                self._shown = leader
            if self.callback(self._shown):
                return STOPPED
        enough = max(self.effort, 1) * problem.plan.enough
        return "agreed" if len(found.origins(found.lowest)) >= enough else ""

    def _free_minima(self) -> list[Array]:
        """Return the minima with no bounds, which are the answer if the bounds are loose."""
        search = Search(replace(self.problem, bounds=None), min(self.effort, 1), self.rng)
        try:
            free = search.run([], polish=False)
        except NoMinimumFound:
            return []
        # Two starts that reached an allowed state are two here as well.
        seconded = free.agreement > 1 and self.problem.allows(free)
        return [network.weights for network in [free] * seconded + list(free.minima)]

"""The starts of each lap, in order. A generator is resumed once its last start has been tried.

1. *Wirings*, for samples that mix independent sources. These may be all that is needed.
2. *Seeds.* One design of each likely family shows which kinds of state are in the running.
3. *Random starts*, for a cost of one's own.
4. *Refinements.* In each family that could win, a forecast chooses the designs to try.
5. *Hops* from the best state find what no design describes, such as two units sharing a feature.
6. *Regroupings.* If the best state is of that sort, units change places in the state itself.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from lpcnb.solver.problem import Problem
from lpcnb.solver.starts.bounded import any_design, fresh_and_kicked
from lpcnb.solver.starts.designs import StartBuilder
from lpcnb.solver.starts.families import FORESEEN, Designer
from lpcnb.solver.starts.mixtures import wired_sources
from lpcnb.solver.starts.moves import around_best, hops, regroupings
from lpcnb.solver.valleys import Start, Valleys

# Failures in a row, after which a lap believes its best state.
HOPS = 6
REGROUPINGS = 50  # with 18 units, nearly all that are worth trying
BOUNDED_TRIES = 55  # Dale's law at N = 10 and 20 then matches 100 plain descents


class Laps:
    """The source of one search's starts."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self._designers: list[Designer] = []
        self._repeated = False

    @cached_property
    def builder(self) -> StartBuilder:
        return StartBuilder(self.problem, self.rng)

    def starts(self, valleys: Valleys, share: float, confirming: bool) -> Iterator[Start]:
        """Yield a lap, or a `share` of one. Say `confirming` if it only seeks a second opinion."""
        if self.problem.bounds is not None:
            yield any_design(self.builder)
            moves = partial(fresh_and_kicked, self.builder)
            yield from around_best(valleys, moves, share * BOUNDED_TRIES)
        elif confirming and self._is_foreseen():
            self._repeated = True
            designer = min(self._designers, key=lambda designer: designer.valleys.lowest)
            yield designer.start(designer.leader())
        else:
            wirings, enough = wired_sources(self.problem, share, self.rng)
            yield from wirings
            if not (enough and valleys.minima):
                yield from self._designed(valleys, share)

    def _is_foreseen(self) -> bool:
        """Whether only the descent is in doubt, and not the choice of the design."""
        compiled = self.problem.costs.flat is not None
        return compiled and not self._repeated and len(self.builder.patterns) <= FORESEEN

    def _designed(self, valleys: Valleys, share: float) -> Iterator[Start]:
        builder = self.builder
        self._designers.append(designer := Designer(builder, valleys))
        yield from designer.seeds(jitter=len(self._designers) > 1)
        for _ in range(math.ceil(share * self.problem.plan.blind)):
            yield Start(builder.blind_filters())
        yield from designer.refinements(share)
        yield from around_best(valleys, partial(hops, builder), share * HOPS)
        yield from around_best(valleys, partial(regroupings, builder), share * REGROUPINGS)

"""The rough minima that a search has met, and how many independent starts agree on the lowest."""

import math
from bisect import bisect_left, insort
from operator import attrgetter
from typing import NamedTuple

from lpcnb._numerics.validation import Array
from lpcnb.solver.descent import Descent
from lpcnb.solver.kinds import look_alike
from lpcnb.solver.plans import RESOLUTION
from lpcnb.solver.problem import Problem

ESTIMATE = attrgetter("estimate")
STABILISED = 3  # rough minima made stable, at most, for each that is to be finished


class Start(NamedTuple):
    """Filters from which to descend."""

    filters: Array
    parent: Descent | None = None  # the state that it was made from, if it is not independent
    temperature: float | None = None  # dE/dS to expect at fixed entropy, if that is known
    warmth: float = 1.0  # or else its ratio to the usual
    close: bool = False  # whether it is so near its minimum that the first rounds can be left out


class Valleys:
    """One descent for each distinct minimum of a lap, lowest first. They need not be stable yet."""

    most_tied = 1

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.minima: list[Descent] = []
        self.latest: Descent | None = None  # where the last start led, if it was a network

    @property
    def lowest(self) -> float:
        """The value of the best state so far."""
        return self.minima[0].estimate if self.minima else math.inf

    @property
    def scale(self) -> float:
        """The energy of a typical unit."""
        return self.minima[0].scale if self.minima else 1.0

    @property
    def resolution(self) -> float:
        """Values that differ by less are taken as equal."""
        return RESOLUTION * self.scale * self.problem.inputs.n

    @property
    def spread(self) -> float:
        """Rough descents to one minimum differ by less."""
        return self.problem.plan.same * self.scale * self.problem.inputs.n

    def keep(self, descent: Descent) -> None:
        """File a minimum, in place of any that it only converges further."""
        value, near = descent.estimate, self.resolution
        low, high = (bisect_left(self.minima, value + gap, key=ESTIMATE) for gap in (-near, near))
        twins = self.minima[low:high]
        if low == 0 and high < self.most_tied:
            twins = [twin for twin in twins if look_alike(twin.network(), descent.network())]
        if not twins or value < twins[0].estimate - near / 4:
            self.minima[low:high] = [other for other in self.minima[low:high] if other not in twins]
            insort(self.minima, descent, key=ESTIMATE)


class Findings(Valleys):
    """The minima of all the laps, with any that tie for the lowest, and who reached them."""

    most_tied = 3  # there can be a continuum

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._arrivals: list[tuple[float, int]] = []  # stable ends near the lowest, and origins

    def origins(self, value: float) -> set[int]:
        """Return the independent starts that reached a stable state with this rough value."""
        return {origin for end, origin in self._arrivals if abs(end - value) < self.spread}

    def keep(self, descent: Descent) -> None:
        if descent.estimate < self.lowest + self.spread and descent.stable():
            self._arrivals.append((descent.estimate, descent.origin))
        super().keep(descent)

    def stabilise(self) -> None:
        """Make the lowest minima stable, which can only raise them, until the next cannot win."""
        best = math.inf
        for descent in self.minima[: STABILISED * self.problem.plan.minima]:
            if descent.estimate > best:
                break
            descent.stabilise()
            best = min(best, descent.estimate)
            self._arrivals.append((descent.estimate, descent.origin))
        # Any that were left untried must not lead, unless they are stable as they stand.
        kept = (other for other in self.minima if other.estimate >= best or other.stable())
        self.minima = sorted(kept, key=ESTIMATE)

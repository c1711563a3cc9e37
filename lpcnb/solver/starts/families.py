"""Starts from designs: one of each likely family, and then those that a forecast favours."""

import math
from collections import Counter
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from lpcnb.solver.starts.designs import Design, StartBuilder, keeps_groups
from lpcnb.solver.starts.forecast import Forecast
from lpcnb.solver.valleys import Start, Valleys

CONTENDER = 0.25  # the most, relative to E/N, that better choices for one feature can gain
GROUPED_WARMTH = 1.3  # with two groups T is about this much above E/N
EITHER_BULK = 0.3  # below this |S|/N a rotor can beat two groups, or the other way round
FEW_FEATURES = 5  # more, in over half the units, make descents slow: only the likeliest seeds then
ALIGNED_SEEDS = 3  # features along which a single group is tried
# Failures in a row that end a family in groups, with 1, 2, … features.
PATIENCE = (24, 70, 140, 220, 300)
ROTOR_PATIENCE = 6  # the same for a rotor, for each feature: it has no split to search
BATCH = 3  # designs a round for each feature, which repay one search of the forecast
ROUND = 5  # failures that a vain round counts for at least; with groups, for each further feature
FORESEEN = 2  # features, up to which one lap's forecast sees every design that could win
MELTED = 3  # so many splits in a row that dissolve into one state show that the split is immaterial


class Family(NamedTuple):
    """The designs that select the same features, and all have groups or all a rotor."""

    grouped: bool
    selects: tuple[bool, ...]

    @classmethod
    def of(cls, design: Design) -> "Family":
        return cls(design.signs is not None, tuple(unit >= 0 for unit in design.units))


class Leader(NamedTuple):
    """The best design of a family so far, the cost that it led to, and dE/dS there."""

    cost: float
    design: Design
    temperature: float


class Designer:
    """Chooses the designs of one lap, and learns from the `valleys` that they lead to."""

    def __init__(self, builder: StartBuilder, valleys: Valleys) -> None:
        self.builder, self.valleys = builder, valleys
        self._forecasts: dict[Family, Forecast] = {}
        self._leaders: dict[Family, Leader] = {}
        self._melted: Counter[Family] = Counter()

    def leader(self) -> Design:
        """Return the design that led lowest."""
        if not self._leaders:
            return Design((-1,) * len(self.builder.patterns), None)
        return min(self._leaders.values(), key=attrgetter("cost")).design

    def start(self, design: Design) -> Start:
        """Return the start that a design describes."""
        family = Family.of(design)
        known = self._leaders[family].temperature if family in self._leaders else None
        warmth = GROUPED_WARMTH if family.grouped else 1.0
        return Start(self.builder.filters(design), temperature=known, warmth=warmth)

    def seeds(self, jitter: float) -> Iterator[Start]:
        """Show which kinds of state are in the running."""
        for design in self._seeds(jitter):
            yield from self._attempt(design)

    def refinements(self, share: float) -> Iterator[Start]:
        """Refine each family, the best first. One that takes the lead brings in its relatives."""
        refined: set[Family] = set()
        while waiting := sorted(self._leaders.keys() - refined):
            family = min(waiting, key=lambda family: self._leaders[family].cost)
            refined.add(family)
            if family in self._forecasts and (family.grouped or any(family.selects)):
                yield from self._refine(family, share)
            if self._leaders[family].design == self.leader():
                for design in self._relatives(self.leader()):
                    yield from self._attempt(design)

    def _attempt(self, design: Design) -> Iterator[Start]:
        """Yield a design's start, unless an equivalent one has been tried, and learn from it."""
        if design.units and self._forecast(design).knows(design):
            return
        start = self.start(design)
        if design.signs and len(design.units) > FORESEEN and self.valleys.minima:
            start = start._replace(parent=self.valleys.minima[0])  # it follows the lap's own lead
        yield start
        if design.units:
            self._forecast(design).learn(design, math.inf)  # tried, wherever it led
        if (descent := self.valleys.latest) is None:
            return
        # The credit belongs to the design that describes the state.
        cost, design = descent.estimate, self.builder.reached(design, descent.directions)
        family = Family.of(design)
        if design.units:
            self._forecast(design).learn(design, cost)
        lead = self._leaders[family].cost - cost if family in self._leaders else math.inf
        if family.grouped:
            alike = abs(lead) < self.valleys.resolution and not keeps_groups(
                design, descent.directions
            )
            self._melted[family] = self._melted[family] + 1 if alike else 0
        if lead > 0:
            self._leaders[family] = Leader(cost, design, descent.objective.temperature)

    def _forecast(self, design: Design) -> Forecast:
        if (family := Family.of(design)) not in self._forecasts:
            self._forecasts[family] = Forecast(self.builder.patterns, design)
        return self._forecasts[family]

    def _seeds(self, jitter: float) -> Iterator[Design]:
        """Yield designs for all, half and none of the features, with a rotor, groups, or both."""
        builder, n, k = self.builder, self.builder.n, len(self.builder.patterns)
        subsets = [np.arange(size) for size in dict.fromkeys((k, k // 2, 0))]
        if k == 2:
            subsets.append(np.array([1]))
        likelier, crowded = bool(builder.bulk_entropy > 0), k > max(n // 2, FEW_FEATURES)
        both = abs(builder.bulk_entropy) < EITHER_BULK * n and not crowded
        for grouped in [likelier, not likelier] if both else [likelier]:
            for subset in subsets:
                yield builder.design(subset, grouped, jitter)
            if grouped and not crowded:
                # One group, along a feature: the choice for light tails, or for correlations.
                for pattern in builder.patterns[:ALIGNED_SEEDS] if k else np.ones((1, n)):
                    yield Design((-1,) * k, tuple(np.where(pattern < 0, -1, 1).tolist()))
        if likelier and not both and self.valleys.problem.entropy is None:
            yield Design((-1,) * k, None)  # weak weights stay a minimum far into the heat

    def _relatives(self, design: Design) -> Iterator[Design]:
        """Yield designs that select one feature fewer, or one more."""
        for feature, pattern in enumerate(self.builder.patterns):
            units, strongest = list(design.units), np.argsort(-np.abs(pattern)).tolist()
            free = [unit for unit in strongest if unit not in units]
            units[feature] = -1 if units[feature] >= 0 else free[0]
            yield Design(tuple(units), design.signs)

    def _refine(self, family: Family, share: float) -> Iterator[Start]:
        """Try batches of designs, until too many fail in a row or the family is out of reach."""
        forecast, features = self._forecasts[family], max(sum(family.selects), 1)
        patience, least_failures = ROTOR_PATIENCE * features, ROUND
        if family.grouped:
            patience = PATIENCE[min(features, len(PATIENCE)) - 1]
            least_failures = ROUND * (features - 1)
        # The leader may have lost its selective unit on the way, so look around the first too.
        nearby = [forecast.first, self._leaders[family].design]
        failures, size = 0.0, 1 + BATCH * features
        while failures < share * patience and self._could_win(family, features):
            before = self._leaders[family].cost
            batch = [other for design in nearby for other in forecast.neighbours(design)]
            batch = batch or forecast.proposals(
                size, self.valleys.lowest, self.valleys.scale, self.builder.rng
            )
            for design in batch:
                yield from self._attempt(design)
            if self._leaders[family].cost < before - self.valleys.resolution:
                failures, nearby = 0.0, [self._leaders[family].design]
            elif batch or (features > 1 and before < self.valleys.lowest + self.valleys.resolution):
                # The forecast looks at other casts and splits each time, so a blank is not final.
                failures, nearby = failures + max(len(batch), least_failures), []
            else:
                return

    def _could_win(self, family: Family, features: int) -> bool:
        """Say whether to go on with a family. The further it lags, the fewer tries it gets."""
        if features == 1 and self._melted[family] >= MELTED:
            return False
        lag = (self._leaders[family].cost - self.valleys.lowest) / (
            CONTENDER * self.valleys.scale * features**0.5
        )
        tries = len(self._forecasts[family].costs)
        return tries * lag * lag <= 1 and tries * lag <= 2 * features

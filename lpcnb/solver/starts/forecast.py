"""A cheap forecast of the cost that descent will reach from a design, learned as the search goes.

This is Bayesian optimisation. A polynomial (`design_terms`) is fitted to the designs tried so far
(`regression`), and those that it gives the best chance of winning are tried next.

A design is a *cast*, the selective units and their groups, and a *split* of the other units. A new
cast upsets every balance, so casts are compared as if their balances were right. For the best few
the split is then searched exhaustively (`subsets`).
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from lpcnb._numerics.validation import Array
from lpcnb.solver.starts.design_terms import balances_of, geometry_of, sides_of, skews_of, terms_of
from lpcnb.solver.starts.designs import Design
from lpcnb.solver.starts.regression import Facts, Regression
from lpcnb.solver.starts.subsets import cheapest_subsets

LONG_SHOT = 3.5  # standard errors by which a design may be forecast to lose, and still be tried
REMEMBERED = (
    150  # designs, the best, to which the forecast is fitted: that then takes a millisecond
)
FAVOURITES = 6  # the units that a feature drives most, to which it may be handed over
PARENTS, MOST_CASTS = 6, 160  # casts whose neighbours are compared, and the most of those
GENERATIONS = 3  # of such neighbours in one round
ELITE = 6  # the best casts tried, which count as proven
REVISIT = 1e-2  # the handicap of a cast for each search of it: about what a lucky split can gain
DEEP_CASTS = 3  # proven casts whose splits are searched in each round
NEW_CASTS = (3, 6, 15, 36, 70)  # and others, with 1, 2, … features: luck then counts for ever more
FREE_UNITS = (
    14,
    19,
    22,
)  # that may move in those, with 1, 2, … features: 2²² splits cost a descent
SHALLOW_UNITS = 17  # the same for the other casts
SPLITS = 12  # kept for a cast and a feature, so that the whole forecast can choose among them
FEWEST_SPLITS = 3  # for a new cast, of which there are many
PROBE = 0.25  # a typical change of a balance, over which the polynomial's bend is measured
WANDER = 0.1  # of the balances around which splits are sought, so that each round finds new ones
LEAST_BEND = 0.02  # keeps the splits near those balances, where the parabola holds
QUANTILES = (0.1, 0.33, 0.67, 0.9)  # of the change in balance, at which neighbours are tried
DIGITS = 8  # designs whose terms agree to so many differ only by a symmetry


class Designs(NamedTuple):
    """Many designs, one a row. With a rotor, each selective unit sides with its feature."""

    units: np.ndarray  # (D, selected)
    signs: Array  # (D, N)

    def take(self, rows: np.ndarray | list[int]) -> "Designs":
        return Designs(self.units[rows], self.signs[rows])

    def casts(self) -> list[bytes]:
        """Name each design's selective units, and which of them are in the first one's group."""
        sides = self.signs[np.arange(len(self.units))[:, None], self.units]
        return [row.tobytes() for row in 2 * self.units + (sides == sides[:, :1])]


class Forecast:
    """Ranks the designs that select the same features as `design`, and have groups if it has."""

    def __init__(self, patterns: Array, design: Design) -> None:
        self.first, self.grouped = design, design.signs is not None
        self.order = np.argsort(np.array(design.units) < 0, kind="stable")  # the selected first
        self.selected = sum(unit >= 0 for unit in design.units)
        self.geometry = geometry_of(patterns[self.order])
        self.axes = self.geometry.axes
        drive = np.maximum(np.abs(patterns[self.order]), np.abs(self.axes))[: self.selected]
        self._favourites = np.argsort(-drive, axis=1)[:, :FAVOURITES]
        self.costs: dict[bytes, float] = {}
        self._tried: list[Designs] = []  # in the order of `costs`
        self._terms_of: dict[Design, Array] = {}
        self._visits: Counter[bytes] = Counter()  # searches of each cast's splits

    def knows(self, design: Design) -> bool:
        """Say whether this design, or one that differs only by a symmetry, has been tried."""
        return self._key(design) in self.costs

    def learn(self, design: Design, cost: float) -> None:
        """Record the cost that a design led to: infinity if it is no valley of its own."""
        if (key := self._key(design)) not in self.costs:
            self._tried.append(self._as_row(design))
        self.costs[key] = min(cost, self.costs.get(key, np.inf))

    def neighbours(self, design: Design) -> list[Design]:
        """Return a few untried designs with one unit in the other group, if there is one feature.

        They span the changes of the balance, and so tell the fit how the cost curves near here.
        """
        if not self.grouped or len(self.axes) > 1:
            return []
        units, signs = self._as_row(design)
        movers = [unit for unit in np.argsort(signs[0] * self.axes[0]) if unit not in units[0]]
        movers = [movers[round(quantile * (len(movers) - 1))] for quantile in QUANTILES]
        moved = Designs(units.repeat(len(movers), axis=0), _flipped(signs[0], movers))
        terms = self._terms(moved)
        return [self._as_design(moved, terms, row) for row in self._untried(terms)]

    def proposals(
        self, count: int, lowest: float, scale: float, rng: np.random.Generator
    ) -> list[Design]:
        """Return up to `count` untried designs that could end below `lowest`, the likeliest first.

        `scale` is the energy of a typical unit.
        """
        costs, keys = np.array(list(self.costs.values())), list(self.costs)
        ranking = np.argsort(costs)[: min(np.isfinite(costs).sum(), REMEMBERED)]
        tried = _joined([self._tried[row] for row in ranking])
        terms: Array = np.array([np.frombuffer(keys[row]) for row in ranking])  # a key is its terms
        lags = (costs[ranking] - costs.min()) / scale
        fit = Regression(self._names, self._facts(tried, terms), lags)

        pool = self._promising_casts(fit, tried, rng)
        if self.grouped:
            pool = self._splits(fit, pool, self._balances_like(tried.take([0]), pool), rng)
        terms = self._terms(pool)
        if not (rows := self._untried(terms)):
            return []
        pool, terms = pool.take(rows), terms[rows]
        means, covariance = fit.forecast(self._facts(pool, terms))
        best = _likeliest(means - (lowest - costs.min()) / scale, covariance, count)
        return [self._as_design(pool, terms, row) for row in best]

    def _facts(self, designs: Designs, terms: Array, balances: Array | None = None) -> Facts:
        if balances is None:
            balances = balances_of(self.axes, *designs)
        sides = self.grouped * sides_of(self.axes, *designs)[:, : self.selected]
        sums = balances, skews_of(self.geometry, *designs)
        return Facts(terms, designs.casts(), *(sides * part[:, : self.selected] for part in sums))

    def _promising_casts(
        self, fit: Regression, tried: Designs, rng: np.random.Generator
    ) -> Designs:
        """Return a few of the best casts `tried`, and then the likeliest of their descendants.

        All have the best design's split, but are compared with no split, at its balances.
        """
        leader, belief = tried.take([0]), fit.draw(rng)
        elite = tried.take(_firsts(tried.casts())[:ELITE])
        proven = elite.take([0, *rng.permutation(range(1, len(elite.units)))[: DEEP_CASTS - 1]])
        wanted = NEW_CASTS[min(self.selected, len(NEW_CASTS)) - 1] if self.grouped else MOST_CASTS
        casts = parents = elite
        # With many features a better cast may be several handovers away.
        for _ in range(min(1 + self.selected // 2, GENERATIONS) if self.selected else 0):
            casts = _with_split(_joined([casts, self._recast(parents, rng)]), 0 * leader.signs)
            terms = self._terms(casts, self._balances_like(leader, casts))
            distinct = _firsts(_keys(terms))
            casts, hopes = casts.take(distinct), terms[distinct] @ belief
            hopes += REVISIT * np.array([self._visits[name] for name in casts.casts()])
            ranking = np.argsort(hopes)
            casts, parents = casts.take(ranking[:wanted]), casts.take(ranking[:PARENTS])
        casts = _with_split(_joined([proven, casts]), leader.signs)
        casts = casts.take(_firsts(casts.casts()))
        self._visits.update(casts.casts())
        return casts

    def _recast(self, parents: Designs, rng: np.random.Generator) -> Designs:
        """Hand one feature to a favourite unit, or leave it with its own, in either group."""
        favourites = self._favourites
        shape = len(parents.units), self.selected, favourites.shape[1] + 1, 1 + self.grouped
        drawn = rng.permutation(np.prod(shape))[:MOST_CASTS]
        parent, feature, choice, flip = np.unravel_index(drawn, shape)
        (units, signs), rows = parents.take(parent), np.arange(len(drawn))
        old = units[rows, feature]
        heirs = np.column_stack([favourites[feature], old])[rows, choice]
        units = np.where(units == heirs[:, None], old[:, None], units)  # a busy heir swaps
        units[rows, feature] = heirs
        signs[rows, heirs] *= 1 - 2 * flip
        return Designs(units, signs) if self.grouped else self._siding(units)

    def _balances_like(self, leader: Designs, casts: Designs) -> Array:
        """Return the leader's balances, each turned to the side that its unit takes in a cast."""
        turns = sides_of(self.axes, *leader) * sides_of(self.axes, *casts)
        return balances_of(self.axes, *leader) * turns

    def _splits(
        self, fit: Regression, casts: Designs, centres: Array, rng: np.random.Generator
    ) -> Designs:
        """Return the best splits of each cast, with its balances near its row of `centres`.

        Near there the forecast is a price for each unit that moves, plus a quadratic form in the
        changes of the balances and skews.
        """
        (count, n), k = casts.signs.shape, len(self.axes)
        centres = centres + WANDER * rng.standard_normal(centres.shape)
        dice = rng.random((count, n))
        dice[np.arange(count)[:, None], casts.units] = np.inf  # the cast itself stays
        widest = min(FREE_UNITS[min(k, len(FREE_UNITS)) - 1], n - self.selected)
        free = np.argsort(dice, axis=1)[:, :widest]
        prices, slopes, bends = self._differences(fit, casts, centres, free)
        coupling = fit.coefficients[self._names.index("skew·balance")] / 2
        form = coupling * (np.eye(2 * k, k=k) + np.eye(2 * k, k=-k))
        offsets = np.hstack([balances_of(self.axes, *casts) - centres, np.zeros((count, k))])
        sums = np.vstack([self.axes, self.axes * self.geometry.load])  # that give those two
        pools = []
        for row, (units, signs) in enumerate(zip(*casts, strict=True)):
            deep = row < DEEP_CASTS
            movers = free[row] if deep else free[row, :SHALLOW_UNITS]
            changes = -2 * (sums * signs).T[movers]
            linear = prices[row, : len(movers)] + changes[:, :k] @ slopes[row]
            form[range(k), range(k)] = np.maximum(bends[row], LEAST_BEND)
            wanted = SPLITS * min(k, len(FREE_UNITS)) if deep else max(SPLITS // k, FEWEST_SPLITS)
            moved = cheapest_subsets(linear, changes, offsets[row], form, wanted)
            splits = signs[None].repeat(len(moved), axis=0)
            splits[:, movers] *= 1 - 2 * moved
            pools.append(Designs(units[None].repeat(len(splits), axis=0), splits))
        return _joined(pools)

    def _differences(
        self, fit: Regression, casts: Designs, centres: Array, free: np.ndarray
    ) -> tuple[Array, Array, Array]:
        """Return the price of moving each free unit, and the slope and bend of each balance."""
        (count, moves), k = free.shape, len(self.axes)
        # For each cast: the centre, each balance raised, each lowered, and each free unit moved.
        nudges = PROBE * np.vstack([np.zeros(k), np.eye(k), -np.eye(k), np.zeros((moves, k))])
        balances = (centres[:, None] + nudges).reshape(-1, k)
        probes = casts.take(np.arange(count).repeat(len(nudges)))
        probes.signs[np.arange(len(balances)).reshape(count, -1)[:, 1 + 2 * k :], free] *= -1
        values = fit.means(self._facts(probes, self._terms(probes, balances), balances))
        values = values.reshape(count, -1)
        up, down, prices = np.split(values[:, 1:] - values[:, :1], [k, 2 * k], axis=1)
        return prices, (up - down) / (2 * PROBE), (up + down) / (2 * PROBE**2)

    def _terms(self, designs: Designs, balances: Array | None = None) -> Array:
        """Return the terms, one row a design, at its own balances unless others are given."""
        if balances is None:
            balances = balances_of(self.axes, *designs)
        named = terms_of(self.geometry, *designs, balances if self.grouped else None)
        self._names = ["constant", *named]
        terms = np.ones((len(self._names), len(designs.units)))
        for row, term in zip(terms[1:], named.values(), strict=True):
            np.add.reduce(term, axis=tuple(range(1, term.ndim)), out=row)
        return terms.T

    def _key(self, design: Design) -> bytes:
        if design not in self._terms_of:
            self._terms_of[design] = self._terms(self._as_row(design))
        return _keys(self._terms_of[design])[0]

    def _untried(self, terms: Array) -> list[int]:
        keys = _keys(terms)
        return [row for row in _firsts(keys) if keys[row] not in self.costs]

    def _siding(self, units: np.ndarray) -> Designs:
        signs = np.ones((len(units), self.axes.shape[1]))
        sides = sides_of(self.axes, units, signs)[:, : self.selected]
        signs[np.arange(len(units))[:, None], units] = sides
        return Designs(units, signs)

    def _as_row(self, design: Design) -> Designs:
        units = np.array([design.units])[:, self.order[: self.selected]]
        return (
            Designs(units, np.array([design.signs], float)) if self.grouped else self._siding(units)
        )

    def _as_design(self, designs: Designs, terms: Array, row: int) -> Design:
        units = np.full(len(self.axes), -1)
        units[self.order[: self.selected]] = designs.units[row]
        signs = tuple(designs.signs[row].astype(int).tolist()) if self.grouped else None
        design = Design(tuple(units.tolist()), signs)
        self._terms_of[design] = terms[[row]]
        return design


def _likeliest(lags: Array, covariance: Array, count: int) -> list[int]:
    """Choose the designs with the best chance of a negative lag, given the forecast of each.

    Trying one design tells about those like it, so each choice makes the others less uncertain.
    """
    chosen: list[int] = []
    for _ in range(min(count, len(lags))):
        odds = lags / np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).tiny))
        odds[chosen] = np.inf
        if odds[best := int(odds.argmin())] > LONG_SHOT:
            break
        chosen.append(best)
        covariance = covariance - np.outer(
            covariance[best], covariance[best] / covariance[best, best]
        )
    return chosen


def _with_split(casts: Designs, split: Array) -> Designs:
    rows = np.arange(len(casts.units))[:, None]
    signs = split.repeat(len(rows), axis=0)
    signs[rows, casts.units] = casts.signs[rows, casts.units]
    return Designs(casts.units, signs)


def _flipped(signs: Array, movers: np.ndarray | list[int]) -> Array:
    """Return one copy of the signs for each mover, with that unit in the other group."""
    copies = signs[None].repeat(len(movers), axis=0)
    copies[np.arange(len(movers)), movers] *= -1
    return copies


def _joined(parts: list[Designs]) -> Designs:
    return Designs(*map(np.concatenate, zip(*parts, strict=True)))


def _keys(terms: Array) -> list[bytes]:
    return [row.tobytes() for row in terms.round(DIGITS) + 0.0]  # the zero removes −0


def _firsts(names: list[bytes]) -> list[int]:
    """Return where each name first occurs, in order."""
    return sorted({name: row for row, name in reversed(list(enumerate(names)))}.values())

"""Which unit should carry which source? Two cheap models of a mixture of independent sources.

Each of the N! wirings has a minimum of F of its own, in which the filters are tilted a little from
the sources, so as to bring each unit's cost nearer to T. For small tilts F is a sum over units and
pairs of units, on which a random walk proposes wirings. A closed form for the cost of any filter
then relaxes those, and tells how far from stable they are. Neither model touches the samples.
"""

import math
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from lpcnb._numerics.compilation import jit
from lpcnb._numerics.validation import Array
from lpcnb.model.priors import MEAN_ABS_GAUSSIAN

# Costs here are in units of T.
STIFFNESS = 1.55  # of a filter against a tilt; a Gaussian source has 1, and a Laplace one up to 2
COUPLING = STIFFNESS**2 - 1  # the determinant of the Hessian of a pair's tilts towards each other
BOOST = 1.2  # the walk overrates pairs of opposite weights, since those also make for stability
SWEEPS = 30  # of one walk, along which it cools, and the price of det(I + W) < 0 rises
HEATS, PRICES = (0.022, 0.007), (0.001, 1.0)
SLACK = 0.02  # the error of the model of pairs
WALKS, PARENTS, CHILDREN = 32, 8, 48  # of a generation; only the children are relaxed
GENERATIONS, PATIENCE = 12, 4  # the most, and the most that fail in a row, for each unit of effort
STEPS, MOMENTUM = 6, 0.3  # of the relaxation
UNSTABLE = 0.045  # the cost of turning an eigenvalue back by one radian; it grows as the square


class Wiring(NamedTuple):
    """A relaxed wiring, as the closed form sees it."""

    cost: float  # F/T less a constant, with `instability` included
    instability: float  # roughly what the floor on λ0 adds
    order: np.ndarray  # each unit's source
    tilts: Array  # row i is the filter of unit i, as a unit vector in the space of the sources


def best_wirings(
    mixing: Array, ratios: Array, floor: float, effort: float, rng: np.random.Generator
) -> list[Wiring]:
    """Return the wirings that were tried, the most promising first.

    Column j of `mixing` is the input that white source j gives, over T. `ratios` are their ⟨|y|⟩.
    """
    patterns = mixing * ratios
    model = *_pair_model(patterns), patterns
    parents, tried = [linear_sum_assignment(model[0])[1]], list[Wiring]()
    guesses: dict[tuple[int, ...], float] = {}  # what the model of pairs said of those tried
    bar, failures = math.inf, 0
    for _ in range(math.ceil(GENERATIONS * effort)):
        met = _met(parents, model, bar, 1 + failures / 2, rng)
        children = sorted(met.keys() - guesses.keys(), key=met.__getitem__)[:CHILDREN]
        guesses |= {child: met[child] for child in children}
        wirings = _relaxed(mixing, ratios, floor, np.array(children)) if children else []
        improved = any(not tried or wiring.cost < tried[0].cost for wiring in wirings)
        if tried := sorted(tried + wirings, key=lambda wiring: wiring.cost):
            parents = [wiring.order for wiring in tried[:PARENTS]]
            bar = guesses[tuple(parents[0])] + tried[0].instability + SLACK
        failures = 0 if improved else failures + 1
        if failures >= PATIENCE * max(effort, 1):
            break
    return [wiring for wiring in tried if np.isfinite(wiring.cost)]


def _met(
    parents: list[np.ndarray], model: tuple, bar: float, warmth: float, rng: np.random.Generator
) -> dict[tuple[int, ...], float]:
    """Walk from the parents. Return the wirings met that cost less than `bar`, with their costs."""
    n, patterns, met = len(parents[0]), model[-1], dict[tuple[int, ...], float]()
    heats, prices = warmth * np.geomspace(*HEATS, SWEEPS), np.geomspace(*PRICES, SWEEPS)
    signs = [_sign(patterns[:, order]) for order in parents]
    for order, sign in islice(cycle(zip(parents, signs, strict=True)), WALKS):
        first = rng.integers(SWEEPS - 1)  # a walk that starts cool stays near its parent
        luck = heats[first:, None] * rng.standard_exponential((SWEEPS - first, n * (n - 1) // 2))
        orders, costs = _walk(order.copy(), sign, *model, luck, prices[first:])
        met.update(zip(map(tuple, orders[costs < bar].tolist()), costs[costs < bar], strict=True))
    return met


def _sign(mixing: Array) -> float:
    """That of det(I + W). No descent can change it, and a stable network needs it positive."""
    return float(np.linalg.slogdet(mixing)[0] * np.sign(mixing.diagonal()).prod())


def _pair_model(patterns: Array) -> tuple[Array, Array]:
    """Return what it costs for unit i to carry source j, and how hard it then pulls on the others.

    The unit spends r, and pays r − 1 − ln r for missing T. Tilts move r from |pattern| like a
    spring of some compliance, until the force 1/r − 1 is balanced.
    """
    compliance = STIFFNESS / COUPLING * ((patterns**2).sum(axis=1, keepdims=True) - patterns**2)
    half = (np.abs(patterns) - compliance) / 2
    spent = np.maximum(half + np.sqrt(half**2 + compliance), 1e-9)
    force = 1 / spent - 1
    own = spent - 1 - np.log(spent) + compliance * force**2 / 2
    return own, force * np.sign(patterns) * math.sqrt(BOOST / COUPLING)


@jit
def _walk(
    order: np.ndarray,
    sign: float,
    own: Array,
    pull: Array,
    patterns: Array,
    luck: Array,
    prices: Array,
) -> tuple[np.ndarray, Array]:
    """Try each swap once for each row of `luck`, the rises allowed. Return each sweep's end.

    Units i and j, with the sources a and b, pay pull[i, a] pull[j, b] patterns[i, b] patterns[j, a]
    as a pair, which favours w_ij and w_ji of opposite signs.
    """
    n = len(order)
    orders, totals = np.empty((len(luck), n), np.int64), np.empty(len(luck))
    costs = own.copy()  # of each source at each unit, with the other units as they are

    def pair(i: int, a: int, j: int, b: int) -> float:
        return pull[i, a] * pull[j, b] * patterns[i, b] * patterns[j, a]

    for i in range(n):
        _add_pairs(costs, i, order[i], 1.0, pull, patterns)
    for sweep in range(len(luck)):
        for i in range(n):
            for j in range(i):
                a, b = order[i], order[j]
                rise = costs[i, b] + costs[j, a] - costs[i, a] - costs[j, b]
                rise += pair(i, a, j, b) + pair(i, b, j, a) - pair(i, b, j, b) - pair(i, a, j, a)
                flips = patterns[i, a] * patterns[j, b] * patterns[i, b] * patterns[j, a] > 0
                if rise + flips * sign * prices[sweep] < luck[sweep, i * (i - 1) // 2 + j]:
                    order[i], order[j], sign = b, a, -sign if flips else sign
                    for unit, source, add in (i, a, -1.0), (j, b, -1.0), (i, b, 1.0), (j, a, 1.0):
                        _add_pairs(costs, unit, source, add, pull, patterns)
        totals[sweep] = 0.0 if sign > 0 else np.inf
        for i in range(n):
            orders[sweep, i] = order[i]
            totals[sweep] += (own[i, order[i]] + costs[i, order[i]]) / 2
    return orders, totals


@jit
def _add_pairs(costs: Array, j: int, b: int, add: float, pull: Array, patterns: Array) -> None:
    """Add to the other units' costs, or take from them, their pairs with unit j on source b."""
    for i in range(len(costs)):
        factor = add * pull[j, b] * patterns[i, b] * (i != j)
        for a in range(len(costs)):
            costs[i, a] += factor * pull[i, a] * patterns[j, a]


def _relaxed(mixing: Array, ratios: Array, floor: float, orders: np.ndarray) -> list[Wiring]:
    """Descend from all the wirings at once, by Newton's method in the relative tilts."""
    identity = np.eye(len(mixing))
    tilts = identity[orders] * np.sign(mixing)
    costs, slopes, inputs = _closed_form(mixing, ratios, tilts)
    lengths, steps = np.ones((len(orders), 1, 1)), np.zeros_like(tilts)
    for _ in range(STEPS):
        steps = MOMENTUM * steps - lengths * _newton_step(slopes, inputs)
        trials = tilts + steps @ tilts
        trials /= np.linalg.norm(trials, axis=2, keepdims=True)
        outcome = trials, *_closed_form(mixing, ratios, trials)
        better = outcome[1] < costs
        for old, new in zip((tilts, costs, slopes, inputs), outcome, strict=True):
            old[better] = new[better]
        steps[~better], lengths[~better] = 0, lengths[~better] / 2
    beyond = np.abs(np.angle(1 + np.linalg.eigvals(inputs) - floor)) - np.pi / 2
    instability = UNSTABLE * (np.maximum(beyond, 0) ** 2).sum(axis=1)
    return list(map(Wiring, costs + instability, instability, orders, tilts))


def _closed_form(mixing: Array, ratios: Array, tilts: Array) -> tuple[Array, Array, Array]:
    """Return F/T, its gradient in the relative tilts, and a matrix similar to W.

    A source with the share q of an output's variance makes it cheaper than a Gaussian by q^2.5 of
    what the source alone would. That fits a Laplace source in noise to 0.003.
    """
    off_diagonal = 1 - np.eye(len(mixing))
    savings = (MEAN_ABS_GAUSSIAN - ratios) * np.abs(tilts) * tilts**2
    saved = (savings * tilts**2).sum(axis=2, keepdims=True)
    gradient = tilts * (MEAN_ABS_GAUSSIAN + 4 * saved - 5 * savings)
    patterns = mixing @ np.linalg.inv(tilts)
    sizes = patterns.diagonal(axis1=1, axis2=2)[..., None]
    spent, weights = sizes * (MEAN_ABS_GAUSSIAN - saved), patterns / sizes * off_diagonal
    costs = (spent - np.log(np.abs(sizes))).sum(axis=(1, 2)) - np.linalg.slogdet(tilts)[1]
    slopes = sizes * gradient @ tilts.mT * off_diagonal - ((spent - 1) * weights).mT
    return np.where((sizes > 0).all(axis=(1, 2)), costs, np.inf), slopes, weights


def _newton_step(slopes: Array, weights: Array) -> Array:
    """The Hessian couples each tilt to its mirror image, plus a term of rank one a unit."""

    def paired_step(force: Array) -> Array:
        return (STIFFNESS * force - force.mT) / COUPLING

    own = 1 + STIFFNESS / COUPLING * (weights**2).sum(axis=2, keepdims=True)
    kernel = own * np.eye(weights.shape[1]) - weights * weights.mT / COUPLING
    tension = np.linalg.solve(kernel, (weights * paired_step(slopes).mT).sum(axis=2, keepdims=True))
    return paired_step(slopes - (tension * weights).mT)

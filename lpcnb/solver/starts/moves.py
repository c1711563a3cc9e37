"""Starts made from a state that was found, for valleys that no design describes."""

from collections.abc import Callable, Iterator
from itertools import chain, combinations, count, product, zip_longest

import numpy as np

from lpcnb._numerics.validation import Array
from lpcnb.solver.descent import Descent
from lpcnb.solver.descent.objective import normalise
from lpcnb.solver.starts.designs import StartBuilder, gentlest_turn
from lpcnb.solver.valleys import Start, Valleys

IDLE_DRIVE = 0.5  # all units that hear no feature are kicked as often as half a selective one
KICK_ANGLES = (np.pi / 6, 5 * np.pi / 6)  # a smaller turn only falls back
KICK_NOISE = 0.05  # relative to the filters: it unsettles the other units too
LEADING, FOLLOWING = 0.4, 0.25  # correlations with a feature that its first two units must exceed
RESPONSIVE, HEIRS = 3, 4  # for each feature: roles that are handed on, and units that may take them
REACH = 24  # units that may change groups, so that listing their pairs stays cheap

Change = tuple[np.ndarray, Array]  # the unit whose role each unit takes, and with which sign


def around_best(
    valleys: Valleys, moves: Callable[[Descent], Iterator[Start]], patience: float
) -> Iterator[Start]:
    """Yield the best state's `moves`, and begin again from any state that beats it."""
    improved = bool(valleys.minima)
    while improved:
        best, improved = valleys.minima[0], False
        for failures, start in enumerate(moves(best), 1):
            yield start._replace(temperature=best.objective.temperature)
            improved = valleys.lowest < best.estimate - valleys.spread
            if improved or failures >= patience:
                break


def hops(builder: StartBuilder, best: Descent) -> Iterator[Start]:
    """Yield random kicks, as in basin hopping (Wales and Doye, 1997)."""
    return (Start(_kicked(builder, best.directions), best) for _ in count())


def _kicked(builder: StartBuilder, directions: Array) -> Array:
    """Mix two units' filters, often a responsive one's, to let them swap or share roles."""
    n, rng = builder.n, builder.rng
    drive = ((builder.patterns @ directions.T) ** 2).sum(axis=0) + IDLE_DRIVE / n
    first = int(rng.choice(n, p=drive / drive.sum()))
    pair = [first, (first + int(rng.integers(1, n))) % n]
    angle = rng.uniform(*KICK_ANGLES)
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    start = directions + KICK_NOISE * np.linalg.norm(directions) / n * rng.normal(size=(n, n))
    start[pair] = rotation @ start[pair]
    if np.isnan(normalise(start)[3]):  # det A < 0: a smaller turn will do
        start[pair] += directions[pair]
    return start


def regroupings(builder: StartBuilder, best: Descent) -> Iterator[Start]:
    """Yield the state with one or two units in the other group, or two in each other's roles.

    Designs cover these, unless two units share a feature or the units pay unlike costs.
    Relabelling units or reversing their signs keeps the entropy and the zero diagonal, but moves
    the features. So the filters are then turned to face them again. Of each kind, changes that
    keep the balance come first, and of those that differ by a symmetry one is made.
    """
    n, targets, directions, kinds = builder.n, builder.targets, best.directions, builder.costs.kinds
    shares = np.abs(builder.patterns @ directions.T)
    second, first = np.sort(shares, axis=1)[:, -2:].T
    shared = builder.bulk_entropy > 0 and ((first > LEADING) & (second > FOLLOWING)).any()
    if not len(targets) or not (shared or np.any(kinds)):
        return
    white, transposed = directions @ builder.root, normalise(directions)[1]
    weights = transposed.T - np.eye(n)
    groups = np.sign(np.linalg.eigh(weights + weights.T)[1][:, -1])
    roles = np.where(shares.max(axis=0) > FOLLOWING, shares.max(axis=0).round(1), 0.0)

    def appearance(order: np.ndarray, signs: Array) -> bytes:
        """What the features' entries are in each role and group, whichever unit has them."""
        entries = (targets * signs * groups[order]).sum(axis=0).round(8) + 0.0
        return np.sort(entries + 1j * (roles[order] + 2 * kinds)).tobytes()

    def imbalance(change: Change) -> float:
        order, signs = change
        return float(np.abs(targets @ (signs * groups[order] - groups)).sum())

    seen = {appearance(np.arange(n), np.ones(n))}
    bulk = builder.rng.permutation(np.flatnonzero(shares.max(axis=0) < LEADING))[:REACH].tolist()
    exchanges = _exchanges(targets, shares, n if np.any(kinds) else HEIRS)
    lists = _flips(n, bulk, 1), _flips(n, bulk, 2), exchanges
    in_turn = chain.from_iterable(zip_longest(*(sorted(each, key=imbalance) for each in lists)))
    for order, signs in filter(None, in_turn):
        if (look := appearance(order, signs)) in seen:
            continue
        seen.add(look)
        relabelled, moved = np.ix_(order, order), targets[:, order] * signs
        sides = np.copysign(1, np.vecdot(moved, targets))[:, None]
        flips = np.outer(signs, signs)
        turn = gentlest_turn(weights[relabelled] * flips, moved.T @ (sides * targets))
        yield Start((white[relabelled] * flips) @ turn @ builder.whitening, best)


def _flips(n: int, units: list[int], count: int) -> Iterator[Change]:
    """Move `count` of these units to the other group."""
    for movers in combinations(units, count):
        signs = np.ones(n)
        signs[list(movers)] = -1
        yield np.arange(n), signs


def _exchanges(targets: Array, shares: Array, most: int) -> Iterator[Change]:
    """Give a responsive unit's role to one that its feature drives strongly."""
    n = targets.shape[1]
    for feature, row in zip(targets, shares, strict=True):
        heirs = np.argsort(-np.abs(feature))[:most]
        for unit, heir, sign in product(np.argsort(-row)[:RESPONSIVE], heirs, (1, -1)):
            order, signs = np.arange(n), np.ones(n)
            order[[unit, heir]] = heir, unit
            signs[unit], signs[heir] = sign, np.copysign(1, feature[unit] * feature[heir])
            yield order, signs

"""Projection pursuit: find, from samples alone, the filters that a selective unit might use."""

from collections.abc import Callable

import numpy as np

from lpcnb._numerics.validation import Array, Seed
from lpcnb.model.priors import MEAN_ABS_GAUSSIAN
from lpcnb.solver.costs import Costs

# Wide smoothing shows a feature from afar; narrow smoothing then finds the minimum itself.
SMOOTHINGS = (0.6, 0.2, 0.05)
STEPS = 20
SETTLED = 1e-4  # one minus the cosine of a turn so small that ICA may stop
SAME = 0.95  # outputs more correlated than this count as one candidate
CLEARLY_CHEAPER = 0.01  # than a typical direction, relative to m·∇cost, with a cost of one's own


def candidate_filters(costs: Costs, size: float = 1.0, rng: Seed = None) -> Array:
    """Return filters whose outputs, at the deviation `size`, have locally least cost.

    There are at most N rows, each giving an output of unit variance, the cheapest first. Only
    those that are cheaper than chance would make them are kept, so there may be none.
    """
    rng, inputs, n = np.random.default_rng(rng), costs.inputs, costs.inputs.n
    whitening = costs.power(-0.5)

    def measure(rows: Array, smoothing: float = 0.0) -> tuple[Array, Array]:
        """Each row's cost, and its gradient, in whitened coordinates."""
        cost, gradient = costs.of_any_rows(size * rows @ whitening, smoothing)
        return cost, size * gradient @ whitening

    bar = size * chance_ratio(n, inputs.count)
    if costs.own:  # on samples, searching N dimensions gains some √(N/count) by chance alone
        usual, gradient = measure(rows := _unit(rng.standard_normal((n, n))))
        margin = CLEARLY_CHEAPER + np.sqrt(n / inputs.count)
        bar = np.median(usual) - margin * np.abs(np.vecdot(gradient, rows)).mean()
    # A sample in which a sparse feature is active already leans towards that feature.
    rows = inputs.sample(min(4 * n, 32 + n), rng) @ whitening
    rows = _unit(rows + 1e-3 * rng.normal(size=rows.shape))
    # A feature with light tails is a maximum of the widely smoothed cost, and a narrow minimum
    # of the true one. So every third start first climbs.
    signs = np.resize([1.0, 1.0, -1.0], len(rows))
    for smoothing in SMOOTHINGS:
        rows = _pursue(measure, rows, smoothing, signs)
        energies = measure(rows)[0]
        kept = _distinct(rows, np.argsort(energies))
        rows, energies, signs = rows[kept], energies[kept], np.ones(len(kept))
    return rows[energies < bar][:n] @ whitening


def chance_ratio(n: int, count: float) -> float:
    """Return the least ⟨|x|⟩ at unit variance that a search may find in Gaussian samples."""
    # |x| − x²/√(2π) has this standard error, and searching N dimensions gains about 2√N of them.
    error = np.sqrt((1 - 3 / np.pi) / count)
    return float(MEAN_ABS_GAUSSIAN - (3 + 2 * np.sqrt(n)) * error)


def independent_filters(
    data: Array, rng: np.random.Generator, steps: int = 40, start: Array | None = None
) -> Array:
    """Return filters by Hyvärinen's fixed-point ICA, which finds flat sources as well as sparse."""
    variances, axes = np.linalg.eigh(np.cov(data.T))
    spread = np.sqrt(np.maximum(variances, 1e-16 * variances[-1]))
    white = ((data - data.mean(axis=0)) @ (axes / spread)).astype(np.float32)
    turn = rng.standard_normal(axes.shape) if start is None else start @ (axes * spread)
    filters = np.zeros_like(turn)
    for _ in range(steps):
        left, _, right = np.linalg.svd(turn)
        before, filters = filters, left @ right
        if np.abs(np.vecdot(filters, before)).min() > 1 - SETTLED:
            break
        y = np.tanh(filters.astype(np.float32) @ white.T)
        turn = (y @ white - (len(white) - np.vecdot(y, y))[:, None] * filters) / len(white)
    return filters @ (axes / spread).T


def _pursue(cost_of: Callable, rows: Array, smoothing: float, signs: Array) -> Array:
    """Lower sign × cost for each row on the unit sphere, with a step length of its own."""

    def measure(rows: Array, signs: Array) -> tuple[Array, Array]:
        cost, gradient = cost_of(rows, smoothing)
        return signs * cost, signs[:, None] * (gradient - np.vecdot(gradient, rows)[:, None] * rows)

    rows, lengths = rows.copy(), np.full(len(rows), smoothing)
    costs, slopes = measure(rows, signs)
    for _ in range(STEPS):
        moving = np.flatnonzero(lengths > 0.05 * smoothing)
        if not moving.size:
            break
        trials = _unit(rows[moving] - lengths[moving, None] * _unit(slopes[moving]))
        trial_costs, trial_slopes = measure(trials, signs[moving])
        better = trial_costs < costs[moving]
        lengths[moving] *= np.where(better, 1.2, 0.4)
        moved = moving[better]
        rows[moved], costs[moved] = trials[better], trial_costs[better]
        slopes[moved] = trial_slopes[better]
    return rows


def _unit(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def _distinct(rows: Array, order: np.ndarray) -> list[int]:
    kept: list[int] = []
    for k in order:
        if not (np.abs(rows[kept] @ rows[k]) > SAME).any():
            kept.append(k)
    return kept

"""A short cut for samples that mix N independent sparse sources: separate first, then wire.

There the minima of F differ in which unit carries which source. So ICA finds the sources, `wiring`
chooses among the N! ways, and only the best few are descended on the samples.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lpcnb._numerics.validation import Array
from lpcnb.solver.descent.objective import weights_of
from lpcnb.solver.problem import Problem
from lpcnb.solver.starts.pursuit import chance_ratio, independent_filters
from lpcnb.solver.starts.wiring import Wiring, best_wirings
from lpcnb.solver.valleys import Start

# Costs here are in units of T.
FEW_ROWS, MANY_ROWS = 250, 1500  # a unit, for the first steps of ICA and for its last
FINALISTS = 12  # wirings whose F is measured on the samples
# Outside these limits, trials found the general search lower now and then. It then takes over.
PURE = 0.85  # the share of an average output's variance that is due to its own source
MISFIT = (-0.001, 0.007)  # the forecast less the closed form without instability, for each unit
DOUBT = 0.002  # how far two forecasts may be out, besides half of their instability
DESCENTS = 60  # over N: the most for each unit of effort
NEARLY_STABLE = 0.04  # a start with more instability must first be brought back gently


class Contender(NamedTuple):
    """Filters from which to descend, and the F/T to expect."""

    forecast: float
    instability: float
    filters: Array


def wired_sources(
    problem: Problem, effort: float, rng: np.random.Generator
) -> tuple[list[Start], bool]:
    """Return the wirings that could be the lowest, and whether no other start is needed."""
    inputs, n, temperature = problem.inputs, problem.inputs.n, problem.temperature
    if temperature is None or not hasattr(inputs, "data") or problem.costs.own:
        return [], False
    if (sources := _sparse_sources(inputs, rng)) is None:
        return [], False
    mixing, ratios = np.linalg.inv(sources) / temperature, inputs.unit_costs(sources)[0]
    wirings = best_wirings(mixing, ratios, problem.min_lambda0, effort, rng)
    if not wirings:
        return [], False
    finalists, best = wirings[: math.ceil(FINALISTS * effort)], wirings[0]
    starts = [_measured(problem, wiring, sources, temperature) for wiring in finalists]
    misfit = starts[0].forecast - (best.cost - best.instability + np.linalg.slogdet(mixing)[1])
    trusted = (best.tilts**2).max(axis=1).mean() > PURE and MISFIT[0] < misfit / n < MISFIT[1]

    starts.sort(key=lambda start: start.forecast)
    bar = starts[0].forecast + starts[0].instability / 2 + DOUBT * max(effort, 1)
    contenders = [start for start in starts if start.forecast - start.instability / 2 < bar]
    chosen = contenders[: max(int(effort * DESCENTS / n), 1) if trusted else 1]
    return [Start(c.filters, close=c.instability < NEARLY_STABLE) for c in chosen], bool(trusted)


def _sparse_sources(inputs: Any, rng: np.random.Generator) -> Array | None:
    """Return filters that give N white outputs, all sparse beyond chance, if ICA finds such."""
    n, filters = inputs.n, None
    for most, steps in (FEW_ROWS * n, 30), (max(MANY_ROWS * n, 20_000), 10):
        rows = inputs.data
        rows = rows[rng.choice(len(rows), most, replace=False)] if len(rows) > most else rows
        if np.ptp(rows, axis=0).min() == 0:  # a column that is seldom active
            return None
        filters = independent_filters(rows, rng, steps, filters)
        filters /= inputs.noise(filters)[:, None]
        if not inputs.unit_costs(filters)[0].max() < chance_ratio(n, inputs.count):
            return None
    return filters


def _measured(problem: Problem, wiring: Wiring, sources: Array, temperature: float) -> Contender:
    filters = wiring.tilts @ sources
    network = problem.network(weights_of(filters))
    forecast = problem.value(network) / temperature + wiring.instability
    return Contender(forecast, wiring.instability, filters)

"""The search of `analyse` and of the estimator: a scan of temperatures, then a gain for each input.

Networks are compared by the contrast J = Σ ln E_i − S, which is least for independent sparse
outputs. F/T is J plus a penalty on units whose costs differ from T. To escape the penalty, a
network spreads a loud source over several units; with the right gains there is none to escape.
"""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from lpcnb._numerics.progress import progress_bar
from lpcnb._numerics.validation import LAMBDA0_FLOOR, Array
from lpcnb.model.network import Network
from lpcnb.model.priors import MEAN_ABS_GAUSSIAN
from lpcnb.recordings.samples import Samples
from lpcnb.solver.descent import NoMinimumFound, descend
from lpcnb.solver.problem import TEMPERATURE_RANGE
from lpcnb.solver.solve import solve
from lpcnb.solver.starts.pursuit import independent_filters

SCAN = (0.3, 0.45, 0.65, 1.0, 1.4, 2.0)  # temperatures, in units of the natural one
MANY_UNITS, VERY_MANY = 40, 80  # a descent grows costly: beyond these, 3 temperatures, and then 1
ROUNDS, SETTLED = 8, 3e-4  # most changes of the gains, and the fall of J/N that ends them
SCAN_ROWS, FIT_ROWS = 3000, 30_000  # more would add time, and little else
SCAN_EFFORT, LARGE_SCAN_EFFORT = 0.15, 0.05  # the scan only has to rank the temperatures
SWAPS, SWAP_UNITS = 6000, 16  # tries at a stable wiring; beyond so many units, fewer in proportion
SWAP_HEAT = 0.15  # the typical rise in the logarithm of the instability that a swap may make
MARGIN = 0.02  # above the floor on λ0, at which an eigenvalue stops counting towards instability


class Fit(NamedTuple):
    """What the search found, for the columns as they were given."""

    weights: Array
    temperature: float  # the best of the scan, for columns of equal spread
    scan: dict[float, float]  # the contrast at each temperature
    independent: Array  # the filters of independent component analysis


def fit_network(
    data: Array,
    temperature: float | None,
    effort: float,
    progress: bool | None,
    rng: np.random.Generator,
    floor: float = LAMBDA0_FLOOR,
) -> Fit:
    """Return the network of least contrast found for these rows, with λ0 at least `floor`.

    If a temperature is given there is neither a scan nor a search for gains.
    """
    n, spread = data.shape[1], data.std(axis=0)
    fit = _fewer(Samples(data / spread, screen=False), max(FIT_ROWS, 200 * n), rng)
    independent = independent_components(fit, rng)
    trial, temperatures = fit, [temperature] if temperature else _temperatures(fit)
    if temperature is None:
        trial = _fewer(fit, max(SCAN_ROWS, 60 * n), rng)
    share = 1 if temperature else LARGE_SCAN_EFFORT if n > MANY_UNITS else SCAN_EFFORT

    starts = 1 if n > VERY_MANY else 2
    steps = len(temperatures) + (starts + 1) * (temperature is None)
    with progress_bar(steps, "unmix", progress, "search") as bar, warnings.catch_warnings():
        # The caller judges the network as it stands, converged or not.
        warnings.filterwarnings("ignore", "solve did not converge")
        networks = []
        for t in temperatures:
            found = solve(
                trial, None, t, effort=share * effort, min_lambda0=floor, progress=False, rng=rng
            )
            networks.append(Network(fit, found.weights, t))
            bar.update()
        scan = dict(zip(temperatures, map(_contrast, networks), strict=True))
        best = min(networks, key=_contrast)
        if temperature is None:
            for start in [_wired(independent, floor, effort, rng), best.weights][:starts]:
                balanced = _balanced(trial, start, floor, 1 if n > MANY_UNITS else ROUNDS)
                best = _better(best, balanced, floor)
                best = _better(best, start, floor)
                bar.update()
            if trial is not fit:
                best = _better(best, _balanced(fit, best.weights, floor, 1), floor)
            bar.update()
    chosen = min(scan, key=scan.__getitem__)
    return Fit(best.weights * spread[:, None] / spread, chosen, scan, independent / spread)


def independent_components(samples: Samples, rng: np.random.Generator) -> Array:
    """Return the filters of ICA: roughly from a few of the rows, and then from many."""
    few = _fewer(samples, max(SCAN_ROWS, 60 * samples.n), rng)
    many = _fewer(samples, max(FIT_ROWS, 200 * samples.n), rng)
    return independent_filters(many.data, rng, start=independent_filters(few.data, rng))


def thinned(rows: np.ndarray, most: int, rng: np.random.Generator) -> np.ndarray:
    """At most so many rows, in order. They are drawn at random: a stride could miss a rhythm."""
    return rows if len(rows) <= most else rows[np.sort(rng.choice(len(rows), most, replace=False))]


def _fewer(samples: Samples, most: int, rng: np.random.Generator) -> Samples:
    if len(samples.data) > most:
        with suppress(ValueError):  # a column that is seldom active may be constant in few rows
            return Samples(thinned(samples.data, most, rng), screen=False)
    return samples


def _temperatures(inputs: Samples) -> list[float]:
    multiples = SCAN[2:3] if inputs.n > VERY_MANY else SCAN[1:4] if inputs.n > MANY_UNITS else SCAN
    natural = max(_natural_temperature(inputs), TEMPERATURE_RANGE[0] / SCAN[0])
    return [float(f"{natural * k:.2g}") for k in multiples]


def _natural_temperature(inputs: Samples) -> float:
    """What each unit of a whitening network of zero entropy would spend on Gaussian inputs."""
    return MEAN_ABS_GAUSSIAN * np.exp(np.linalg.slogdet(inputs.covariance)[1] / (2 * inputs.n))


def _contrast(network: Network) -> float:
    """J for each unit, counted from that of whitened Gaussian noise."""
    inputs = network.inputs
    assert isinstance(inputs, Samples)
    costs = inputs.unit_costs(network.filters)[0] / _natural_temperature(inputs)
    return float(np.log(costs).mean() - network.entropy / inputs.n)


def _better(best: Network, weights: Array, floor: float) -> Network:
    other = Network(best.inputs, weights)
    return other if other.lambda0 >= floor and _contrast(other) < _contrast(best) else best


def _wired(filters: Array, floor: float, effort: float, rng: np.random.Generator) -> Array:
    """Return weights with these filters, dealt out to the units so as to be stable if possible.

    Gains change no eigenvalue, so only the dealing can. It starts with each source at the unit
    whose input it drives most, and swaps pairs by Metropolis' rule, mostly those that lose little.
    """
    mixing, n = np.linalg.inv(filters), len(filters)
    drive = np.log(np.abs(mixing) + 1e-300)

    def matrix(order: np.ndarray) -> Array:
        return mixing[:, order] / mixing[range(n), order]

    def instability(order: np.ndarray) -> float:
        lowest = np.linalg.eigvals(matrix(order)).real - floor
        return float(np.maximum(MARGIN - lowest, 0).sum()) if lowest.min() < 0 else 0.0

    best = order = linear_sum_assignment(drive, maximize=True)[1]
    least = present = instability(order)
    for _ in range(int(SWAPS * effort * min(SWAP_UNITS / n, 1) ** 3)):
        if not least:
            break
        change = drive[:, order] - drive[range(n), order]
        odds = np.exp(2 * np.clip(change + change.T, -20, 0)) * (1 - np.eye(n))
        pair = list(divmod(rng.choice(n * n, p=odds.ravel() / odds.sum()), n))
        trial = order.copy()
        trial[pair] = order[pair[::-1]]
        if not mixing[range(n), trial].all():
            continue
        if (value := instability(trial)) < present * np.exp(rng.exponential(SWAP_HEAT)):
            order, present = trial, value
            best, least = (order, present) if present < least else (best, least)
    weights = matrix(best) - np.eye(n)
    if np.linalg.slogdet(matrix(best))[0] <= 0:  # no descent can start there
        weights *= 0.9 / -np.linalg.eigvals(weights).real.min()
    return weights


def _balanced(inputs: Samples, weights: Array, floor: float, rounds: int) -> Array:
    """Divide each input by its unit's cost, descend, and repeat, for as long as that succeeds."""
    network = Network(inputs, weights)
    with suppress(NoMinimumFound, ValueError):  # as when the gains grow too far apart
        for _ in range(rounds):
            costs, before = inputs.unit_costs(network.filters)[0], _contrast(network)
            scaled, ratios = Samples(inputs.data / costs, screen=False), costs / costs[:, None]
            cost = max(1 / scaled.scale, TEMPERATURE_RANGE[0])
            found = descend(scaled, network.weights * ratios, temperature=cost, min_lambda0=floor)
            network = Network(inputs, found.weights / ratios)
            if abs(before - _contrast(network)) < SETTLED:
                break
    return network.weights

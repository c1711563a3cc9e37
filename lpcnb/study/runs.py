"""An ensemble of independent searches, each from its own random start."""

import math
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.progress import is_shown
from lpcnb._numerics.validation import Seed, reachable_entropy, whole_number
from lpcnb.annealing.anneal import anneal
from lpcnb.annealing.schedule import Schedule
from lpcnb.annealing.starts import random_start
from lpcnb.model.inputs import CorrelatedGaussian, Inputs, checked_inputs
from lpcnb.model.network import Network
from lpcnb.solver.bounds import Bounds, checked_bounds
from lpcnb.solver.descent import minimum_below
from lpcnb.solver.problem import NoMinimumFound, Problem
from lpcnb.solver.starts.feasible import feasible_weights, refusal
from lpcnb.storage.store import fingerprint
from lpcnb.study.pieces import Pieces

MAX_RUNS = 100_000
STARTS_PER_DESCENT = 10
LONG_SECONDS = 60.0  # of one core's work; anything longer is announced
PROBE_SECONDS = 0.3
FEWEST_DESCENTS_TO_PROBE = 20  # the probe is a whole descent, so fewer would be slowed by it


def runs(
    inputs: Inputs,
    count: int,
    *,
    entropy: float,
    method: str | None = None,
    schedule: Schedule | None = None,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    rng: Seed = None,
    store: str | os.PathLike[str] | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> list[Network]:
    """Search many times at one entropy, each time from a random start, to survey the minima.

    Before work of more than a minute, its cost is measured on a small part and printed.

    Parameters
    ----------
    inputs : Inputs
    count : int
        The number of runs, at most 100,000. A run does not depend on how many follow it, so the
        count may be raised later on the same store.
    entropy : float
    method : "anneal" or "descent"
        By default annealing, unless there are `bounds`, which only descent can keep to. A descent
        that cannot reach a stable minimum begins again from a new start.
    schedule : Schedule, optional
        For annealing; by default `Schedule()`.
    bounds : (low, high), optional
        As for `solve`.
    rng : int or numpy.random.Generator, optional
        Without one, a store that has been used before supplies its own seed.
    store : str or path, optional
        A folder that keeps each run as it ends. The same call resumes from it.
    executor : concurrent.futures.Executor, distributed.Client or str, optional
        Where to run: text is the address of a Dask scheduler. By default, the local cores.
    progress : bool, optional
        Whether to show the estimate and a bar. By default they appear for long work.

    Returns
    -------
    list of Network
        Where each run ended, in the order of the runs.
    """
    entropy = reachable_entropy(entropy, checked_inputs(inputs).n)
    if whole_number("count", count) > MAX_RUNS:
        raise ValueError(f"a count of {count} runs is past the limit of {MAX_RUNS:,}")
    limits = checked_bounds(bounds, inputs.n)
    if method is None:
        method = "anneal" if limits is None or schedule is not None else "descent"
    settings: dict[str, Any] = {"study": "runs", "entropy": entropy, "method": method}
    if method == "anneal":
        schedule = Schedule() if schedule is None else schedule
        if not isinstance(schedule, Schedule):
            raise ValueError(f"schedule must be a Schedule, got {schedule!r}")
        if inputs.n < 3:
            raise ValueError("annealing needs at least 3 units: use method='descent'")
        if limits is not None:
            raise ValueError("annealing cannot keep to bounds: use method='descent'")
        settings["schedule"] = asdict(schedule)
        run = partial(_anneal, entropy=entropy, schedule=schedule)
    elif method == "descent":
        if schedule is not None:
            raise ValueError("a schedule is for method='anneal': descent has none")
        if limits is not None:
            settings["bounds"] = fingerprint(limits)
        problem = Problem(inputs, entropy, bounds=limits)  # refuses a wrong gradient at once
        run = partial(_descend, entropy=entropy, bounds=limits)
    else:
        raise ValueError(f"method must be 'anneal' or 'descent', got {method!r}")

    with Pieces(inputs, settings, rng, store, executor, progress) as pieces:
        announce = partial(_announce, pieces, entropy, schedule, limits)
        ends = pieces.map("run", run, [()] * count, before=announce if is_shown(progress) else None)
    return [problem.adopt(network) if method == "descent" else network for (network,) in ends]


def runs_by_entropy(
    inputs: Inputs,
    count: int,
    entropies: Iterable[float],
    *,
    method: str = "anneal",
    store: str | os.PathLike[str] | None = None,
    folder: str = "{method}{entropy:+g}",
    **options: Any,
) -> dict[float, list[Network]]:
    """Call `runs` at each entropy, keeping each in a `folder` of its own within `store`."""
    found = {}
    for entropy in entropies:
        name = folder.format(method=method, entropy=entropy)
        place = None if store is None else Path(store) / name
        found[entropy] = runs(inputs, count, entropy=entropy, method=method, store=place, **options)
    return found


def _anneal(
    inputs: Inputs, rng: np.random.Generator, entropy: float, schedule: Schedule
) -> list[Network]:
    return [anneal(inputs, entropy, schedule=schedule, progress=False, rng=rng)]


def _descend(
    inputs: Inputs, rng: np.random.Generator, entropy: float, bounds: Bounds | None = None
) -> list[Network]:
    problem = Problem(inputs, entropy, bounds=bounds)
    for _ in range(STARTS_PER_DESCENT):
        with suppress(NoMinimumFound):
            return [minimum_below(problem, random_start(inputs.n, entropy, rng))]
    if bounds is not None:
        if not problem.allows(problem.network(nearest := feasible_weights(problem, rng))):
            raise refusal(problem, [nearest])
        return [minimum_below(problem, nearest)]
    raise NoMinimumFound(
        f"none of {STARTS_PER_DESCENT} random starts led to a stable minimum of entropy "
        f"{entropy:g}: try solve, whose starts are better chosen"
    )


def _announce(
    pieces: Pieces, entropy: float, schedule: Schedule | None, bounds: Bounds | None, remaining: int
) -> bool:
    """Print what the remaining runs will cost, if that is long, and say whether it is."""
    if schedule is not None:
        each = _time_annealing(pieces.inputs, entropy, schedule, LONG_SECONDS / remaining)
    elif remaining >= FEWEST_DESCENTS_TO_PROBE:
        each = _time_descent(pieces.inputs, entropy, bounds)
    else:
        return False
    if each * remaining < LONG_SECONDS:
        return False
    size = "" if schedule is None else f" of {schedule.trials:,} trials"
    if remaining == 1:
        print(f"Estimate for 1 run{size}: about {_duration(each)} on one core.", flush=True)
        return True
    message = (
        f"Estimate for {remaining} runs{size}: about {_duration(each)} each on one core of this "
        f"machine, {_duration(each * remaining)} in all"
    )
    if (workers := pieces.workers.count() or 1) > 1:
        message += f", or {_duration(each * math.ceil(remaining / workers))} on {workers} workers"
    print(message + ".", flush=True)
    return True


def _time_annealing(inputs: Inputs, entropy: float, schedule: Schedule, short: float) -> float:
    """Return the seconds that a run takes, or any upper bound on them below `short`."""
    coarse = replace(schedule, growth=max(schedule.growth, 10.0), trials_per_stage=1)
    seconds = []
    for trials in (1, 1, *(4**k for k in range(1, 15))):  # the first pass compiles
        probe = replace(coarse, trials_per_stage=min(trials, schedule.trials_per_stage))
        start = time.thread_time()
        _anneal(inputs, np.random.default_rng(0), entropy, probe)
        seconds.append(time.thread_time() - start)
        if len(seconds) == 1:
            continue
        if (bound := seconds[-1] * schedule.trials / probe.trials) < short:
            return bound
        # What a stage costs besides its trials must not be multiplied by their number.
        on_trials = max(seconds[-1] - seconds[1], 0.0)
        if on_trials > max(PROBE_SECONDS, seconds[1]) or trials >= schedule.trials_per_stage:
            break
    return seconds[1] * schedule.stages / probe.stages + on_trials * schedule.trials / probe.trials


def _time_descent(inputs: Inputs, entropy: float, bounds: Bounds | None) -> float:
    rng = np.random.default_rng(0)
    _descend(CorrelatedGaussian(3, 0.5), rng, -1.0)  # compiles
    start = time.thread_time()
    _descend(inputs, rng, entropy, bounds)
    return time.thread_time() - start


def _duration(seconds: float) -> str:
    units = {"days": 86400, "h": 3600, "min": 60}
    unit = next((unit for unit, length in units.items() if seconds >= 2 * length), "s")
    count = seconds / units.get(unit, 1)
    return f"{count:.0f} {unit}" if count >= 10 else f"{count:.2g} {unit}"

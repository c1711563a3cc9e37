"""`sweep`: the lowest states, and the branches they lie on, along entropy or temperature."""

from collections.abc import Iterator
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.validation import LAMBDA0_FLOOR, Array, Seed, checked_effort, finite_array
from lpcnb.model.inputs import Inputs, checked_inputs
from lpcnb.model.network import Network
from lpcnb.solver.bounds import Bounds, checked_bounds
from lpcnb.solver.descent import NoMinimumFound
from lpcnb.solver.finishing import distinct, kind_of
from lpcnb.solver.global_search import RESOLUTION
from lpcnb.solver.own_costs import energy_scale
from lpcnb.solver.problem import Problem
from lpcnb.solver.solve import minimum_below, solve
from lpcnb.storage.store import fingerprint
from lpcnb.study.curve import Curve
from lpcnb.study.pieces import Pieces


def sweep(
    inputs: Inputs,
    entropies: ArrayLike | None = None,
    temperatures: ArrayLike | None = None,
    *,
    effort: float = 1.0,
    min_lambda0: float = LAMBDA0_FLOOR,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    rng: Seed = None,
    store: str | PathLike[str] | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> Curve:
    """Solve at every point, then follow each kind of state to its neighbours, both ways.

    A state is carried on for as long as it is the lowest of its kind, even if only metastable. So
    it is enough that the search finds it at one point.

    Parameters
    ----------
    inputs : Inputs
    entropies, temperatures : array_like, shape (points,)
        Exactly one of them, in any order.
    effort, min_lambda0, bounds
        As for `solve`.
    rng : int or numpy.random.Generator, optional
        The result does not depend on the executor or the number of workers.
    store : path, optional
        A folder that keeps each finished piece, so that the same call resumes.
    executor : concurrent.futures.Executor, Dask client or scheduler address, optional
        By default the local cores.
    progress : bool, optional
        Whether to show progress bars. By default, only for a long sweep.

    Returns
    -------
    Curve
    """
    if (entropies is None) == (temperatures is None):
        given = "neither" if entropies is None else "both"
        raise ValueError(f"give exactly one of entropies and temperatures, got {given}")
    control, name = (
        ("entropy", "entropies") if temperatures is None else ("temperature", "temperatures")
    )
    asked = finite_array(name, entropies if temperatures is None else temperatures)  # type: ignore[arg-type]
    if asked.ndim != 1 or not asked.size:
        raise ValueError(f"{name} must be a list of at least one number, got shape {asked.shape}")
    grid, order = np.unique(asked, return_inverse=True)
    limits = checked_bounds(bounds, checked_inputs(inputs).n)
    effort = checked_effort(effort)
    problems = [_problem(inputs, control, x, min_lambda0, limits) for x in grid.tolist()]
    settings = (control, float(min_lambda0))
    description = {"job": "sweep", name: grid, "effort": effort, "min_lambda0": float(min_lambda0)}
    if limits is not None:
        description["bounds"] = fingerprint(limits)

    with Pieces(inputs, description, rng, store, executor, progress) as pieces:
        tasks: list[tuple] = [(*settings, x, effort) for x in grid.tolist()]
        minima = pieces.map("solve", partial(_solve_point, bounds=limits), tasks)
        tasks = [
            (*settings, start, grid[ahead], bars)
            for start, ahead, bars in _routes(problems, minima)
        ]
        follow, without_bars = partial(_follow, bounds=limits), [task[:-1] for task in tasks]
        for chain in pieces.map("follow", follow, tasks, questions=without_bars):
            for network in chain:
                minima[np.abs(grid - getattr(network, control)).argmin()].append(network)
    kept = [distinct(*pair) for pair in zip(problems, minima, strict=True)]
    return Curve(problems, kept, order, effort, pieces.seed)


def _problem(
    inputs: Inputs, control: str, x: float, floor: float, bounds: Bounds | None
) -> Problem:
    entropy, temperature = (x, None) if control == "entropy" else (None, x)
    return Problem(inputs, entropy, temperature, floor, bounds)


def _solve_point(
    inputs: Inputs,
    rng: np.random.Generator,
    control: str,
    floor: float,
    x: float,
    effort: float,
    bounds: Bounds | None,
) -> tuple[Network, ...]:
    options: dict[str, Any] = {control: x, "min_lambda0": floor, "bounds": bounds}
    return solve(inputs, **options, effort=effort, progress=False, rng=rng).minima


def _routes(
    problems: list[Problem], minima: list[list[Network]]
) -> Iterator[tuple[Array, list[int], list[dict[str, float]]]]:
    """Each start, the points ahead of it, and at each point the cost to beat for every kind."""
    # Reversed, so that the lowest of a kind is written last.
    leaders = [{kind_of(network): network for network in found[::-1]} for found in minima]
    bars = [
        {kind: problem.value(network) for kind, network in kinds.items()}
        for problem, kinds in zip(problems, leaders, strict=True)
    ]
    for point, kinds in enumerate(leaders):
        for network in kinds.values():
            for ahead in (range(point + 1, len(minima)), range(point - 1, -1, -1)):
                if ahead:
                    yield network.weights, list(ahead), [bars[other] for other in ahead]


def _follow(
    inputs: Inputs,
    rng: np.random.Generator,
    control: str,
    floor: float,
    weights: Array,
    values: Array,
    bars: list[dict[str, float]],
    bounds: Bounds | None,
) -> list[Network]:
    """Carry a state from point to point until it is no lower than a known one of its kind."""
    chain = []
    for x, known in zip(values.tolist(), bars, strict=True):
        problem = _problem(inputs, control, x, floor, bounds)
        try:
            network = minimum_below(problem, weights)
        except NoMinimumFound:
            break
        chain.append(network)
        bar = known.get(kind_of(network), np.inf)
        if problem.value(network) > bar - RESOLUTION * energy_scale(network):
            break
        weights = network.weights
    return chain

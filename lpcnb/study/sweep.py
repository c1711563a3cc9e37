"""`sweep`: the lowest states, and the branches they lie on, along entropy or temperature."""

from collections.abc import Callable, Iterator
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.validation import LAMBDA0_FLOOR, Array, Seed, checked_effort, finite_array
from lpcnb.model.inputs import Inputs, checked_inputs
from lpcnb.model.network import Network
from lpcnb.solver.bounds import Bounds, checked_bounds
from lpcnb.solver.descent import minimum_below
from lpcnb.solver.kinds import distinct, kind_of
from lpcnb.solver.problem import NoMinimumFound, Problem
from lpcnb.solver.search import Search
from lpcnb.storage.store import fingerprint
from lpcnb.study.curve import Curve
from lpcnb.study.pieces import Pieces

# A state, the values of S or T ahead of it, and at each the value to beat for every kind.
Route = tuple[Array, Array, list[dict[str, float]]]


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
    pose = partial(_problem, control=control, floor=min_lambda0, bounds=limits)
    problems = [pose(inputs, x) for x in grid.tolist()]
    settings = (control, float(min_lambda0))
    description = {"job": "sweep", name: grid, "effort": effort, "min_lambda0": float(min_lambda0)}
    if limits is not None:
        description["bounds"] = fingerprint(limits)

    with Pieces(inputs, description, rng, store, executor, progress) as pieces:
        questions: list[tuple] = [(*settings, x, effort) for x in grid.tolist()]
        solve = partial(_solve_point, pose, effort)
        minima = pieces.map("solve", solve, [(x,) for x in grid.tolist()], questions=questions)
        stage, routes = "carry", list(_routes(problems, grid, minima))
        if pieces.holds("follow"):  # earlier releases kept each route apart, known by its start
            stage, routes = "follow", [[route] for point in routes for route in point]
            questions = [(*settings, start, ahead) for ((start, ahead, _),) in routes]
        tasks = [tuple(point) for point in routes]
        for chain in pieces.map(stage, partial(_carry, pose), tasks, questions=questions):
            for network in chain:
                minima[np.abs(grid - getattr(network, control)).argmin()].append(network)
    kept: list[tuple[Network, ...]] = [
        tuple(map(problem.adopt, distinct(problem, found)))
        for problem, found in zip(problems, minima, strict=True)
    ]
    return Curve(problems, kept, order, effort, pieces.seed, progress)


def _problem(
    inputs: Inputs, x: float, control: str, floor: float, bounds: Bounds | None
) -> Problem:
    entropy, temperature = (x, None) if control == "entropy" else (None, x)
    return Problem(inputs, entropy, temperature, floor, bounds)


def _solve_point(
    pose: Callable[..., Problem], effort: float, inputs: Inputs, rng: np.random.Generator, x: float
) -> tuple[Network, ...]:
    return Search(pose(inputs, x), effort, rng).run([]).minima


def _routes(
    problems: list[Problem], grid: Array, minima: list[list[Network]]
) -> Iterator[list[Route]]:
    """Yield the routes that leave each point: both ways, for the lowest state of each kind."""
    # Reversed, so that the lowest of a kind is written last.
    leaders = [{kind_of(network): network for network in found[::-1]} for found in minima]
    bars = [
        {kind: problem.value(network) for kind, network in kinds.items()}
        for problem, kinds in zip(problems, leaders, strict=True)
    ]
    for point, kinds in enumerate(leaders):
        ways = list(range(point + 1, len(minima))), list(range(point - 1, -1, -1))
        yield [
            (network.weights, grid[ahead], [bars[other] for other in ahead])
            for network in kinds.values()
            for ahead in filter(None, ways)
        ]


def _carry(
    pose: Callable[..., Problem], inputs: Inputs, rng: np.random.Generator, *routes: Route
) -> list[Network]:
    """Carry each state from point to point until it is no lower than a known one of its kind."""
    met = []
    for weights, values, bars in routes:
        for x, known in zip(values.tolist(), bars, strict=True):
            problem = pose(inputs, x)
            try:
                met.append(network := minimum_below(problem, weights))
            except NoMinimumFound:
                break
            bar = known.get(kind_of(network), np.inf)
            if problem.value(network) > bar - problem.resolution(network):
                break
            weights = network.weights
    return met

"""`solve`: the lowest state that can be found at a given entropy or temperature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.progress import one_thread
from lpcnb._numerics.validation import LAMBDA0_FLOOR, Array, Seed, checked_effort
from lpcnb.model.inputs import Inputs, checked_inputs
from lpcnb.model.network import Network
from lpcnb.solver.bounded_descent import BoundedDescent
from lpcnb.solver.bounded_search import search_within_bounds
from lpcnb.solver.bounds import checked_bounds
from lpcnb.solver.descent import NoMinimumFound, descend, start_filters
from lpcnb.solver.problem import Problem
from lpcnb.solver.sampled import search_samples


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Network):
    """The lowest network that `solve` found.

    Attributes
    ----------
    minima : tuple of Network
        Distinct local minima that the search met, this one first. Of the many that differ only in
        detail, such as the split into groups, it keeps the lowest few.
    stop_reason : str
        Why the search ended.
    """

    minima: tuple[Network, ...] = ()
    stop_reason: str = ""


def solve(
    inputs: Inputs,
    entropy: float | None = None,
    temperature: float | None = None,
    *,
    effort: float = 1.0,
    min_lambda0: float = LAMBDA0_FLOOR,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    start: ArrayLike | None = None,
    callback: Callable[[Network], bool | None] | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> Solution:
    """Search for the least energy at fixed entropy, or the least free energy at fixed temperature.

    The result is the lowest state found, not a proven minimum. Its weights have a zero diagonal,
    its entropy is within 1e-9 of the request, and its λ0 is at least `min_lambda0`.

    Parameters
    ----------
    inputs : Inputs
        The starts use the ensemble's feature directions; with `Samples` none are known. The
        gradient of a cost of your own is first checked by differences.
    entropy, temperature : float
        Exactly one: an entropy within ±5N, or a temperature from 0.01 to 100.
    effort : float
        Scales the length of the search.
    min_lambda0 : float
        The floor on λ0, from 1e-5 to below 1. The response time is 1/λ0. A floor that
        binds makes the search several times slower.
    bounds : (low, high), optional
        Each a number, or an array that broadcasts to (N, N); `None` or infinity for no limit.
        Every weight lies within them exactly, but for the diagonal, which stays zero. Column j
        holds what unit j sends, and a positive weight inhibits.
    start : array_like, shape (N, N), optional
        Weights to try beside the search's own starts. They need not have the right entropy.
    callback : callable, optional
        Given the best state so far after each descent, before it is polished and, if need
        be, made stable. If it returns True, the search ends with what it has.
    progress : bool, optional
        Whether to show a progress bar. By default, only for a long search.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    Solution
        A `Network`, with the other local minima met and the reason for stopping.

    Raises
    ------
    ValueError
        If an argument is out of range, a gradient is wrong, or no network can meet the request.
    RuntimeError
        If the search met no network with that entropy and that λ0.
    """
    limits = checked_bounds(bounds, checked_inputs(inputs).n)
    problem = Problem(inputs, entropy, temperature, min_lambda0, limits)
    effort, rng = checked_effort(effort, stoppable=callback is not None), np.random.default_rng(rng)
    given = None if start is None else start_filters(inputs, start)
    method = search_samples if limits is None else search_within_bounds
    minima, reason = method(problem, effort, given, callback, progress, rng)
    return Solution(inputs, minima[0].weights, minima[0].temperature, minima, reason)


def minimum_below(problem: Problem, start: Array) -> Network:
    """Descend from the weights `start` to one local minimum, or raise `NoMinimumFound`."""
    if problem.bounds is None:
        return descend(
            problem.inputs,
            start,
            entropy=problem.entropy,
            temperature=problem.temperature,
            min_lambda0=problem.min_lambda0,
        )
    with one_thread():
        network = BoundedDescent(problem, start).finish()
    if network is None:
        raise NoMinimumFound("descent within the bounds could not meet the request from there")
    return network

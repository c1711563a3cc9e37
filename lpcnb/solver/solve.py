"""`solve`: the lowest state that can be found at a given entropy or temperature."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.validation import LAMBDA0_FLOOR, Seed, checked_effort
from lpcnb.model.inputs import Inputs, checked_inputs
from lpcnb.model.network import Network
from lpcnb.solver.bounds import checked_bounds
from lpcnb.solver.descent import checked_start
from lpcnb.solver.problem import Problem
from lpcnb.solver.search import Search, Solution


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
        The number of independent laps of the search, so the time is in proportion; a fraction
        makes a shorter lap. While no two starts agree it goes on, to at most three times as many.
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
        A `Network`, with the other local minima met, and how sure the search is.

    Raises
    ------
    ValueError
        If an argument is out of range, a gradient is wrong, or no network can meet the request.
    RuntimeError
        If the search met no network with that entropy and that λ0.

    Examples
    --------
    >>> inputs = lpcnb.HiddenFeatures(numpy.ones(10), lpcnb.Ternary(p0=0.7))
    >>> best = lpcnb.solve(inputs, temperature=0.7, rng=0)
    >>> print(f"{best.free_energy():.3f}", best.detected, best.agreement > 1)
    7.799 [ True] True
    """
    limits = checked_bounds(bounds, checked_inputs(inputs).n)
    problem = Problem(inputs, entropy, temperature, min_lambda0, limits)
    effort, rng = checked_effort(effort, stoppable=callback is not None), np.random.default_rng(rng)
    given = [] if start is None else [checked_start(inputs, start)]
    return Search(problem, effort, rng, callback, progress).run(given)

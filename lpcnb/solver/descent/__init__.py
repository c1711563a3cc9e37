"""Descent to one local minimum: the right kind for a problem, and `descend` and `slope`."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.progress import one_thread
from lpcnb._numerics.validation import Array, weight_matrix
from lpcnb.model.inputs import Inputs, checked_inputs, filters_of
from lpcnb.model.network import Network
from lpcnb.solver.descent.bounded import BoundedDescent
from lpcnb.solver.descent.free import FreeDescent
from lpcnb.solver.descent.lagrangian import JAMMED, Descent
from lpcnb.solver.descent.objective import Objective, normalise
from lpcnb.solver.plans import FINE
from lpcnb.solver.problem import Minimum, NoMinimumFound, Problem, constraints_of

HOTTEST = 1.6  # dE/dS at a minimum seldom exceeds this; a start that suggests more is no minimum
FAR_OFF = 0.1  # a miss in S that a rough descent leaves only if it is stuck


def descent_for(problem: Problem, filters: Array) -> Descent | None:
    """Return the descent that keeps the problem's constraints; None if these are no network."""
    kind = FreeDescent if problem.bounds is None else BoundedDescent
    filters = kind.admitted(problem, filters)
    return None if math.isnan(normalise(filters)[3]) else kind(problem, filters)


def minimum_below(
    problem: Problem, start: Array, tolerance: float = FINE, steps: int = 400
) -> Network:
    """Do the work of `descend`."""
    entropy, network = problem.entropy, None
    with one_thread():
        if descent := descent_for(problem, filters_of(start)):
            # A start near a minimum knows its temperature; a guess could shake it off.
            known = max(descent.measured.multiplier, descent.scale)
            descent.expect(min(known, HOTTEST * descent.scale))
            descent.rough()
            descent.nudge()
            if entropy is not None and abs(descent.measured.entropy - entropy) > FAR_OFF:
                descent.rough()  # it was held where nothing changes S, as at W = 0
            descent.stabilise()
            network = descent.finish(tolerance, steps)
    if network is None:
        raise NoMinimumFound("descent could not meet the entropy and the floor on λ0 from there")
    return network


def descend(
    inputs: Inputs,
    start: ArrayLike | Network,
    *,
    entropy: float | None = None,
    temperature: float | None = None,
    min_lambda0: float | None = None,
    bounds: tuple[ArrayLike, ArrayLike] | None = None,
    tolerance: float = FINE,
    steps: int = 400,
) -> Network:
    """Descend from `start`, a weight matrix or a network, to the local minimum below it.

    A network that a search found keeps its floor on λ0 and its bounds, unless others are given;
    ``bounds=(None, None)`` lifts them. On the way the state is given a slight nudge, always the
    same, so that a symmetric start does not end on a saddle.

    `start` needs det(I + W) > 0, but not the right entropy. Each round of the descent ends when a
    few steps gain less than `tolerance` times E, or after `steps` steps. The other arguments are
    those of `solve`. Raises `NoMinimumFound` if the entropy or the floor on λ0 cannot be met.
    """
    constraints = constraints_of([start], checked_inputs(inputs).n, min_lambda0, bounds)
    problem = Problem(inputs, entropy, temperature, *constraints)
    return minimum_below(problem, checked_start(inputs, start), tolerance, steps)


def slope(network: Network) -> float:
    """Return dE/dS at a minimum, under the floor on λ0 and the bounds that it was found with.

    It is NaN if the bounds hold every weight. A network that was loaded from a file, or made
    from bare weights, is taken to be free of both.
    """
    problem = network.problem if isinstance(network, Minimum) else None
    if problem and (problem.bounds or network.lambda0 < problem.min_lambda0 + JAMMED):
        if problem.temperature:
            return problem.temperature
        with one_thread():
            descent = descent_for(problem.at(entropy=network.entropy), network.filters)
            return descent.multiplier() if descent else math.nan
    free = Problem(network.inputs, entropy=0.0)
    objective = Objective(free.inputs, free.costs)
    objective.smoothing = free.plan.fine[-1].smoothing
    return objective.measure(network.filters).multiplier  # the ratio of the two gradients


def checked_start(inputs: Inputs, start: ArrayLike | Network) -> Array:
    """Return the weights of a start, if a descent can leave from them."""
    weights = weight_matrix(
        start.weights if isinstance(start, Network) else start, inputs.n, "start"
    )
    if np.linalg.slogdet(np.eye(inputs.n) + weights)[0] <= 0:
        raise ValueError("start must have det(I + W) > 0, as every stable network has")
    return weights

"""Moving weights within bounds: downhill, on to an entropy, and back to stability."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy.optimize

from lpcnb._numerics.stability import is_above, stability_barrier
from lpcnb._numerics.validation import Array
from lpcnb.solver.descent.objective import invert
from lpcnb.solver.problem import OutOfReach, Problem

WINDOW = 8  # evaluations over which progress is judged
HOPELESS = 0.15  # a descent gives up when a window gains only this share of its lag on a rival
NEWTON_STEPS = 20  # more than convergence takes, since a step may end on a bound
RETREATS = (0.97, 0.9, 0.8, 0.6, 0.4, 0.2, 0.05)  # shares of the way from a stable state
ROUNDING = 1e-9  # of an eigenvalue
TRIES = 12  # starts from which no stable state must be found before we say that there is none
SHIFTS = 30  # rounds in which the least eigenvalue is pushed up, and steps in each


class _Stalled(Exception):
    """Ends a minimisation that gains too little."""


def minimised(
    problem: Problem,
    objective: Callable[[Array], tuple[float, Array]],
    start: Array,
    steps: int,
    tolerance: float,
    rival: float = math.inf,
) -> Array:
    """Run L-BFGS-B on the weights that are free, and return the lowest point that it met.

    `objective` gives a value, infinite beyond a wall, and its gradient. The search ends when a few
    steps gain less than `tolerance`, or when the value `rival` is out of reach.
    """
    bounds = problem.bounds
    assert bounds is not None
    free, weights = bounds.low < bounds.high, start.copy()
    best, record = start, [math.inf]  # the lowest value after each evaluation

    def flat(x: Array) -> tuple[float, Array]:
        nonlocal best
        gain = record[max(len(record) - 1 - WINDOW, 0)] - record[-1]
        if gain < max(tolerance, HOPELESS * (record[-1] - float(rival))):
            raise _Stalled
        weights[free] = x
        result = objective(weights)
        if not math.isfinite(result[0]):
            return record[-1] + 1.0, np.zeros(len(x))  # infinity would end its line search
        if result[0] < record[-1]:
            best = weights.copy()
        record.append(min(float(result[0]), record[-1]))
        return result[0], result[1][free]

    if free.any():
        box = scipy.optimize.Bounds(bounds.low[free], bounds.high[free])
        options = {"maxiter": steps, "ftol": 0.0, "gtol": 0.0}
        with suppress(_Stalled):
            scipy.optimize.minimize(
                flat, start[free], method="L-BFGS-B", jac=True, bounds=box, options=options
            )
    return bounds.clip(best)


def inverted(weights: Array) -> tuple[Array, float] | None:
    """Return M and S from one elimination, or None unless det(I + W) > 0."""
    filters, sign, log_det = invert(np.eye(len(weights)) + weights)
    return (filters, -log_det) if sign > 0 and math.isfinite(log_det) else None


def on_target(problem: Problem, weights: Array) -> Array:
    """Remove a small error in S by Newton's method, moving only weights that have room."""
    if problem.entropy is None or problem.bounds is None:
        return weights
    best, least = weights, math.inf
    for _ in range(NEWTON_STEPS):
        if (state := inverted(weights)) is None or abs(state[1] - problem.entropy) >= least:
            break
        miss = state[1] - problem.entropy
        best, least = weights, abs(miss)
        step = np.sign(miss) * state[0].T
        step *= np.where(step > 0, weights < problem.bounds.high, weights > problem.bounds.low)
        if not step.any():
            break
        weights = problem.bounds.clip(weights + least * step / np.vdot(step, step))
    return best


def stable_part(problem: Problem, weights: Array) -> Array:
    """Return the weights if they are stable, or else a stable point on the way to them."""
    assert problem.bounds is not None
    if is_stable(problem, weights):
        return weights
    base = _stable_base(problem)
    for share in RETREATS:
        if is_stable(problem, blend := problem.bounds.clip(base + share * (weights - base))):
            return blend
    return base


def is_stable(problem: Problem, weights: Array) -> bool:
    return is_above(np.eye(len(weights)) + weights, problem.min_lambda0 + ROUNDING)


def barrier_of(problem: Problem, weights: Array) -> tuple[float, Array]:
    return stability_barrier(np.eye(len(weights)) + weights, problem.min_lambda0 + ROUNDING)


def _stable_base(problem: Problem) -> Array:
    """Return stable weights within the bounds: the weakest, unless those are unstable."""
    assert problem.bounds is not None
    bounds, identity = problem.bounds, np.eye(problem.inputs.n)
    weakest, highest = bounds.clip(0.0), -math.inf
    if is_stable(problem, weakest):
        return weakest
    rng = np.random.default_rng(0)  # any stable point will do, so the caller's seed need not count
    for _ in range(TRIES):
        weights = bounds.clip(weakest + rng.normal(size=weakest.shape) * np.abs(weakest).max())
        for shift in range(SHIFTS):
            least = np.linalg.eigvals(identity + weights).real.min()
            floor = least - (1 - least) / (2 + shift)  # a barrier just below pushes λ0 up

            def objective(weights: Array, floor: float = floor) -> tuple[float, Array]:
                return stability_barrier(identity + weights, floor)

            highest = max(highest, least)
            if is_stable(problem, weights):
                return weights
            weights = minimised(problem, objective, weights, SHIFTS, 0.0)
    raise OutOfReach(
        f"no network within these bounds was found with λ0 ≥ {problem.min_lambda0:g}: the most "
        f"stable had {highest:.3g}. They force weights that are too strong"
    )

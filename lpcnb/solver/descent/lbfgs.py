"""Limited-memory BFGS (Nocedal, 1980) on a matrix whose rows differ in stiffness.

SciPy's version takes no preconditioner, and without one the row of a selective unit, up to a
million times stiffer than the rest, sets the step for all.

Arrays are handled by explicit loops here, because Numba compiles those several times faster.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lpcnb._numerics.compilation import inlined, jit
from lpcnb._numerics.validation import Array
from lpcnb.solver.descent.objective import Objective, compiled_objective
from lpcnb.solver.descent.preconditioner import Preconditioner, balancing_step

MEMORY = 10  # past steps from which the curvature is estimated; the usual choice
ARMIJO = 1e-4  # the share of the promised fall that a step must deliver; the usual choice
MOST_CUTS = 25  # of one step, which is then shorter than rounding can resolve
LEAST_CUT, DEEPEST_CUT = 0.5, 0.1  # a parabola through a failed step is trusted only this far
BLIND_CUT = 0.3  # if there is no parabola to go by
STRIDE = 0.05  # the most that one step may change S/N: a longer one could leap over a ridge
WINDOW = 5  # steps over which progress is judged
HOPELESS = 0.04  # a descent gives up when a window gains only this share of its lag on a rival
FLAT = 1e-30  # a curvature below this would underflow in single precision
LARGEST_COMPILED = 400  # units; beyond it one call would keep Ctrl-C waiting


class History(NamedTuple):
    """The last steps and their changes of gradient, in a ring.

    Single precision is ample for a direction, and the history then fits the processor's cache.
    """

    steps: Array  # (MEMORY, N²)
    changes: Array  # (MEMORY, N²)
    products: Array  # of each step with its change


def minimise(
    objective: Objective, point: Array, tolerance: float, most_steps: int, rival: float = math.inf
) -> Array:
    """Descend until a few steps gain less than `tolerance`, or for `most_steps`.

    Stop early if the value `rival` is out of reach.
    """
    point = np.array(point, order="C")
    first = objective(point)
    if not math.isfinite(first[0]):  # within rounding of the barrier
        return point
    steps, changes = np.empty((2, MEMORY, point.size), np.float32)
    aids = objective.preconditioner(point, first), History(steps, changes, np.empty(MEMORY))
    limits = float(tolerance), int(most_steps), float(rival)
    if objective.costs.flat is None or objective.barrier or len(point) > LARGEST_COMPILED:
        loop = getattr(_loop, "py_func", _loop)  # it is plain already under NUMBA_DISABLE_JIT
        return loop(Objective.__call__, objective, point, first, aids, limits)
    settings = objective.costs.flat, float(objective.smoothing), objective.forces
    return _compiled_loop(settings, point, first, aids, limits)


@jit
def _compiled_loop(
    settings: tuple, point: Array, first: tuple, aids: tuple, limits: tuple
) -> Array:
    return _loop(compiled_objective, settings, point, first, aids, limits)


@inlined
def _loop(
    evaluate: Callable, settings: Any, point: Array, first: tuple, aids: tuple, limits: tuple
) -> Array:
    """The descent itself, written so that it runs compiled or not."""
    value, gradient, stiffness, entropy = trial = first
    (preconditioner, history), (tolerance, most_steps, rival) = aids, limits
    values, taken, moved = np.empty(most_steps + 1), 0, point
    remembered = none = most_steps * 0  # for a literal zero, Numba would compile each callee twice
    values[0] = value
    for _ in range(most_steps):
        step, slope = _quasi_newton_step(gradient, stiffness, preconditioner, history, remembered)
        length, accepted = 1.0, False
        for _ in range(MOST_CUTS):
            moved = _moved(point, length, step)
            trial = evaluate(settings, moved)
            rise, promised = trial[0] - value, length * slope
            accepted = rise <= ARMIJO * promised and abs(trial[3] - entropy) < STRIDE * len(point)
            if accepted:
                break
            if rise > promised:  # go to the minimum of the parabola through what is known
                length *= min(max(-promised / (2 * (rise - promised)), DEEPEST_CUT), LEAST_CUT)
            else:
                length *= BLIND_CUT
        if not accepted:
            if remembered == 0:
                break
            remembered = none  # the history misleads: go on without it
            continue
        remembered += _remember(point, moved, gradient, trial[1], history, remembered % MEMORY)
        point, taken = moved, taken + 1
        value, gradient, stiffness, entropy = trial
        values[taken] = value
        enough = max(tolerance, HOPELESS * (value - rival))
        if taken >= WINDOW and values[taken - WINDOW] - value < enough:
            break
    return point


@inlined
def _moved(point: Array, length: float, step: Array) -> Array:
    n = len(point)
    moved = np.empty((n, n))
    for i in range(n):
        for j in range(n):
            moved[i, j] = point[i, j] + length * step[np.uintp(n * i + j)]
    return moved


@inlined
def _quasi_newton_step(
    gradient: Array,
    stiffness: Array,
    preconditioner: Preconditioner,
    history: History,
    remembered: int,
) -> tuple[Array, float]:
    """The two-loop recursion. Return the step, flattened, and the slope along it."""
    (steps, changes, products), n = history, len(gradient)
    kept, last = min(remembered, MEMORY), (remembered - 1) % MEMORY
    force, rest = np.empty(n * n, np.float32), np.empty(n * n, np.float32)
    for i in range(n):
        for j in range(n):
            force[np.uintp(n * i + j)] = rest[np.uintp(n * i + j)] = -gradient[i, j]
    shares = np.empty(MEMORY)
    for age in range(kept):
        k = (last - age) % MEMORY
        shares[k] = _dot(steps[k], rest) / products[k]
        _add(rest, -shares[k], changes[k])
    step = balancing_step(rest, stiffness, preconditioner)
    if kept:  # scale the guess so that it fits the last step
        expected = _dot(changes[last], balancing_step(changes[last], stiffness, preconditioner))
        scale = np.float32(products[last] / expected)
        for j in range(n * n):
            step[j] *= scale
    for age in range(kept - 1, -1, -1):
        k = (last - age) % MEMORY
        _add(step, shares[k] - _dot(changes[k], step) / products[k], steps[k])
    return step, -abs(_dot(step, force))


@inlined
def _remember(start: Array, end: Array, old: Array, new: Array, history: History, k: int) -> int:
    """Store a step in place k if the curvature along it is positive. Return 1 if so, else 0."""
    (steps, changes, products), n, product = history, len(start), 0.0
    for i in range(n):
        for j in range(n):
            product += (end[i, j] - start[i, j]) * (new[i, j] - old[i, j])
    if not product > FLAT:
        return 0
    products[k] = product
    for i in range(n):
        for j in range(n):
            steps[k, np.uintp(n * i + j)] = end[i, j] - start[i, j]
            changes[k, np.uintp(n * i + j)] = new[i, j] - old[i, j]
    return 1


@jit
def _dot(a: Array, b: Array) -> float:
    total = np.float32(0)
    for j in range(len(a)):
        total += a[j] * b[j]
    return float(total)


@jit
def _add(total: Array, factor: float, term: Array) -> None:
    for j in range(len(total)):
        total[j] += np.float32(factor) * term[j]

"""Checks on arguments, so that bad input fails at once and says why."""

import math
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.floating[Any]]
Seed: TypeAlias = int | np.random.Generator | None

MAX_UNITS = 2000  # a step of the search costs N³
MAX_EFFORT = 1e9  # the smallest search would then take years
LAMBDA0_FLOOR = 1e-5  # the paper's margin of stability
MAX_ENTROPY_PER_UNIT = 5.0  # beyond it, rounding in I + W swamps the 1e-9 promised on S


def finite_number(name: str, value: Any) -> float:
    """Return `value` as a float, refusing NaN, infinity and anything that is not a number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, got {value!r}")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    """Return `value` as a float, refusing zero and below."""
    if finite_number(name, value) <= 0:
        raise ValueError(f"{name} must be positive, got {value!r}")
    return float(value)


def checked_effort(effort: Any, stoppable: bool = False) -> float:
    """Return `effort` as a float. Only a search that a callback can stop may be endless."""
    if positive_number("effort", effort) > MAX_EFFORT and not stoppable:
        raise ValueError(f"a search with effort={effort:g} would never end: try 1 to 100")
    return min(float(effort), MAX_EFFORT)


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an int of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, got {value!r}")
    return int(value)


def unit_count(n: Any) -> int:
    """Return the number of units, refusing one that the package cannot handle."""
    if whole_number("the number of units n", n, minimum=2) > MAX_UNITS:
        raise ValueError(f"{n} units is past the limit of {MAX_UNITS}")
    return int(n)


def finite_array(name: str, values: ArrayLike) -> Array:
    """Return a read-only float copy of `values`, refusing NaN, infinity and complex numbers."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    array.flags.writeable = False
    return array


def weight_matrix(weights: ArrayLike, n: int, name: str = "weights") -> Array:
    """Return a read-only copy of an (n, n) matrix with a zero diagonal."""
    matrix = finite_array(name, weights)
    if matrix.shape != (n, n):
        raise ValueError(f"{name} must have shape ({n}, {n}) like the inputs, got {matrix.shape}")
    if matrix.diagonal().any():
        unit = np.flatnonzero(matrix.diagonal())[0]
        raise ValueError(
            f"{name} must have a zero diagonal, since no unit predicts itself, "
            f"but entry [{unit}, {unit}] is {matrix[unit, unit]:g}"
        )
    return matrix


def reachable_entropy(entropy: Any, n: int, min_lambda0: float = LAMBDA0_FLOOR) -> float:
    """Return `entropy` as a float if a network of `n` units can have it with λ0 ≥ `min_lambda0`."""
    value = finite_number("entropy", entropy)
    if abs(value) > MAX_ENTROPY_PER_UNIT * n:
        raise ValueError(
            f"entropy {value:g} is past the limit of ±{MAX_ENTROPY_PER_UNIT:g} per unit "
            f"(±{MAX_ENTROPY_PER_UNIT * n:g} for {n} units)"
        )
    # The eigenvalues of I + W sum to n, so their product is least with all but one on the floor.
    highest = -(n - 1) * math.log(min_lambda0) - math.log(n - (n - 1) * min_lambda0)
    if value >= highest:
        raise ValueError(
            f"no network of {n} units has entropy {value:g} and λ0 ≥ {min_lambda0:g}: "
            f"that floor needs an entropy below {highest:.6g}"
        )
    return value

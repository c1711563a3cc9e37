"""A cheap guess at the inverse Hessian of the objective.

Each row has a stiffness of its own, and the inputs' covariance shapes all rows alike: call that H.
Strong weights add N stiff directions, those that rescale a filter to keep the unit diagonal. With
J their Jacobian the Hessian is H + T JᵀJ, and Woodbury's identity inverts that.

The correction pays at positive entropy: without it a rough descent stops 10⁻⁴ to 10⁻² short, too
coarse to rank the valleys, and finishing takes up to 1.6 times as long. A rotor gains nothing,
unless it is pressed against the floor on λ0.
"""

from typing import NamedTuple

import numpy as np

from lpcnb._numerics.compilation import jit
from lpcnb._numerics.validation import Array

WORTHWHILE = 1.5  # the added stiffness, relative to the rows' own, that repays the correction
NOTHING = np.empty((0, 0))


class Preconditioner(NamedTuple):
    """The parts that stay fixed during a round. (J δB)ᵢ = Σⱼ (inverse δB)ᵢⱼ columnsᵢⱼ."""

    metric: Array  # the inverse covariance; empty for the identity
    stiffness: Array  # of each row, when the rest was computed
    inverse: Array = NOTHING  # B⁻¹
    columns: Array = NOTHING  # Aᵀ
    kernel: Array = NOTHING  # (1/T + J H⁻¹ Jᵀ)⁻¹; empty if the correction is off


def corrected(
    plain: Preconditioner, columns: Array, scales: Array, temperature: float
) -> Preconditioner:
    """Add the correction for strong weights, if it is worthwhile, given Aᵀ and diag B⁻¹."""
    inverse = np.ascontiguousarray(columns.T * scales)
    shaped = columns @ plain.metric if len(plain.metric) else columns
    gram = (inverse / (2 * plain.stiffness) @ inverse.T) * (shaped @ columns.T)
    if not WORTHWHILE < temperature * gram.trace() / len(gram) < np.inf:
        return plain
    kernel = np.linalg.inv(gram + np.eye(len(gram)) / temperature)
    return plain._replace(inverse=inverse, columns=columns, kernel=kernel)


@jit
def product(left: Array, right: Array) -> Array:
    """Multiply two square matrices. Numba takes a second longer to compile `left @ right`."""
    return np.dot(left, right, np.empty((len(left), len(left))))


@jit
def balancing_step(force: Array, stiffness: Array, preconditioner: Preconditioner) -> Array:
    """Return the step that would balance a force. Both are flattened, in single precision.

    Rows whose stiffness has changed in this round are rescaled before and after, which keeps the
    map symmetric and positive.
    """
    (metric, before, inverse, columns, kernel), n = preconditioner, len(stiffness)
    step, weights = np.empty((n, n)), np.empty(n)
    for i in range(n):
        weights[i] = 1 / (2 * np.sqrt(stiffness[i] * before[i]))
        for j in range(n):
            step[i, j] = weights[i] * force[np.uintp(n * i + j)]
    if len(kernel):
        moved = product(inverse, product(step, metric) if len(metric) else step)
        stretch, pull = np.empty(n), np.empty((n, n))
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += moved[i, j] * columns[i, j]
            stretch[i] = total
        for i in range(n):
            tension = 0.0
            for j in range(n):
                tension += kernel[i, j] * stretch[j]
            for j in range(n):
                pull[j, i] = tension * inverse[i, j] / (2 * before[j])
        resistance = product(pull, columns)
        for i in range(n):
            for j in range(n):
                step[i, j] -= resistance[i, j]
    if len(metric):
        step = product(step, metric)
    flat = np.empty(n * n, np.float32)
    for i in range(n):
        rescale = 2 * before[i] * weights[i]
        for j in range(n):
            flat[np.uintp(n * i + j)] = rescale * step[i, j]
    return flat

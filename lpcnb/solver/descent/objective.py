"""What descent minimises: a smoothed free energy, as a function of the filters' directions.

Scaling row i of a matrix B scales column i of B⁻¹, so every B stands for exactly one M, with the
same directions, whose inverse has a unit diagonal. In terms of B the zero diagonal of W is no
constraint, and the cone on which a selective unit sits involves one row only.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from lpcnb._numerics.compilation import inlined, jit
from lpcnb._numerics.stability import stability_barrier
from lpcnb._numerics.validation import Array
from lpcnb.model.inputs import Inputs
from lpcnb.solver.costs import Costs, costs_for
from lpcnb.solver.costs.compiled import FlatEnsemble, flat_costs
from lpcnb.solver.descent.preconditioner import Preconditioner, corrected, product

Evaluation: TypeAlias = tuple[float, Array, Array, float]  # value, gradient, stiffness, entropy
LEAST_COMPLIANCE = 1e-300  # at W = 0 nothing changes S, and we must still divide


@inlined
def invert(matrix: Array) -> tuple[Array, float, float]:
    """Return the inverse, and the sign and logarithm of the determinant, by Gauss–Jordan.

    One elimination gives all three, in a third of LAPACK's time at the paper's sizes.
    """
    n = len(matrix)
    inverse, pivots, row = matrix.copy(), np.empty(n, np.int64), np.empty(n)
    sign, log_det = 1.0, 0.0
    for k in range(n):
        p = k
        for i in range(k + 1, n):
            if abs(inverse[i, k]) > abs(inverse[p, k]):
                p = i
        pivots[k], pivot = p, inverse[p, k]
        sign *= np.sign(pivot) * (1 if p == k else -1)
        log_det += np.log(abs(pivot))
        inverse[p, k], scale = 1.0, 1 / pivot
        for j in range(n):
            row[j] = inverse[p, j] * scale
        if p != k:
            for j in range(n):
                inverse[p, j] = inverse[k, j]
        for i in range(n):
            factor, inverse[i, k] = inverse[i, k], 0.0
            for j in range(n):
                inverse[i, j] -= factor * row[j]
        for j in range(n):
            inverse[k, j] = row[j]
    for k in range(n - 1, -1, -1):
        p = pivots[k]
        if p != k:
            for i in range(n):
                inverse[i, k], inverse[i, p] = inverse[i, p], inverse[i, k]
    return inverse, sign, log_det


@jit
def normalise(directions: Array) -> tuple[Array, Array, Array, float]:
    """Return M, Aᵀ, the factors that scale B's rows into M's, and S (NaN unless det A > 0)."""
    n = len(directions)
    inverse, sign, entropy = invert(directions)
    filters, transposed, scales = np.empty((n, n)), np.empty((n, n)), np.empty(n)
    for i in range(n):
        scale = scales[i] = inverse[i, i]
        sign *= np.sign(scale)
        entropy += np.log(abs(scale))
        for j in range(n):
            filters[i, j] = scale * directions[i, j]
            transposed[i, j] = inverse[j, i] * (1 / scale)
    return filters, transposed, scales, entropy if sign > 0 and np.isfinite(entropy) else np.nan


@jit
def _assemble(state: tuple, costs: tuple, forces: tuple) -> Evaluation:
    """Add the terms in S to the units' costs, and turn a gradient in M into one in B."""
    (filters, transposed, scales, entropy), (energy, gradient, curvature) = state, costs
    temperature, target, spring = forces
    n, excess = len(filters), entropy - target
    value, tension = (spring * excess / 2 - temperature) * excess, temperature - spring * excess
    weighted, stiffness = np.empty((n, n)), np.empty(n)
    for i in range(n):
        value += energy[i]
        virial = 0.0
        for j in range(n):
            virial += gradient[i, j] * filters[i, j]
        # A row's second derivative is that of its energy, or of the entropy term if larger.
        stiffness[i] = max(curvature[i] * scales[i] ** 2, abs(virial) / 2)
        for j in range(n):
            weighted[i, j] = (virial - tension) * transposed[i, j]
    result = product(transposed, weighted)
    for i in range(n):
        for j in range(n):
            result[i, j] = scales[i] * (gradient[i, j] - tension * transposed[i, j] - result[i, j])
    return value if np.isfinite(entropy) else np.inf, result, stiffness, entropy


@inlined
def compiled_objective(
    settings: tuple[FlatEnsemble, float, tuple], directions: Array
) -> Evaluation:
    """`Objective` without its barrier, given the ensemble, the smoothing and the forces."""
    (basis, loadings, white, extra, values, probabilities, unlisted), smoothing, forces = settings
    state = normalise(directions)
    costs = flat_costs(
        basis, loadings, white, extra, values, probabilities, unlisted, state[0], smoothing
    )
    return _assemble(state, costs, forces)


def weights_of(filters: Array) -> Array:
    """Return W for filters of any lengths."""
    weights = normalise(filters)[1].T
    np.fill_diagonal(weights, 0.0)
    return weights


class Measurement(NamedTuple):
    """What a descent needs to know between its rounds."""

    energy: float  # smoothed
    bias: float  # of the smoothing
    entropy: float
    step: Array  # the change of B that raises S at least cost
    compliance: float  # the change of S along `step`
    multiplier: float  # the temperature that best balances the forces; at a minimum, dE/dS


class Objective:
    """E − TS, with a spring that holds S near a target and a barrier that holds λ0 above a floor.

    At fixed entropy the temperature is a Lagrange multiplier, which the descent adjusts until the
    spring is slack. The barrier, which is costly, is off while its weight is zero.
    """

    def __init__(self, inputs: Inputs, costs: Costs | None = None) -> None:
        self.costs = costs or costs_for(inputs)
        self.metric = self.costs.metric
        self.smoothing = self.temperature = self.target = self.spring = 0.0
        self.floor = self.barrier = 0.0

    @property
    def forces(self) -> tuple[float, float, float]:
        return float(self.temperature), float(self.target), float(self.spring)

    def __call__(self, directions: Array) -> Evaluation:
        """Return the value, its gradient, each row's stiffness, and S."""
        filters, transposed, scales, entropy = state = normalise(directions)
        height, push = 0.0, transposed
        if self.barrier and not math.isnan(entropy):
            height, push = stability_barrier(transposed.T, self.floor)
        if not math.isfinite(height + entropy):
            return math.inf, directions, scales, entropy
        energy, gradient, curvature = self.costs(filters, self.smoothing)
        if self.barrier:
            gradient = gradient - self.barrier * (transposed @ push @ transposed)
        value, *rest = _assemble(state, (energy, gradient, curvature), self.forces)
        return value + self.barrier * height, *rest

    def measure(self, directions: Array) -> Measurement:
        """Measure a state whose rows give outputs of unit variance."""
        state = normalise(directions)
        energy, gradient, curvature = costs = self.costs(state[0], self.smoothing)
        total, force, stiffness, entropy = _assemble(state, costs, (0.0, 0.0, 0.0))
        rise = _assemble(state, (energy, 0 * gradient, curvature), (-1.0, 0.0, 0.0))[1]
        # Dividing by the stiffness leaves out the rows on a cone, whose gradient is not defined.
        step = (rise @ self.metric if len(self.metric) else rise) / stiffness[:, None]
        compliance = max(float(np.vdot(rise, step)), LEAST_COMPLIANCE)
        bias = self.costs.bias(state[0], self.smoothing, total, float(curvature @ state[2] ** 2))
        multiplier = float(np.vdot(force, step)) / compliance
        return Measurement(total, bias, entropy, step, compliance, multiplier)

    def preconditioner(self, directions: Array, evaluation: Evaluation) -> Preconditioner:
        """Return the guess at the inverse Hessian for a round that starts here."""
        _, _, stiffness, entropy = evaluation
        plain = Preconditioner(self.metric, stiffness)
        free_rotor = max(entropy, self.target) <= 0 and not (len(self.metric) or self.barrier)
        if self.temperature <= 0 or free_rotor:
            return plain
        _, columns, scales, _ = normalise(directions)
        return corrected(plain, columns, scales, self.temperature)

"""Descent within bounds, by SciPy's L-BFGS-B on the weights themselves.

In the filters' directions, which a free descent moves, a bound on a weight is no longer a box.
"""

import math

import numpy as np

from lpcnb._numerics.validation import Array
from lpcnb.model.inputs import filters_of
from lpcnb.model.network import Network
from lpcnb.solver.descent.box import inverted, minimised, on_target, stable_part
from lpcnb.solver.descent.lagrangian import Descent
from lpcnb.solver.descent.objective import weights_of
from lpcnb.solver.problem import Problem

ROUNDING = 1e-12  # a weight that comes back from the filters this near to a bound is on it


class BoundedDescent(Descent):
    most_boost = 3e4  # with most weights on their bounds, S is far stiffer than it looks

    @staticmethod
    def admitted(problem: Problem, filters: Array) -> Array:
        weights = _within(problem, filters)
        return filters_of(weights if inverted(weights) else stable_part(problem, weights))

    def network(self, exact: bool = False) -> Network:
        weights = _within(self.problem, self.directions)
        return self.problem.network(on_target(self.problem, weights) if exact else weights)

    def multiplier(self) -> float:
        pinned = np.equal(self.network().weights, self.problem.bounds or ()).any(axis=0)
        return math.nan if pinned.all() else super().multiplier()

    def _minimised(self, tolerance: float, steps: int, rival: float) -> Array:
        def objective(weights: Array) -> tuple[float, Array]:
            if (state := inverted(weights)) is None:
                return math.inf, weights
            value, gradient, *_ = self.objective(filters := state[0])
            return value / self.scale, filters.T @ gradient @ filters.T / -self.scale

        start, limits = self.network().weights, (tolerance / self.scale, rival / self.scale)
        return filters_of(minimised(self.problem, objective, start, steps, *limits))

    def _nearest_stable(self, directions: Array) -> Array:
        return filters_of(stable_part(self.problem, _within(self.problem, directions)))


def _within(problem: Problem, filters: Array) -> Array:
    assert problem.bounds is not None
    weights, (low, high) = np.nan_to_num(weights_of(filters)), problem.bounds
    return np.where(
        weights < low + ROUNDING, low, np.where(weights > high - ROUNDING, high, weights)
    )

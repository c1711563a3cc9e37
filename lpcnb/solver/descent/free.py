"""Descent with free weights, by our L-BFGS on the filters' directions."""

import numpy as np

from lpcnb._numerics.stability import nearest_stable
from lpcnb._numerics.validation import Array
from lpcnb.model.network import Network
from lpcnb.solver.descent.lagrangian import Descent, matrix_of
from lpcnb.solver.descent.lbfgs import minimise
from lpcnb.solver.descent.objective import normalise, weights_of
from lpcnb.solver.problem import Problem

NEWTON_STEPS, EXACT_ENTROPY = 50, 1e-12  # for removing the last error in S
TINY_RESCALING = 1e-5  # of the weights, which hardly moves even a sensitive eigenvalue


class FreeDescent(Descent):
    @staticmethod
    def admitted(problem: Problem, filters: Array) -> Array:
        if problem.plan.rough[0][0].barrier and np.isfinite(matrix_of(filters)).all():
            return _stable(problem, filters)
        return filters

    def network(self, exact: bool = False) -> Network:
        problem = self.problem
        network = problem.network(weights_of(self._projected() if exact else self.directions))
        if exact and not problem.allows(network) and problem.allows(gentler := self._rescaled()):
            return gentler
        return network

    def _minimised(self, tolerance: float, steps: int, rival: float) -> Array:
        return minimise(self.objective, self.directions, tolerance, steps, rival)

    def _nearest_stable(self, directions: Array) -> Array:
        return _stable(self.problem, directions)

    def _rescaled(self) -> Network:
        """Remove a tiny error in S by scaling W, which is gentler on λ0 than `_projected`."""
        network = self.network()
        for _ in range(2):
            miss, slope = self._miss(network.entropy), network.filters.trace() - network.inputs.n
            if abs(miss) < TINY_RESCALING * abs(slope):
                network = self.problem.network((1 - miss / slope) * network.weights)
        return network

    def _projected(self) -> Array:
        """The directions with the last error in S removed by Newton's method."""
        directions, measured = self.directions, self.measured
        for _ in range(NEWTON_STEPS):
            if abs(miss := self._miss(measured.entropy)) < EXACT_ENTROPY:
                break
            moved = directions - miss / measured.compliance * measured.step
            if not abs(self._miss(normalise(moved)[3])) < abs(miss):
                break
            directions, measured = moved, self.objective.measure(moved)
        return directions


def _stable(problem: Problem, directions: Array) -> Array:
    root = problem.costs.power(0.5)
    return np.linalg.inv(nearest_stable(matrix_of(directions), root, problem.min_lambda0))

"""Descent on samples, where evaluations are dear and the free optimum is often far from stable."""

import numpy as np

from lpcnb.model.inputs import filters_of
from lpcnb.model.network import Network
from lpcnb.model.validation import Array
from lpcnb.search.descent import MOST_ROUNDS, Descent
from lpcnb.search.problem import Problem

# Smoothing and barrier (relative to E/N), round by round. Each sample is a kink of its own, so
# less smoothing would only fit the noise.
ROUGH_ROUNDS = ((0.1, 1e-2), (0.03, 1e-3))
CAUTIOUS_ROUNDS = ((0.3, 0.3), (0.2, 0.05), *ROUGH_ROUNDS)
FINE_ROUNDS = ((0.01, 1e-4), (0.003, 1e-5))
PRESSED = 0.01  # a rough descent that ends this close to the floor may have jammed against it
TOLERANCE = 3e-6  # relative to E: far below the sampling error of any table that fits in memory


class SampleDescent(Descent):
    """A descent that starts stable and stays behind the barrier all the way.

    On correlated inputs a free descent can end so deep among unstable matrices that nothing of it
    survives the way back.
    """

    def __init__(self, problem: Problem, filters: Array, temperature: float | None = None) -> None:
        super().__init__(problem, filters, temperature)
        if self.valid and not self._stable():
            super().__init__(problem, self._nearest_stable(), temperature)

    def rough(self, tolerance: float = 3 * TOLERANCE, steps: int = 450) -> float:
        if not self.valid:
            return self.estimate
        objective, start = self.objective, (self.directions, self.objective.temperature)
        ends = []
        for rounds in ROUGH_ROUNDS, CAUTIOUS_ROUNDS:
            self.directions, objective.temperature = start
            for objective.smoothing, barrier in rounds:
                objective.barrier = barrier * self.scale
                self._round(tolerance, steps)
            ends.append((self.estimate, self.directions, objective.temperature))
            if self.network().lambda0 > self.problem.min_lambda0 + PRESSED:
                break
        self.estimate, self.directions, objective.temperature = min(ends, key=lambda end: end[0])
        return self.estimate

    def finish(self, tolerance: float = TOLERANCE, steps: int = 400) -> Network | None:
        if not self.valid:
            return None
        tolerance = max(tolerance, TOLERANCE / 3)
        for smoothing, barrier in FINE_ROUNDS:
            if smoothing <= self.objective.smoothing:
                self.objective.smoothing, self.objective.barrier = smoothing, barrier * self.scale
                self._round(tolerance, steps)
        for attempt in range(MOST_ROUNDS):
            if self._projection_cost() < 10 * tolerance * self.scale or attempt > MOST_ROUNDS / 2:
                if self.problem.allows(network := self._network(self._projected())):
                    return network
                self.objective.barrier *= 3  # leave the projection more room
            self._round(tolerance, steps // 2)
        return None

    def _nearest_stable(self) -> Array:
        """Move the symmetric part of the mixing towards √C, until the network is stable.

        √C plus any antisymmetric matrix is stable, however its columns are rescaled.
        """
        variances, axes = np.linalg.eigh(self.problem.inputs.covariance)
        root = (axes * np.sqrt(variances)) @ axes.T
        weights, floor = self.network().weights, self.problem.min_lambda0
        mixing = weights * root.diagonal()
        safe = (root + (mixing - mixing.T) / 2) / root.diagonal() - np.eye(len(root))
        for share in (0.8, 0.6, 0.4, 0.2, 0.0):
            blend = safe + share * (weights - safe)
            lambda0 = 1 + np.linalg.eigvals(blend).real.min()
            if lambda0 > floor + PRESSED:
                return filters_of(blend)
        # A high floor may need more: shrinking W draws every eigenvalue of I + W towards 1.
        return filters_of(blend * min(1.0, 0.99 * (1 - floor) / max(1 - lambda0, 1e-9)))

"""What the package is compared with: annealing in plain NumPy, and SciPy's global searches."""

import math
import time
from contextlib import suppress

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import basinhopping, minimize
from scipy.special import erf

import lpcnb
from lpcnb._numerics.validation import LAMBDA0_FLOOR
from lpcnb.annealing.starts import random_start
from lpcnb.solver.costs.compiled import flattened

SMOOTHING = 1e-4  # rounds the kink at the optimum, as `solve` does for itself
TOLERANCE = 2e-4  # an energy this close to the lowest known counts as a hit


def numpy_evaluation(inputs, matrix):
    """Return E and the inverse of A = I + W for one three-valued feature, with no checks."""
    # LAPACK directly, which at these sizes is much faster than numpy.linalg.inv.
    filters, p0 = lapack.dgetri(*lapack.dgetrf(matrix)[:2], overwrite_lu=True)[0], inputs.prior.p0
    mu = filters @ inputs.directions[0]
    sigma = np.sqrt(np.maximum(np.einsum("ij,ij->i", filters, filters) - mu * mu, 1e-30))
    zeta = mu / (math.sqrt(2 * (1 - p0)) * sigma)
    gaussian = math.sqrt(2 / math.pi) * (sigma @ (p0 + (1 - p0) * np.exp(-zeta * zeta)))
    return gaussian + math.sqrt(1 - p0) * (mu @ erf(zeta)), filters


def numpy_anneal(inputs, entropy, schedule, rng):
    """Anneal by moving a whole row or column at a time, inverting afresh at every trial.

    As in `lpcnb.anneal`, each line's step adapts to a quarter of its trials being accepted.
    Stability is not enforced, which can only favour it.
    """
    n, rng = inputs.n, np.random.default_rng(rng)
    best = matrix = np.eye(n) + random_start(n, entropy, rng)
    lowest, filters = numpy_evaluation(inputs, matrix)
    energy, steps = lowest, np.full(2 * n, (n * schedule.kappa_start) ** -0.5)
    for kappa in schedule.kappas:
        for line in rng.integers(2 * n, size=schedule.trials_per_stage):
            k, trial = line % n, matrix.copy()
            moved, normal = (trial[k], filters[:, k]) if line < n else (trial[:, k], filters[k])
            delta, normal = rng.standard_normal(n), normal.copy()
            delta[k] = normal[k] = 0
            moved += steps[line] * (delta - normal * (delta @ normal / (normal @ normal)))
            trial_energy, trial_filters = numpy_evaluation(inputs, trial)
            accepted = kappa * (trial_energy - energy) < rng.standard_exponential()
            steps[line] *= math.exp(0.1 * (accepted - 0.25))
            if accepted:
                matrix, filters, energy = trial, trial_filters, trial_energy
                if energy < lowest:
                    best, lowest = matrix, energy
    return lpcnb.evaluate(inputs, best - np.eye(n))


class OutOfTime(Exception):
    pass


class ScipySearch:
    """F and its gradient over the off-diagonal weights, and a record of the minima found."""

    def __init__(self, inputs, temperature, seconds, rng):
        self.inputs, self.temperature, self.rng = inputs, temperature, np.random.default_rng(rng)
        self.unit_costs = flattened(inputs).unit_costs
        self.free = ~np.eye(inputs.n, dtype=bool)
        self.deadline, self.lowest = time.process_time() + seconds, math.inf

    def weights(self, x):
        weights = np.zeros(self.free.shape)
        weights[self.free] = x
        return weights

    def __call__(self, x):
        matrix = np.eye(self.inputs.n) + self.weights(x)
        filters = np.linalg.inv(matrix)
        energy, gradient, _ = self.unit_costs(filters, SMOOTHING)
        slope = self.temperature * filters.T - filters.T @ gradient @ filters.T
        return energy.sum() + self.temperature * np.linalg.slogdet(matrix)[1], slope[self.free]

    def start(self):
        entropy = self.inputs.n * self.rng.uniform(-0.15, 0.25)
        return random_start(self.inputs.n, entropy, self.rng)[self.free]

    def record(self, x, *_):
        """Note a local minimum. Time is checked only here, so the last descent always ends."""
        network = lpcnb.evaluate(self.inputs, self.weights(x))
        if network.lambda0 >= LAMBDA0_FLOOR:
            self.lowest = min(self.lowest, network.free_energy(self.temperature))
        if time.process_time() > self.deadline:
            raise OutOfTime

    def multistart(self):
        with suppress(OutOfTime):
            while True:
                self.record(minimize(self, self.start(), jac=True, method="L-BFGS-B").x)
        return self.lowest

    def basinhopping(self):
        with suppress(OutOfTime):
            basinhopping(
                self,
                self.start(),
                niter=10**9,
                T=0.05,  # the gap between neighbouring bands of minima
                stepsize=0.5 / math.sqrt(self.inputs.n),
                minimizer_kwargs={"method": "L-BFGS-B", "jac": True},
                callback=self.record,
                rng=self.rng,
            )
        return self.lowest

"""Time `solve` on pickled problems. Run as a script, it uses whichever lpcnb is on the path."""

import pickle
import sys
import time
from pathlib import Path

import numpy as np
from scipy.special import gamma, hyp1f1

import lpcnb


class Priced(lpcnb.HiddenFeatures):
    """Each unit pays ⟨|x|⟩ at a price of its own."""

    def unit_costs(self, filters, smoothing=0.0):
        cost, gradient, curvature = super().unit_costs(filters, smoothing)
        prices = np.resize(self.parameter, len(filters))
        return prices * cost, prices[:, None] * gradient, prices * curvature


class Power(lpcnb.HiddenFeatures):
    """⟨|x|^p⟩, for a prior with finitely many values."""

    def unit_costs(self, filters, smoothing=0.0):
        p, (values, chances) = self.parameter, self.prior.atoms(len(self.directions))
        residual = filters - filters @ self.basis.T @ self.basis
        mean = values @ self.directions @ filters.T
        variance = (residual**2).sum(axis=1) + 1e-14
        z = -(mean**2) / (2 * variance)
        size = 2 ** (p / 2) * gamma((p + 1) / 2) / np.sqrt(np.pi) * variance ** (p / 2)
        cost, d_z = size * hyp1f1(-p / 2, 0.5, z), -p * size * hyp1f1(1 - p / 2, 1.5, z)
        d_mu = (values.T * chances) @ (-d_z * mean / variance)
        bend = chances @ (p * cost - 2 * z * d_z) / variance
        return chances @ cost, d_mu.T @ self.directions + bend[:, None] * residual, bend


class Quadratic(lpcnb.CorrelatedGaussian):
    def unit_costs(self, filters, smoothing=0.0):
        pulled = filters @ self.covariance
        return (pulled * filters).sum(axis=1), 2 * pulled, np.full(len(filters), 2.0)


def ensemble(kind, array, prior):
    """`kind` is a name, or for a cost of one's own a name and that cost's parameter."""
    if kind == "samples":
        return lpcnb.Samples(array)
    if kind == "quadratic":
        return Quadratic(*array)
    name, *parameters = prior
    prior = getattr(lpcnb, name)(*parameters)
    if kind == "features":
        return lpcnb.HiddenFeatures(array, prior)
    inputs = {"priced": Priced, "power": Power}[kind[0]](array, prior)
    inputs.parameter = kind[1]
    return inputs


def run(problem, options):
    """Return the value reached, E or F, the processor time, and the starts that agreed."""
    start = time.process_time()
    network = lpcnb.solve(ensemble(*problem), progress=False, **options)
    value = network.free_energy() if network.temperature else network.energy
    return value, time.process_time() - start, getattr(network, "agreement", 0)


if __name__ == "__main__":
    file = Path(sys.argv[1])
    file.write_bytes(pickle.dumps([run(*job) for job in pickle.loads(file.read_bytes())]))

"""The energy of the analytic ensembles, compiled for the inner loops of the search.

A unit's energy depends on its filter m only through |m|² and the projections p of m on a few
orthonormal vectors. The readable original is `Inputs.unit_costs`; the tests hold the two together.
"""

import math
from typing import NamedTuple

import numpy as np

from lpcnb._numerics.compilation import jit
from lpcnb._numerics.consistency import has_our_cost
from lpcnb._numerics.many_features import TINY
from lpcnb._numerics.mean_abs import Coefficients, listed_mean_abs, mean_abs
from lpcnb._numerics.validation import Array
from lpcnb.model.inputs import CorrelatedGaussian, HiddenFeatures, Inputs
from lpcnb.model.priors import compiled_form


class FlatEnsemble(NamedTuple):
    """An ensemble as arrays: p = basis @ m, μ = loadings @ p, σ² = white·|m|² + extra·|p|²."""

    basis: Array  # (K, N)
    loadings: Array  # (K, K)
    white: float
    extra: float
    values: Array  # (J, K), the joint values of the coefficients
    probabilities: Array  # (J,)
    # In place of those two, a prior that cannot be listed. Numba compiles the case of None apart,
    # so a first solve of the paper's problem does not wait for the other priors' formulas.
    unlisted: Coefficients | None = None

    def unit_costs(self, filters: Array, smoothing: float) -> tuple[Array, Array, Array]:
        """Do what `Inputs.unit_costs` does."""
        return flat_costs(*self, filters, smoothing)


def flattened(inputs: Inputs) -> FlatEnsemble | None:
    """Describe `inputs` to compiled code, or return None if only `unit_costs` knows its energy."""
    if not has_our_cost(inputs):
        return None
    if isinstance(inputs, CorrelatedGaussian):
        if not np.array_equal(inputs.covariance, inputs.c + (1 - inputs.c) * np.eye(inputs.n)):
            return None
        zero, uniform = np.zeros((1, 1)), np.full((1, inputs.n), inputs.n**-0.5)
        return FlatEnsemble(uniform, zero, 1 - inputs.c, inputs.c * inputs.n, zero, np.ones(1))
    if not isinstance(inputs, HiddenFeatures):
        return None
    if (prior := compiled_form(inputs.prior, len(inputs.directions))) is None:
        return None
    basis = np.ascontiguousarray(inputs.basis)
    loadings, unlisted = inputs.directions @ basis.T, None if len(prior.values) else prior
    return FlatEnsemble(basis, loadings, 1.0, -1.0, prior.values, prior.probabilities, unlisted)


@jit
def flat_costs(
    basis: Array,
    loadings: Array,
    white: float,
    extra: float,
    values: Array,
    probabilities: Array,
    unlisted: Coefficients | None,
    filters: Array,
    smoothing: float,
) -> tuple[Array, Array, Array]:
    """`Inputs.unit_costs`, given the fields of a `FlatEnsemble`."""
    (units, n), features, blur = filters.shape, len(basis), smoothing * smoothing
    energy, gradient, curvature = np.empty(units), np.empty((units, n)), np.empty(units)
    p, mu, d_mu = np.empty(features), np.empty(features), np.empty(features)
    for i in range(units):
        variance = signal = 0.0
        for j in range(n):
            variance += white * filters[i, j] * filters[i, j]
        for k in range(features):
            projection = 0.0
            for j in range(n):
                projection += basis[k, j] * filters[i, j]
            p[k] = projection
            variance += extra * projection * projection
        for f in range(features):
            response = 0.0
            for k in range(features):
                response += loadings[f, k] * p[k]
            mu[f] = response
            signal += response * response
        variance = (1 + blur) * max(variance, 0.0) + blur * signal
        if unlisted is None:
            sigma = max(math.sqrt(variance), TINY)
            energy[i], d_variance = listed_mean_abs(mu, sigma, values, probabilities, d_mu)
        else:
            mixture = unlisted.mixture
            energy[i], d_variance = mean_abs(mu, variance, values, probabilities, mixture, d_mu)
        curvature[i] = bend = 2 * d_variance
        for j in range(n):
            gradient[i, j] = (1 + blur) * bend * white * filters[i, j]
        for k in range(features):
            d_p = (1 + blur) * bend * extra * p[k]
            for f in range(features):
                d_p += (d_mu[f] + blur * bend * mu[f]) * loadings[f, k]
            for j in range(n):
                gradient[i, j] += d_p * basis[k, j]
    return energy, gradient, curvature

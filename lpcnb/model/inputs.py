"""Ensembles of input vectors, each with its exact energy."""

from abc import ABC, abstractmethod
from functools import cached_property
from importlib import import_module
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.consistency import altered, has_our_cost, has_our_samples, once
from lpcnb._numerics.mean_abs import MEAN_ABS_GAUSSIAN
from lpcnb._numerics.overrides import is_ours
from lpcnb._numerics.validation import (
    Array,
    Seed,
    finite_array,
    finite_number,
    unit_count,
    weight_matrix,
    whole_number,
)
from lpcnb.model.priors import Prior, checked_prior

UNIT_LENGTH = 1e-13  # rows this near to length one are kept bit for bit, so saving loses nothing
INDEPENDENT = 1e-6  # the least singular value that the feature directions may have


class Inputs(ABC):
    """An ensemble of input vectors s with zero mean, and what an output costs.

    For an ensemble of your own, set `n` and `covariance`, and write `sample` and `unit_costs`.
    For another cost, subclass any ensemble and override `unit_costs` alone.

    Attributes
    ----------
    n : int
        The number of units.
    covariance : ndarray, shape (N, N)
    directions : ndarray, shape (K, N)
        The known feature directions, of unit length. By default there are none.
    amplitude : float or array_like of shape (K,)
        The standard deviation of the input that each feature carries.
    """

    n: int
    covariance: Array
    amplitude: float = 1.0

    @cached_property
    def directions(self) -> Array:
        return np.zeros((0, self.n))

    @property
    def count(self) -> float:
        """The number of samples behind each average: infinite if the averages are exact."""
        return np.inf

    @property
    def features(self) -> Array | None:
        """The directions (K, N) of the non-Gaussian features, or None if they are not known."""
        return self.directions

    @abstractmethod
    def sample(self, count: int, rng: Seed = None) -> Array:
        """Draw input vectors, shape (count, N)."""

    @abstractmethod
    def unit_costs(self, filters: Array, smoothing: float = 0.0) -> tuple[Array, Array, Array]:
        """Return what each output x_i = m_i · s costs: the terms of Eq. (3).

        Parameters
        ----------
        filters : ndarray, shape (units, N)
            The rows m_i of M = (I + W)⁻¹.
        smoothing : float
            Rounds the kink of |x| over this fraction of the output's standard deviation. A cost
            without a kink can ignore it.

        Returns
        -------
        energy : ndarray, shape (units,)
            The mean cost, which in the paper is ⟨|x_i|⟩.
        gradient : ndarray, shape (units, N)
            Its gradient with respect to m_i.
        curvature : ndarray, shape (units,)
            The mean second derivative of the cost in x_i; for |x|, twice the density at zero.
            It only sets the length of steps, so a rough value will do.
        """

    def noise(self, filters: Array) -> Array:
        """Return σ_i, the standard deviation of each output given any non-Gaussian coefficients.

        This default is the whole deviation, from which `Network.sigma` removes any features.
        """
        return np.sqrt(((filters @ self.covariance) * filters).sum(axis=1))

    def split(self, filters: Array) -> tuple[Array, Array]:
        """Return the outputs as a signal, one row a unit, and the covariance of Gaussian noise."""
        return np.zeros((len(filters), 1)), filters @ self.covariance @ filters.T

    def prepare(self, samples: ArrayLike, /) -> Array:
        """Return raw samples, shape (..., N), as the network receives them."""
        array = finite_array("samples", samples)
        if array.shape[-1:] != (self.n,):
            raise ValueError(f"samples must have shape (count, {self.n}), got {array.shape}")
        return array

    def energy(self, weights: ArrayLike) -> float:
        """Return E, Eq. (3), the sum of the units' costs, for weights W of shape (N, N)."""
        return float(self.unit_costs(filters_of(weight_matrix(weights, self.n)))[0].sum())

    def gradient(self, weights: ArrayLike) -> Array:
        """Return ∂E/∂W, shape (N, N), with zeros on the diagonal, which is not free."""
        filters = filters_of(weight_matrix(weights, self.n))
        gradient = -filters.T @ self.unit_costs(filters)[1] @ filters.T
        np.fill_diagonal(gradient, 0.0)
        return gradient


def filters_of(weights: Array) -> Array:
    """Return M = (I + W)⁻¹, which maps an input to the steady state, Eq. (2)."""
    try:
        return np.linalg.inv(np.eye(len(weights)) + weights)
    except np.linalg.LinAlgError:
        raise ValueError("I + W is singular, so the network has no steady state") from None


def checked_inputs(inputs: object) -> Inputs:
    """Return `inputs` if it is a sound ensemble; a bare array is the usual mistake."""
    if not isinstance(inputs, Inputs):
        raise ValueError(
            "inputs must be HiddenFeatures, CorrelatedGaussian, Samples or another "
            f"lpcnb.Inputs, got {type(inputs).__name__}"
        )
    _check_changes(inputs)
    return inputs


@once
def _check_changes(inputs: Inputs) -> None:
    if not (has_our_cost(inputs) and has_our_samples(inputs) and is_ours(inputs, "energy")):
        verification().check_consistency(inputs)


def verification() -> ModuleType:
    """Return the checks on an ensemble of a user's own, which are loaded only for one."""
    return import_module("lpcnb.model.verification")


class HiddenFeatures(Inputs):
    """Non-Gaussian features in white Gaussian noise that fills the remaining directions.

    One feature is the paper's Eq. (7), and two are its Eq. (16).

    Parameters
    ----------
    directions : array_like, shape (N,) or (K, N)
        One row a feature, rescaled here to unit length. The rows must be linearly independent
        but need not be orthogonal. N is at most 2000, and K at most N.
    prior : Ternary, Laplace, PowerLaw, Admixed or another Prior
        The distribution of each feature's coefficient; the coefficients are independent.

    Notes
    -----
    A unit's energy is good to 1e-8 of its output's deviation, with one exception: a unit that mixes
    many features of a discrete prior with next to no noise. Many is more than 12 for `Ternary`, 9
    for its admixture, and 5 for `PowerLaw`. The book's chapter on capacity measures that error.
    """

    def __init__(self, directions: ArrayLike, prior: Prior) -> None:
        self.prior = checked_prior(prior)
        given = finite_array("directions", directions)
        if given.ndim not in (1, 2) or given.size == 0:
            raise ValueError(f"directions must have shape (N,) or (K, N), got {given.shape}")
        rows = np.atleast_2d(given)
        if len(rows) > rows.shape[1]:
            raise ValueError(
                f"directions has shape {rows.shape}, more features than units: is it transposed?"
            )
        self.n = unit_count(rows.shape[1])
        if not rows.any(axis=1).all():
            raise ValueError("a feature direction is zero")
        if np.abs(np.hypot.reduce(rows, axis=1) - 1).max() > UNIT_LENGTH:
            rows = finite_array("directions", rows / np.hypot.reduce(rows, axis=1)[:, None])
        _, extents, self.basis = np.linalg.svd(rows, full_matrices=False)
        if extents[-1] < INDEPENDENT:
            raise ValueError("the feature directions are parallel or linearly dependent")
        self.directions, self.covariance = rows, rows.T @ rows + self._background(np.eye(self.n))
        self._as_built = {"directions": rows, "covariance": self.covariance.copy(), "amplitude": 1}

    def __repr__(self) -> str:
        return f"HiddenFeatures(n={self.n}, features={len(self.directions)}, prior={self.prior})"

    def split(self, filters: Array) -> tuple[Array, Array]:
        residual = self._background(filters)
        return filters @ self.directions.T, residual @ residual.T

    def _background(self, vectors: Array) -> Array:
        """Remove from each row its part in the span of the features."""
        if len(self.basis) == self.n:  # exactly, as the gradient of σ would magnify any rounding
            return np.zeros(vectors.shape)
        return vectors - (vectors @ self.basis.T) @ self.basis

    def sample(self, count: int, rng: Seed = None) -> Array:
        rng, count = np.random.default_rng(rng), whole_number("count", count)
        coefficients = self.prior.sample((count, len(self.directions)), rng)
        noise = self._background(rng.standard_normal((count, self.n)))
        return coefficients @ self.directions + noise

    def noise(self, filters: Array) -> Array:
        # Eqs. (11) and (18); but from the residual, as |m|² − μ² cancels for a selective unit.
        return np.linalg.norm(self._background(filters), axis=1)

    def unit_costs(self, filters: Array, smoothing: float = 0.0) -> tuple[Array, Array, Array]:
        # Given the coefficients a, an output is Gaussian with mean a · μ: Eqs. (9) to (11).
        mu, residual = self.directions @ filters.T, self._background(filters)
        blur = smoothing**2
        variance = (1 + blur) * (residual**2).sum(axis=1) + blur * (mu**2).sum(axis=0)
        energy, d_mu, d_variance = self.prior.mean_abs(mu, np.sqrt(variance))
        curvature = 2 * d_variance
        gradient = (d_mu + blur * curvature * mu).T @ self.directions
        return energy, gradient + (1 + blur) * curvature[:, None] * residual, curvature


class CorrelatedGaussian(Inputs):
    """Gaussian inputs of unit variance, with the same correlation between any two: Eq. (30).

    The direction that they share, (1, …, 1)/√N, plays the part of the feature in μ and Q.

    Parameters
    ----------
    n : int
        The number of units, from 2 to 2000.
    c : float
        The correlation, in [0, 1).
    """

    _obeyed = ("covariance", "amplitude")  # the costs and samples follow any covariance

    def __init__(self, n: int, c: float) -> None:
        self.n, self.c = unit_count(n), finite_number("c", c)
        if not 0 <= self.c < 1:
            raise ValueError(f"c must be in [0, 1), got {c!r}")
        self.directions = np.full((1, self.n), self.n**-0.5)
        self.covariance = self.c + (1 - self.c) * np.eye(self.n)
        self.amplitude = (self.c * self.n) ** 0.5
        self._as_built = {key: np.copy(getattr(self, key)) for key in ("c", *self._obeyed)}

    def __repr__(self) -> str:
        return f"CorrelatedGaussian(n={self.n}, c={self.c!r})"

    @property
    def features(self) -> Array:
        return np.zeros((0, self.n))  # the shared direction is Gaussian too

    def sample(self, count: int, rng: Seed = None) -> Array:
        rng, count = np.random.default_rng(rng), whole_number("count", count)
        if "covariance" in altered(self):
            return rng.multivariate_normal(np.zeros(self.n), self.covariance, count)
        shared, private = rng.standard_normal((count, 1)), rng.standard_normal((count, self.n))
        return np.sqrt(self.c) * shared + np.sqrt(1 - self.c) * private

    def unit_costs(self, filters: Array, smoothing: float = 0.0) -> tuple[Array, Array, Array]:
        # Eq. (33). A Gaussian output has no kink in its energy, so there is nothing to smooth.
        sigma = self.noise(filters)
        curvature = MEAN_ABS_GAUSSIAN / sigma
        gradient = curvature[:, None] * (filters @ self.covariance)
        return MEAN_ABS_GAUSSIAN * sigma, gradient, curvature

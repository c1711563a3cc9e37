"""Distributions q(a) of a feature's coefficient. Each has zero mean and unit variance."""

from abc import ABC, abstractmethod
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, erfcx

from lpcnb._numerics.consistency import FORMULA_METHODS
from lpcnb._numerics.many_features import SEARCH_WORK, TINY, WORK, Mixture, mean_abs_of_units
from lpcnb._numerics.mean_abs import MEAN_ABS_GAUSSIAN, Coefficients
from lpcnb._numerics.overrides import is_ours
from lpcnb._numerics.several_laplace import several_laplace
from lpcnb._numerics.validation import Array, Seed, finite_array, finite_number

FEW_COMBINATIONS = 1000  # of the values of four or more features: a plain sum is then fastest
MAX_COMBINATIONS = 20_000  # that `atoms` will list, and that a file of format 1 may have
MAX_ADMIXED = 14  # features of a user's prior in `Admixed`, whose cost doubles with each
FAINT = 1e-4  # the ratio |μ|/σ below which a Laplace feature's derivative is expanded


class Prior(ABC):
    """The distribution of a feature's coefficient, with zero mean and unit variance.

    For a prior of your own, write `sample` and `mean_abs`. One with finitely many values needs
    neither: see `lpcnb.toolkit.DiscretePrior`.
    """

    @abstractmethod
    def sample(self, shape: int | tuple[int, ...], rng: Seed = None) -> Array:
        """Draw independent coefficients."""

    @abstractmethod
    def mean_abs(self, mu: Array, sigma: Array) -> tuple[Array, Array, Array]:
        """Return ⟨|x|⟩ for x = Σ_k a_k μ_k + σ z with z standard normal, and its derivatives.

        For one feature this is a term of Eq. (48).

        Parameters
        ----------
        mu : ndarray, shape (K, N)
        sigma : ndarray, shape (N,)

        Returns
        -------
        value : ndarray, shape (N,)
        d_mu : ndarray, shape (K, N)
        d_variance : ndarray, shape (N,)
            The derivative with respect to σ², which equals the density of x at zero.
        """


def checked_prior(prior: object) -> Prior:
    """Return `prior` if it is one."""
    if isinstance(prior, list | tuple | np.ndarray):
        raise ValueError(
            "prior must be one Prior, which all features share, and not a list. For features that "
            "differ, subclass lpcnb.Prior: its mean_abs is given one row of mu for each"
        )
    if not isinstance(prior, Prior):
        raise ValueError(f"prior must be like Ternary(p0=0.7) or Laplace(), got {prior!r}")
    return prior


class DiscretePrior(Prior):
    """A coefficient that takes finitely many values, rescaled to unit variance.

    Parameters
    ----------
    values, probabilities : array_like, shape (J,)
        The mean must be zero. The probabilities need only be proportional to the true ones.
    """

    _obeyed = ("values", "probabilities")  # the costs and the samples both follow these

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        a, p = finite_array("values", values), finite_array("probabilities", probabilities)
        if a.ndim != 1 or a.shape != p.shape:
            raise ValueError(
                "values and probabilities must be two flat lists of one length, which all features "
                f"share, but have the shapes {a.shape} and {p.shape}"
            )
        if (p < 0).any() or p @ a**2 <= 0:
            raise ValueError("probabilities must not be negative, nor all on the value zero")
        self.probabilities = p / p.sum()
        self.values = a / np.sqrt(self.probabilities @ a**2)
        if abs(self.probabilities @ self.values) > 1e-9:
            raise ValueError("a prior must have zero mean")
        self._atoms: dict[int, tuple[Array, Array]] = {}
        self._as_built: dict[str, ArrayLike] = {k: np.copy(getattr(self, k)) for k in self._obeyed}

    def sample(self, shape: int | tuple[int, ...], rng: Seed = None) -> Array:
        return np.random.default_rng(rng).choice(self.values, size=shape, p=self.probabilities)

    def is_few(self, features: int) -> bool:
        """Say whether the energy of so many features is a plain sum over their `atoms`."""
        limit = MAX_COMBINATIONS if features <= 3 else FEW_COMBINATIONS
        return len(self.values) ** features <= limit

    def mixture(self, p_gauss: float = 0.0, work: float = WORK) -> Mixture:
        """Describe one coefficient to compiled code. More than three values get more `work`."""
        occurs = self.probabilities > 0
        work *= (np.clip(occurs.sum(), 3, 20) / 3) ** 2
        probabilities = (1 - p_gauss) * self.probabilities[occurs]
        return Mixture(self.values[occurs], probabilities, p_gauss, float(work))

    def atoms(self, features: int) -> tuple[Array, Array]:
        """Return the joint values (J, K) of K coefficients and their probabilities (J,).

        Opposite values cost the same energy, so they are merged.
        """
        if len(self.values) ** features > MAX_COMBINATIONS:
            raise ValueError(
                f"{features} features with {len(self.values)} values each are past the limit of "
                f"{MAX_COMBINATIONS} combinations that can be listed"
            )
        if features not in self._atoms:
            merged: dict[tuple[float, ...], float] = {}
            for choice in product(np.flatnonzero(self.probabilities), repeat=features):
                a = self.values[list(choice)]
                key = max(tuple(a), tuple(-a))
                merged[key] = merged.get(key, 0.0) + self.probabilities[list(choice)].prod()
            self._atoms[features] = np.array(list(merged)), np.array(list(merged.values()))
        return self._atoms[features]

    def mean_abs(self, mu: Array, sigma: Array) -> tuple[Array, Array, Array]:
        if not self.is_few(len(mu)):
            return _many(mu, sigma, self.mixture())
        # Eq. (48), as a sum over the values. For three of them it is Eq. (15).
        values, probabilities = self.atoms(len(mu))
        sigma = np.maximum(sigma, TINY)
        mean = values @ mu
        zeta = mean / (np.sqrt(2) * sigma)
        mean_sign = erf(zeta)
        d_sigma = MEAN_ABS_GAUSSIAN * (probabilities @ np.exp(-(zeta**2)))
        value = sigma * d_sigma + probabilities @ (mean * mean_sign)
        return value, (values.T * probabilities) @ mean_sign, d_sigma / (2 * sigma)


class Ternary(DiscretePrior):
    """The paper's three-valued prior, Eq. (14): zero with probability `p0`, else ±1/√(1 − p0).

    Parameters
    ----------
    p0 : float
        The probability that the feature is absent, in [0, 1).
    """

    def __init__(self, p0: float = 0.7) -> None:
        self.p0 = finite_number("p0", p0)
        if not 0 <= self.p0 < 1:
            raise ValueError(f"p0 must be in [0, 1), got {p0!r}")
        super().__init__([-1, 0, 1], [(1 - self.p0) / 2, self.p0, (1 - self.p0) / 2])
        self._as_built["p0"] = self.p0

    def __repr__(self) -> str:
        return f"Ternary(p0={self.p0!r})"


class PowerLaw(DiscretePrior):
    """The paper's long-tailed prior, Eq. (S35): ±c₀2ⁿ for n = 0 … 9, with probability ∝ 2^(−γn).

    Parameters
    ----------
    gamma : float
        The exponent γ, zero or more.
    """

    def __init__(self, gamma: float = 1.0) -> None:
        self.gamma = finite_number("gamma", gamma)
        if self.gamma < 0:
            raise ValueError(f"gamma must not be negative, got {gamma!r}")
        sizes = 2.0 ** np.arange(10)
        values = np.concatenate([-sizes[::-1], sizes])
        super().__init__(values, np.abs(values) ** -self.gamma)
        self._as_built["gamma"] = self.gamma

    def __repr__(self) -> str:
        return f"PowerLaw(gamma={self.gamma!r})"


class Laplace(Prior):
    """The Laplace prior, Eq. (50): q(a) = exp(−√2 |a|)/√2."""

    def __repr__(self) -> str:
        return "Laplace()"

    def sample(self, shape: int | tuple[int, ...], rng: Seed = None) -> Array:
        return np.random.default_rng(rng).laplace(scale=np.sqrt(0.5), size=shape)

    def mean_abs(self, mu: Array, sigma: Array) -> tuple[Array, Array, Array]:
        return _one_laplace(mu[0], sigma) if len(mu) == 1 else several_laplace(mu, sigma)


class Admixed(Prior):
    """A fainter feature: its coefficient is Gaussian with probability `p_gauss`.

    Parameters
    ----------
    prior : Prior
        What the coefficient follows otherwise. Each feature makes that choice for itself. With
        a `mean_abs` of your own there may be at most 14 features.
    p_gauss : float
        The paper's p_g, in [0, 1].
    """

    def __init__(self, prior: Prior, p_gauss: float) -> None:
        self.p_gauss = finite_number("p_gauss", p_gauss)
        if not 0 <= self.p_gauss <= 1:
            raise ValueError(f"p_gauss must be in [0, 1], got {p_gauss!r}")
        if isinstance(prior, Admixed) and is_ours(prior, "sample", "mean_abs"):
            self.p_gauss += (1 - self.p_gauss) * prior.p_gauss
            prior = prior.prior
        self.prior: Prior = checked_prior(prior)

    def __repr__(self) -> str:
        return f"Admixed({self.prior!r}, p_gauss={self.p_gauss!r})"

    def sample(self, shape: int | tuple[int, ...], rng: Seed = None) -> Array:
        rng = np.random.default_rng(rng)
        gaussian = rng.random(shape) < self.p_gauss
        return np.where(gaussian, rng.standard_normal(shape), self.prior.sample(shape, rng))

    def mean_abs(self, mu: Array, sigma: Array) -> tuple[Array, Array, Array]:
        if len(mu) > 1 and is_ours(self.prior, *FORMULA_METHODS):
            if isinstance(self.prior, Laplace):
                return several_laplace(mu, sigma, self.p_gauss)
            if isinstance(self.prior, DiscretePrior):
                return _many(mu, sigma, self.prior.mixture(self.p_gauss))
        if len(mu) > MAX_ADMIXED:
            raise ValueError(
                f"Admixed takes at most {MAX_ADMIXED} features of a prior with its own mean_abs, "
                f"got {len(mu)}: describe it as a DiscretePrior, or use Samples"
            )
        # Sum over which features are Gaussian. Those only add to the noise.
        value, d_mu, d_variance = 0 * sigma, 0 * mu, 0 * sigma
        for choice in product((False, True), repeat=len(mu)):
            gaussian = np.reshape(choice, (-1,) + (1,) * (mu.ndim - 1))
            weight = np.where(choice, self.p_gauss, 1 - self.p_gauss).prod()
            noise = np.sqrt(sigma**2 + (gaussian * mu**2).sum(axis=0))
            part, by_mu, by_variance = self.prior.mean_abs(~gaussian * mu, noise)
            value = value + weight * part
            d_mu = d_mu + weight * np.where(gaussian, 2 * mu * by_variance, by_mu)
            d_variance = d_variance + weight * by_variance
        return value, d_mu, d_variance


def compiled_form(prior: Prior, features: int) -> Coefficients | None:
    """Describe so many coefficients to compiled code; None if only `mean_abs` knows their cost."""
    p_gauss, nothing = 0.0, np.zeros(0)
    if isinstance(prior, Admixed) and is_ours(prior, "mean_abs"):
        p_gauss, prior = prior.p_gauss, prior.prior
    if not is_ours(prior, *FORMULA_METHODS):
        return None
    if isinstance(prior, Laplace):
        mixture = Mixture(nothing, nothing, p_gauss) if p_gauss else None
    elif not isinstance(prior, DiscretePrior):
        return None
    elif p_gauss or not prior.is_few(features):
        mixture = prior.mixture(p_gauss, SEARCH_WORK)
    else:
        return Coefficients(*prior.atoms(features), None)
    return Coefficients(np.zeros((0, features)), nothing, mixture)


def _many(mu: Array, sigma: Array, mixture: Mixture) -> tuple[Array, Array, Array]:
    *rows, noise = np.broadcast_arrays(*mu, sigma)
    units = np.column_stack(rows).astype(float)
    value, d_mu, d_variance = mean_abs_of_units(units, np.array(noise, float, ndmin=1), mixture)
    return value, d_mu.T, d_variance


def _one_laplace(mu: Array, sigma: Array) -> tuple[Array, Array, Array]:
    """Eq. (51), with `erfcx` in place of a product that overflows."""
    size = np.maximum(np.abs(mu), TINY)
    tail = erfcx(sigma / size) / np.sqrt(2)
    value = MEAN_ABS_GAUSSIAN * sigma + size * tail
    d_variance = tail / size
    # Euler's theorem gives the other derivative, but cancels for a faint feature: expand there.
    d_mu = np.where(
        size > FAINT * sigma,
        np.sign(mu) * (value - 2 * sigma**2 * d_variance) / size,
        2 * mu * d_variance,
    )
    return value, d_mu[None], d_variance

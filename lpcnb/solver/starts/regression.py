"""Gaussian-process regression of the valleys' costs on their designs.

The cost is a polynomial, plus for each cast an unknown smooth function of the balances and skews,
plus a little that no model foresees. The formulas are those of Rasmussen and Williams (2006).
All costs are relative to E/N. The spreads are those seen on random problems.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from lpcnb._numerics.validation import Array
from lpcnb.solver.starts.design_terms import TYPICAL

SPREAD = 0.03  # of a coefficient, before any descent
SPREADS = {"constant": 3.0, "share": 0.08}  # the two that vary more
ROTOR_DOUBT = 4  # spreads are this much wider with a rotor: the typical values are those of groups
CAST_SPREAD = 4e-4  # of what the polynomial misses in a cast, for each feature
CAST_RANGE = 0.5  # the change of the balances over which that changes
SKEW_SPREAD = 0.01  # of a cast's own slope against each skew
UNFORESEEN = 1.5e-4  # the spread of what is left
NOISE_PER_LAG = 0.04  # far from the best the expansion fails, and descents are cut short
WORST_LAG = 1.0  # any greater says only that the descent failed


class Facts(NamedTuple):
    """What the regression knows of each of D designs."""

    terms: Array  # (D, terms)
    casts: list[bytes]
    balances: Array  # (D, selected features)
    skews: Array  # the same


class Regression:
    """The posterior, given the terms' `names`, the designs `tried` and their `lags` on the best.

    Attributes
    ----------
    coefficients : ndarray
        The polynomial's, on average.
    """

    def __init__(self, names: list[str], tried: Facts, lags: Array) -> None:
        guess = np.array([TYPICAL.get(name, 0.0) for name in names])
        doubt = 1 if "balance" in names else ROTOR_DOUBT
        self._variances = (doubt * np.array([SPREADS.get(name, SPREAD) for name in names])) ** 2
        self._tried, self._guess, lags = tried, guess, np.minimum(lags, WORST_LAG)
        noise = UNFORESEEN**2 + (NOISE_PER_LAG * lags) ** 2
        # With K = LLᵀ the covariance of the tried designs, L⁻¹ keeps small variances accurate.
        factor = np.linalg.cholesky(self._covariance(tried, tried) + np.diag(noise))
        self._whitening = np.linalg.inv(factor)
        self._surprise = self._whitening @ (lags - tried.terms @ guess)
        self._leverage = self._whitening @ tried.terms * self._variances
        self.coefficients = guess + self._surprise @ self._leverage

    def means(self, designs: Facts) -> Array:
        """Return the expected lags of untried designs."""
        weights = self._surprise @ self._whitening
        return designs.terms @ self.coefficients + weights @ self._within_casts(
            self._tried, designs
        )

    def forecast(self, designs: Facts) -> tuple[Array, Array]:
        """Return the expected lags of untried designs, and their covariance."""
        links = self._whitening @ self._covariance(self._tried, designs)
        covariance = self._covariance(designs, designs) - links.T @ links
        means = designs.terms @ self._guess + self._surprise @ links
        return means, covariance + UNFORESEEN**2 * np.eye(len(means))

    def draw(self, rng: np.random.Generator) -> Array:
        """Return coefficients that the data allow. Searching by them explores (Thompson, 1933)."""
        covariance = np.diag(self._variances) - self._leverage.T @ self._leverage
        variances, axes = np.linalg.eigh(covariance)
        return self.coefficients + axes @ rng.normal(0, np.sqrt(np.abs(variances)))

    def _covariance(self, first: Facts, second: Facts) -> Array:
        return first.terms * self._variances @ second.terms.T + self._within_casts(first, second)

    def _within_casts(self, first: Facts, second: Facts) -> Array:
        numbers = {cast: number for number, cast in enumerate(first.casts)}
        rows, columns = (
            [numbers.get(cast, -1) for cast in facts.casts] for facts in (first, second)
        )
        distances = cdist(first.balances, second.balances, "sqeuclidean") / CAST_RANGE**2
        within = (CAST_SPREAD * first.balances.shape[1]) ** 2 * np.exp(-distances / 2)
        within += SKEW_SPREAD**2 * first.skews @ second.skews.T
        return np.equal.outer(rows, columns) * within

"""The bound refuses every cost that its proof does not cover, and takes every true prior."""

import numpy as np
import pytest

import lpcnb
from lpcnb.model.inputs import Inputs
from lpcnb.model.priors import Prior
from seeds import SEED

ENSEMBLES = [
    (lpcnb.HiddenFeatures, (np.ones(4), lpcnb.Ternary(0.7))),
    (lpcnb.CorrelatedGaussian, (4, 0.3)),
    (lpcnb.Samples, (np.random.default_rng(SEED).laplace(size=(400, 4)),)),
]


def quadratic(self, filters, smoothing=0.0):
    pulled = filters @ self.covariance
    return (pulled * filters).sum(axis=1), 2 * pulled, np.full(len(filters), 2.0)


class Wrapped(Prior):
    """The three-valued prior, as a class that the package does not know."""

    def sample(self, shape, rng=None):
        return lpcnb.Ternary(0.7).sample(shape, rng)

    def mean_abs(self, mu, sigma):
        return lpcnb.Ternary(0.7).mean_abs(mu, sigma)


@pytest.mark.parametrize(("kind", "arguments"), ENSEMBLES)
def test_another_cost_is_refused_and_a_harmless_subclass_is_not(kind, arguments):
    plain = kind(*arguments)
    renamed = type("Renamed", (kind,), {})(*arguments)
    assert lpcnb.lower_bound(renamed, 0.1) == lpcnb.lower_bound(plain, 0.1)
    with pytest.raises(ValueError, match="Quadratic has its own unit_costs"):
        lpcnb.lower_bound(type("Quadratic", (kind,), {"unit_costs": quadratic})(*arguments), 0.1)
    plain.unit_costs = quadratic.__get__(plain)
    with pytest.raises(ValueError, match="its own unit_costs"):
        lpcnb.lower_bound(plain, 0.1)


def test_an_ensemble_of_ones_own_is_refused():
    members = {"n": 3, "covariance": np.eye(3), "unit_costs": quadratic, "sample": None}
    with pytest.raises(ValueError, match="Own has its own unit_costs"):
        lpcnb.lower_bound(type("Own", (Inputs,), members)(), 0.1)


def test_a_gaussian_with_another_covariance_is_refused():
    inputs = lpcnb.CorrelatedGaussian(4, 0.3)
    inputs.covariance = inputs.covariance / 2
    with pytest.raises(ValueError, match="covariance"):
        lpcnb.lower_bound(inputs, 0.5)


@pytest.mark.parametrize("features", [1, 3])
def test_a_true_prior_of_ones_own_is_covered(features, seed):
    rows = np.random.default_rng(seed).standard_normal((features, 5))
    own, ours = (lpcnb.HiddenFeatures(rows, prior) for prior in (Wrapped(), lpcnb.Ternary(0.7)))
    assert lpcnb.lower_bound(own, 0.6) == lpcnb.lower_bound(ours, 0.6)


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (lambda mu, sigma, true: (mu[0] ** 2 + sigma**2, 2 * mu, 1 + 0 * sigma), "double"),
        (lambda mu, sigma, true: tuple(part / 2 for part in true), "Gaussian noise"),
        (lambda mu, sigma, true: (true[0], true[1], 2 * true[2]), "derivatives"),
        (lambda mu, sigma, true: lpcnb.Laplace().mean_abs(mu, sigma), "samples"),
    ],
)
@pytest.mark.parametrize("p_gauss", [None, 0.3])
def test_a_formula_that_is_not_the_mean_size_is_refused(formula, reason, p_gauss):
    class Changed(lpcnb.Ternary):
        def mean_abs(self, mu, sigma):
            return formula(mu, sigma, super().mean_abs(mu, sigma))

    prior = Changed(0.7) if p_gauss is None else lpcnb.Admixed(Changed(0.7), p_gauss)
    with pytest.raises(ValueError, match=reason):
        lpcnb.lower_bound(lpcnb.HiddenFeatures(np.ones(4), prior), 0.6)

"""What was derived for the cost ⟨|x|⟩ serves whatever has that cost, and refuses the rest."""

import numpy as np
import pytest

import lpcnb
from lpcnb.model.inputs import Inputs
from lpcnb.model.priors import Prior
from lpcnb.toolkit import Families, random_start, relax, turned, wander
from seeds import SEED

TERNARY = lpcnb.Ternary(0.7)
FEATURE = lpcnb.HiddenFeatures(np.ones(6), TERNARY)
ENSEMBLES = {
    lpcnb.HiddenFeatures: lambda kind: kind(np.ones(6), TERNARY),
    lpcnb.CorrelatedGaussian: lambda kind: kind(6, 0.3),
    lpcnb.Samples: lambda kind: kind(FEATURE.sample(500, SEED), screen=False),
}
CHANGES = {
    "square": lambda cost: cost**2,
    "barely convex": lambda cost: cost**1.02,
    "a tenth more": lambda cost: 1.1 * cost,
    "one dear unit": lambda cost: cost * (1 + (np.arange(len(cost)) == 3)),
}


def with_cost(parent, change):
    class Own(parent):
        def unit_costs(self, filters, smoothing=0.0):
            cost, gradient, curvature = super().unit_costs(filters, smoothing)
            return change(cost), gradient, curvature

    return ENSEMBLES[parent](Own)


class Wrapped(Prior):
    """A user's own prior, which knows its ⟨|x|⟩."""

    def __init__(self, prior):
        self.inner = prior

    def sample(self, shape, rng=None):
        return self.inner.sample(shape, rng)

    def mean_abs(self, mu, sigma):
        return self.inner.mean_abs(mu, sigma)


class Quadratic(lpcnb.Ternary):
    def mean_abs(self, mu, sigma):
        return (mu**2).sum(axis=0) + sigma**2, 2 * mu, np.ones_like(sigma)


class BlindToShape(lpcnb.Ternary):
    """Charges what a Gaussian of the same variance would cost."""

    def mean_abs(self, mu, sigma):
        return lpcnb.Admixed(TERNARY, 1.0).mean_abs(mu, sigma)


@pytest.mark.parametrize("parent", ENSEMBLES)
@pytest.mark.parametrize("change", CHANGES)
def test_learn_refuses_another_cost(parent, change):
    with pytest.raises(ValueError, match=r"rule of learn.*use solve"):
        lpcnb.learn(with_cost(parent, CHANGES[change]), 0.7)


@pytest.mark.parametrize("parent", ENSEMBLES)
def test_an_override_that_keeps_the_cost_learns_the_same_weights(parent, seed):
    own, plain = with_cost(parent, lambda cost: cost), ENSEMBLES[parent](parent)
    first, second = (lpcnb.learn(inputs, 0.7, steps=20, rng=seed + 1) for inputs in (own, plain))
    np.testing.assert_array_equal(first.weights, second.weights)


def test_a_cost_set_on_the_object_is_noticed():
    inputs = lpcnb.HiddenFeatures(np.ones(6), TERNARY)
    inputs.unit_costs = with_cost(lpcnb.HiddenFeatures, np.square).unit_costs
    with pytest.raises(ValueError, match="rule of learn"):
        lpcnb.learn(inputs, 0.7)


def test_an_ensemble_written_from_scratch_is_served(seed):
    class White(Inputs):
        n, directions, covariance = 4, np.zeros((0, 4)), np.eye(4)

        def sample(self, count, rng=None):
            return np.random.default_rng(rng).standard_normal((count, 4))

        def unit_costs(self, filters, smoothing=0.0):
            return lpcnb.CorrelatedGaussian(4, 0.0).unit_costs(filters)

    assert lpcnb.learn(White(), 0.7, steps=20, rng=seed).finished


@pytest.mark.parametrize("prior", [Quadratic(), BlindToShape(), lpcnb.Admixed(Quadratic(), 0.2)])
def test_a_prior_with_another_cost_is_refused(prior):
    with pytest.raises(ValueError, match="rule of learn"):
        lpcnb.learn(lpcnb.HiddenFeatures(np.ones(40), prior), 0.7)
    with pytest.raises(ValueError, match="formulas for groups"):
        relax(prior, [10], [[1]], 0.7)
    with pytest.raises(ValueError, match="formulas for groups"):
        Families(prior).cold(10, 0.7)


@pytest.mark.parametrize("prior", [TERNARY, lpcnb.Ternary(1 - 1e-6), lpcnb.PowerLaw(2.0)])
def test_a_prior_of_ones_own_is_served_however_long_its_tail(prior):
    assert lpcnb.learn(lpcnb.HiddenFeatures(np.ones(6), Wrapped(prior)), 0.7, steps=1).finished
    own, plain = (Families(each).uniform(10, 0.7) for each in (Wrapped(prior), prior))
    assert own.excess_free_energy == plain.excess_free_energy


def test_rotations_are_measured_by_the_ensembles_own_cost(seed):
    own, weights = with_cost(lpcnb.HiddenFeatures, np.square), random_start(6, -2, seed)
    noise = 0.01 * np.random.default_rng(seed).normal(size=(5, 5))
    for move in (lambda net: next(wander(net, seed)), lambda net: turned(net, noise - noise.T)):
        ours, theirs = (move(lpcnb.evaluate(inputs, weights)) for inputs in (FEATURE, own))
        np.testing.assert_array_equal(ours.weights, theirs.weights)
        assert theirs.energy == pytest.approx((FEATURE.unit_costs(ours.filters)[0] ** 2).sum())


def test_a_recording_with_one_huge_glitch_is_served(seed):
    table = np.random.default_rng(seed).standard_normal((10**6, 2))
    table[:2] += 1e6 * np.eye(2)
    assert lpcnb.learn(lpcnb.Samples(table, screen=False), 0.7, steps=1).finished

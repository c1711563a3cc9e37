"""Costs and ensembles that a user wrote: closed forms, and SciPy as an independent witness."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import gamma, hyp1f1

import lpcnb
from lpcnb.model.inputs import Inputs
from lpcnb.solver.costs import costs_for
from lpcnb.solver.costs.compiled import flattened
from lpcnb.solver.descent import descend, slope
from lpcnb.solver.starts.pursuit import candidate_filters

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


def moment(p):
    return 2 ** (p / 2) * gamma((p + 1) / 2) / np.sqrt(np.pi)


class White(Inputs):
    """White Gaussian inputs that cost factor·|x|^p + offset, with no curvature and no smoothing."""

    def __init__(self, n, p, factor=1.0, offset=0.0):
        self.n, self.covariance, self.directions = n, np.eye(n), np.empty((0, n))
        self.p, self.factor, self.offset = p, factor, offset

    def sample(self, count, rng=None):
        return np.random.default_rng(rng).standard_normal((count, self.n))

    def unit_costs(self, filters, smoothing=0.0):
        variance = (filters**2).sum(axis=1)
        cost = self.factor * moment(self.p) * variance ** (self.p / 2)
        return cost + self.offset, (self.p * cost / variance)[:, None] * filters, None


class Quadratic(lpcnb.HiddenFeatures):
    def unit_costs(self, filters, smoothing=0.0):
        pulled = filters @ self.covariance
        return (pulled * filters).sum(axis=1), 2 * pulled, np.zeros(len(filters))


class Power(lpcnb.HiddenFeatures):
    """⟨|x|^p⟩ in closed form. Below p = 1 a selective unit sits on a cusp."""

    p = 0.8

    def unit_costs(self, filters, smoothing=0.0):
        p, (values, chances) = self.p, self.prior.atoms(len(self.directions))
        residual = self._background(filters)
        variance = np.maximum((residual**2).sum(axis=1), 1e-24)
        mean = values @ self.directions @ filters.T
        z, size = -(mean**2) / (2 * variance), moment(p) * variance ** (p / 2)
        cost, d_z = size * hyp1f1(-p / 2, 0.5, z), -p * size * hyp1f1(1 - p / 2, 1.5, z)
        d_mu = (values.T * chances) @ (-d_z * mean / variance)
        d_sigma = chances @ (p * cost - 2 * z * d_z) / variance
        gradient = d_mu.T @ self.directions + d_sigma[:, None] * residual
        return chances @ cost, gradient, np.ones(len(filters))


class Logarithmic(lpcnb.HiddenFeatures):
    def unit_costs(self, filters, smoothing=0.0):
        (values, chances), residual = self.prior.atoms(1), self._background(filters)
        sigma = np.maximum(np.linalg.norm(residual, axis=1), 1e-12)
        x = (values @ self.directions @ filters.T)[..., None] + sigma[:, None] * NODES
        weights = chances[:, None, None] * WEIGHTS / WEIGHTS.sum()
        rise = weights * 2 * x / (1 + x**2)
        d_mu, d_sigma = values.T @ rise.sum(axis=2), (rise @ NODES).sum(axis=0)
        gradient = d_mu.T @ self.directions + (d_sigma / sigma)[:, None] * residual
        return (weights * np.log1p(x**2)).sum(axis=(0, 2)), gradient, None


class Wrapped(Inputs):
    """The paper's cost, from an ensemble that hides its features and ignores the smoothing."""

    def __init__(self, inner):
        self.inner, self.n, self.covariance = inner, inner.n, inner.covariance
        self.directions = np.empty((0, self.n))

    def sample(self, count, rng=None):
        return self.inner.sample(count, rng)

    def unit_costs(self, filters, smoothing=0.0):
        return *self.inner.unit_costs(filters)[:2], None


class Unsmoothed(lpcnb.HiddenFeatures):
    def unit_costs(self, filters, smoothing=0.0):
        return *super().unit_costs(filters)[:2], None


@pytest.mark.parametrize("p", [0.8, 2, 4])
@pytest.mark.parametrize("coldness", [0.1, 0.8])
def test_a_power_of_white_inputs_reaches_its_closed_form(p, coldness, seed):
    n, temperature = 6, coldness * p * moment(p)
    net = lpcnb.solve(White(n, p), temperature=temperature, rng=seed)
    assert net.free_energy() == pytest.approx(
        n * temperature / p * (1 - np.log(coldness)), abs=1e-6
    )
    again = lpcnb.solve(White(n, p), net.entropy, rng=seed)
    assert again.energy == pytest.approx(net.energy, abs=1e-6)
    assert slope(again) == pytest.approx(temperature, rel=1e-3)


@pytest.mark.parametrize(("factor", "offset"), [(1e-4, 0), (1e4, 0), (1, -50), (1, 1e3)])
def test_the_units_and_the_zero_of_a_cost_do_not_matter(factor, offset, seed):
    net = lpcnb.solve(White(6, 2, factor, offset), -3, rng=seed)
    assert (net.energy - 6 * offset) / factor == pytest.approx(6 * np.exp(-1), abs=1e-6)


def test_a_quadratic_cost_is_not_taken_for_the_papers(seed):
    net = lpcnb.solve(Quadratic(np.ones(10), lpcnb.Ternary(0.7)), temperature=1, rng=seed)
    assert net.free_energy() == pytest.approx(5 * (1 + np.log(2)), abs=1e-6)


@pytest.mark.parametrize("target", [{"entropy": -2}, {"entropy": 2.5}, {"temperature": 0.5}])
@pytest.mark.parametrize("disguise", ["unsmoothed", "hidden"])
def test_the_papers_cost_in_disguise_has_the_same_minimum(target, disguise, seed):
    directions, prior = np.random.default_rng(seed).normal(size=6), lpcnb.Ternary(0.8)
    plain = lpcnb.HiddenFeatures(directions, prior)
    own = Unsmoothed(directions, prior) if disguise == "unsmoothed" else Wrapped(plain)
    found, known = (lpcnb.solve(inputs, **target, rng=seed) for inputs in (own, plain))
    assert found.free_energy(0.5) == pytest.approx(known.free_energy(0.5), abs=2e-4)


@pytest.mark.parametrize("kind", [Power, Logarithmic])
def test_scipy_finds_nothing_lower(kind, seed):
    inputs, free = kind(np.arange(1.0, 5), lpcnb.Ternary(0.8)), ~np.eye(4, dtype=bool)
    net = lpcnb.solve(inputs, temperature=0.35, rng=seed)

    def free_energy(entries):
        weights = np.zeros((4, 4))
        weights[free] = entries
        rival = lpcnb.evaluate(inputs, weights)
        return rival.free_energy(0.35), (inputs.gradient(weights) + 0.35 * rival.filters.T)[free]

    starts = [net.weights[free], *0.3 * np.random.default_rng(seed).normal(size=(3, 12))]
    lowest = min(minimize(free_energy, x, jac=True, method="L-BFGS-B").fun for x in starts)
    assert net.free_energy() < lowest + 1e-4
    low, high = (
        descend(inputs, net.weights, entropy=net.entropy + d).energy for d in (-0.02, 0.02)
    )
    assert (high - low) / 0.04 == pytest.approx(0.35, abs=1e-3)
    assert slope(net) == pytest.approx(0.35, abs=1e-3)


class Priced(lpcnb.HiddenFeatures):
    prices = np.where(np.arange(9) == 7, 1.6, 1.0)

    def unit_costs(self, filters, smoothing=0.0):
        cost, gradient, curvature = super().unit_costs(filters, smoothing)
        return self.prices * cost, self.prices[:, None] * gradient, self.prices * curvature


def test_a_unit_that_pays_more_is_tried_in_every_role(seed):
    net = lpcnb.solve(Priced(np.ones(9), lpcnb.Ternary(0.8)), temperature=1.6, rng=seed)
    assert net.free_energy() < 7.17325 + 2e-4  # in other roles it costs 0.04 more


def test_hidden_features_are_pursued_with_one_row_for_each_unit(seed):
    priced = Priced(np.arange(1.0, 10), lpcnb.Ternary(0.8))
    found = candidate_filters(costs_for(Wrapped(priced)), rng=seed)
    assert abs(found[0] @ priced.directions[0]) > 0.98


def test_an_odd_rotor_spares_the_shared_direction(seed):
    class Squares(lpcnb.CorrelatedGaussian):
        unit_costs = Quadratic.unit_costs

    net = lpcnb.solve(Squares(5, 0.8), temperature=0.16, rng=seed)
    assert net.free_energy() < 1.03872 + 2e-4  # any other axis gives 1.0501


def test_a_quadratic_cost_on_samples_whitens_them(seed):
    class Squares(lpcnb.Samples):
        unit_costs = Quadratic.unit_costs

    inputs = Squares(lpcnb.CorrelatedGaussian(4, 0.4).sample(500, seed))
    entropy = 2 * np.log(0.25) - np.linalg.slogdet(inputs.covariance)[1] / 2
    net = lpcnb.solve(inputs, temperature=0.5, rng=seed)
    assert net.free_energy() == pytest.approx(1 - 0.5 * entropy, abs=1e-5)


@pytest.mark.parametrize("method", ["mean_abs", "atoms", "mixture", "is_few"])
def test_an_overridden_prior_is_not_compiled(method):
    def replacement(self, *arguments):
        return getattr(lpcnb.Ternary, method)(self, *arguments)

    prior = type("Own", (lpcnb.Ternary,), {method: replacement})(0.7)
    for used in (prior, lpcnb.Admixed(prior, 0.1)):
        assert flattened(lpcnb.HiddenFeatures(np.ones(4), used)) is None


def test_a_gaussian_with_another_covariance_is_solved_for_that_one(seed):
    inputs = lpcnb.CorrelatedGaussian(4, 0.0)
    inputs.covariance = np.diag([1.0, 2, 3, 4])
    assert lpcnb.solve(inputs, temperature=0.2, rng=seed).energy == pytest.approx(0.8, abs=1e-4)


def test_a_cost_that_falls_with_the_outputs_is_refused():
    with pytest.raises(ValueError, match="grow"):
        lpcnb.solve(White(4, 2, factor=-1), -1)


def test_a_cost_that_fails_without_noise_is_refused(seed):
    class Fragile(lpcnb.HiddenFeatures):
        def unit_costs(self, filters, smoothing=0.0):
            cost, *rest = super().unit_costs(filters, smoothing)
            return np.where(self.noise(filters) < 1e-5, np.nan, cost), *rest

    with pytest.raises(ValueError, match="not finite"):
        lpcnb.solve(Fragile(np.ones(4), lpcnb.Ternary(0.8)), -2, rng=seed)

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import foldnorm

import lpcnb
from lpcnb.model.priors import DiscretePrior
from seeds import SEED

PRIORS = [lpcnb.Ternary(0.7), lpcnb.Ternary(0.0), lpcnb.Laplace(), lpcnb.PowerLaw(1.5)]
DIRECTIONS = np.random.default_rng(SEED).normal(size=(3, 5))
ENSEMBLES = [
    *(lpcnb.HiddenFeatures(DIRECTIONS[:k], prior) for prior in PRIORS for k in (1, 2)),
    lpcnb.HiddenFeatures(DIRECTIONS, lpcnb.Laplace()),
    lpcnb.CorrelatedGaussian(5, 0.6),
]


def weights(seed, n=5):
    return np.random.default_rng(seed).uniform(-0.2, 0.2, (n, n)) * (1 - np.eye(n))


@pytest.mark.parametrize("inputs", ENSEMBLES, ids=repr)
def test_energy_and_covariance_match_sampling(inputs, seed):
    samples = inputs.sample(100_000, rng=seed + 1)
    costs = np.abs(np.linalg.solve(np.eye(5) + weights(seed + 2), samples.T)).sum(axis=0)
    assert abs(inputs.energy(weights(seed + 2)) - costs.mean()) < 4 * costs.std() / np.sqrt(
        len(costs)
    )
    products = samples[:, :, None] * samples[:, None, :]
    errors = products.std(axis=0) / np.sqrt(len(samples))
    assert (np.abs(products.mean(axis=0) - inputs.covariance) < 5 * errors).all()


@pytest.mark.parametrize("inputs", ENSEMBLES, ids=repr)
def test_gradient_matches_finite_differences(inputs, seed):
    w, step = weights(seed + 3), 1e-5 * weights(seed + 4)
    difference = (inputs.energy(w + step) - inputs.energy(w - step)) / 2
    assert np.vdot(inputs.gradient(w), step) == pytest.approx(difference, rel=1e-5)


@pytest.mark.parametrize(("mu", "sigma"), [(1.0, 1.0), (1e-6, 1.0), (0.01, 2.0), (2.0, 0.05)])
def test_laplace_matches_quadrature(mu, sigma):
    def integrand(a):
        return np.sqrt(2) * np.exp(-np.sqrt(2) * a) * sigma * foldnorm.mean(a * mu / sigma)

    expected = quad(integrand, 0, 30, points=[0.05])[0]
    for responses in ([[mu]], [[mu], [0.0]]):  # the closed form, and the Fourier integral
        value = lpcnb.Laplace().mean_abs(np.array(responses), np.array([sigma]))[0]
        assert value[0] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("prior", "cost"), [(PRIORS[0], 0.3**0.5), (PRIORS[2], 0.5**0.5)])
def test_units_that_see_only_the_feature_or_only_noise(prior, cost):
    inputs = lpcnb.HiddenFeatures([1, 0, 0], prior)
    assert inputs.energy(np.zeros((3, 3))) == pytest.approx(cost + 2 * np.sqrt(2 / np.pi))
    assert np.isfinite(inputs.gradient(np.zeros((3, 3)))).all()


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from(PRIORS), st.integers(1, 2))
def test_relabelling_and_flipping_units_changes_nothing(seed, prior, features):
    rng = np.random.default_rng(seed)
    relabel = np.eye(5)[rng.permutation(5)] * rng.choice([-1, 1], 5)
    directions = rng.normal(size=(features, 5))
    old = lpcnb.evaluate(lpcnb.HiddenFeatures(directions, prior), weights(seed))
    new = lpcnb.evaluate(
        lpcnb.HiddenFeatures(directions @ relabel.T, prior), relabel @ weights(seed) @ relabel.T
    )
    for name in ("energy", "entropy", "overlaps", "lambda0"):
        assert getattr(new, name) == pytest.approx(getattr(old, name))
    assert (old.responsiveness**2).sum(axis=1) == pytest.approx(1)
    assert (old.signal_ratios <= 1).all()


def test_a_network_worked_by_hand():
    inputs = lpcnb.HiddenFeatures([3, 0], lpcnb.Ternary(0.75))
    net = lpcnb.evaluate(inputs, [[0, -1], [1, 0]])  # M = [[1, 1], [−1, 1]] / 2
    assert net.entropy == pytest.approx(-np.log(2))
    assert net.spectrum == pytest.approx([1 - 1j, 1 + 1j])
    assert net.mu[0] == pytest.approx([0.5, -0.5])
    assert net.sigma == pytest.approx([0.5, 0.5])
    assert net.signal_ratios[0] == pytest.approx([0.5**0.5] * 2)
    assert net.free_energy(2) == pytest.approx(net.energy + 2 * np.log(2))
    assert net.transform([[2, 0]])[0] == pytest.approx([1, -1])


TERNARY, PAIR = lpcnb.Ternary(), lpcnb.CorrelatedGaussian(2, 0.5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: lpcnb.Ternary(1), "p0"),
        (lambda: lpcnb.Ternary(-0.1), "p0"),
        (lambda: lpcnb.Ternary(np.nan), "p0"),
        (lambda: lpcnb.PowerLaw(np.inf), "gamma"),
        (lambda: DiscretePrior([0, 1], [1, 1]), "zero mean"),
        (lambda: lpcnb.CorrelatedGaussian(5, 1), "c must"),
        (lambda: lpcnb.CorrelatedGaussian(1, 0.5), "at least 2"),
        (lambda: lpcnb.CorrelatedGaussian(10**6, 0.5), "limit"),
        (lambda: lpcnb.HiddenFeatures(np.ones(10**6), TERNARY), "limit"),
        (lambda: TERNARY.atoms(12), "limit"),
        (lambda: lpcnb.HiddenFeatures([0, 0], TERNARY), "zero"),
        (lambda: lpcnb.HiddenFeatures([[1, 2, 0], [-2, -4, 0]], TERNARY), "parallel"),
        (lambda: lpcnb.HiddenFeatures([1, np.nan], TERNARY), "NaN"),
        (lambda: lpcnb.HiddenFeatures(np.ones((5, 2)), TERNARY), "transposed"),
        (lambda: lpcnb.HiddenFeatures([1, 1], lpcnb.Laplace), "prior"),
        (lambda: lpcnb.evaluate(PAIR, np.eye(2)), "diagonal"),
        (lambda: lpcnb.evaluate(PAIR, np.zeros((3, 3))), "shape"),
        (lambda: lpcnb.evaluate(PAIR, [[0, 1], [1, 0]]), "singular"),
        (lambda: lpcnb.evaluate(PAIR, [[0, 1j], [0, 0]]), "real"),
        (lambda: lpcnb.evaluate(np.ones((9, 2)), np.zeros((2, 2))), "Samples"),
        (lambda: lpcnb.evaluate(PAIR, np.zeros((2, 2))).free_energy(), "temperature"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()

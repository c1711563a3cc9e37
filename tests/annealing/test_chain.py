"""The compiled trials against NumPy, and the chain against a sampler that makes no moves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpcnb
from lpcnb.annealing import chain as chain_module
from lpcnb.annealing.chain import Chain, is_stable
from lpcnb.annealing.kernel import run_trials
from lpcnb.annealing.starts import random_start
from lpcnb.model.priors import DiscretePrior

PRIORS = {
    "ternary": lpcnb.Ternary(0.7),
    "binary": lpcnb.Ternary(0.0),
    "rare": lpcnb.Ternary(0.999),
    "laplace": lpcnb.Laplace(),
    "power-law": lpcnb.PowerLaw(1.5),
    "skewed": DiscretePrior([-1, 3], [3, 1]),
}


def ensemble(name, n, rng):
    if name == "gaussian":
        return lpcnb.CorrelatedGaussian(n, 0.6)
    if name == "samples":
        return lpcnb.Samples(rng.laplace(size=(200, n)))
    features = 2 if name.startswith("two ") else 1
    return lpcnb.HiddenFeatures(rng.normal(size=(features, n)), PRIORS[name.removeprefix("two ")])


@pytest.mark.parametrize("name", [*PRIORS, "two ternary", "two laplace", "gaussian", "samples"])
@settings(deadline=None, max_examples=8)
@given(n=st.integers(3, 13), entropy=st.floats(-3, 3), seed=st.integers(0, 1000))
def test_trials_keep_the_constraints_and_track_the_state(name, n, entropy, seed):
    rng = np.random.default_rng(seed)
    inputs, start = ensemble(name, n, rng), random_start(n, entropy, rng)
    chain = Chain(inputs, start, entropy, 0.01, rng)
    state = chain.state()
    energy, tried, accepted = run_trials(state, chain.formula, chain.steps, 100.0, 400, rng)

    assert tried.sum() == 400
    assert accepted.sum(axis=1).min() > 10  # rows and columns both moved
    net = lpcnb.evaluate(inputs, state.matrix - np.eye(n))  # refuses a nonzero diagonal
    assert net.entropy == pytest.approx(entropy, abs=1e-11)
    assert energy == pytest.approx(net.energy, abs=1e-9)
    chain.weights = net.weights
    for updated, fresh in zip(state, chain.state(), strict=True):
        np.testing.assert_allclose(updated, fresh, atol=1e-9)


def test_rounding_is_far_below_the_last_temperature_at_the_tip_of_the_cone(seed):
    inputs = lpcnb.HiddenFeatures(np.ones(10), PRIORS["ternary"])
    cooled = lpcnb.anneal(inputs, -2, schedule=lpcnb.Schedule(5000, growth=1.2), rng=seed)
    assert cooled.sigma.min() < 1e-5
    chain = Chain(inputs, cooled.weights, -2, 1e-7, np.random.default_rng(seed))
    assert chain.advance(1e8, 20_000)[1] > 1000
    assert abs(chain.energy - inputs.energy(chain.weights)) < 1e-3 / 1e8


def test_drift_of_the_entropy_is_repaired(seed):
    inputs = lpcnb.CorrelatedGaussian(6, 0.3)
    chain = Chain(inputs, random_start(6, 1 + 1e-7, seed), 1.0, 0.01, np.random.default_rng(seed))
    chain.advance(100.0, 100)
    assert lpcnb.evaluate(inputs, chain.weights).entropy == pytest.approx(1, abs=1e-12)


def test_stability_is_judged_by_eigenvalues_not_by_the_symmetric_part():
    assert is_stable(np.array([[1.0, 10.0], [0.0, 1.0]]))
    assert is_stable(np.array([[1.0, 1 - 2e-5], [1 - 2e-5, 1.0]]))
    assert not is_stable(np.array([[1.0, 1 - 5e-6], [1 - 5e-6, 1.0]]))


TINY = lpcnb.HiddenFeatures([1.0, 2.0, 3.0], PRIORS["ternary"])
KAPPA, ENTROPY, BOX = 15.0, -0.3, 1.0


def observables(matrices):
    """E, the size of W, and λ0, for a stack of matrices I + W."""
    energy = TINY.unit_costs(np.linalg.inv(matrices).reshape(-1, 3))[0].reshape(-1, 3).sum(axis=1)
    size = (matrices**2).sum(axis=(1, 2)) - 3
    return np.stack([energy, size, np.linalg.eigvals(matrices).real.min(axis=1)], axis=1)


@pytest.fixture(scope="module")
def shell(seed):
    """Uniform weights in a box, of which those with nearly the right determinant are kept."""
    a, b, c, d, e, f = w = np.random.default_rng(seed).uniform(-BOX, BOX, (6, 3_000_000))
    determinant = 1 - a * c - b * e - d * f + a * d * e + b * c * f
    kept = w[:, np.abs(determinant - np.exp(-ENTROPY)) < 0.01].T
    matrices = np.tile(np.eye(3), (len(kept), 1, 1))
    matrices[:, ~np.eye(3, dtype=bool)] = kept
    return matrices


def mean_and_error(values, weights, batches=40):
    parts = zip(np.array_split(values, batches), np.array_split(weights, batches), strict=True)
    means = np.array([np.average(v, axis=0, weights=w) for v, w in parts])
    return means.mean(axis=0), means.std(axis=0, ddof=1) / np.sqrt(batches)


@pytest.mark.parametrize("confined", [False, True])
def test_the_chain_samples_the_boltzmann_weight_times_a_delta_function(
    shell, confined, monkeypatch, seed
):
    floor = 0.85 if confined else -np.inf
    if confined:  # a wall that cuts off half of the distribution
        monkeypatch.setattr(chain_module, "LAMBDA0_FLOOR", floor)
    start = random_start(3, ENTROPY, seed, disorder=0.01)
    chain = Chain(TINY, start, ENTROPY, 0.3, np.random.default_rng(seed + 1), confined)
    chain.steps *= np.array([[0.5, 1, 2], [2, 0.5, 1]])  # unequal steps must not matter
    visited = np.empty((12_000, 3, 3))
    for k in range(len(visited)):
        chain.advance(KAPPA, 40, adapt=False)
        visited[k] = np.eye(3) + chain.weights
    in_box = np.abs(visited).max(axis=(1, 2)) <= BOX
    ours, our_error = mean_and_error(observables(visited), in_box)

    values = observables(shell)

    def distance(weights):
        mean, error = mean_and_error(values, weights * (values[:, 2] >= floor))
        return np.abs((ours - mean) / np.hypot(our_error, error)).max()

    boltzmann = np.exp(-KAPPA * values[:, 0])
    assert distance(boltzmann) < 4
    # The test has power: it rejects the surface's area as the measure, and another temperature.
    slope = np.linalg.norm(np.linalg.inv(shell) * (1 - np.eye(3)), axis=(1, 2))
    assert distance(boltzmann * slope) > 4
    assert distance(boltzmann**1.3) > 4

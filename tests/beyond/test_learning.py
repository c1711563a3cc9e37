"""The learning rule: what it finds, what it may know, and how it stops."""

import numpy as np
import pytest

import lpcnb
from lpcnb.beyond.bound import lower_bound
from lpcnb.beyond.learning import learn
from lpcnb.model.inputs import Inputs
from seeds import SEED

FEATURE = lpcnb.HiddenFeatures(np.ones(10), lpcnb.Ternary(0.7))


class Stream(Inputs):
    """Inputs that can be drawn from, and that reveal nothing else."""

    n = FEATURE.n

    def sample(self, count, rng=None):
        return FEATURE.sample(count, rng)

    def unit_costs(self, filters, smoothing=0.0):
        raise AssertionError("the rule asked for an energy or a gradient")


@pytest.mark.parametrize("n", [10, 20])
def test_the_defaults_find_the_feature_and_nearly_the_least_free_energy(n):
    inputs = lpcnb.HiddenFeatures(np.ones(n), lpcnb.Ternary(0.7))
    for seed in range(SEED, SEED + 3):
        net = learn(inputs, 0.7, rng=seed)
        assert net.finished and net.detected[0] and net.overlaps[0] > 0.8
        assert 0 < net.free_energy() - lower_bound(inputs, 0.7) < 0.01


def test_one_step_is_the_rule_as_written(seed):
    rng = np.random.default_rng(seed)
    inputs = lpcnb.HiddenFeatures(rng.standard_normal(4), lpcnb.Laplace())
    start = 0.2 * rng.standard_normal((4, 4)) * (1 - np.eye(4))
    x = np.linalg.solve(np.eye(4) + start, inputs.sample(1, seed + 5)[0])
    change = (np.outer(np.sign(x), x) - (np.abs(x) - 0.6) * start.T) * (1 - np.eye(4))
    net = learn(inputs, 0.6, steps=1, rate=0.03, batch=1, start=start, rng=seed + 5)
    np.testing.assert_allclose(net.weights, start + 0.03 * change, atol=1e-14)


def test_it_sees_only_samples_and_repeats_itself(seed):
    blind, informed = (
        learn(inputs, 0.7, steps=300, rng=seed + 1) for inputs in (Stream(), FEATURE)
    )
    assert np.array_equal(blind.weights, informed.weights)


def test_other_ensembles(seed):
    gaussian = lpcnb.CorrelatedGaussian(6, 0.6)
    net = learn(gaussian, 0.6, steps=2000, rng=seed)
    assert net.free_energy() - lower_bound(gaussian, 0.6) < 0.01
    recorded = lpcnb.Samples(FEATURE.sample(20_000, seed))
    assert lpcnb.evaluate(FEATURE, learn(recorded, 0.7, rng=seed).weights).detected[0]


@pytest.mark.parametrize("steps", [1, 7, 433])
def test_the_history_runs_from_the_start_to_the_result(steps, tmp_path, seed):
    net = learn(FEATURE, 0.7, steps=steps, settle=1.0, rng=seed)
    assert (net.steps[0], net.steps[-1]) == (0, steps) and len(net.steps) == len(net.history)
    assert not net.history[0].weights.any()
    net.save(tmp_path / "net.npz")
    assert np.array_equal(lpcnb.load(tmp_path / "net.npz").weights, net.history[-1].weights)


def test_a_callback_ends_the_run(seed):
    net = learn(FEATURE, 0.7, callback=lambda state: state.detected[0], rng=seed)
    assert net.detected[0] and not net.history[-2].detected[0] and not net.finished


@pytest.mark.parametrize(("temperature", "rate"), [(0.3, 0.1), (0.7, 50.0), (0.7, 1e300)])
def test_a_loss_of_stability_ends_the_run_with_a_stable_network(temperature, rate, seed):
    with pytest.warns(RuntimeWarning, match="lost stability"):
        net = learn(FEATURE, temperature, rate=rate, rng=seed)
    assert not net.finished and "lost stability" in net.stop_reason
    assert min(state.lambda0 for state in (net, *net.history)) > 0


@pytest.mark.parametrize(
    "option",
    [
        {"steps": 0},
        {"rate": -1},
        {"batch": 0.5},
        {"settle": 2},
        {"start": np.zeros((3, 3))},
        {"start": 2 * (1 - np.eye(10))},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        learn(FEATURE, 0.7, **option)


def test_one_stabilised_step_adds_the_two_terms_as_written(seed):
    rng, temperature = np.random.default_rng(seed), 0.6
    start = 0.2 * rng.standard_normal((10, 10)) * (1 - np.eye(10))
    s = FEATURE.sample(1, seed + 5)[0]
    x = np.linalg.solve(np.eye(10) + start, s)
    turn = 2 / np.pi / temperature * np.outer(s, x) - temperature * start
    added = 0.05 * (turn - turn.T) - 0.15 * (start + start.T)
    options = {"steps": 1, "batch": 1, "start": start, "rng": seed + 5}
    plain, stable = (learn(FEATURE, temperature, stabilise=s, **options) for s in (False, True))
    np.testing.assert_allclose(stable.weights - plain.weights, 0.1 * added, atol=1e-14)


@pytest.mark.parametrize("temperature", [0.4, 0.5])
def test_stabilising_reaches_the_optimum_where_the_plain_rule_is_lost(temperature):
    with pytest.warns(RuntimeWarning, match="stabilise=True"):
        learn(FEATURE, temperature, rng=SEED)
    runs = [learn(FEATURE, temperature, stabilise=True, rng=seed) for seed in range(SEED, SEED + 5)]
    assert all(run.finished for run in runs)
    near = lower_bound(FEATURE, temperature) + 0.01
    assert sum(run.detected[0] and run.free_energy() < near for run in runs) >= 3  # some still wait

import numpy as np
import pytest

import lpcnb
from lpcnb import Schedule, anneal
from lpcnb.annealing.starts import random_start
from seeds import SEED

TEN = lpcnb.HiddenFeatures(np.ones(10), lpcnb.Ternary(0.7))
QUICK = Schedule(trials_per_stage=500, growth=1.5)


def assert_valid(net, entropy):
    assert not net.weights.diagonal().any()
    assert abs(net.entropy - entropy) < 1e-9
    assert net.lambda0 >= 1e-5


@pytest.mark.parametrize("seed", range(SEED, SEED + 3))
def test_the_default_schedule_finds_the_selective_state_of_ten_units(seed):
    net = anneal(TEN, entropy=-1, schedule=Schedule(trials_per_stage=2000), rng=seed)
    assert net.energy == pytest.approx(7.1093, abs=1e-3)
    assert_valid(net, -1)
    np.testing.assert_array_equal(net.trace.kappa, Schedule().kappas)
    assert net.energy == pytest.approx(net.trace.energy.min(), abs=1e-10)
    assert 0.15 < net.trace.acceptance.mean() < 0.35


def test_gaussian_inputs_reach_their_bound(seed):
    inputs, entropy = lpcnb.CorrelatedGaussian(5, 0.5), -1.0
    deviation = np.exp((entropy + np.linalg.slogdet(inputs.covariance)[1] / 2) / 5)
    net = anneal(inputs, entropy, schedule=Schedule(2000, growth=1.2), rng=seed)
    assert net.energy == pytest.approx(5 * np.sqrt(2 / np.pi) * deviation, abs=1e-5)


def test_samples_reveal_the_hidden_direction(seed):
    hidden = lpcnb.HiddenFeatures([1.0, 2.0, -1.0, 1.5], lpcnb.Ternary(0.8))
    samples = lpcnb.Samples(hidden.sample(2000, seed))
    net = anneal(samples, -1, schedule=Schedule(500, growth=1.2), rng=seed)
    assert_valid(net, -1)
    cosines = net.filters @ hidden.directions[0] / np.linalg.norm(net.filters, axis=1)
    assert np.abs(cosines).max() > 0.99


@pytest.mark.parametrize("entropy", [-50, -20, 0, 1e-12, 8, 40])
def test_the_result_is_valid_at_any_entropy(entropy, seed):
    assert_valid(anneal(TEN, entropy, schedule=QUICK, rng=seed), entropy)


def test_a_run_that_ends_unstable_is_repeated_confined(seed):
    start, schedule = random_start(10, -20, seed), Schedule(1000, growth=1.3)
    net = anneal(TEN, -20, schedule=schedule, start=start, rng=seed)
    np.testing.assert_array_equal(net.trace.kappa, np.tile(schedule.kappas, 2))
    assert_valid(net, -20)
    assert net.trace.energy.min() < net.energy <= TEN.energy(start)


def test_the_same_seed_gives_the_same_weights():
    first, other = (anneal(TEN, 1, schedule=QUICK, rng=seed).weights for seed in (SEED, SEED + 1))
    again = anneal(TEN, 1, schedule=QUICK, rng=np.random.default_rng(SEED), callback=lambda _: None)
    np.testing.assert_array_equal(first, again.weights)
    assert not np.array_equal(first, other)


def test_a_good_start_is_never_lost(seed):
    good = anneal(TEN, -1, schedule=QUICK, rng=seed)
    hot = anneal(TEN, -1, schedule=Schedule(500, 100, 100), start=good.weights, rng=seed)
    assert hot.trace.energy[-1] > good.energy
    np.testing.assert_array_equal(hot.weights, good.weights)


@pytest.mark.parametrize("entropy", [-1, 0, 2])
def test_a_start_is_brought_to_the_entropy_and_left_untouched(entropy, seed):
    start = np.zeros((10, 10))
    net = anneal(TEN, entropy, schedule=QUICK, start=start, rng=seed)
    assert_valid(net, entropy)
    assert net.trace.acceptance.min() > 0
    assert not start.any()


def test_the_callback_sees_the_best_so_far_and_can_stop(seed):
    seen = []

    def watch(net):
        seen.append(net.energy)
        return len(seen) == 12

    net = anneal(TEN, -1, schedule=QUICK, callback=watch, rng=seed)
    assert len(seen) == len(net.trace.energy) == 12
    assert seen == sorted(seen, reverse=True)
    assert seen[0] > seen[-1] == net.energy


def test_progress_is_shown_on_request(capsys, seed):
    anneal(TEN, -1, schedule=QUICK, progress=False, rng=seed)
    assert not capsys.readouterr().err
    anneal(TEN, -1, schedule=QUICK, progress=True, rng=seed)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"inputs": np.ones((30, 10))}, "inputs must be"),
        ({"inputs": lpcnb.CorrelatedGaussian(2, 0.5)}, "2 units"),
        ({"entropy": np.nan}, "entropy must be a finite"),
        ({"entropy": 1e3}, "limit"),
        ({"schedule": 2000}, "schedule must be"),
        ({"callback": "print"}, "callback must be"),
        ({"start": np.eye(10)}, "zero diagonal"),
        ({"start": np.zeros((9, 9))}, "shape"),
        ({"start": np.eye(10) - 1}, "stable"),
    ],
)
def test_bad_input_names_the_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        anneal(**{"inputs": TEN, "entropy": -1} | arguments)

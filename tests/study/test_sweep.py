from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import lpcnb
from lpcnb.toolkit import DiscretePrior, descend

SPARSE = lpcnb.HiddenFeatures(np.ones(10), lpcnb.Ternary(0.7))


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.setenv("LPCNB_WORKERS", "1")


@pytest.mark.parametrize(
    ("n", "c", "grid"),
    [
        (10, 0.6, {"temperatures": np.linspace(0.4, 1.0, 7)}),
        (10, 0.6, {"entropies": np.linspace(-2, 4, 7)}),
        (5, 0.3, {"temperatures": [0.5, 0.7, 0.9, 1.1]}),
    ],
)
def test_the_gaussian_transition_is_continuous_and_exact(n, c, grid, seed):
    curve = lpcnb.sweep(lpcnb.CorrelatedGaussian(n, c), **grid, effort=0.3, rng=seed)
    critical = np.sqrt(2 / np.pi) * (np.sqrt(1 + (n - 1) * c) + (n - 1) * np.sqrt(1 - c)) / n
    (transition,) = curve.transitions
    assert transition.continuous and transition.settled
    assert transition.temperature == pytest.approx(critical, abs=1e-4)
    cold = curve.temperatures < critical
    assert curve.energies[cold] == pytest.approx(n * curve.temperatures[cold], abs=1e-3)
    assert curve.envelope == pytest.approx(curve.energies)


def test_the_transitions_do_not_depend_on_the_grid(seed):
    inputs = lpcnb.HiddenFeatures(np.ones(10), DiscretePrior([0.81, -0.19], [0.19, 0.81]))
    for points in (6, 11, 8):
        curve = lpcnb.sweep(inputs, temperatures=np.linspace(0.6, 1.1, points), rng=seed + points)
        weak, strong = curve.transitions
        # S steps by some 0.004 at the first, between branches that differ by 1e-6 in F.
        assert (weak.continuous, weak.settled) == (True, False)
        assert (strong.continuous, strong.settled) == (False, True)
        assert weak.temperature == pytest.approx(0.781, abs=2e-3)
        assert strong.temperature == pytest.approx(0.8128, abs=1e-4)


def test_a_finished_store_outlives_a_change_of_the_solvers_constants(tmp_path, monkeypatch, seed):
    def swept():
        return lpcnb.sweep(SPARSE, [-1.0, 0.5, 3.0], effort=0.3, rng=seed, store=tmp_path).energies

    before = swept()
    monkeypatch.setattr("lpcnb.solver.kinds.WIDTHS", (1e3, 2e3, 3e3))
    monkeypatch.setattr("lpcnb.solver.kinds.NO_ENTROPY", 100.0)
    monkeypatch.setattr("lpcnb.solver.problem.RESOLUTION", 1e-3)
    for computes in ("Search", "_carry"):
        monkeypatch.setattr(f"lpcnb.study.sweep.{computes}", lambda *_: pytest.fail("computed"))
    assert np.array_equal(swept(), before)


def test_a_smooth_range_has_no_transition(seed):
    inputs = lpcnb.CorrelatedGaussian(6, 0.5)
    assert lpcnb.sweep(inputs, temperatures=[0.9, 1.3, 2.0], effort=0.3, rng=seed).transitions == []


def test_at_a_jump_two_states_coexist_and_each_outlives_it(seed):
    curve = lpcnb.sweep(SPARSE, entropies=np.linspace(-0.5, 4, 10), effort=0.3, rng=seed)
    jump = curve.transitions[-1]
    assert not jump.continuous
    assert jump.above.entropy - jump.below.entropy > 1
    for shift in (-1e-4, 1e-4):
        at = jump.temperature + shift
        cold, hot = (descend(SPARSE, x.weights, temperature=at) for x in (jump.below, jump.above))
        assert np.sign(cold.free_energy() - hot.free_energy()) == np.sign(shift)
    assert (curve.envelope <= curve.energies + 1e-12).all()
    assert (curve.envelope < curve.energies - 0.01).any()
    assert curve.free_energy(jump.temperature) == pytest.approx(jump.below.free_energy(), abs=1e-3)
    assert any(net not in curve.networks for branch in curve.branches for net in branch)


def test_points_come_in_the_order_asked_whatever_the_executor(seed):
    asked = [2.0, -1.0, 0.5, -1.0]
    alone = lpcnb.sweep(SPARSE, asked, effort=0.2, rng=seed + 3)
    with ThreadPoolExecutor(2) as pool:
        pooled = lpcnb.sweep(SPARSE, asked, effort=0.2, rng=seed + 3, executor=pool)
    assert alone.entropies == pytest.approx(asked, abs=1e-9)
    for first, second in zip(alone.networks, pooled.networks, strict=True):
        assert np.array_equal(first.weights, second.weights)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "neither"),
        ({"entropies": [0], "temperatures": [1]}, "both"),
        ({"entropies": []}, "at least one"),
        ({"entropies": [0, np.nan]}, "NaN"),
        ({"temperatures": [1, -1]}, "positive"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(arguments, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        lpcnb.sweep(SPARSE, **arguments, store=tmp_path / "store")
    assert not (tmp_path / "store").exists()

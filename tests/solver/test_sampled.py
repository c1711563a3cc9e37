"""On mixtures of sparse sources `solve` finds the best wiring; elsewhere it searches as usual."""

import tracemalloc
from itertools import permutations

import numpy as np
import pytest

import lpcnb
from lpcnb.solver.starts import Laps, wiring
from lpcnb.toolkit import descend
from seeds import SEED


def mixture(n, seed, rows=6000, kind=lpcnb.Samples):
    rng = np.random.default_rng(seed)
    mixing = rng.normal(size=(n, n))
    return kind(rng.laplace(size=(rows, n)) @ mixing.T, screen=False), mixing


@pytest.mark.parametrize("seed", range(SEED, SEED + 3))
def test_no_wiring_of_the_true_sources_descends_lower(seed):
    samples, mixing = mixture(4, seed)
    matrices = [mixing[:, order] / mixing[range(4), order] for order in permutations(range(4))]
    lowest = min(
        descend(samples, matrix - np.eye(4), temperature=0.5).free_energy()
        for matrix in matrices
        if np.linalg.det(matrix) > 0
    )
    assert lpcnb.solve(samples, temperature=0.5, rng=seed).free_energy() < lowest + 1e-3


@pytest.fixture
def general_laps(monkeypatch):
    """Gains an entry for each lap of the general search."""
    laps, designed = [], Laps._designed
    monkeypatch.setattr(Laps, "_designed", lambda *given: laps.append(1) or designed(*given))
    return laps


def test_seeds_agree_on_a_random_mixture(general_laps):
    samples, _ = mixture(10, SEED + 3, rows=20_000)
    found = [lpcnb.solve(samples, temperature=0.5, rng=SEED + k) for k in (0, 1, 2, 0)]
    assert not general_laps
    assert np.ptp([each.free_energy() for each in found]) < 1e-3
    np.testing.assert_array_equal(found[0].weights, found[-1].weights)


def test_a_floor_a_start_and_a_callback_are_honoured(seed):
    samples, _ = mixture(6, seed + 4)
    assert lpcnb.solve(samples, temperature=0.5, min_lambda0=0.6, rng=seed).lambda0 >= 0.6
    best, seen = lpcnb.solve(samples, temperature=0.5, rng=seed), []
    stopped = lpcnb.solve(
        samples,
        temperature=0.5,
        start=best.weights,
        callback=lambda n: not seen.append(n),
        rng=seed + 1,
    )
    assert (len(seen), stopped.stop_reason) == (1, "stopped by the callback")
    assert stopped.free_energy() == pytest.approx(best.free_energy(), abs=1e-3)


def test_gaussian_directions_and_other_costs_get_the_general_search(seed, general_laps):
    class Doubled(lpcnb.Samples):
        def unit_costs(self, filters, smoothing=0.0):
            return tuple(2 * part for part in super().unit_costs(filters, smoothing))

    hidden = lpcnb.HiddenFeatures([3, 2, 1], lpcnb.Laplace())
    for samples in lpcnb.Samples(hidden.sample(3000, seed)), mixture(3, seed + 5, 1000, Doubled)[0]:
        general_laps.clear()
        lpcnb.solve(samples, temperature=0.5, effort=0.1, rng=seed)
        assert general_laps


def test_the_walk_keeps_track_of_its_cost_and_of_the_determinant(seed):
    rng = np.random.default_rng(seed + 6)
    patterns, units = rng.normal(size=(7, 7)), np.arange(7)
    own, pull = wiring._pair_model(patterns)
    luck, sign = rng.exponential(size=(40, 21)), wiring._sign(patterns)
    orders, costs = wiring._walk(units.copy(), sign, own, pull, patterns, luck, np.zeros(40))
    assert 5 < np.isfinite(costs).sum() < 35
    for order, cost in zip(orders, costs, strict=True):
        links = pull[units, order][:, None] * patterns[:, order] * (1 - np.eye(7))
        direct = own[units, order].sum() + (links * links.T).sum() / 2
        assert cost == pytest.approx(direct if wiring._sign(patterns[:, order]) > 0 else np.inf)


def test_the_closed_form_has_the_slope_that_it_states(seed):
    rng = np.random.default_rng(seed + 7)
    mixing, ratios = np.eye(5) + 0.2 * rng.normal(size=(5, 5)), rng.uniform(0.5, 0.75, 5)
    start = np.eye(5) + 0.1 * rng.normal(size=(5, 5))
    start /= np.linalg.norm(start, axis=1, keepdims=True)
    step = 1e-6 * rng.normal(size=(5, 5)) * (1 - np.eye(5))
    tilts = np.array([start, start + step @ start, start - step @ start])
    tilts /= np.linalg.norm(tilts, axis=2, keepdims=True)
    costs, slopes, _ = wiring._closed_form(mixing, ratios, tilts)
    assert (costs[1] - costs[2]) / 2 == pytest.approx(np.vdot(slopes[0], step), rel=1e-5)


def test_a_long_table_needs_less_than_two_copies_of_itself(seed):
    rows = np.random.default_rng(seed + 8).laplace(size=(500_000, 3)) @ (np.eye(3) + 0.2)
    lpcnb.solve(lpcnb.Samples(rows[:3000], screen=False), temperature=0.7, rng=seed)  # compiles
    tracemalloc.start()
    lpcnb.solve(lpcnb.Samples(rows, screen=False), temperature=0.7, rng=seed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * rows.nbytes

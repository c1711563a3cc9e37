from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpcnb
from lpcnb.solver.costs import costs_for
from lpcnb.solver.finishing import MOST_PASSES, polished
from seeds import SEED

PRIORS = [lpcnb.Ternary(0.8), lpcnb.Ternary(0.2), lpcnb.Laplace(), lpcnb.PowerLaw(1.0)]


def uniform(n):
    return lpcnb.HiddenFeatures(np.ones(n), lpcnb.Ternary(0.7))


@pytest.mark.parametrize("seed", [SEED, SEED + 1])
@pytest.mark.parametrize(
    ("entropy", "energy"), [(0, 28.7235), (-1.5, 27.4955), (-2, 27.1120), (8, 37.7524)]
)
def test_reaches_the_lowest_known_states(entropy, energy, seed):
    assert lpcnb.solve(uniform(36), entropy, rng=seed).energy == pytest.approx(energy, abs=2e-4)


@pytest.mark.parametrize("temperature", [0.15, 0.5])
def test_attains_the_gaussian_bound(temperature, seed):
    inputs = lpcnb.CorrelatedGaussian(10, 0.6)
    net = lpcnb.solve(inputs, temperature=temperature, rng=seed)
    assert net.energy == pytest.approx(10 * temperature, abs=1e-4)
    assert net.sigma == pytest.approx(np.sqrt(np.pi / 2) * temperature, rel=1e-3)


@settings(max_examples=25, deadline=None)
@given(
    st.integers(0, 10**6),
    st.integers(2, 7),
    st.integers(1, 2),
    st.sampled_from(PRIORS),
    st.floats(-1.5, 1.5),
)
def test_every_result_meets_the_constraints(seed, n, features, prior, per_unit):
    inputs = lpcnb.HiddenFeatures(np.random.default_rng(seed).normal(size=(features, n)), prior)
    net = lpcnb.solve(inputs, n * per_unit, effort=0.3, rng=seed)
    for minimum in net.minima:
        matrix = np.eye(n) + minimum.weights
        assert (matrix.diagonal() == 1).all()
        assert -np.log(np.linalg.det(matrix)) == pytest.approx(n * per_unit, abs=1e-9)
        assert np.linalg.eigvals(matrix).real.min() >= 1e-5
    energies = [minimum.energy for minimum in net.minima]
    assert energies == sorted(set(energies))
    assert energies[0] == net.energy


def test_a_floor_on_lambda0_is_held_and_costs_energy(seed):
    free = lpcnb.solve(uniform(8), -3, rng=seed)
    fast = lpcnb.solve(uniform(8), -3, min_lambda0=0.9, effort=0.3, rng=seed)
    assert free.lambda0 < 0.9 <= fast.lambda0
    assert fast.energy > free.energy + 1e-3


def test_fixed_temperature_and_fixed_entropy_agree(seed):
    hot = lpcnb.solve(uniform(10), temperature=1.5, rng=seed)
    assert lpcnb.solve(uniform(10), hot.entropy, rng=seed + 1).energy == pytest.approx(
        hot.energy, abs=1e-5
    )


def test_the_same_seed_gives_the_same_matrix(seed):
    first, second = (lpcnb.solve(uniform(8), -1, rng=seed + 5) for _ in range(2))
    assert np.array_equal(first.weights, second.weights)


def test_a_callback_sees_falling_energies_and_can_stop_the_search(seed):
    seen = []
    net = lpcnb.solve(uniform(10), 3, callback=lambda x: seen.append(x) or len(seen) == 5, rng=seed)
    assert [x.energy for x in seen] == sorted((x.energy for x in seen), reverse=True)
    assert len(seen) == 5
    assert "callback" in net.stop_reason
    assert net.entropy == pytest.approx(3, abs=1e-9)


def test_a_start_is_used_and_a_spent_budget_is_reported(seed):
    best = lpcnb.solve(uniform(10), 3, rng=seed)
    again = lpcnb.solve(uniform(10), 3, start=best.weights, effort=1e-3, rng=seed + 1)
    assert again.energy == pytest.approx(best.energy, abs=1e-6)
    assert "effort" in again.stop_reason


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "neither"),
        ({"entropy": 0, "temperature": 1}, "both"),
        ({"temperature": 0}, "temperature must be positive"),
        ({"temperature": 1e9}, "limit"),
        ({"entropy": np.nan}, "entropy"),
        ({"entropy": -1e4}, "limit"),
        ({"entropy": 0, "effort": 0}, "effort"),
        ({"entropy": 0, "min_lambda0": 1.5}, "min_lambda0"),
        ({"entropy": 5, "min_lambda0": 0.9}, "no network"),
        ({"entropy": 0, "start": np.eye(4)}, "diagonal"),
        ({"entropy": 0, "start": 2 - 2 * np.eye(4)}, "det"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        lpcnb.solve(uniform(4), **arguments)


@pytest.mark.parametrize("entropy", [-2, 5])
def test_splits_are_cut_short_only_where_the_groups_dissolve(entropy, monkeypatch, seed):
    inputs = lpcnb.HiddenFeatures(np.random.default_rng(seed).normal(size=20), lpcnb.Ternary(0.7))
    short, full = [], []
    quick = lpcnb.solve(inputs, entropy, callback=short.append, rng=seed)
    monkeypatch.setattr("lpcnb.solver.starts.families.MELTED", np.inf)
    thorough = lpcnb.solve(inputs, entropy, callback=full.append, rng=seed)
    assert quick.energy == pytest.approx(thorough.energy, abs=2e-4)
    assert (len(short) < len(full)) == (entropy < 0)


def test_two_units_that_share_a_feature_find_their_best_split():
    inputs = lpcnb.HiddenFeatures(np.ones(12), lpcnb.PowerLaw(1.2))
    energies = [lpcnb.solve(inputs, 0.7, rng=seed).energy for seed in range(SEED, SEED + 20)]
    assert np.ptp(energies) < 2e-4


@pytest.mark.parametrize(("falls", "warns"), [(MOST_PASSES - 1, False), (MOST_PASSES, True)])
def test_a_polish_carries_on_to_its_cap_before_it_warns(falls, warns, recwarn):
    start = lpcnb.evaluate(uniform(4), np.zeros((4, 4)))
    values = iter([*range(-1, -falls - 1, -1), -falls])
    descent = SimpleNamespace(
        problem=SimpleNamespace(
            inputs=start.inputs,
            costs=costs_for(start.inputs),
            value=lambda x: 0 if x is start else x,
        ),
        objective=SimpleNamespace(barrier=0),
        finish=lambda *_, **__: next(values),
    )
    assert polished(start, descent, effort=0.01) == -falls
    assert ["did not converge" in str(caught.message) for caught in recwarn] == [True] * warns


def test_an_endless_effort_is_refused_unless_a_callback_can_stop_it(seed):
    for search in partial(lpcnb.solve, entropy=-1), partial(lpcnb.sweep, entropies=[-1]):
        with pytest.raises(ValueError, match="would never end"):
            search(uniform(4), effort=1e308)
    stopped = lpcnb.solve(uniform(4), -1, effort=1e308, callback=lambda _: True, rng=seed)
    assert stopped.stop_reason == "stopped by the callback"

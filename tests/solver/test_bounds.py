"""Searches within bounds on the weights."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import lpcnb
from lpcnb.toolkit import fill_in

N = 6
INPUTS = lpcnb.HiddenFeatures(np.arange(4.0, 4 + N), lpcnb.Ternary(0.8))
INHIBITS = np.arange(N) < N // 2
DALE = np.where(INHIBITS, 0, -np.inf), np.where(INHIBITS, np.inf, 0)
OFF = ~np.eye(N, dtype=bool)


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.setenv("LPCNB_WORKERS", "1")


def within(network, bounds):
    low, high = (np.broadcast_to(limit, (N, N))[OFF] for limit in bounds)
    return (low <= network.weights[OFF]).all() and (network.weights[OFF] <= high).all()


@settings(deadline=None, max_examples=10)
@given(seed=st.integers(0, 1000), fixed_entropy=st.booleans())
def test_any_box_round_a_stable_network_is_kept_and_that_network_is_beaten(seed, fixed_entropy):
    rng = np.random.default_rng(seed)
    witness = lpcnb.evaluate(INPUTS, rng.uniform(-0.19, 0.19, (N, N)) * OFF)
    below, above = rng.choice([0, 0.1, 0.1, np.inf], (2, N, N))
    bounds = witness.weights - below, witness.weights + above
    at = {"entropy": witness.entropy} if fixed_entropy else {"temperature": 0.6}
    found = lpcnb.solve(INPUTS, **at, bounds=bounds, effort=0.1, rng=seed)
    assert all(within(network, bounds) and network.lambda0 >= 1e-5 for network in found.minima)
    assert found.free_energy(0.6) < witness.free_energy(0.6)
    assert not fixed_entropy or found.entropy == pytest.approx(witness.entropy, abs=1e-9)


@pytest.mark.parametrize("temperature", [0.6, 1.8])
def test_dales_law_is_as_low_as_many_plain_descents(temperature, seed):
    def free_energy(x):
        weights = np.zeros((N, N))
        weights[OFF] = x
        network = lpcnb.evaluate(INPUTS, weights)
        if network.lambda0 <= 0:
            return 100.0, 0 * x
        gradient = INPUTS.gradient(weights) + temperature * network.filters.T
        return network.free_energy(temperature), gradient[OFF]

    box = np.column_stack([np.broadcast_to(limit, (N, N))[OFF] for limit in DALE])
    starts = np.random.default_rng(seed).normal(0, 0.2, (20, len(box))).clip(*box.T)
    rival = min(minimize(free_energy, start, jac=True, bounds=box).fun for start in starts)
    found = lpcnb.solve(INPUTS, temperature=temperature, bounds=DALE, rng=seed)
    assert within(found, DALE) and found.free_energy() < rival + 1e-3


def test_the_two_ensembles_agree(seed):
    warm = lpcnb.solve(INPUTS, temperature=0.6, bounds=DALE, rng=seed)
    curve = lpcnb.sweep(INPUTS, entropies=[warm.entropy], bounds=DALE, rng=seed)
    # Two searches may end in neighbouring valleys; within one valley the ensembles must agree.
    assert curve.energies[0] == pytest.approx(warm.energy, abs=5e-3)
    (held,) = fill_in([warm], [warm.entropy], bounds=DALE)
    assert held.energy == pytest.approx(warm.energy, abs=2e-4)
    (freed,) = fill_in(curve.networks, None, curve.temperatures, bounds=DALE)
    assert freed.entropy == pytest.approx(warm.entropy, abs=0.02)


@pytest.mark.parametrize("at", [{"temperature": 0.6}, {"temperature": 1.8}, {"entropy": 2.0}])
def test_loose_bounds_change_nothing(at, seed):
    free = lpcnb.solve(INPUTS, **at, rng=seed)
    loose = lpcnb.solve(INPUTS, **at, bounds=(-50, 50), rng=seed)
    assert loose.free_energy(at.get("temperature", 1)) == pytest.approx(
        free.free_energy(at.get("temperature", 1)), abs=1e-4
    )


def test_a_floor_on_stability_holds_too(seed):
    found = lpcnb.solve(INPUTS, temperature=5.0, bounds=(-1, 0), min_lambda0=0.6, rng=seed)
    assert within(found, (-1, 0)) and 0.6 <= found.lambda0 < 0.61


def test_bounds_that_exclude_the_unwired_network(seed):
    signs = np.where(np.tri(N, dtype=bool), 1.0, -1.0)
    forced = np.where(signs > 0, 2.0, -3.0), np.where(signs > 0, 3.0, 3.0)  # the weakest is stable
    assert within(lpcnb.solve(INPUTS, temperature=0.3, bounds=forced, effort=0.1, rng=seed), forced)
    low, high = np.full((N, N), -np.inf), np.full((N, N), np.inf)
    low[0, 1] = low[1, 0] = 1.2  # unstable alone, but a third unit can mend that
    found = lpcnb.solve(INPUTS, temperature=0.6, bounds=(low, high), effort=0.1, rng=seed)
    assert within(found, (low, high)) and found.lambda0 > 0


@pytest.mark.parametrize("entropy", [0, 1e-7, -1e-5, 1e-3, 4.0, -8.0])
def test_entropies_small_and_large(entropy, seed):
    found = lpcnb.solve(INPUTS, entropy, bounds=DALE, effort=0.1, rng=seed)
    assert within(found, DALE) and found.entropy == pytest.approx(entropy, abs=1e-9)


def test_an_entropy_that_only_a_corner_of_the_box_has(seed):
    inputs, box = lpcnb.HiddenFeatures(np.ones(8), lpcnb.Ternary(0.7)), (-0.3, 0.3)
    signs = np.zeros((8, 8))  # Paley's skew conference matrix, from the squares modulo 7
    signs[0, 1:], signs[1:, 1:] = 1, np.isin((np.arange(7) - np.arange(7)[:, None]) % 7, [1, 2, 4])
    witness = lpcnb.evaluate(inputs, np.sqrt(np.expm1(1.9 / 4) / 7) * (signs - signs.T))
    assert witness.entropy == pytest.approx(-1.9) and np.abs(witness.weights).max() < 0.3
    for start in (None, witness.weights):
        found = lpcnb.solve(inputs, -1.9, bounds=box, start=start, effort=0.1, rng=seed)
        assert found.entropy == pytest.approx(-1.9, abs=1e-9) and np.abs(found.weights).max() <= 0.3
    assert found.energy <= witness.energy


def test_no_freedom_at_all(seed):
    assert not lpcnb.solve(INPUTS, temperature=0.6, bounds=(0, 0), rng=seed).weights.any()
    assert not lpcnb.solve(INPUTS, entropy=0, bounds=(0, 0), rng=seed).weights.any()


@pytest.mark.parametrize(
    ("bounds", "entropy", "cause"),
    [
        ((1, 0), -1, r"weight \[0, 1\]"),
        ((np.inf, np.inf), -1, "no network can meet"),
        ((0, 0), -1, "nearest had 0"),
        ((-0.05, 0.05), -1, "entropy -1"),
        ((-np.inf, 0), -1, "entropy -1"),  # excitation alone can only raise S
        ((0, np.tri(N)), 1, "entropy 1"),  # and without loops S is zero
        ((-1, -0.5), 1, "too strong"),
        ((np.nan, 1), -1, "NaN"),
        ((np.zeros(N + 1), 1), -1, "broadcasts"),
        (("low", 1), -1, "real number"),
        (0.5, -1, "a pair"),
    ],
)
def test_impossible_bounds_are_named(bounds, entropy, cause, seed):
    with pytest.raises(ValueError, match=cause):
        lpcnb.solve(INPUTS, entropy, bounds=bounds, rng=seed)
    with pytest.raises(ValueError, match=cause):
        lpcnb.runs(INPUTS, 1, entropy=entropy, bounds=bounds, rng=seed)


def test_annealing_refuses_them():
    with pytest.raises(ValueError, match="cannot keep to bounds"):
        lpcnb.anneal(INPUTS, -1, bounds=DALE)
    with pytest.raises(ValueError, match="cannot keep to bounds"):
        lpcnb.runs(INPUTS, 1, entropy=-1, method="anneal", bounds=DALE)


def test_they_pass_through_every_study_and_are_part_of_a_stores_key(tmp_path, seed):
    def curve(bounds):
        options = {"effort": 0.1, "rng": seed, "store": tmp_path / "sweep"}
        return lpcnb.sweep(INPUTS, temperatures=[0.6, 1.0], bounds=bounds, **options)

    def ends(bounds):
        options = {"method": "descent", "rng": seed, "store": tmp_path / "runs"}
        return lpcnb.runs(INPUTS, 2, entropy=-1, bounds=bounds, **options)

    swept = curve(DALE)
    sides = [state for found in swept.transitions for state in (found.below, found.above)]
    assert sides[0].entropy < -0.1 and abs(sides[-1].entropy) < 1e-3  # from wired to unwired
    states = [*sum(swept.minima, ()), *sides, *ends(DALE)]
    states += fill_in(swept.networks, temperatures=[0.65], bounds=DALE)
    assert all(within(state, DALE) for state in states)
    spelt_out = tuple(np.tile(limit, (N, 1)) for limit in DALE)
    assert np.array_equal(curve(spelt_out).networks[0].weights, swept.networks[0].weights)
    for study in (curve, ends):
        for other in (None, (-1, 1)):
            with pytest.raises(ValueError, match="bounds are different"):
                study(other)


def test_samples_a_start_a_callback_and_a_seed(seed):
    samples, seen = lpcnb.Samples(INPUTS.sample(1500, seed), screen=False), []
    first, second = (
        lpcnb.solve(samples, temperature=0.6, bounds=DALE, effort=0.1, rng=seed + 1)
        for _ in range(2)
    )
    assert within(first, DALE) and np.array_equal(first.weights, second.weights)
    stopped = lpcnb.solve(
        samples,
        temperature=0.6,
        bounds=DALE,
        start=first.weights,
        callback=lambda network: seen.append(network) or True,
        rng=seed + 2,
    )
    assert len(seen) == 1 and stopped.free_energy() <= first.free_energy() + 1e-9

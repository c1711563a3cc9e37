"""What is made from a solution keeps its floor on λ0 and its bounds, unless told otherwise."""

import pickle

import numpy as np
import pytest

import lpcnb
from lpcnb.toolkit import coexisting, descend, fill_in, slope

INPUTS = lpcnb.HiddenFeatures(np.ones(8), lpcnb.Ternary(0.7))
FLOOR, CAP = 0.9, 0.3
CONSTRAINTS = {
    "floor": {"min_lambda0": FLOOR},
    "bounds": {"bounds": (-CAP, CAP)},
    "both": {"min_lambda0": FLOOR, "bounds": (-CAP, CAP)},
}
LIFTED = {"min_lambda0": 1e-5, "bounds": (None, None)}


@pytest.fixture(scope="module", params=CONSTRAINTS)
def limits(request):
    return CONSTRAINTS[request.param]


@pytest.fixture(scope="module")
def curve(limits, seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LPCNB_WORKERS", "1")
        return lpcnb.sweep(INPUTS, temperatures=[0.7, 1.0], effort=0.2, **limits, rng=seed)


def keeps(network, limits):
    capped = "bounds" not in limits or np.abs(network.weights).max() <= CAP
    return capped and network.lambda0 >= limits.get("min_lambda0", 0)


def test_fill_in(curve, limits):
    for where in {"temperatures": [0.68]}, {"entropies": [curve.entropies[0] + 0.05]}:
        (state,) = fill_in(curve.networks, **where)
        assert keeps(state, limits) and keeps(fill_in([state], **where)[0], limits)
        assert not keeps(fill_in(curve.networks, **where, **LIFTED)[0], limits)


def test_descend(curve, limits):
    cold = pickle.loads(pickle.dumps(curve.networks[0]))
    assert keeps(descend(INPUTS, cold, temperature=0.68), limits)
    assert keeps(descend(INPUTS, cold.weights, temperature=0.68, **limits), limits)
    assert not keeps(descend(INPUTS, cold.weights, temperature=0.68), limits)
    assert not keeps(descend(INPUTS, cold, temperature=0.68, **LIFTED), limits)


def test_coexisting(curve, limits):
    temperature, cold, warm = coexisting(*fill_in(curve.networks, temperatures=[0.79, 0.9]))
    assert keeps(cold, limits) and keeps(warm, limits)
    assert cold.free_energy(temperature) == pytest.approx(warm.free_energy(temperature), abs=1e-4)


def test_slope_is_the_temperature_that_led_there(curve):
    cold = curve.networks[0]
    assert slope(cold) == pytest.approx(0.7, abs=1e-3)
    assert slope(descend(INPUTS, cold, entropy=cold.entropy)) == pytest.approx(0.7, abs=5e-3)


def test_a_curve_along_entropy_has_those_temperatures(curve, limits, seed, monkeypatch):
    monkeypatch.setenv("LPCNB_WORKERS", "1")
    held = lpcnb.sweep(INPUTS, curve.entropies[:1], effort=0.2, **limits, rng=seed)
    (freed,) = fill_in(held.networks, temperatures=held.temperatures)
    assert freed.entropy == pytest.approx(held.entropies[0], abs=0.05)


def test_a_curves_minima_and_transitions(curve, limits):
    sides = [state for found in curve.transitions for state in (found.below, found.above)]
    assert sides and all(keeps(state, limits) for state in [*sides, *sum(curve.minima, ())])


def test_slope_is_undefined_in_a_corner_of_the_box():
    pair = lpcnb.CorrelatedGaussian(2, 0.0)
    corner = descend(pair, [[0, 0.2], [-0.2, 0]], entropy=-np.log(1.04), bounds=(-0.2, 0.2))
    assert np.isnan(slope(corner))


@pytest.mark.parametrize("name", ["floor", "bounds"])
def test_slope_on_samples_agrees_with_a_difference(name, seed):
    samples = lpcnb.Samples(INPUTS.sample(2000, seed), screen=False)
    net = lpcnb.solve(samples, -0.6, effort=0.1, **CONSTRAINTS[name], rng=seed)
    low, high = fill_in([net], [-0.65, -0.55])
    # Each descent may settle in another of the samples' small valleys, some 3e-3 apart.
    assert slope(net) == pytest.approx((high.energy - low.energy) / 0.1, abs=0.1)

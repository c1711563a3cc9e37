"""Samples against the exact ensembles, finite differences and its own promises."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpcnb import HiddenFeatures, Samples, Ternary, evaluate, load
from seeds import SEED

RNG = np.random.default_rng(SEED)
X = RNG.laplace(size=(400, 4)) @ RNG.normal(size=(4, 4)) + [5, -3, 0, 100]
W = 0.2 * RNG.normal(size=(4, 4)) * (1 - np.eye(4))


def test_energy_tends_to_the_exact_one(seed):
    exact = HiddenFeatures([1, 2, 0, -1], Ternary(0.7))
    inputs = Samples(exact.sample(100_000, seed + 1))
    costs = np.abs(inputs.data @ evaluate(exact, W).filters.T).sum(axis=1)
    assert inputs.energy(W) == pytest.approx(costs.mean(), rel=1e-12)
    assert inputs.energy(W) == pytest.approx(exact.energy(W), abs=4 * costs.std() / 100_000**0.5)


@pytest.mark.parametrize("smoothing", [0.0, 0.05, 0.5])
def test_costs_follow_their_definition(smoothing, seed):
    inputs, filters = Samples(X), np.random.default_rng(seed + 1).normal(size=(3, 4))

    def costs(filters, shift=0.0):
        x = inputs.data @ filters.T
        return np.sqrt((x + shift) ** 2 + smoothing**2 * x.var(axis=0)).mean(axis=0)

    energy, gradient, curvature = inputs.unit_costs(filters, smoothing)
    # Smoothed costs, which only guide the search, are summed in single precision.
    np.testing.assert_allclose(energy, costs(filters), rtol=1e-6 if smoothing else 1e-12)
    slopes = [(costs(filters + step) - costs(filters - step)) / 2e-7 for step in 1e-7 * np.eye(4)]
    np.testing.assert_allclose(gradient, np.transpose(slopes), atol=1e-6)
    if smoothing:
        bend = (costs(filters, 1e-4) - 2 * costs(filters) + costs(filters, -1e-4)) / 1e-8
        np.testing.assert_allclose(curvature, bend, rtol=1e-4)


@settings(max_examples=25, deadline=None)
@given(power=st.integers(-200, 200), offset=st.floats(-1e3, 1e3))
def test_units_and_offset_do_not_matter(power, offset):
    inputs = Samples((X + offset) * 10.0**power)
    np.testing.assert_allclose(inputs.data, (X - X.mean(0)) / X.var(0).mean() ** 0.5, atol=1e-9)


def test_new_samples_use_the_old_mean_and_scale():
    inputs = Samples(X[:300])
    net = evaluate(inputs, W)
    expected = (X[300:] - X[:300].mean(0)) / X[:300].var(0).mean() ** 0.5 @ net.filters.T
    np.testing.assert_allclose(net.transform(X[300:]), expected, atol=1e-12)
    np.testing.assert_allclose(net.transform(Samples(X[300:])), expected, atol=1e-12)
    with pytest.raises(ValueError, match="columns must be"):
        net.transform(Samples(X, names=list("abcd")))


@pytest.mark.parametrize("dtype", [np.int16, np.uint8, np.float32])
def test_narrow_types_are_widened(dtype):
    values = (120 + 12 * (X - X.mean(axis=0)) / X.std(axis=0)).astype(dtype)  # many levels each
    np.testing.assert_array_equal(Samples(values).data, Samples(values.astype(float)).data)


def test_the_callers_array_is_untouched():
    values = np.asfortranarray(X)
    Samples(values)
    np.testing.assert_array_equal(values, X)


def test_arrays_round_trip_exactly():
    inputs = Samples(X, names=["a", "é", "3", "<b>"])
    again = Samples.from_arrays(inputs.to_arrays())
    assert (again.names, again.energy(W)) == (inputs.names, inputs.energy(W))
    np.testing.assert_array_equal(again.prepare(X), inputs.prepare(X))


def test_an_evaluation_needs_little_memory(seed):
    inputs = Samples(np.random.default_rng(seed + 2).normal(size=(200_000, 4)))
    Samples(X).unit_costs(np.eye(4), 0.1)  # compiles
    for share in (3 / 4, 1 / 4):  # the first keeps a copy in single precision
        tracemalloc.start()
        inputs.unit_costs(np.eye(4), 0.1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < share * inputs.data.nbytes


REFUSED = {
    "'column 4' holds NaN .* row 7": np.c_[X, np.where(np.arange(400) == 7, np.nan, X[:, 0])],
    "'column 3' holds NaN": np.ma.masked_greater(X, 101),
    "'column 4' is constant": np.c_[X, np.full(400, 0.1)],
    "'column 1' and 'column 4' are duplicates": np.c_[X, 3 - 2 * X[:, 1]],
    "rank 4 of 5: leave out 1 of them, such as 'column [024]'": np.c_[X, X[:, 0] - X[:, 2]].astype(
        "f4"
    ),
    "average-referenced": (X - X.mean(axis=1, keepdims=True)).round(2),
    "million times": X * [1, 1, 1, 1e-9],
    "transposed": X.T,
    "at least 2 units": X[:, 0],
    "real numbers": X + 0j,
    "rectangular": [[1, 2], [3]],
    "Samples.read": "data.csv",
    "limit of 2000": np.broadcast_to(0.0, (3000, 2001)),
    "limit of 100,000,000": np.broadcast_to(0.0, (10**8, 2)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused_with_the_cause(message):
    with pytest.raises(ValueError, match=message):
        Samples(REFUSED[message])


def test_joins_and_times_survive_saving(tmp_path):
    assert (Samples(X).joins, Samples(X).times) == ((), None)
    clock, rows = np.arange(400) / 100, X.copy()
    rows[:5] = rows[50:80] = rows[399] = np.nan
    with pytest.warns(UserWarning, match="left out"):
        inputs = Samples(np.c_[clock, rows], ["time (s)", *"abcd"])
    evaluate(inputs, W).save(tmp_path / "network.npz")
    for samples in inputs, load(tmp_path / "network.npz").inputs:
        assert samples.joins == (45,)
        np.testing.assert_allclose(samples.times, clock[np.isfinite(rows[:, 0])])
    assert Samples.from_arrays(inputs.to_arrays()).joins == ()

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpcnb
from lpcnb.annealing.starts import random_start
from lpcnb.beyond.rotations import bulk_of, turned, wander
from seeds import SEED


def start(n, entropy, seed=SEED, disorder=0.2):
    inputs = lpcnb.HiddenFeatures(np.ones(n), lpcnb.Ternary(0.7))
    return lpcnb.evaluate(inputs, random_start(n, entropy, seed, disorder))


@settings(deadline=None, max_examples=15)
@given(st.integers(8, 20), st.floats(0.1, 0.6), st.integers(0, 100))
def test_the_walk_moves_the_weights_but_not_the_singular_values(n, depth, seed):
    before = start(n, -depth * n, seed)
    after = next(wander(before, seed))
    assert np.abs(after.weights - before.weights).max() > 0.01
    assert after.entropy == pytest.approx(before.entropy, abs=1e-9)
    np.testing.assert_allclose(*(np.linalg.svd(net.filters)[1] for net in (before, after)))
    unit = before.responsiveness[0].argmax()
    np.testing.assert_allclose(after.filters[unit], before.filters[unit], atol=1e-9)


def test_the_same_seed_gives_the_same_walk(seed):
    net = start(10, -3)
    np.testing.assert_array_equal(
        next(wander(net, seed + 1)).weights, next(wander(net, seed + 1)).weights
    )


def test_a_turn_moves_the_outputs_the_way_it_points(seed):
    net = start(20, -6)
    noise = 1e-4 * np.random.default_rng(seed).normal(size=(19, 19))
    bulk, turn = bulk_of(net), noise - noise.T
    moved = (turned(net, turn).filters[bulk] - net.filters[bulk]).ravel()
    assert np.corrcoef(moved, (turn @ net.filters[bulk]).ravel())[0, 1] > 0.9


def test_the_walk_spreads_the_eigenvalues_as_a_random_rotation_of_fixed_trace_does(seed):
    # For large N, ⟨cos α⟩ = 1/ρ implies ⟨cos 2α⟩ = (2/ρ − 1)². The start has 2/ρ² − 1.
    n, rho = 60, 1.4
    walk = wander(start(n, -n * np.log(rho), disorder=1e-3), seed)
    moments = [np.mean(net.spectrum**2).real / rho**2 for net in islice(walk, 5, 25)]
    assert np.mean(moments) == pytest.approx((2 / rho - 1) ** 2, abs=1 / n)


def test_positive_entropy_is_refused():
    with pytest.raises(ValueError, match="negative entropy"):
        next(wander(start(10, 1)))


def test_inputs_without_a_known_feature_are_refused(seed):
    net = start(10, -3)
    recorded = lpcnb.evaluate(
        lpcnb.Samples(net.inputs.sample(100, seed), screen=False), net.weights
    )
    with pytest.raises(ValueError, match="no known one"):
        next(wander(recorded))


@pytest.mark.parametrize(
    ("turn", "cause"), [(np.zeros((10, 10)), "shape"), (0.01 * np.eye(9), "antisymmetric")]
)
def test_what_is_no_turn_is_refused(turn, cause):
    with pytest.raises(ValueError, match=cause):
        turned(start(10, -3), turn)


def test_an_unwired_network_cannot_turn():
    unwired = lpcnb.evaluate(start(10, -3).inputs, np.zeros((10, 10)))
    with pytest.raises(ValueError, match="too few links"):
        turned(unwired, np.zeros((9, 9)))

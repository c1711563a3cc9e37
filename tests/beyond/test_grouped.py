import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpcnb
from lpcnb.beyond.grouped import relax

PRIOR = lpcnb.Ternary(0.7)
GAUSSIAN = np.sqrt(2 / np.pi)
COLD = [[1, -1], [1, 0]]
HOT = [[1, -3, 2], [-1.3, 5, -4.5], [2, -4.7, 4.5]]


def explicit(state, prior=PRIOR):
    inputs = lpcnb.HiddenFeatures(np.ones(int(state.sizes.sum())), prior)
    return lpcnb.evaluate(inputs, state.weights())


def assert_same(state, prior=PRIOR):
    net = explicit(state, prior)
    assert net.energy - net.inputs.n * GAUSSIAN == pytest.approx(state.excess_energy, abs=1e-9)
    assert net.entropy == pytest.approx(state.entropy, abs=1e-9)
    assert net.overlaps[0] == pytest.approx(state.overlap, abs=1e-9)
    assert net.lambda0 == pytest.approx(state.lambda0, abs=1e-6)
    ratios = np.repeat(state.signal_ratios, state.sizes.astype(int))
    assert net.signal_ratios[0] == pytest.approx(ratios, abs=1e-9)


@settings(max_examples=25, deadline=None)
@given(
    n=st.integers(8, 40),
    temperature=st.floats(0.6, 1.0),
    prior=st.sampled_from([PRIOR, lpcnb.Laplace(), lpcnb.PowerLaw(1.5)]),
)
def test_a_selective_state_describes_its_full_matrix(n, temperature, prior):
    state = relax(prior, [1, n - 1], COLD, temperature, selective=True)
    assert_same(state, prior)
    assert explicit(state, prior).sigma[0] < 1e-12


@pytest.mark.parametrize("sizes", [[2, 31], [3, 30], [4, 29], [6, 6]])
def test_rotating_groups_of_any_parity_describe_their_full_matrix(sizes):
    state = relax(PRIOR, sizes, [[0.3, -1], [1, 0.3]], 0.7)
    assert state.rotating
    assert_same(state)


def test_the_groups_find_what_the_full_solver_finds(seed):
    state = relax(PRIOR, [1, 19, 16], HOT, 1.2, selective=True)
    assert_same(state)
    net = explicit(state)
    best = lpcnb.solve(net.inputs, temperature=1.2, rng=seed)
    assert net.free_energy(1.2) == pytest.approx(best.free_energy(), abs=1e-5)


def test_a_held_entropy_gives_the_papers_optimum():
    state = relax(PRIOR, [1, 19, 16], HOT, entropy=8, selective=True)
    assert state.entropy == pytest.approx(8, abs=1e-5)
    assert explicit(state).energy == pytest.approx(37.752, abs=1e-3)


def test_a_million_units_reach_the_gaussian_bound():
    n, temperature = 10**6, 0.7
    state = relax(PRIOR, [n], [[1]], temperature)
    bound = n * temperature * (1 + np.log(GAUSSIAN / temperature))
    assert state.excess_free_energy == pytest.approx(bound - n * GAUSSIAN, abs=1e-7)
    with pytest.raises(ValueError, match="past the limit"):
        state.weights()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sizes": [1, 2.5]}, "whole numbers"),
        ({"sizes": [0, 9]}, "whole numbers"),
        ({"sizes": [1, 10**6]}, "units in all"),
        ({"sizes": [2, 8], "selective": True}, "single unit"),
        ({"start": [[1]]}, "shape"),
        ({"start": [[1, 2], [2, 1]]}, "unstable"),
        ({"start": [[1, 0], [0, 20]]}, "unstable"),
        ({"temperature": 0}, "temperature"),
        ({"entropy": 1}, "exactly one"),
        ({"temperature": None, "entropy": np.nan}, "entropy must be"),
    ],
)
def test_bad_input_names_its_cause(changes, cause):
    arguments = {"sizes": [1, 9], "start": COLD, "temperature": 0.8}
    with pytest.raises(ValueError, match=cause):
        relax(PRIOR, **arguments | changes)

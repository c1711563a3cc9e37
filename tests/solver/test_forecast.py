import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpcnb
from lpcnb.solver.starts.designs import Design
from lpcnb.solver.starts.forecast import Forecast
from lpcnb.solver.starts.subsets import cheapest_subsets
from lpcnb.toolkit import descend, designed_start


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_a_design_is_known_with_its_groups_swapped_and_proposals_are_new(seed, features):
    rng = np.random.default_rng(seed)
    units, signs = tuple(rng.permutation(9)[:features].tolist()), rng.choice([-1, 1], 9)
    design = Design(units, tuple(signs))
    forecast = Forecast(np.linalg.qr(rng.normal(size=(9, features)))[0].T, design)
    forecast.learn(design, 1.0)
    assert forecast.knows(Design(units, tuple(-signs)))
    proposals = forecast.proposals(8, 1.0, 1.0, rng)
    assert proposals
    assert all(len(set(new.units)) == features and not forecast.knows(new) for new in proposals)


def test_solve_finds_the_best_of_all_splits_for_its_units(seed):
    inputs = lpcnb.HiddenFeatures(
        np.random.default_rng(seed + 1).normal(size=(2, 9)), lpcnb.Ternary(0.75)
    )
    best = lpcnb.solve(inputs, 2.0, rng=seed)
    units = best.signal_ratios.argmax(axis=1).tolist()
    splits = 1 - 2 * (np.arange(256)[:, None] >> np.arange(9) & 1)
    balanced = splits[np.linalg.norm(splits @ inputs.directions.T, axis=1) < 1.6]
    starts = (designed_start(inputs, 2.0, units, signs, rng=seed) for signs in balanced)
    lowest = min(descend(inputs, start, entropy=2.0).energy for start in starts)
    assert best.energy == pytest.approx(lowest, abs=2e-4)


@pytest.mark.parametrize(
    ("units", "signs", "cause"),
    [([0, 1], None, "1 features"), ([4], None, "below 4"), ([0], [1, 0, 1, 1], "signs")],
)
def test_a_bad_design_names_its_cause(units, signs, cause):
    with pytest.raises(ValueError, match=cause):
        designed_start(lpcnb.HiddenFeatures(np.ones(4), lpcnb.Ternary()), 1.0, units, signs)


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 10**6), st.integers(0, 9))
def test_meeting_in_the_middle_finds_what_listing_finds(seed, size):
    rng = np.random.default_rng(seed)
    prices, changes = rng.normal(size=size), rng.normal(size=(size, 2))
    offset, form = rng.normal(size=2), np.array([[1.0, 0.3], [0.3, 0.0]])

    def totals(subsets):
        y = offset + subsets @ changes
        return np.sort(subsets @ prices + np.vecdot(y @ form, y))

    every = np.arange(2**size)[:, None] >> np.arange(size) & 1
    found = cheapest_subsets(prices, changes, offset, form, 5)
    assert totals(found) == pytest.approx(totals(every)[:5], abs=1e-4)

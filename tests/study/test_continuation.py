"""Filling in a curve by descent from known states."""

import numpy as np
import pytest

import lpcnb
from lpcnb.study.continuation import fill_in
from seeds import SEED

INPUTS = lpcnb.HiddenFeatures(np.ones(10), lpcnb.Ternary(0.7))


def lowest(**where):
    return lpcnb.solve(INPUTS, **where, effort=0.3, rng=SEED)


def test_along_entropy_the_lower_of_the_two_neighbouring_branches_wins():
    known = [lowest(entropy=entropy) for entropy in (4, -2, 0.05)]
    wanted = [3.0, -1.0, 5.0]
    for entropy, state in zip(wanted, fill_in(known, entropies=wanted), strict=True):
        assert state.entropy == pytest.approx(entropy, abs=1e-9)
        assert state.energy == pytest.approx(lowest(entropy=entropy).energy, abs=1e-4)


def test_along_temperature_each_point_starts_from_its_own_phase():
    known = [lowest(temperature=temperature) for temperature in (0.85, 1.1, 1.5)]
    wanted = [0.82, 0.9, 1.4, 1.55]  # 0.9 and 1.4 lie nearest to a state of the wrong phase
    for temperature, state in zip(wanted, fill_in(known, temperatures=wanted), strict=True):
        expected = lowest(temperature=temperature).free_energy()
        assert state.free_energy() == pytest.approx(expected, abs=1e-4)


def test_bad_requests_name_their_cause():
    known = [lpcnb.evaluate(INPUTS, np.zeros((10, 10)))]
    with pytest.raises(ValueError, match="empty"):
        fill_in([], entropies=[0])
    with pytest.raises(ValueError, match="exactly one"):
        fill_in(known)
    with pytest.raises(ValueError, match="exactly one"):
        fill_in(known, entropies=[0], temperatures=[1])

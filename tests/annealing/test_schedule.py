import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpcnb import Schedule


def test_the_papers_schedule():
    schedule = Schedule.paper()
    kappa, kappas = 100.0, []
    while kappa <= 1e8:
        kappas.append(kappa)
        kappa *= 1.02
    np.testing.assert_allclose(schedule.kappas, kappas, rtol=1e-12)
    assert schedule.trials == len(kappas) * 10**6


@settings(deadline=None, max_examples=50)
@given(st.floats(1e-3, 1e3), st.floats(1.01, 10), st.integers(0, 200))
def test_an_end_on_a_rung_is_included(start, growth, rungs):
    assert Schedule(3, start, start * growth**rungs, growth).trials == 3 * (rungs + 1)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"trials_per_stage": 0}, "trials_per_stage"),
        ({"trials_per_stage": 2.5}, "whole number"),
        ({"kappa_start": -1}, "kappa_start"),
        ({"kappa_end": np.inf}, "kappa_end"),
        ({"kappa_end": 10}, "below kappa_start"),
        ({"growth": np.nan}, "growth"),
        ({"growth": 0.02}, "above 1"),
        ({"growth": 1 + 1e-9}, "limit"),
    ],
)
def test_bad_settings_name_the_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Schedule(**settings)

"""A frequency is the signal's own, not its square's, and nothing is measured across a join."""

import numpy as np
import pytest
from scipy.signal import lfilter

from lpcnb.recordings.rhythms import oscillation, period, spectrum
from seeds import SEED

RATE = 250
TIME = np.arange(15_000) / RATE
NOISE = np.random.default_rng(SEED).normal(size=len(TIME))


def standard(x):
    x = x / x.std() + 0.2 * NOISE
    return (x - x.mean()) / x.std()


@pytest.mark.parametrize("hertz", [4, 10, 23, 50, 60, 110])
@pytest.mark.parametrize("third_harmonic", [0, 0.4])
def test_bursts_have_their_own_frequency_and_their_own_period(hertz, third_harmonic):
    phase = 2 * np.pi * hertz * TIME
    x = standard((np.sin(phase) + third_harmonic * np.sin(3 * phase)) * (TIME % 4 < 1))
    assert oscillation(x) * RATE == pytest.approx(hertz, rel=0.02)
    assert period(x) == pytest.approx(4 * RATE, rel=0.02)


@pytest.mark.parametrize("hertz", [1, 10, 50])
def test_a_steady_hum_has_a_frequency_and_no_bursts(hertz):
    x = standard(np.sin(2 * np.pi * hertz * TIME))
    assert oscillation(x) * RATE == pytest.approx(hertz, rel=0.02)
    assert period(x) is None


@pytest.mark.parametrize("lag", [5, 20, 37.5, 210])
def test_spikes_are_never_given_a_multiple_of_their_period(lag):
    x = np.zeros(len(TIME))
    x[np.arange(0, len(x) - 1, lag).round().astype(int)] = 1
    assert period(standard(x)) == (pytest.approx(lag, abs=0.5) if lag > 5 else None)


@pytest.mark.parametrize("memory", [0, 0.9, 0.999])
def test_noise_has_no_rhythm(memory):
    x = standard(lfilter([1], [1, -memory], NOISE[::-1]))
    assert (oscillation(x), period(x)) == (None, None)


def test_a_response_in_each_epoch_is_no_rhythm():
    x = standard(np.exp(-((np.arange(len(TIME)) % 300 - 100) ** 2) / 20))
    assert period(x) == 300
    assert period(x, range(300, len(x), 300)) is None


def test_a_step_at_a_join_adds_no_power():
    joins = range(500, len(NOISE), 500)
    stepped = NOISE + 100 * (np.arange(len(NOISE)) // 500 % 2)
    frequencies, power = spectrum(stepped, joins)
    assert power.sum() * frequencies[0] == pytest.approx(1, rel=0.05)

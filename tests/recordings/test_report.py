"""The page gives true frequencies and times, and can be read for any number of channels."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import lpcnb
from lpcnb.display import describe, findings, plot_course, report_page
from lpcnb.recordings.report_scalp import scalp_of

MOTOR = ["Fc5.", "Fcz.", "C3..", "Cz..", "C4..", "Pz..", "EOG"]


@pytest.fixture(scope="module")
def bursts(seed):
    """Bursts at 10 Hz in 14 channels, with a minute missing after the eighth second."""
    rng, time = np.random.default_rng(seed), np.arange(5000) / 250
    sources = rng.normal(size=(5000, 14))
    sources[:, 0] = 0.1 * sources[:, 0] + 3 * np.sin(20 * np.pi * time) * (time % 1.5 < 0.4)
    names = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 T7 T8 Cz <ECG>".replace(" ", ",").split(",")
    samples = lpcnb.Samples(sources @ (np.eye(14) + 0.2 * rng.normal(size=(14, 14))), names)
    samples.rate, samples.resumes = 250, {2000: 68 * 250}
    return lpcnb.analyse(samples, effort=0.3, progress=False, rng=seed)


def test_ten_hertz_is_called_ten_hertz(bursts):
    text = describe(bursts, bursts.features[0])
    assert "at about 10 Hz" in text and "40 times a minute" in text


@pytest.mark.parametrize("rows", [slice(None), slice(1500, 2500)])
def test_a_gap_is_blank_and_the_times_after_it_are_true(bursts, rows):
    ax = Figure().subplots()
    plot_course(bursts, bursts.features[0], ax, rows)
    time = ax.lines[0].get_xdata()
    (gap,) = np.flatnonzero(np.isnan(time))
    assert time[gap - 1] == pytest.approx(8, abs=0.02)
    assert time[gap + 1] == 68
    assert any("2 separate stretches, from 0 s to 79.996 s" in line for line in findings(bursts))


def test_many_channels_get_a_scalp_map_and_a_short_list(bursts):
    page = report_page(bursts, "bursts")
    assert "its spectrum, and its pattern as a scalp map" in page and "place 13 channels" in page
    assert page[: page.index("All 14 channels")].count("<bdi>") == 6
    assert "<ECG>" not in page


@pytest.mark.parametrize(
    ("names", "placed"),
    [
        (MOTOR, 6),
        (["EEG FP1-REF", "EEG T3-REF", "EEG T7-REF", "C3-M2", "O2"], 4),
        ([f"{letter}{k}" for letter in "ABCD" for k in range(1, 33)], 128),
        (["Fp1-F7", "F7-T7", "T7-P7", "P7-O1"], 0),
        (["C1", "C2", "C3", "C4"], 0),
        (["I", "II", "V1", "V2", "V3", "V4"], 0),
    ],
)
def test_only_standard_names_are_placed_on_the_scalp(names, placed):
    scalp = scalp_of(names)
    assert (len(scalp.channels) if scalp else 0) == placed


def test_without_mne_there_is_no_map(monkeypatch):
    monkeypatch.setattr("lpcnb.recordings.report_scalp.find_spec", lambda name: None)
    assert scalp_of(MOTOR) is None

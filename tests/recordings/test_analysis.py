"""The analysis of a recording finds what is there, and claims nothing that is not."""

import numpy as np
import pytest
from scipy.signal import lfilter

import lpcnb
from lpcnb.recordings import evidence
from lpcnb.recordings.analysis import analyse
from lpcnb.recordings.report_words import cautions, findings, period, verdict
from seeds import SEED

G = np.sqrt(2 / np.pi)


def analysed(rows, screen=False, **options):
    samples = lpcnb.Samples(rows, screen=screen)
    return analyse(samples, effort=0.3, progress=False, rng=SEED, **options)


def mixed(sources, rng):
    n = sources.shape[1]
    return sources @ (np.eye(n) + 0.3 * rng.normal(size=(n, n)))


def match(analysis, source):
    courses = [analysis.course(unit) for unit in analysis.features]
    return max((abs(np.corrcoef(x, source)[0, 1]) for x in courses), default=0.0)


def verdicts(outputs):
    """Judge given outputs, with no search."""
    stretch = np.arange(len(outputs)) * 32 // len(outputs)
    slow, ratios = evidence.slow_shares(outputs, stretch), evidence.cost_ratios(outputs)
    return {u.index: u for u in evidence.judge(outputs, stretch, ratios, slow, outputs[:, :0])}


def smooth(rng, shape, memory):
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=shape), axis=0)


def test_a_weak_heartbeat_is_found_beside_a_strong_one_with_its_rhythm(seed):
    rng, time = np.random.default_rng(seed), np.arange(2500)
    strong, weak = (np.exp(-((time % lag - 20) ** 2) / 8) for lag in (185, 112))
    rows = np.outer(strong, rng.normal(0, 300, 5)) + np.outer(weak, rng.normal(0, 15, 5))
    analysis = analysed(rows + rng.normal(size=rows.shape))
    assert [period(analysis.course(unit)) for unit in analysis.features] == [185, 112]
    assert min(match(analysis, weak), match(analysis, strong)) > 0.9


def test_a_feature_is_found_in_any_units_and_under_a_shared_loudness(seed):
    rng = np.random.default_rng(seed + 1)
    sources = rng.normal(size=(3000, 4))
    sources[:, 0] = rng.choice([-1.8, 0, 1.8], 3000, p=[0.15, 0.7, 0.15])
    sources *= np.exp(0.6 * rng.normal(size=(3000, 1)))
    rows = mixed(sources, rng) * [1e-3, 1, 30, 5] + 100
    analysis = analysed(rows)
    (unit,) = analysis.features
    assert match(analysis, sources[:, 0]) > 0.99
    assert analysis.network.lambda0 > 0
    np.testing.assert_allclose(analysis.network.transform(rows), analysis.outputs, atol=1e-9)
    course, centred = analysis.course(unit), rows - rows.mean(axis=0)
    np.testing.assert_allclose(centred @ analysis.filter(unit), course, atol=1e-7)
    np.testing.assert_allclose(analysis.pattern(unit), np.polyfit(course, rows, 1)[0])


def test_a_quiet_source_is_separated_from_a_loud_one_in_stereo(seed):
    sources = np.random.default_rng(seed + 12).laplace(size=(4000, 2))
    analysis = analysed(sources @ [[1, 0.7], [0.05, 0.1]])
    assert min(match(analysis, source) for source in sources.T) > 0.99


def test_a_shared_loudness_is_no_feature(seed):
    rng = np.random.default_rng(seed + 2)
    analysis = analysed(mixed(rng.normal(size=(1000, 4)), rng) * rng.lognormal(0, 0.8, (1000, 1)))
    assert max(unit.ratio for unit in analysis.units) < 0.7
    assert verdict(analysis).startswith("No feature was found")
    assert "loudness" in verdict(analysis)


def test_glitches_are_named_and_are_no_feature(seed):
    rng = np.random.default_rng(seed + 3)
    rows = mixed(rng.normal(size=(1000, 4)), rng)
    rows[[200, 201, 640]] += [90, -40, 60, 20]
    with pytest.warns(UserWarning, match="640"):
        analysis = analysed(rows, screen=True)
    assert not analysis.features
    assert not analysis.held_out[[200, 201, 640]].any()
    assert any("200, 201 and 640" in line for line in findings(analysis))


@pytest.mark.parametrize("shape", [lambda u: u, np.sign], ids=["uniform", "binary"])
def test_flat_sources_are_called_flat(shape, seed):
    rng = np.random.default_rng(seed + 4)
    analysis = analysed(mixed(shape(rng.uniform(-1, 1, (1500, 3))), rng))
    assert (analysis.flat, analysis.features) == (3, ())
    assert "flat" in verdict(analysis)


def test_drift_is_reported_and_detrending_uncovers_what_it_hid(seed):
    rng = np.random.default_rng(seed + 5)
    sources = np.c_[rng.laplace(size=3000) ** 3 / 20, rng.normal(size=(3000, 2))]
    rows = mixed(sources, rng) + 20 * np.sin(np.arange(3000)[:, None] / [500, 330, 710])
    (warning,) = cautions(analysed(rows, temperature=0.3))
    assert "drifts" in warning and "high-pass" in warning and "up up" not in warning
    detrended = analysed(rows, detrend=93)
    assert not cautions(detrended)
    assert match(detrended, sources[:, 0]) > 0.95


def test_detrending_never_crosses_a_join(seed):
    rows = np.random.default_rng(seed + 14).normal(size=(1200, 3))
    steps = np.repeat([[0, 0, 0], [80, -50, 20], [-30, 60, 90]], 400, axis=0)
    samples = lpcnb.Samples(rows + steps, screen=False)
    samples.resumes = {400: 400, 800: 800}
    inputs = analyse(samples, detrend=101, temperature=0.8, effort=0.1, rng=seed).network.inputs
    assert np.abs(inputs.data * inputs.scale - rows).max() < 0.6  # six errors of a running mean


def test_another_cost_is_refused(seed):
    class Quadratic(lpcnb.Samples):
        def unit_costs(self, filters, smoothing=0.0):
            pull = filters @ self.covariance
            return (pull * filters).sum(axis=1), 2 * pull, np.full(len(filters), 2.0)

    with pytest.raises(ValueError, match="Quadratic has a cost of its own"):
        analyse(Quadratic(np.random.default_rng(seed + 15).normal(size=(200, 3))))


def test_a_short_recording_claims_nothing(seed):
    analysis = analysed(np.random.default_rng(seed + 6).laplace(size=(20, 3)) ** 3)
    assert not analysis.held_out.any()
    assert "too short" in verdict(analysis)


def test_a_column_that_is_active_once_does_not_stop_the_analysis(seed):
    rows = np.random.default_rng(seed + 7).normal(size=(400, 4))
    rows[:, 2:] = 0
    rows[0, 2] = rows[7, 3] = 1  # in the two stretches of one pair, so no half holds both
    assert not analysed(rows, temperature=0.5).features


@pytest.mark.parametrize(
    "option", [{"temperature": -1}, {"detrend": 1}, {"detrend": 10**6}, {"effort": 0}]
)
def test_bad_options_are_named(option, seed):
    samples = lpcnb.Samples(np.random.default_rng(seed + 8).normal(size=(200, 3)))
    with pytest.raises(ValueError, match=next(iter(option))):
        analyse(samples, **option)


def test_noise_of_many_kinds_seldom_passes(seed):
    rng, shape = np.random.default_rng(seed + 9), (600, 4)
    kinds = [
        lambda: smooth(rng, shape, 0.9),
        lambda: rng.normal(size=shape).cumsum(axis=0),
        lambda: rng.normal(size=shape) * rng.lognormal(size=(600, 1)),
        lambda: rng.normal(size=shape) * np.exp(smooth(rng, (600, 1), 0.98)),
        lambda: rng.normal(size=shape) + 40 * (rng.permutation(600) < 4)[:, None] * np.eye(4)[0],
    ]
    tries = [verdicts(kind()).values() for kind in kinds for _ in range(40)]
    # At the stated 1%, more than 8 of 200 has a chance of 1 in 5,000.
    assert sum(any(unit.verdict == "feature" for unit in units) for units in tries) <= 8


def test_short_noise_of_very_uneven_loudness_seldom_looks_lopsided(seed):
    rng = np.random.default_rng(seed + 16)
    tables = rng.normal(size=(300, 100, 4)) * rng.lognormal(0, 1.2, (300, 100, 1))
    passed = [any(u.verdict == "feature" for u in verdicts(t).values()) for t in tables]
    assert sum(passed) <= 8  # at 1%, more has a chance of 1 in 270


def test_the_control_is_the_cost_ratio_of_noise_with_that_loudness(seed):
    rng = np.random.default_rng(seed + 10)
    outputs = rng.normal(size=(100_000, 3)) * rng.lognormal(0, 0.5, (100_000, 1))
    for unit in verdicts(outputs).values():
        assert unit.verdict == "shared loudness"
        assert unit.control == pytest.approx(G * np.exp(-(0.5**2) / 2), abs=0.005)


def test_rare_spikes_count_once_however_many_outputs_carry_them(seed):
    rng = np.random.default_rng(seed + 11)
    outputs = rng.normal(size=(4000, 6))
    outputs[rng.choice(4000, 25), 0] += 15 * rng.choice([-1, 1], 25)
    outputs[:, 1] += 2 * outputs[:, 0]
    units = verdicts(outputs)
    assert [units[k].verdict for k in range(3)] == ["feature", "repeat", "not sparse"]


def test_the_short_search_for_many_columns_finds_a_feature(monkeypatch, seed):
    monkeypatch.setattr("lpcnb.recordings.fitting.MANY_UNITS", 2)
    monkeypatch.setattr("lpcnb.recordings.fitting.VERY_MANY", 3)
    hidden = lpcnb.HiddenFeatures([4, 3, -2, 1, 1, 0], lpcnb.Ternary(0.7))
    rows = hidden.sample(2000, seed + 13)
    analysis = analysed(rows)
    assert len(analysis.scan) == 1
    assert match(analysis, rows @ hidden.directions[0]) > 0.99

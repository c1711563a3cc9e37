"""A table gets one treatment however it arrives: signals stay, and all else is named."""

import ast
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import lpcnb
from lpcnb import Samples
from seeds import SEED

P, NAMES = 600, ["Fz", "Cz", "T7", "Oz"]
RNG = np.random.default_rng(SEED)
X = (20 * RNG.laplace(size=(P, 4)) @ (np.eye(4) + 0.3 * RNG.normal(size=(4, 4)))).round(2)
CLEAN = pd.DataFrame(X, columns=NAMES)
EVENTS = RNG.integers(1, 4, P) * (RNG.random(P) < 0.04)
W = 0.1 * RNG.normal(size=(4, 4)) * (1 - np.eye(4))


@pytest.fixture(params=["frame", "file", "array"])
def arrive(request, tmp_path):
    def arrive(frame, **options):
        if request.param == "file":
            frame.to_csv(tmp_path / "a.csv", index=False)
            return Samples.read(tmp_path / "a.csv", **options)
        if request.param == "array":
            return Samples(frame.to_numpy(), list(frame.columns), **options)
        return Samples(frame, **options)

    return arrive


def offered(error):
    return ast.literal_eval(re.search(r"columns=(\[.*\])$", str(error.value))[1])


NO_SIGNALS = {
    "Marker": EVENTS,
    "EEG.MarkerHardware": 3.3 * (EVENTS > 0),
    "STI 014": 1000 * EVENTS,
    "event_id": np.cumsum(EVENTS > 0) * (EVENTS > 0),
    "Trigger": np.zeros(P),
    "Status": 65280 + RNG.integers(0, 255, P),
    "class": np.arange(P) // 100 % 2,
    "stim_code_A": RNG.integers(0, 40, P),
    "subject": RNG.integers(1, 40, P),
    "Unnamed: 0": np.arange(P),
    "timestamps": (1.7e9 + np.arange(P) / 256).round(3),
    "x": (np.arange(P) / 256).round(3),
    "Sample Index": np.arange(P) % 256,
    "when": pd.date_range("2024-01-01", periods=P, freq="4ms"),
    "side": ["left", "right"] * (P // 2),
    "Key": np.where(EVENTS > 0, EVENTS, np.nan),
    "Aux": np.full(P, np.nan),
}


@pytest.mark.parametrize("name", NO_SIGNALS)
def test_what_is_no_signal_is_left_out_by_name(arrive, name):
    with pytest.warns(UserWarning, match=f"{name}.* left out") as caught:
        inputs = arrive(CLEAN.assign(**{name: NO_SIGNALS[name]}))
    assert (inputs.names, list(inputs.left_out)) == (tuple(NAMES), [name])
    assert inputs.notes == tuple(str(warning.message) for warning in caught)
    assert caught[0].filename == __file__
    np.testing.assert_array_equal(inputs.data, Samples(X).data)


def test_a_marker_can_be_asked_for(arrive):
    assert arrive(CLEAN.assign(Marker=EVENTS), columns=["Marker", 0]).names == ("Marker", "Fz")
    assert Samples(CLEAN.assign(Marker=EVENTS), screen=False).n == 5


@pytest.mark.parametrize(
    "column", [EVENTS, np.arange(P) // 50 % 2, np.sort(X[:, 0]), NO_SIGNALS["subject"]]
)
def test_what_could_be_either_is_kept_aloud(arrive, column):
    with pytest.warns(UserWarning, match="'eye' may be .* kept.*columns="):
        assert arrive(CLEAN.assign(eye=column)).n == 5


SIGNALS = {
    "three values beside noise": lpcnb.HiddenFeatures(np.eye(4)[0], lpcnb.Ternary(0.9)).sample(
        P, SEED + 1
    ),
    "three values": RNG.choice([-1, 0, 1], (P, 4), p=[0.1, 0.8, 0.1]),
    "spike counts": RNG.poisson([0.1, 0.5, 2, 30], (P, 4)),
    "spikes": (RNG.random((P, 4)) < 0.05).astype(int),
    "int16 audio": (3000 * np.sin(np.outer(np.arange(P), [0.05, 0.11, 0.3, 0.7]))).astype("i2"),
    "one quiet channel": (X * np.where(np.arange(P)[:, None] < 55, 1, [0, 1, 1, 1])).astype("i2"),
    "sparse bursts": RNG.normal(size=(P, 4)) * (RNG.random((P, 4)) < 0.08),
    "drifts": RNG.normal(size=(P, 4)).cumsum(axis=0),
}


@pytest.mark.parametrize("kind", SIGNALS)
@pytest.mark.parametrize("names", [NAMES, [f"trial_{k}" for k in range(4)]])
def test_real_signals_stay_units_without_a_word(arrive, kind, names):
    assert arrive(pd.DataFrame(SIGNALS[kind], columns=names)).names == tuple(names)


def test_the_rate_comes_from_a_clock_with_a_known_unit():
    ticks = np.arange(P) / 256
    clocks = {"timestamps": 1.7e9 + ticks, "Time (s)": ticks, "time_ms": 1e3 * ticks, "time": ticks}
    with pytest.warns(UserWarning, match="left out"):
        rates = [Samples(CLEAN.assign(**{k: t.round(3)})).rate for k, t in clocks.items()]
    assert rates == [256, 256, 256, None]


def test_all_flaws_are_named_at_once_with_a_list_that_works(arrive):
    hole = np.where(np.arange(P) == 7, np.nan, RNG.normal(size=P))
    flawed = {"AUX1": 0.0, "gap": hole, "twin": 2 * X[:, 1], "Battery": 87, "hole": hole[::-1]}
    frame = CLEAN.assign(**flawed, tiny=1e-9 * RNG.normal(size=P), bipolar=X[:, 0] - X[:, 2])
    with pytest.raises(ValueError, match="rank 4 of 6") as error:
        arrive(frame)
    assert all(repr(name) in str(error.value) for name in [*flawed, "tiny", "bipolar"])
    assert arrive(frame, columns=offered(error)).names == tuple(NAMES)


ROUNDINGS = {
    "double": lambda x: x,
    "single": lambda x: x.astype("f4"),
    "one decimal": lambda x: x.round(1),
    "five decimals": lambda x: x.round(5),
    "four digits": np.vectorize(lambda x: float(f"{x:.3e}")),
    "converter": lambda x: 0.0298 * (x / 0.0298).round() + 0.0149,
}


@pytest.mark.filterwarnings("ignore:.*may hold glitches")  # Laplace tails now and then look so
@settings(max_examples=40, deadline=None, database=None)
@given(seed=st.integers(0, 999), rank=st.integers(2, 6), more=st.integers(1, 4), data=st.data())
def test_rank_is_judged_by_the_precision_of_the_numbers(seed, rank, more, data):
    rng, rounded = np.random.default_rng(seed), data.draw(st.sampled_from(list(ROUNDINGS.values())))
    mixing = np.linalg.qr(rng.normal(size=(rank + more, rank)))[0].T
    values = rounded(100 * rng.laplace(size=(P, rank)) @ mixing)
    with pytest.raises(ValueError, match=f"rank {rank} of {rank + more}") as error:
        Samples(values)
    assert Samples(values, columns=offered(error)).n == rank


def ill_conditioned(condition):
    rng = np.random.default_rng(SEED + 1)
    left, right = (np.linalg.qr(rng.normal(size=(4, 4)))[0] for _ in range(2))
    mixing = left * np.geomspace(1, 1 / condition, 4) @ right
    return rng.laplace(size=(P, 4)) @ mixing.T


def test_an_ill_conditioned_mixture_has_full_rank_until_it_is_rounded():
    values = ill_conditioned(1e5)
    assert Samples(values).n == Samples(values.round(7)).n == 4
    with pytest.raises(ValueError, match="rank 3 of 4"):
        Samples(values.round(3))
    with pytest.raises(ValueError, match=r"full rank, but .* whiten"):
        Samples(ill_conditioned(1e9))


def test_an_ill_conditioned_mixture_is_solved(seed):
    values = ill_conditioned(1e5)
    net = lpcnb.solve(Samples(values), temperature=0.75, effort=0.1, progress=False, rng=seed)
    assert net.lambda0 >= 1e-5
    assert np.linalg.cond(np.corrcoef(net.transform(values).T)) < 30  # from 1e10


@pytest.mark.parametrize("size", [25, 1e5])
@pytest.mark.parametrize("direction", [[1, 0, 0, 0], [1, 1, 1, 1]])
def test_glitches_are_named(arrive, size, direction, seed):
    values = np.random.default_rng(seed + 2).normal(size=(P, 4))
    values[[200, 201, 540]] += size * np.outer([1, -2, 0.8], direction)
    with pytest.warns(UserWarning, match="rows 200, 201 and 540 .* glitches"):
        inputs = arrive(pd.DataFrame(values, columns=NAMES))
    assert inputs.glitches == (200, 201, 540) and len(inputs.data) == P


def test_sparse_sources_are_seldom_taken_for_glitches(seed):
    rng, alarms = np.random.default_rng(seed + 3), 0
    with warnings.catch_warnings(action="ignore"):
        for count in [60, 200, 1000, 3000] * 25:
            alarms += bool(Samples(rng.laplace(size=(count, 5)) @ rng.normal(size=(5, 5))).glitches)
    assert alarms <= 1


def test_other_containers():
    expected = Samples(X).data
    for table in (sparse.csr_array(X), sparse.coo_matrix(X), X.astype(object), X.tolist()):
        np.testing.assert_array_equal(Samples(table).data, expected)
    for table in (CLEAN.to_records(index=False), CLEAN.to_dict("list"), CLEAN.convert_dtypes()):
        np.testing.assert_array_equal(Samples(table).data, expected)
        assert Samples(table).names == tuple(NAMES)
    with pytest.raises(ValueError, match="sparse matrix is past the limit"):
        Samples(sparse.coo_array((10**7, 100)))


def test_a_word_among_a_frames_numbers_is_named():
    frame = CLEAN.astype(object)
    frame.loc[5, "Cz"] = "clipped"
    with pytest.raises(ValueError, match=r"row 5 .*, column 'Cz': 'clipped' is not a number"):
        Samples(frame)


def test_transform_matches_columns_by_name():
    net = lpcnb.evaluate(Samples(CLEAN), W)
    expected, turned = net.transform(X), CLEAN[NAMES[::-1]]
    for table in (turned, turned.assign(note="a", Marker=1), Samples(turned), pd.DataFrame(X)):
        np.testing.assert_allclose(net.transform(table), expected, atol=1e-12)
    np.testing.assert_allclose(net.transform(turned[:1]), expected[:1], atol=1e-12)
    with pytest.raises(ValueError, match="'Cz' and 'Oz' cannot be found"):
        net.transform(CLEAN.rename(columns={"Cz": "C3", "Oz": "O1"}))
    with pytest.raises(ValueError, match="'Cz' holds NaN"):
        net.transform(CLEAN.assign(Cz=np.nan))


def test_transform_without_names_goes_by_position():
    timed = np.c_[np.arange(P), X]
    with pytest.warns(UserWarning, match="column 0 .* left out"):
        net = lpcnb.evaluate(Samples(timed), W)
    expected = lpcnb.evaluate(Samples(X), W).transform(X)
    for table in (X, timed, CLEAN, pd.DataFrame(timed), sparse.csr_array(X)):
        np.testing.assert_allclose(net.transform(table), expected, atol=1e-12)


def test_transform_with_a_name_used_twice():
    frame = pd.DataFrame(X, columns=["EEG", "EEG", "ECG", "EOG"])
    net = lpcnb.evaluate(Samples(frame), W)
    np.testing.assert_allclose(net.transform(frame.assign(z=0)), net.transform(X), atol=1e-12)
    with pytest.raises(ValueError, match="'EEG'"):
        net.transform(frame.iloc[:, ::-1])

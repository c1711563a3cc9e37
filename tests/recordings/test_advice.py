"""Each piece of advice that names an option works when it is followed."""

import re

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat, wavfile
from test_formats import write_xlsx

from lpcnb import Samples
from lpcnb.__main__ import main
from seeds import SEED

X = np.random.default_rng(SEED).laplace(scale=300, size=(24, 3)).round()


def values(inputs):
    return inputs.data * inputs.scale + inputs.mean


def raw(table):
    return mne.io.RawArray(table.T, mne.create_info(table.shape[1], 100, "eeg"))


def eeglab(path, table):
    labels = np.array([(f"E{k}",) for k in range(table.shape[1])], [("labels", object)])
    sizes = {"nbchan": table.shape[1], "pnts": len(table), "srate": 100.0, "xmin": 0.0}
    savemat(path, sizes | {"data": table.T, "chanlocs": labels}, appendmat=False)


def brainvision(path, table):
    table.astype("<i2").tofile(path.with_suffix(".eeg"))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={table.shape[1]}\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        + "".join(f"Ch{k}=E{k},,1\n" for k in range(1, table.shape[1] + 1))
    )


def edf(path, table):
    signals = [edfio.EdfSignal(x, len(x), physical_range=(-9000, 9000)) for x in table.T]
    edfio.Edf(signals).write(path)


TURNABLE = {
    "a.csv": lambda path, table: np.savetxt(path, table, delimiter=","),
    "a.xlsx": lambda path, table: write_xlsx(path, {"one": table}),
    "a.npy": np.save,
    "a.npz": np.savez,
    "a.mat": lambda path, table: savemat(path, {"x": table}),
}
FIXED = {
    "a.edf": edf,
    "a.wav": lambda path, table: wavfile.write(path, 100, table.astype("i2", order="C")),
    "a_raw.fif": lambda path, table: raw(table).save(path),
    "a.set": eeglab,
    "a.vhdr": brainvision,
}


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("name", TURNABLE)
def test_the_advice_on_transposing(tmp_path, name, turned):
    TURNABLE[name](tmp_path / name, X if turned else X.T)
    advice = "read the file without" if turned else "read the file with"
    with pytest.raises(ValueError, match=f"{advice} transpose=True$"):
        Samples.read(tmp_path / name, transpose=turned)
    np.testing.assert_allclose(
        values(Samples.read(tmp_path / name, transpose=not turned)), X, atol=1e-9
    )


@pytest.mark.parametrize("name", FIXED)
def test_a_format_that_knows_its_channels_is_never_told_to_transpose(tmp_path, name, capsys):
    FIXED[name](tmp_path / name, X.reshape(8, 9))
    with pytest.raises(ValueError, match=r"\(columns\): record for longer, or take fewer channels"):
        Samples.read(tmp_path / name)
    assert Samples.read(tmp_path / name, columns=[0, 1]).n == 2
    assert main(["analyse", str(tmp_path / name), "--out", str(tmp_path)]) == 2
    assert capsys.readouterr().err.endswith("take fewer channels with --columns\n")


def test_a_table_in_memory_is_told_what_it_can_do():
    with pytest.raises(ValueError, match=r"one row a channel, pass the array's \.T$"):
        Samples(X.T)
    with pytest.raises(ValueError, match="record for longer"):
        Samples(raw(X.T))


def text(rows, first="", encoding="utf-8"):
    return lambda path: path.write_text(first + "\n".join(rows), encoding)


ROWS = [",".join(f"{x:g}" for x in row) for row in X]
THOUSANDS = 1000 + np.abs(X) % 999
COMMAS = [";".join(f"{x:,.0f}" for x in row) for row in THOUSANDS]
CELLS = np.array([X[:10].T, X[10:].T, None], object)[:2]
# A file, the words of its refusal, the option that those ask for, and the numbers that it gives.
CASES = [
    ("a.csv", text(ROWS, "400,410,420\n"), "header=True", {"header": True}, X),
    (
        "a.csv",
        text(ROWS, "400,410,420\n"),
        "header=False",
        {"header": False},
        [[400, 410, 420], *X],
    ),
    ("a.csv", text(COMMAS), "decimal='.'", {"decimal": "."}, THOUSANDS),
    ("a.csv", text(COMMAS), "decimal=','", {"decimal": ","}, THOUSANDS / 1000),
    ("a.npz", lambda p: np.savez(p, x=X, y=-X), "with variable=", {"variable": "y"}, -X),
    ("a.mat", lambda p: savemat(p, {"x": X, "y": -X}), "with variable=", {"variable": "y"}, -X),
    (
        "a.mat",
        lambda p: savemat(p, {"x": X, "y": np.ones((9, 9, 9))}),
        "variable=",
        {"variable": "x"},
        X,
    ),
    ("a.xlsx", lambda p: write_xlsx(p, {"x": X, "y": -X}), "with sheet=", {"sheet": "y"}, -X),
    (
        "a.npy",
        lambda p: np.save(p, np.c_[X, X[:, 0]]),
        "columns=[0, 1, 2]",
        {"columns": [0, 1, 2]},
        X,
    ),
]


@pytest.mark.parametrize(("name", "write", "words", "option", "expected"), CASES)
def test_the_option_that_a_refusal_names_settles_it(tmp_path, name, write, words, option, expected):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=re.escape(words)):
        Samples.read(tmp_path / name)
    np.testing.assert_allclose(values(Samples.read(tmp_path / name, **option)), expected, atol=1e-9)


def test_cells_of_unequal_length_are_read_once_turned(tmp_path):
    savemat(path := tmp_path / "a.mat", {"trial": CELLS})
    with pytest.raises(ValueError, match="with transpose=True"):
        Samples.read(path, variable="trial")
    np.testing.assert_allclose(
        values(Samples.read(path, variable="trial", transpose=True)), X, atol=1e-9
    )
    savemat(path, {"trial": np.array([X[:10], X[10:], None], object)[:2]})
    with pytest.raises(ValueError, match="without transpose=True"):
        Samples.read(path, variable="trial", transpose=True)


def test_the_option_that_a_warning_names_settles_it(tmp_path):
    text(ROWS, "Лоб,Темя,Висок\n", "cp1251")(path := tmp_path / "a.csv")
    with pytest.warns(UserWarning, match="pass encoding="):
        Samples.read(path)
    assert Samples.read(path, encoding="cp1251").names == ("Лоб", "Темя", "Висок")

    recording = raw(X)
    recording.info["bads"] = ["2"]
    with pytest.warns(UserWarning, match="columns= can ask for it"):
        assert Samples(recording).n == 2
    assert Samples(recording, columns=["0", "1", "2"]).n == 3

    recording = mne.io.RawArray(X.T, mne.create_info(3, 100, ["mag", "eeg", "eog"]))
    with pytest.warns(UserWarning, match="columns= can choose channels of one kind"):
        Samples(recording)
    assert Samples(recording, columns=[1, 2]).physical_units == ("V", "V")

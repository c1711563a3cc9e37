"""MNE's objects, and the files that it reads for us."""

import sys

import mne
import numpy as np
import pytest
from scipy.io import savemat

from lpcnb import Samples
from seeds import SEED

NAMES = ("Fz", "Cz", "Pz")
X = np.random.default_rng(SEED).laplace(scale=30, size=(600, 3)).astype("f4")
INFO = mne.create_info(list(NAMES), 100, "eeg")
EPOCHS = X.reshape(6, 100, 3).transpose(0, 2, 1)
JOINS = (100, 200, 300, 400, 500)


def assert_same(inputs, values=X, joins=()):
    np.testing.assert_allclose(inputs.data * inputs.scale + inputs.mean, values, atol=1e-9)
    assert (inputs.names, inputs.rate, inputs.joins) == (NAMES, 100, joins)


def raw(**options):
    return mne.io.RawArray(X.T, INFO, **options)


@pytest.mark.parametrize("dated", [False, True])
def test_bad_spans_are_left_out_as_mne_leaves_them_out(tmp_path, dated):
    recording = raw(first_samp=1234).set_meas_date(10**9 if dated else None)
    texts = ["BAD_start", "BAD_movement", "bad overlap", "blink"]
    recording.set_annotations(mne.Annotations([0, 2.004, 2.3, 4], [0.1, 0.5, 0.707, 1], texts))
    kept, times = recording.get_data(reject_by_annotation="omit", return_times=True)
    recording.save(tmp_path / "a_raw.fif")
    with pytest.warns(UserWarning, match="annotated as bad are left out: 111 of the 600 rows"):
        found = Samples(recording), Samples.read(tmp_path / "a_raw.fif", columns=NAMES)
    for inputs in found:
        assert_same(inputs, kept.T, (190,))
        np.testing.assert_allclose(inputs.times, times)
    assert len(found[0].prepare(recording)) == 600
    with pytest.raises(ValueError, match="outside the spans annotated as bad"):
        Samples(recording.set_annotations(mne.Annotations(0, 6, "BAD")))


def test_concatenated_recordings_are_joined():
    assert_same(Samples(mne.concatenate_raws([raw(), raw()])), np.r_[X, X], (600,))


def test_epochs_are_joined(tmp_path):
    epochs = mne.EpochsArray(EPOCHS, INFO, tmin=-0.2)
    assert_same(Samples(epochs), joins=JOINS)
    np.testing.assert_allclose(Samples(epochs).times, np.arange(600) / 100)
    assert_same(Samples(mne.make_fixed_length_epochs(raw(), 1)), joins=JOINS)
    for name in "a-epo.fif", "a-epo.fif.gz":
        epochs.save(tmp_path / name)
        assert_same(Samples.read(tmp_path / name), joins=JOINS)
    with pytest.raises(ValueError, match=r"three dimensions \(6, 3, 100\) are ambiguous"):
        Samples(EPOCHS)


def test_mixed_sensors_get_a_warning():
    with pytest.warns(UserWarning, match="T and T/m"):
        Samples(mne.io.RawArray(X.T, mne.create_info(3, 100, ["mag", "grad", "grad"])))


def write_set(path, beside=False, flat=False, trials=1, values=X, **more):
    data = values.T.reshape(3, -1, trials, order="F") if trials > 1 else values.T
    if beside:
        values.tofile(path.with_suffix(".fdt"))
    fields = {
        "data": path.with_suffix(".fdt").name if beside else data,
        "nbchan": 3,
        "pnts": 600 // trials,
        "trials": trials,
        "srate": 100.0,
        "xmin": 0.0,
        "xmax": (600 // trials - 1) / 100,
        "chanlocs": np.array([(name,) for name in NAMES], [("labels", object)]),
        "icaweights": np.eye(3),
    } | more
    savemat(path, fields if flat else {"EEG": fields}, appendmat=False)
    return path


@pytest.mark.parametrize("name", ["a.set", "a.mat"])
@pytest.mark.parametrize("beside", [False, True])
@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("trials", [1, 6])
def test_eeglab(tmp_path, name, beside, flat, trials):
    path = write_set(tmp_path / name, beside, flat, trials)
    assert_same(Samples.read(path), joins=JOINS[: trials - 1])


def test_eeglab_boundaries_precision_and_the_plain_matrix(tmp_path):
    kinds = [("type", object), ("latency", object), ("duration", object)]
    events = np.array([("boundary", 0.5, 9), ("go", 20, 0), ("boundary", 250.5, 900)], kinds)
    path = write_set(tmp_path / "a.set", event=events)
    assert_same(Samples.read(path), joins=(250,))
    assert_same(Samples.read(path, variable="EEG.data", transpose=True))
    assert_same(
        Samples.read(write_set(path, flat=True, values=X / np.float64(3))), X / np.float64(3)
    )
    write_set(path, values=np.c_[X[:, :2], X[:, 0] - X[:, 1]] + np.float32(1e4 / 3))
    with pytest.raises(ValueError, match="rank 2 of 3"):
        Samples.read(path)


def test_a_set_whose_samples_are_astray(tmp_path):
    path, samples = write_set(tmp_path / "a b.set", beside=True), tmp_path / "a b.fdt"
    with pytest.raises(ValueError, match=r"open 'a b\.set'"):
        Samples.read(samples)
    samples.write_bytes(samples.read_bytes()[:1000])
    with pytest.raises(ValueError, match="cut short"):
        Samples.read(path)
    samples.unlink()
    with pytest.raises(ValueError, match=r"missing: put 'a b\.fdt' beside it"):
        Samples.read(path)
    with pytest.raises(ValueError, match="limit"):
        Samples.read(write_set(path, beside=True, pnts=10**9))


def write_vhdr(path):
    X.tofile(path.with_suffix(".eeg"))
    path.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0\nMk2=New Segment,,301,1,0\n"
    )
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=3\nSamplingInterval=10000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=Fz,,0.5,µV\nCh2=Cz,,0.5,µV\nCh3=Pz,,0.5,µV\n[Comment]\n",
        "utf-8",
    )


def test_brainvision(tmp_path):
    write_vhdr(tmp_path / "a.vhdr")
    assert_same(Samples.read(tmp_path / "a.vhdr"), X / 2, (300,))
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(ValueError, match=r"put 'a\.eeg' beside it"):
        Samples.read(tmp_path / "a.vhdr")


def test_a_fif_file_cut_short_is_read_aloud(tmp_path):
    raw().save(path := tmp_path / "a_raw.fif")
    path.write_bytes(path.read_bytes()[: -56 - 1216])  # its closing tags, and its last second
    with pytest.warns(UserWarning, match="may be missing"):
        assert_same(Samples.read(path), X[:500])


@pytest.mark.parametrize(
    ("name", "write"),
    [("a.set", write_set), ("a.vhdr", write_vhdr), ("a_raw.fif", lambda path: raw().save(path))],
)
def test_without_mne_the_message_says_what_to_install(tmp_path, monkeypatch, name, write):
    write(tmp_path / name)
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(ImportError, match="pip install mne"):
        Samples.read(tmp_path / name)

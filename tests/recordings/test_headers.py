"""What a header states is obeyed: its files, byte order, length, calibration and units."""

import shutil
import struct

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

import lpcnb
from lpcnb import Samples
from seeds import SEED

NAMES = ("Fz", "Cz", "Pz")
COUNTS = np.random.default_rng(SEED).laplace(scale=300, size=(600, 3)).round()
MICROVOLTS = 0.02 * COUNTS
TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
layouts = pytest.mark.parametrize("layout", ["MULTIPLEXED", "VECTORIZED"])


def values(inputs):
    return inputs.data * inputs.scale + inputs.mean


def assert_clean(inputs, expected=MICROVOLTS):
    np.testing.assert_allclose(values(inputs), expected, atol=1e-5)
    assert (inputs.names, inputs.rate) == (NAMES, 100)


def binary(counts=COUNTS, layout="MULTIPLEXED", kind="<i2"):
    return counts.astype(kind).tobytes("C" if layout == "MULTIPLEXED" else "F")


def brainvision(path, samples=None, names=NAMES, channel="0.02,µV", more="", **fields):
    markers = path.with_suffix(path.suffix.replace("hdr", "mrk"))
    markers.write_text("Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n")
    path.with_suffix(".eeg").write_bytes(binary() if samples is None else samples)
    form = fields.pop("BinaryFormat", "INT_16")
    common = {
        "DataFile": path.with_suffix(".eeg").name,
        "MarkerFile": markers.name,
        "DataFormat": "BINARY",
        "DataOrientation": "MULTIPLEXED",
        "NumberOfChannels": len(names),
        "DataPoints": 600,
        "SamplingInterval": 10000,
    } | fields
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]",
        *(f"{key}={value}" for key, value in common.items() if value is not None),
        f"[Binary Infos]\nBinaryFormat={form}\n{more}\n[Channel Infos]",
        *(f"Ch{k}={name},,{channel}" for k, name in enumerate(names, 1)),
    ]
    path.write_text("\n".join(lines) + "\n", "utf-8")
    return path


def eeglab(path, microvolts=MICROVOLTS, data=None):
    microvolts.astype("f4").tofile(path.with_suffix(".fdt"))
    fields = {"data": data or path.with_suffix(".fdt").name, "nbchan": 3, "pnts": 600, "trials": 1}
    labels = np.array([(name,) for name in NAMES], [("labels", object)])
    savemat(path, fields | {"srate": 100.0, "xmin": 0.0, "chanlocs": labels}, appendmat=False)
    return path


def raw(volts=1e-6 * MICROVOLTS, names=NAMES):
    return mne.io.RawArray(volts.T, mne.create_info(list(names), 100, "eeg"))


@layouts
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("form", TYPES)
def test_every_binary_layout(tmp_path, form, order, layout):
    counts = COUNTS + 20_000 * (form == "UINT_16") + 0.1 * (form == "IEEE_FLOAT_32")
    more = f"UseBigEndianOrder={'YES' if order == '>' else 'NO'}\nDataOffset=7\nTrailerSize=30"
    samples = b"opening" + binary(counts, layout, order + TYPES[form]) + b"end" * 10
    options = {"BinaryFormat": form, "DataOrientation": layout}
    path = brainvision(tmp_path / "a.vhdr", samples, more=more, **options)
    assert_clean(Samples.read(path), 0.02 * counts)


@pytest.mark.parametrize("order", "<>")
def test_floats_are_right_whether_or_not_the_flag_is_meant_for_them(tmp_path, order):
    samples, more = binary(kind=f"{order}f4"), "UseBigEndianOrder=YES"
    path = brainvision(tmp_path / "a.vhdr", samples, more=more, BinaryFormat="IEEE_FLOAT_32")
    assert_clean(Samples.read(path))


@layouts
@pytest.mark.parametrize("form", ["INT_16", "INT_32", "IEEE_FLOAT_32"])
def test_the_numbers_are_mnes_to_the_last_bit(tmp_path, form, layout):
    samples, options = binary(COUNTS, layout, TYPES[form]), {"DataOrientation": layout}
    path = brainvision(tmp_path / "a.vhdr", samples, BinaryFormat=form, **options)
    theirs = mne.io.read_raw_brainvision(path).get_data().T / 1e-6
    # A store knows its samples by their bits.
    assert np.array_equal(Samples.read(path).data, Samples(theirs).data)


def as_text(layout, mark=".", gap=" ", end="\n", labelled=False):
    rows = MICROVOLTS if layout == "MULTIPLEXED" else MICROVOLTS.T
    lines = [["x"] * labelled + [f"{x:.2f}".replace(".", mark) for x in row] for row in rows]
    return ("title\n" * labelled + "".join(gap.join(line) + end for line in lines)).encode()


@layouts
@pytest.mark.parametrize(
    "style",
    [{}, {"mark": ","}, {"gap": ","}, {"gap": "\t"}, {"end": " \r\n\r\n"}, {"labelled": True}],
)
def test_samples_as_text(tmp_path, layout, style):
    skip = int("labelled" in style)
    more = f"[ASCII Infos]\nDecimalSymbol={style.get('mark', '.')}\nSkipLines={skip}\n"
    options = {"DataFormat": "ASCII", "DataOrientation": layout, "channel": "1,µV"}
    samples, more = as_text(layout, **style), more + f"SkipColumns={skip}"
    assert_clean(Samples.read(brainvision(tmp_path / "a.vhdr", samples, more=more, **options)))


def test_text_that_has_lost_a_number_is_refused(tmp_path):
    options = {"DataFormat": "ASCII", "DataPoints": None}
    shifted = as_text("MULTIPLEXED").split(b" ", 1)[1]
    with pytest.raises(ValueError, match="must each hold 3 numbers"):
        Samples.read(brainvision(tmp_path / "a.vhdr", shifted, **options))
    cut, options["DataOrientation"] = as_text("VECTORIZED").rsplit(b" ", 3)[0], "VECTORIZED"
    with pytest.raises(ValueError, match="cut short"):
        Samples.read(brainvision(tmp_path / "a.vhdr", cut, **options))


@pytest.mark.parametrize(
    ("size", "stated", "fault"),
    [(3000, 600, "cut short"), (3003, None, "cut short"), (3600, 500, "longer than its header")],
)
def test_a_length_other_than_the_headers(tmp_path, size, stated, fault):
    path = brainvision(tmp_path / "a.vhdr", binary()[:size], DataPoints=stated)
    with pytest.warns(UserWarning, match=f"'a.eeg' is {fault}.*: {size // 6} rows"):
        assert_clean(Samples.read(path), MICROVOLTS[: size // 6])
    samples = binary(layout="VECTORIZED")[:size]
    brainvision(path, samples, DataPoints=stated, DataOrientation="VECTORIZED")
    with pytest.raises(ValueError, match=f"{fault}.*one channel after another"):
        Samples.read(path)


def test_samples_beyond_the_headers_count_get_a_warning(tmp_path):
    eeglab(tmp_path / "a.set", np.r_[MICROVOLTS, MICROVOLTS[:10]])
    with pytest.warns(UserWarning, match="longer than its header says: 120 bytes"):
        assert_clean(Samples.read(tmp_path / "a.set"))
    with (tmp_path / "a.npy").open("wb") as file:
        np.save(file, COUNTS.astype(">f8"))
        np.save(file, COUNTS)
    with pytest.warns(UserWarning, match="longer than its header says"):
        np.testing.assert_allclose(values(Samples.read(tmp_path / "a.npy")), COUNTS, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"BinaryFormat": "INT_24"}, "BinaryFormat"),
        ({"DataOrientation": "DIAGONAL"}, "DataOrientation"),
        ({"DataPoints": "many"}, "DataPoints"),
        ({"more": "SegmentHeaderSize=16"}, "SegmentHeaderSize"),
    ],
)
def test_a_layout_that_cannot_be_read_is_named(tmp_path, options, named):
    with pytest.raises(ValueError, match=named):
        Samples.read(brainvision(tmp_path / "a.vhdr", **options))


def test_a_file_that_is_not_damaged_is_not_called_so(tmp_path):
    with pytest.raises(ValueError, match=r"'a\.eeg' holds no samples"):
        Samples.read(brainvision(tmp_path / "a.vhdr", b""))
    with pytest.raises(ValueError, match=r"lie in 'a\.dat', and MNE reads only"):
        Samples.read(eeglab(tmp_path / "a.set", data="a.dat"))


@layouts
def test_a_v_amp_header_under_any_name(tmp_path, layout):
    samples = binary(np.c_[COUNTS, np.arange(600)], layout)
    path = brainvision(tmp_path / "a.ahdr", samples, DataOrientation=layout)
    assert_clean(Samples.read(path))
    with pytest.raises(ValueError, match=r"open 'a\.ahdr'"):
        Samples.read(tmp_path / "a.eeg")
    for name, ending in ("a.txt", ".vhdr"), ("a.AHDR", ".ahdr"):
        path = path.rename(tmp_path / name)
        with pytest.raises(ValueError, match=f"ends in {ending}: rename it"):
            Samples.read(path)
        assert_clean(Samples.read(path := path.rename(path.with_suffix(ending))))


def test_a_channel_without_a_place_on_the_head_keeps_its_unit(tmp_path):
    path = brainvision(tmp_path / "a.vhdr")
    with path.open("a") as header:
        header.write("[Coordinates]\nCh1=1,45,90\nCh2=0,0,0\nCh3=1,45,-90\n")
        header.write("[Channel User Infos]\nCh1=1,string,Site,scalp\n")
    assert Samples.read(path).physical_units == ("uV",) * 3


def test_a_header_may_stand_for_its_own_name(tmp_path):
    path = brainvision(tmp_path / "a.vhdr", DataFile="$b.eeg", MarkerFile="$b.vmrk")
    assert_clean(Samples.read(path))


@pytest.mark.parametrize(("header", "samples"), [(".vhdr", ".eeg"), (".set", ".fdt")])
def test_a_copied_header_that_names_another_recording(tmp_path, header, samples):
    old, new = tmp_path / f"old{header}", tmp_path / f"new{header}"
    if header == ".set":
        eeglab(old, MICROVOLTS[::-1]), eeglab(new, data="old.fdt")
    else:
        brainvision(old, binary(COUNTS[::-1])), brainvision(new, DataFile="old.eeg")
    with pytest.warns(UserWarning, match=f"'old{samples}', which was read, and not 'new{samples}'"):
        assert_clean(Samples.read(new), MICROVOLTS[::-1])
    old.with_suffix(samples).unlink()
    with pytest.warns(UserWarning, match=f"'old{samples}', but 'new{samples}' was read"):
        assert_clean(Samples.read(new))
    new.with_suffix(samples).rename(old.with_suffix(samples))  # as advised
    assert_clean(Samples.read(new))


def test_a_missing_file_is_not_confused_with_its_folder(tmp_path):
    (folder := tmp_path / "study.eeg").mkdir()
    brainvision(folder / "a.vhdr").with_suffix(".eeg").unlink()
    with pytest.raises(ValueError, match=r"put 'a\.eeg' beside it"):
        Samples.read(folder / "a.vhdr")


def test_a_copied_header_that_names_other_markers(tmp_path):
    brainvision(tmp_path / "old.vhdr")
    with pytest.warns(UserWarning, match=r"'old\.vmrk', which was read, and not 'new\.vmrk'"):
        Samples.read(brainvision(tmp_path / "new.vhdr", MarkerFile="old.vmrk"))


def test_a_split_recording_whose_next_part_is_anothers_or_is_missing(tmp_path):
    volts = np.random.default_rng(SEED).standard_normal((12_000, 3))
    raw(volts).save(tmp_path / "old_raw.fif", split_size=2**20 + 100_000)
    assert len(Samples.read(tmp_path / "old_raw.fif").data) == 12_000
    for ending in "raw.fif", "raw-1.fif":
        shutil.copy(tmp_path / f"old_{ending}", tmp_path / f"new_{ending}")
    with pytest.warns(
        UserWarning, match="'old_raw-1.fif', which was read, and not 'new_raw-1.fif'"
    ):
        Samples.read(tmp_path / "new_raw.fif")
    (tmp_path / "old_raw-1.fif").unlink()
    with pytest.warns(UserWarning, match=r"may be missing.*old_raw-1\.fif"):
        first = values(Samples.read(tmp_path / "old_raw.fif"))
    np.testing.assert_allclose(first, volts[: len(first)], atol=1e-6)


def calibrated(kind, folder, counts):
    """Return a call that takes the counts, stored in this way, and calibrated by odd gains."""
    names = [f"E{k}" for k in range(counts.shape[1])]
    if kind in ("single", "int", "short", "epochs", "Raw"):
        gains, path = np.linspace(1.1e-13, 3.7e-13, len(names)), folder / "a_raw.fif"
        recording = raw(counts * gains, names)
        for channel, gain in zip(recording.info["chs"], gains, strict=True):
            channel["cal"] = struct.unpack("f", struct.pack("f", gain))[0]
        if kind == "epochs":
            mne.make_fixed_length_epochs(recording, 1).save(path := folder / "a-epo.fif")
        else:
            recording.save(path, fmt="single" if kind == "Raw" else kind)
        if kind == "Raw":
            return lambda **options: Samples(mne.io.read_raw_fif(path), **options)
    elif kind == "BDF":
        span = {"physical_range": (-9.1e6, 1.7e7)}
        signals = [
            edfio.BdfSignal(x, 100, label=n, **span) for x, n in zip(counts.T, names, strict=True)
        ]
        edfio.Bdf(signals).write(path := folder / "a.bdf")
    else:
        samples = binary(counts.round() if kind == "INT_32" else counts, kind=TYPES[kind])
        path = brainvision(folder / "a.vhdr", samples, names, "0.0488281,µV", BinaryFormat=kind)
    return lambda **options: Samples.read(path, **options)


@pytest.mark.parametrize(
    "kind", ["single", "int", "short", "epochs", "Raw", "BDF", "INT_32", "IEEE_FLOAT_32"]
)
@pytest.mark.parametrize("rank", [4, 10])
def test_rank_is_judged_by_the_numbers_as_they_were_stored(tmp_path, kind, rank, seed):
    rng = np.random.default_rng(seed)
    mixing = np.linalg.qr(rng.standard_normal((10, rank)))[0].T
    size = 3e3 if kind == "short" else 1e6
    take = calibrated(kind, tmp_path, size * rng.standard_normal((600, rank)) @ mixing)
    if rank < 10:
        with pytest.raises(ValueError, match="with rank 4 of 10") as refusal:
            take()
        assert take(columns=str(refusal.value).split("columns=")[1].split("'")[1::2]).n == 4
    else:
        assert take().n == 10


def in_edf(path, unit, size):
    signals = [
        edfio.BdfSignal(x, 100, label=name, physical_dimension=unit, physical_range=(-size, size))
        for name, x in zip(NAMES, MICROVOLTS.T * size / 1000, strict=True)
    ]
    edfio.Bdf(signals).write(path)
    return Samples.read(path)


SOURCES = {
    "BrainVision": lambda folder: Samples.read(brainvision(folder / "a.vhdr")),
    "nanovolts": lambda folder: Samples.read(brainvision(folder / "b.vhdr", channel="20,nV")),
    "EEGLAB": lambda folder: Samples.read(eeglab(folder / "a.set")),
    "millivolts": lambda folder: in_edf(folder / "a.bdf", "mV", 1),
    "volts": lambda folder: Samples(raw()),
}


@pytest.mark.parametrize("old", SOURCES)
def test_new_samples_are_converted_to_the_old_units(tmp_path, old):
    net = lpcnb.evaluate(SOURCES[old](tmp_path), np.zeros((3, 3)))
    net.save(tmp_path / "whole.npz"), net.save(tmp_path / "bare.npz", samples=False)
    networks = net, lpcnb.load(tmp_path / "whole.npz"), lpcnb.load(tmp_path / "bare.npz")
    reordered = raw().reorder_channels(NAMES[::-1])
    for new in reordered, *(make(tmp_path) for make in SOURCES.values()):
        for network in networks:
            np.testing.assert_allclose(network.transform(new), net.inputs.data, atol=1e-4)


def test_each_channel_is_converted_by_its_own_unit(tmp_path):
    path = brainvision(tmp_path / "a.vhdr")
    path.write_text(path.read_text("utf-8").replace("Cz,,0.02,µV", "Cz,,20,nV"), "utf-8")
    with pytest.warns(UserWarning, match="different physical units"):
        mixed = Samples.read(path)
    old = Samples(raw(), columns=["Pz", "Cz"])
    np.testing.assert_allclose(old.prepare(mixed), old.data, atol=1e-9)


def test_new_samples_far_off_the_old_scale_get_a_warning(tmp_path):
    unknown, known = Samples(MICROVOLTS + 50, NAMES), SOURCES["BrainVision"](tmp_path)
    for old, new in (unknown, raw()), (known, 1e3 * MICROVOLTS), (known, 1e-6 * MICROVOLTS[0]):
        with pytest.warns(UserWarning, match="times as large as the old"):
            old.prepare(new)
    with pytest.warns(UserWarning, match="1e-06 times as large"):
        known.prepare(MICROVOLTS * [1, 1e-6, 1])
    for quiet in 10 * MICROVOLTS, 0.1 * MICROVOLTS, np.zeros((50, 3)), np.zeros((0, 3)), [0.01] * 3:
        known.prepare(quiet)
    with pytest.warns(UserWarning, match="fit them as they stand"):
        np.testing.assert_allclose(known.prepare(raw(MICROVOLTS)), known.data, atol=1e-9)

"""Each format gives what the same numbers give as an array, or says what is wrong."""

import gzip
import re
import struct
import sys
import tracemalloc
import wave
import zipfile
import zlib

import edfio
import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat, wavfile

from lpcnb import Samples
from lpcnb.recordings import table
from seeds import SEED

NAMES = ("Fz", "Cz", "Pz")
X = np.random.default_rng(SEED).laplace(scale=300, size=(400, 3)).round()
EVENTS = 7.0 * (np.arange(400) % 50 == 0)


def assert_same(inputs, values=X, names=NAMES, rate=None, within=1e-9):
    np.testing.assert_allclose(inputs.data * inputs.scale + inputs.mean, values, atol=within)
    assert inputs.names == (names or tuple(f"column {k}" for k in range(3)))
    assert inputs.rate == rate


def write_edf(path, others=(), wide=False):
    kind, signal = (edfio.Bdf, edfio.BdfSignal) if wide else (edfio.Edf, edfio.EdfSignal)
    channels = [*((name, x, 100, "uV") for name, x in zip(NAMES, X.T, strict=True)), *others]
    signals = [
        signal(x, rate, label=name, physical_dimension=unit, physical_range=(-4000, 5000))
        for name, x, rate, unit in channels
    ]
    kind(signals, annotations=[edfio.EdfAnnotation(1, None, "blink")]).write(path)
    return path


def write_mat(path, variables, version):
    if version != "7.3":
        savemat(
            path, variables, format="4" if version == "4" else "5", do_compression=version == "7"
        )
        return path

    def put(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for key, inner in value.items():
                put(item, key, inner)
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=np.c_[list(value.encode())]), "char"
        elif np.asarray(value).dtype == object:
            cells = file.require_group("#refs#")
            links = [[put(cells, str(len(cells)), inner).ref] for inner in value]
            item, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
        else:  # MATLAB's arrays lie column by column
            data = np.atleast_2d(value).T
            item, kind = group.create_dataset(name, data=data, compression="gzip"), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def write_xlsx(path, sheets, more=""):
    def cell(place, value):
        if isinstance(value, str) and value.startswith("#"):
            return f'<c r="{place}" t="e"><f>NA()</f><v>{value}</v></c>'
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>' * bool(value)
        return f'<c r="{place}"><v>{value}</v></c>'

    base = "http://schemas.openxmlformats.org"
    relation, links, entries = f"{base}/officeDocument/2006/relationships", "", ""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for k, (name, rows) in enumerate(sheets.items()):
            links += f'<Relationship Id="r{k}" Type="{relation}/worksheet" '
            links += f'Target="worksheets/{k}.xml"/>'
            entries += f'<sheet name="{name}" sheetId="{k + 1}" r:id="r{k}"/>'
            body = ""
            for i, row in enumerate(rows, start=1):
                cells = "".join(cell(f"{chr(65 + j)}{i}", value) for j, value in enumerate(row))
                body += f'<row r="{i}">{cells}</row>'
            sheet = f"<worksheet><sheetData>{body}{more}</sheetData></worksheet>"
            book.writestr(f"xl/worksheets/{k}.xml", sheet)
        root = f'<Relationship Id="r" Type="{relation}/officeDocument" Target="xl/workbook.xml"/>'
        book.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        sheets = f'<workbook xmlns:r="{relation}"><sheets>{entries}</sheets></workbook>'
        book.writestr("xl/workbook.xml", sheets)
    return path


@pytest.mark.parametrize(("wide", "step"), [(False, 9000 / 2**16), (True, 9000 / 2**24)])
def test_edf_and_bdf(tmp_path, wide, step, seed):
    assert_same(Samples.read(write_edf(tmp_path / "a", wide=wide)), rate=100, within=step)
    slow = np.random.default_rng(seed + 1).normal(size=(2, 100)) * 100
    others = [("Status", EVENTS, 100, ""), ("Resp", slow[0], 25, "mV"), ("CO2", slow[1], 25, "%")]
    path = write_edf(tmp_path / "b", others, wide)
    with pytest.warns(UserWarning, match="'Status' is a status|25 Hz, not 100 Hz"):
        inputs = Samples.read(path)
    assert_same(inputs, rate=100, within=step)
    assert list(inputs.left_out) == ["Status", "Resp", "CO2"]
    with pytest.warns(UserWarning, match=r"different physical units \(% and mV"):
        inputs = Samples.read(path, columns=["Resp", "CO2"])
    assert_same(inputs, slow.T, ("Resp", "CO2"), 25, step)
    with pytest.raises(ValueError, match="'Fz' at 100 Hz and 'Resp' at 25 Hz"):
        Samples.read(path, columns=["Fz", "Resp"])


def test_an_edf_file_cut_short_is_read_aloud(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.warns(UserWarning, match="record"):
        assert_same(Samples.read(path), X[:300], rate=100, within=0.2)


@pytest.mark.parametrize("version", ["4", "5", "7", "7.3"])
def test_matlab(tmp_path, version):
    path = write_mat(tmp_path / "a.mat", {"x": X, "fs": 250.0, "y": X[:, 0]}, version)
    assert_same(Samples.read(path), names=None, rate=250)
    write_mat(path, {"x": X, "y": 2 * X.T}, version)
    with pytest.raises(ValueError, match=r"'x' \(400, 3\) and 'y' \(3, 400\).*variable="):
        Samples.read(path)
    with pytest.raises(ValueError, match="transpose=True"):
        Samples.read(path, variable="y")
    with pytest.raises(ValueError, match=r"'z' is not among 'x' and 'y'"):
        Samples.read(path, variable="z")
    assert_same(Samples.read(path, variable="y", transpose=True), 2 * X, None)


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_matlab_structures_and_cells(tmp_path, version):
    trials = np.empty(2, object)
    trials[:] = X.T, 3 * X.T[:, :300]
    study = {"trial": trials, "fsample": 250.0, "label": np.array(NAMES, object), "note": "r"}
    path = write_mat(tmp_path / "a.mat", {"study": study}, version)
    with pytest.raises(ValueError, match=r"'study.trial\[0\]' \(3, 400\) and 'study.trial\[1\]'"):
        Samples.read(path)
    assert_same(Samples.read(path, variable="study.trial[0]", transpose=True), rate=250)
    joined = Samples.read(path, variable="study.trial", transpose=True)
    assert_same(joined, np.r_[X, 3 * X[:300]], rate=250)
    assert joined.joins == (400,)


LABELS = np.array(NAMES, object)


@pytest.mark.parametrize("version", ["7", "7.3"])
@pytest.mark.parametrize(
    ("variables", "names", "rate"),
    [
        ({"eeg": {"x": X}, "motion": {"fs": 25.0, "labels": LABELS}}, None, None),
        ({"eeg": {"x": X}, "info": {"fs": 25.0}}, None, None),
        ({"eeg": {"x": X, "motion": {"fs": 25.0}}}, None, None),
        ({"eeg": {"x": X, "fs": 99.0}, "motion": {"fs": 25.0, "labels": LABELS}}, None, 99),
        ({"eeg": {"x": X}, "sound": 2 * X, "fs": 25.0}, None, None),
        ({"eeg": {"x": X, "acc": 2 * X, "acc_labels": LABELS}}, None, None),
        ({"eeg": {"x": X, "hdr": {"Fs": 99.0, "label": LABELS}}}, NAMES, 99),
        ({"eeg": {"x": X}, "fs": 99.0}, None, 99),
    ],
)
def test_names_and_rates_are_not_borrowed(tmp_path, version, variables, names, rate):
    path = write_mat(tmp_path / "a.mat", variables, version)
    assert_same(Samples.read(path, variable="eeg.x"), names=names, rate=rate)


@pytest.mark.parametrize("version", ["7", "7.3", "npz"])
@pytest.mark.parametrize("data", [X.T.reshape(3, 100, 4), X.ravel()])
def test_a_side_table_does_not_stand_in_for_the_samples(tmp_path, version, data):
    variables, path = {"data": data, "positions": X[:30]}, tmp_path / "a.npz"
    if version == "npz":
        np.savez(path, **variables)
    else:
        path = write_mat(tmp_path / "a.mat", variables, version)
    with pytest.raises(ValueError, match="'data'"):
        Samples.read(path)
    assert_same(Samples.read(path, variable="positions"), X[:30], None)


def test_nor_for_samples_in_another_file(tmp_path):
    path = write_mat(tmp_path / "a.mat", {"s": {"data": "a.fdt", "weights": X}}, "7")
    with pytest.raises(ValueError, match=r"'s.data' lie in 'a.fdt'"):
        Samples.read(path)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("inside", [False, True])
@pytest.mark.parametrize("kind", [object, [("a", object)], "U1"])
def test_a_claim_of_many_cells_is_refused_unread(tmp_path, packed, inside, kind):
    claim = np.full((1, 7), "a", kind)
    savemat(path := tmp_path / "a.mat", {"x": {"y": claim} if inside else claim})
    start, body = path.read_bytes()[:128], path.read_bytes()[128:]
    body = body.replace(struct.pack("=ii", 1, 7), struct.pack("=ii", 20000, 20000))
    if packed:
        body = struct.pack("=II", 15, len(zlib.compress(body))) + zlib.compress(body)
    path.write_bytes(start + body)
    with pytest.raises(ValueError, match=r"'x'.* limit"):
        Samples.read(path)


def test_a_huge_text_is_never_loaded(tmp_path):
    path = write_mat(tmp_path / "a.mat", {"x": X}, "7.3")
    with h5py.File(path, "r+") as file:
        text = file.create_dataset("log", (10**8, 1), "u2", compression="gzip")
        text.attrs["MATLAB_class"] = np.bytes_("char")
    with pytest.raises(ValueError, match=r"variable=.*'log'.* limit"):
        Samples.read(path)
    assert_same(Samples.read(path, variable="x"), names=None)


@pytest.mark.parametrize("flat", [False, True])
def test_an_eeglab_set_of_version_7_3(tmp_path, flat):
    fields = {"data": X.T, "nbchan": 3, "pnts": 400, "srate": 100.0, "icaweights": np.eye(3)}
    fields["chanlocs"] = {"labels": LABELS}
    path = write_mat(tmp_path / "a.set", fields if flat else {"EEG": fields}, "7.3")
    assert_same(Samples.read(path), rate=100)


def test_a_sparse_matlab_matrix(tmp_path):
    path = write_mat(tmp_path / "a.mat", {"x": sparse.csc_array(X)}, "7")
    assert_same(Samples.read(path), names=None)


def test_npz_with_several_arrays(tmp_path):
    np.savez(tmp_path / "a.npz", a=X.T, b=2 * X, ch_names=NAMES, sfreq=128)
    assert_same(Samples.read(tmp_path / "a.npz", variable="a", transpose=True), rate=128)
    with pytest.raises(ValueError, match=r"sheet= does not apply to \.npz"):
        Samples.read(tmp_path / "a.npz", sheet="a")


def test_wav(tmp_path):
    path = tmp_path / "a.wav"
    for dtype in ("i2", "i4", "f4"):
        wavfile.write(path, 8000, X.astype(dtype))
        assert_same(Samples.read(path), names=None, rate=8000)
    with wave.open(str(path), "wb") as file:
        file.setparams((3, 3, 8000, 0, "NONE", ""))
        file.writeframes(X.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes())
    np.testing.assert_allclose(Samples.read(path).data, Samples(X).data, atol=1e-12)
    wavfile.write(path, 8000, X[:, 0])
    with pytest.raises(ValueError, match="one channel"):
        Samples.read(path)


def test_xlsx(tmp_path):
    values = X / 1000  # as text, 1.234 beside whole numbers could be in thousands
    rows = [["Recording 7"], [], ["", *NAMES], *(["", *row] for row in values)]
    path = write_xlsx(tmp_path / "a.xlsx", {"Notes": [["by", "A"]], "Empty": [], "2024": rows})
    for sheet in (None, "2024", 2024, 2):
        assert_same(Samples.read(path, sheet=sheet), values)
    with pytest.raises(ValueError, match="'Notes', 'Empty' and '2024'"):
        Samples.read(path, sheet="Rest")
    write_xlsx(path, {"a": [[], [], *(["", "", *row] for row in [NAMES, *X])]})
    assert_same(Samples.read(path))
    turned = [[name, *x[:20]] for name, x in zip(NAMES, X.T, strict=True)]
    write_xlsx(path, {"a": [*rows, ["", 1.5, "", 2.5]], "b": turned})
    with pytest.raises(ValueError, match=r"'a' and 'b' .* sheet="):
        Samples.read(path)
    with pytest.raises(ValueError, match="line 404, column 'Cz': the cell is empty"):
        Samples.read(path, sheet="a")
    assert_same(Samples.read(path, sheet="b", transpose=True), X[:20])
    write_xlsx(path, {"a": rows}, '<row r="999999"><c r="XFD999999"><v>1</v></c></row>')
    with pytest.raises(ValueError, match="cell XFD999999 is past the limit"):
        Samples.read(path)
    write_xlsx(path, {"a": rows}, '<row r="1000000"><c r="CU1000000"><v>1</v></c></row>')
    with pytest.raises(ValueError, match=r"CU1000000 .* stray"):
        Samples.read(path)


ERRORS = (
    "#N/A #NV #N/B #N/D #I/T #Н/Д #Δ/Υ #YOK #HIÁNYZIK #NENÍ_K_DISPOZICI #DIV/0! #ДЕЛ/0! #WERT! "
    "#¡VALOR! #¿NOMBRE? #NOM? #ARVO! #SPILL! #ÜBERLAUF! #值! #### Err:502"
)


@pytest.mark.parametrize("error", ERRORS.split())
@pytest.mark.parametrize("first", [0, 100, 350])
def test_rows_of_errors_are_gaps(tmp_path, error, first):
    rows = [NAMES, *X[:first], *[[error] * 3] * 50, *X[first + 50 :]]
    text = tmp_path / "a.csv"
    text.write_text("\n".join(";".join(map(str, row)) for row in rows), "utf-8")
    cause = rf"line {first + 2}, .*{re.escape(error)}' is a missing .* 50 such rows"
    for path in text, write_xlsx(tmp_path / "a.xlsx", {"a": rows}):
        with pytest.raises(ValueError, match=cause):
            Samples.read(path)


def test_an_unknown_error_is_no_comment_but_a_remark_is(tmp_path):
    lines = ["#FS,250", "#Fz,Cz,Pz", *(",".join(map(str, row)) for row in X), "#END,,"]
    (path := tmp_path / "a.csv").write_text("\n".join(lines))
    assert_same(Samples.read(path))
    path.write_text("\n".join([*lines[:9], "#XY,#XY,#XY", *lines[9:]]))
    with pytest.raises(ValueError, match=r"line 10, .*'#XY'"):
        Samples.read(path)


class Raw:
    """What is used of MNE's class."""

    def __init__(self, order):
        self.ch_names = [[*NAMES, "DIN1", "Oz"][k] for k in order]
        self.info, self.n_times = {"sfreq": 100.0, "bads": ["Oz"]}, len(X)
        self._data = np.c_[X, EVENTS, X[::-1, 0]].T[order]

    def get_channel_types(self):
        return ["stim" if name == "DIN1" else "eeg" for name in self.ch_names]

    def get_data(self, picks):
        return self._data[picks]


def test_an_mne_recording():
    with pytest.warns(UserWarning, match="'DIN1' is a trigger|'Oz' is marked as bad"):
        inputs = Samples(Raw([0, 1, 2, 3, 4]))
    assert_same(inputs, rate=100)
    np.testing.assert_allclose(inputs.prepare(Raw([4, 2, 3, 1, 0])), inputs.data, atol=1e-12)


WRITERS = {
    "a.edf": write_edf,
    "a.bdf": lambda path: write_edf(path, wide=True),
    "a.mat": lambda path: write_mat(path, {"x": X}, "7"),
    "b.mat": lambda path: write_mat(path, {"x": X}, "7.3"),
    "a.xlsx": lambda path: write_xlsx(path, {"a": X}),
    "a.wav": lambda path: wavfile.write(path, 8000, X.astype("i2")),
}


@pytest.mark.parametrize("name", WRITERS)
def test_limit_and_damage(tmp_path, monkeypatch, name):
    path = tmp_path / name
    WRITERS[name](path)
    with monkeypatch.context() as patch:
        patch.setattr(table, "MAX_VALUES", 1000)
        with pytest.raises(ValueError, match="limit of 1,000 numbers"):
            Samples.read(path)
    path.write_bytes(path.read_bytes()[: 30 if "wav" in name else 300])
    with pytest.raises(ValueError, match=f"{name}: .*damaged") as refusal:
        Samples.read(path)
    assert str(refusal.value.__cause__) not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "module"),
    [("a.edf", "edfio"), ("a.mat", "pymatreader"), ("a.xlsx", "python_calamine")],
)
def test_a_missing_reader_says_what_to_install(tmp_path, monkeypatch, name, module):
    WRITERS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"pip install {module.replace('_', '-')} "):
        Samples.read(tmp_path / name)


LARGE = np.zeros((10**6, 4))
PACKERS = {
    "rows.gz": lambda path: path.write_bytes(gzip.compress(b"1,2,3,4\n" * 4 * 10**6, 1)),
    "returns.gz": lambda path: path.write_bytes(gzip.compress(b"1,2,3,4\r" * 4 * 10**6, 1)),
    "line.gz": lambda path: path.write_bytes(gzip.compress(b"1," * 16 * 10**6, 1)),
    "a.npz": lambda path: np.savez_compressed(path, LARGE),
    "a.mat": lambda path: write_mat(path, {"s": {"x": LARGE}}, "7"),
    "b.mat": lambda path: write_mat(path, {"s": {"x": LARGE}}, "7.3"),
    "a.xlsx": lambda path: write_xlsx(path, {"a": X}, " " * LARGE.nbytes),
}


@pytest.mark.parametrize("name", PACKERS)
def test_the_limit_holds_before_unpacking(tmp_path, monkeypatch, name):
    PACKERS[name](tmp_path / name)
    table.optional("pymatreader", "")  # an import would count as memory
    monkeypatch.setattr(table, "MAX_VALUES", 10**5)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit of 100,000 numbers"):
            Samples.read(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < LARGE.nbytes / 4
    finally:
        tracemalloc.stop()

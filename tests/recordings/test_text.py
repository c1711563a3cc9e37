"""Files as people save them give the clean file's numbers, or a message naming the cause."""

import bz2
import codecs
import gzip
import io
import lzma
import pickle
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lpcnb import Samples
from lpcnb.recordings import table
from seeds import SEED

X = np.random.default_rng(SEED).laplace(scale=900, size=(30, 3)).round(2)
NAMES = ["Fz", "Cz (µV)", "Pz"]


def text(values=X, names=NAMES, separator=",", form="{:.2f}".format):
    rows = [[form(v) if isinstance(v, float) else str(v) for v in row] for row in values]
    return "".join(separator.join(row) + "\n" for row in ([names] if names else []) + rows)


def with_first(column, name="", names=NAMES):
    return text([[c, *row] for c, row in zip(column, X, strict=True)], names and [name, *names])


def with_extra(cells, name=None):
    rows = [[*row, *([cells[k]] if k in cells else [])] for k, row in enumerate(X)]
    return text(rows, [*NAMES, name] if name else NAMES)


def with_cell(cell, row=0, names=NAMES):
    values = X.tolist()
    values[row][1] = cell
    return text(values, names)


def read_table(path, **options):
    inputs = Samples.read(path, **options)
    return (inputs.data * inputs.scale + inputs.mean).round(8), list(inputs.names)


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def saved(save, *arrays, **named):
    buffer = io.BytesIO()
    save(buffer, *arrays, **named)
    return buffer.getvalue()


HEADER, BODY = text().split("\n", 1)
SAME = {
    "clean": text(),
    "bom": codecs.BOM_UTF8 + text().encode(),
    "utf-16 tabs": text(separator="\t").encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-be"),
    "utf-32": text().encode("utf-32"),
    "windows": text().replace("\n", "\r\n"),
    "old mac": text().replace("\n", "\r"),
    "decimal commas": text(separator=";").replace(".", ","),
    "quoted decimal commas": text(form=lambda v: f'"{v:.2f}"'.replace(".", ",")),
    "thousands": text(separator=";", form=lambda v: f"{v:_.2f}".replace(".", ",")).replace(
        "_", "."
    ),
    "title": "Recording 7\n\n" + text(),
    "padded title": "Recording 7,,\n,,\n" + text(),
    "metadata": "# exported, at noon\nsep=,\n" + text(),
    "units": f"{HEADER}\nmV,mV,mV\n{BODY}",
    "groups": "Front,,Back\n" + text(),
    "savetxt": "# " + text(form="{:.18e}".format),
    "empty rows": text().replace("\n", "\n\n  \n,,\n", 3),
    "trailing separator": text().replace("\n", ",\n"),
    "trailing separator below the header": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "comments below": text() + "%Recording stopped\n%Dropped packets = 0\n",
    "many comments below": text() + '# 1;2;3;4 "\n// done\n' * 40,
    "comments between": text().replace("\n", '\n% a "b,\n', 9),
    "gzip": gzip.compress(text().encode()),
    "gzip, utf-16": gzip.compress(text().encode("utf-16")),
    "bzip2": bz2.compress(text().encode()),
    "xz": lzma.compress(text().encode()),
    "typographic minus": text().replace("-", "\u2212"),
}


@pytest.mark.parametrize("form", SAME)
def test_same_as_the_clean_file(read, form):
    values, names = read(SAME[form])
    np.testing.assert_array_equal(values, X)
    assert names == NAMES


@pytest.mark.parametrize("separator", [",", "\t", "   ", ", "])
@pytest.mark.parametrize("title", ["", "Recording\n"])
def test_no_header_loses_no_sample(read, separator, title):
    values, names = read(title + text(names=None, separator=separator))
    np.testing.assert_array_equal(values, X)
    assert names == ["column 0", "column 1", "column 2"]


def test_code_page_is_guessed_aloud_or_given(read):
    content = text(names=["лоб", "темя", "висок"]).encode("cp1251")
    with pytest.warns(UserWarning, match="encoding="):
        np.testing.assert_array_equal(read(content)[0], X)
    assert read(content, encoding="cp1251")[1] == ["лоб", "темя", "висок"]


def test_numbers_as_column_labels(read):
    np.testing.assert_array_equal(read(text(names=["0", "1", "2"]))[0], X)
    content = text(names=["400", "410", "420"])
    with pytest.raises(ValueError, match="header=True"):
        read(content)
    np.testing.assert_array_equal(read(content, header=True)[0], X)
    assert len(read(content, header=False)[0]) == len(X) + 1


JITTERED = np.cumsum(np.random.default_rng(SEED + 1).uniform(1, 2, 30))
LEFT_OUT = {
    "pandas": with_first(range(30)),
    "pandas without names": with_first(range(30), names=["0", "1", "2"]),
    "shuffled index": with_first(np.random.default_rng(SEED + 2).permutation(30)),
    "R": f"{HEADER}\n" + with_first(range(1, 31), names=None),
    "no header": with_first(np.arange(30) / 4, names=None),
    "irregular time": with_first(JITTERED, "Time (s)"),
    "dates": with_first([f"2024-01-{day:02}" for day in range(1, 31)], "day"),
    "labels": with_first(["left", "right"] * 15, "side"),
    "t": with_first(JITTERED, "t"),
    "counter": with_first(list(range(15)) * 2, "k"),
    "trials": with_first([1, 3, 2] * 10, "trial"),
    "numbered with #": with_first(range(30), "#"),
    "words below": text() + "End of recording\nExported by,Lab 2\n",
    "a count below": text() + "-----\n30 samples written\n(2 files)\n",
    "words below dates": with_first(["10:15"] * 30, "at") + "End of recording\n",
    "a code in a few rows": with_extra({4: "2", 9: "blink", 20: "3,17.25"}),
    "a code in the first row": with_extra({0: "1"}),
    "a code in most rows": with_extra(dict.fromkeys(range(3, 30), "0")),
    "a code in every row": with_extra({k: str(k % 2) for k in range(30)}),
    "two codes in most rows": with_extra(dict.fromkeys(range(3, 30), "0,7")),
    "a column from row 4": with_extra({k: str(k % 2) for k in range(4, 30)}, "Key"),
    "a column from row 25": with_extra({k: str(k % 2) for k in range(25, 30)}, "Key"),
    "a signal from row 9": with_extra({k: str(np.sin(k * k)) for k in range(9, 30)}, "Aux"),
    "a column that never starts": with_extra({}, "Key"),
    "a row with only an event": with_extra({}, "Note").replace("\n", "\n,,,blink\n", 2),
}


@pytest.mark.parametrize("form", LEFT_OUT)
def test_bookkeeping_is_left_out_aloud(read, form):
    with pytest.warns(UserWarning, match="left out"):
        values, names = read(LEFT_OUT[form])
    np.testing.assert_array_equal(values, X)
    assert names == NAMES or form in ("pandas without names", "no header")


@pytest.mark.parametrize("form", [form for form in LEFT_OUT if "code" in form or "from" in form])
def test_whole_columns_of_ragged_rows_can_be_chosen(read, form):
    np.testing.assert_array_equal(read(LEFT_OUT[form], columns=NAMES)[0], X)


@pytest.mark.parametrize("top", ["", "Recording 7\n", "," + ",".join(map(str, range(30))) + "\n"])
@pytest.mark.filterwarnings("ignore:.*is a time or an index")
def test_one_row_a_channel(read, top):
    content = top + text([[name, *row] for name, row in zip(NAMES, X.T, strict=True)], None)
    with pytest.raises(ValueError, match="transpose=True"):
        read(content)
    values, names = read(content, transpose=True)
    np.testing.assert_array_equal(values, X)
    assert names == NAMES


REFUSED = {
    "line 2, column 'Cz .*empty": with_cell(""),
    "line 31, column 'Cz .*missing": with_cell("NaN", row=-1),
    "line 1, column 1 .*missing": with_cell("n/a", names=None),
    "line 1, column 1 .*not a number": with_cell("about 3", names=None),
    "line 32, .*missing": text() + "#N/A,1,2\n",
    "'1_0' is not a number": with_cell("1_0"),
    "'1,5' is not a number": with_cell('"1,5"', row=9),
    "'0 mV' is not a number": with_first([f"{k % 7} mV" for k in range(30)], "Oz"),
    "line 32, column 'Pz': the row has 2 cells": text() + "1.0,2\n",
    "line 32, column 'Fz'": text() + text(),
    "summary row": text() + "Total,1,2\n",
    "total of the others": text(np.vstack([X, X.sum(axis=0)])),
    "names 3 columns but the rows have 6": text().replace(".", ","),
    "both the cells and the decimals": text(names=None).replace(".", ","),
    "decimals or thousands": text(X.round() + 2e4, separator=";", form="{:,.0f}".format),
    "line 11 has more cells": with_cell("1,234.50", row=9),
    "line 12 has more cells": text().replace(f"{X[10, 2]:.2f}", "12,5"),
    "damaged": gzip.compress(text().encode())[:-20],
    "Only text is read while compressed": gzip.compress(saved(np.save, X)),
    "encloses whole rows": with_first(["a", '"b', 'c"'] * 10, "note"),
    "no rows of numbers": HEADER,
    "has no rows": "",
    "neither text nor": bytes(range(256)),
}


@pytest.mark.parametrize("message", REFUSED)
@pytest.mark.filterwarnings("ignore:.*left out")
def test_refused_with_the_cause(read, message):
    with pytest.raises(ValueError, match=message):
        read(REFUSED[message])


def test_options_settle_what_is_ambiguous(read):
    content = with_first(JITTERED, "t")
    np.testing.assert_array_equal(read(content, columns=NAMES)[0], X)
    assert read(content, columns=[3, "t"])[1] == ["Pz", "t"]
    for columns in (["Oz"], [4], [1, "Fz"], "Fz", []):
        with pytest.raises(ValueError, match="columns"):
            read(content, columns=columns)
    thousands = REFUSED["decimals or thousands"]
    np.testing.assert_array_equal(read(thousands, decimal=".")[0], X.round() + 2e4)
    np.testing.assert_allclose(read(thousands, decimal=",")[0], X.round() / 1000 + 20)


def test_event_codes_are_not_taken_for_numbers_cut_in_two(read, seed):
    values = np.random.default_rng(seed + 4).normal(scale=50, size=(1500, 12)).round(1)
    # Two whole numbers side by side could really be one that is cut, so these rows have one each.
    values[69::70] = np.floor(values[69::70]) + 0.5 * (np.arange(12) != 3)
    rows = [[*row, *([2, 0.5] * (k % 70 == 69))] for k, row in enumerate(values)]
    with pytest.warns(UserWarning, match=r"extra cells .* line 70"):
        np.testing.assert_array_equal(read(text(rows, None, form="{:g}".format))[0], values)


def test_rows_beyond_the_inspected_head(read, seed):
    values = np.random.default_rng(seed + 3).normal(size=(2500, 3)).round(2)
    np.testing.assert_array_equal(read(text(values))[0], values)
    with pytest.raises(ValueError, match="line 2502"):
        read(text(values) + "1,,2\n")


@pytest.mark.parametrize("dtype", [np.int16, np.float32, ">f8"])
def test_numpy_files(read, dtype):
    values = X.astype(dtype)
    np.testing.assert_allclose(read(saved(np.save, values), "a.npy")[0], values, atol=1e-8)
    content = saved(np.savez_compressed, x=values, rate=250)
    np.testing.assert_allclose(read(content, "A.NPZ")[0], values, atol=1e-8)


def test_index_in_a_numpy_file(read):
    with pytest.warns(UserWarning, match="column 3 .* left out"):
        values, _ = read(saved(np.save, np.c_[X, np.arange(30)]), "a.npy")
    np.testing.assert_array_equal(values, X)


def test_bad_numpy_files(read):
    objects = np.full((30, 3), None)
    folder = io.BytesIO()
    with zipfile.ZipFile(folder, "w") as archive:
        archive.writestr("a.csv", "")
    for content, message in [
        (saved(np.save, objects), "pickled"),
        (saved(np.savez, objects), "pickled"),
        (pickle.dumps(X), "not a NumPy array file"),
        (saved(np.savez, a=X, b=X), "exactly one"),
        (saved(np.save, X[0]), "shape"),
        (saved(np.save, X + 1j), "complex"),
        (saved(np.savez, X)[:-40], "damaged"),
        (saved(np.save, X)[:-40], "damaged"),
        (folder.getvalue(), "as CSV"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(content, "a.npy")


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_VALUES", 50)
    for content in (text(), gzip.compress(text().encode()), saved(np.save, X), saved(np.savez, X)):
        with pytest.raises(ValueError, match="limit of 50"):
            read(content)


def test_samples_read_keeps_names(tmp_path):
    names = ["<b>a</b>", "$b$", "007"]
    (tmp_path / "a.csv").write_text(text(names=names))
    inputs = Samples.read(tmp_path / "a.csv")
    assert inputs.names == tuple(names)
    np.testing.assert_array_equal(inputs.data, Samples(X).data)


@settings(max_examples=60, deadline=None)
@given(
    seed=st.integers(0, 1000),
    units=st.integers(2, 6),
    digits=st.sampled_from([0, 1, 3, 6]),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    header=st.booleans(),
    title=st.sampled_from(["", "Run\n\n", "# note\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_combined_habits(
    tmp_path_factory, seed, units, digits, dialect, header, title, newline, encoding
):
    values = np.random.default_rng(seed).normal(scale=20, size=(60, units)).round(digits)
    names = [f"u{k}" for k in range(units)] if header else None
    content = text(values, names, dialect[0], f"{{:.{digits}f}}".format).replace(".", dialect[1])
    path = tmp_path_factory.getbasetemp() / "habits.csv"
    path.write_bytes((title + content).replace("\n", newline).encode(encoding))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        np.testing.assert_array_equal(read_table(path)[0], values)

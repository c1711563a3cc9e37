"""``lpcnb analyse`` writes a page that stands alone, and refuses before it works."""

import argparse
import re
import shlex
from html import escape

import numpy as np
import pytest

import lpcnb
from lpcnb.recordings import command as analyse

NAMES = ["<script>alert(1)</script>", "=1+1", "$脳波_{$"]


def command(*arguments):
    parser = argparse.ArgumentParser()
    analyse.add_arguments(parser)
    return analyse.run(parser.parse_args([*map(str, arguments), "--effort", "0.3"]))


@pytest.fixture
def recording(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows = lpcnb.HiddenFeatures([3, 2, 1], lpcnb.Ternary(0.7)).sample(3500, rng).round(4)
    path, header = tmp_path / "a&b.csv", ",".join(["time", *NAMES])
    table = np.c_[np.arange(3500) / 100, rows]
    np.savetxt(path, table, "%.4f", ",", header=header, comments="", encoding="utf-8")
    return path, rows


def test_the_page_the_network_and_the_outputs(recording, tmp_path, capsys):
    path, rows = recording
    assert command(path, "--out", tmp_path, "--rate", 100) == 0
    assert "1 feature was found" in capsys.readouterr().out
    page = (tmp_path / "a&b-report.html").read_text(encoding="utf-8")
    opening = page[: page.index("<h2>")]
    for words in "a&amp;b.csv", "1 feature was found", "3,500 rows (35 s", escape("'time'"):
        assert words in opening
    assert all(f"<bdi>{escape(name)}</bdi>" in page for name in NAMES)
    assert "<script" not in page
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}

    outputs = tmp_path / "a&b-report-outputs.csv"
    assert re.fullmatch(r"(unit \d( \(feature 1\))?,?){3}", outputs.read_text().split("\n")[0])
    network = tmp_path / "a&b-report-network.npz"
    written = np.loadtxt(outputs, delimiter=",", skiprows=1)
    np.testing.assert_allclose(written, lpcnb.load(network).transform(rows), atol=1e-5)
    assert network.stat().st_size < rows.nbytes / 10


@pytest.mark.parametrize(
    ("out", "cause"),
    [("missing/page.html", "does not exist"), ("a&b.csv", ".html"), ("taken.html", "a folder")],
)
def test_a_bad_destination_is_refused_before_reading(recording, tmp_path, capsys, out, cause):
    (tmp_path / "taken-outputs.csv").mkdir()
    assert command(recording[0], "--out", tmp_path / out) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err


def test_the_recording_is_never_overwritten(recording, tmp_path, capsys):
    path = recording[0].rename(tmp_path / "page-outputs.csv")
    assert command(path, "--out", tmp_path / "page.html") == 2
    assert "the recording itself" in capsys.readouterr().err


def test_a_refusal_of_the_reader_is_one_line_and_writes_nothing(tmp_path, capsys):
    assert command(tmp_path / "absent.csv", "--out", tmp_path) == 2
    assert "absent.csv" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("words", [["Fz", "2"], ["Fz, 2"], ["['Fz', 2]"]])
def test_columns_may_be_listed_in_any_usual_way(words):
    assert analyse._columns(words) == ["Fz", 2]


def test_advice_is_spelt_as_the_command_takes_it():
    advice = "pass header=False, transpose=True, decimal=',', sheet= or columns=['a b', 'Cz']"
    assert analyse._as_flags(advice) == (
        "pass --no-header, --transpose, --decimal ',', --sheet or --columns \"['a b', 'Cz']\""
    )


@pytest.mark.parametrize("name", ["x decimal=2", "it's header=False", "columns=['a'] \"b\""])
def test_the_users_words_are_not_respelt(tmp_path, capsys, name, seed):
    path, rows = tmp_path / "sheet=1.tsv", np.random.default_rng(seed).normal(size=(50, 3))
    np.savetxt(path, rows * [1, 1, 0], delimiter="\t", header=f"{name}\tb\t{name}!", comments="")
    assert command(path, "--out", tmp_path) == 2
    printed = capsys.readouterr().err
    assert printed.startswith(f"lpcnb: sheet=1.tsv: {name + '!'!r} is constant")
    assert analyse._columns(shlex.split(printed.partition("with --columns")[2])) == [name, "b"]


def test_escape_codes_are_spelt_out(tmp_path, capsys):
    assert command(tmp_path / "a\x1b[2J\x9b.csv", "--out", tmp_path / "page.html") == 2
    printed = "".join(capsys.readouterr())
    assert printed.count(r"a\x1b[2J\x9b.csv") == 2


@pytest.mark.parametrize(
    ("words", "names"),
    [
        (["400", "007"], ("400", "007")),
        (["400,1"], ("400", "1")),
        (["0", "1"], ("400", "007")),
        (["[1, 2]"], ("007", "1")),
    ],
)
def test_numbers_are_names_where_all_of_them_are(words, names, seed):
    rows = np.random.default_rng(seed).normal(size=(50, 3))
    assert lpcnb.Samples(rows, ["400", "007", "1"], columns=analyse._columns(words)).names == names


def test_a_nameless_column_that_is_left_out_is_told_once(recording, tmp_path, capsys):
    path, _ = recording
    path.write_text(path.read_text("utf-8").removeprefix("time"), "utf-8")
    assert command(path, "--out", tmp_path) == 0
    assert capsys.readouterr().out.lower().count("left out") == 1

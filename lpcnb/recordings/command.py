"""``lpcnb analyse``: from a recording to its report, its network and its outputs."""

import argparse
import ast
import contextlib
import os
import re
import shlex
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from lpcnb.recordings.analysis import Analysis

SUMMARY = "look for sparse features in a recording, and write a report"
READER_OPTIONS = ("columns", "header", "decimal", "encoding", "variable", "sheet", "transpose")
MOST_AS_TEXT = 5_000_000  # more outputs than this go to a .npy file

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_ADVICE_IN_FULL = {"header=False": "--no-header"}
_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""  # as repr writes it
# Messages quote whatever is the user's. It is matched whole, so that nothing in it is respelt.
_ADVICE = re.compile(
    rf"(?<!\w){_TEXT}|{'|'.join(map(re.escape, _ADVICE_IN_FULL))}"
    rf"|\b(?P<option>{'|'.join(READER_OPTIONS)})="
    rf"(?:True|(?P<text>{_TEXT})|(?P<list>\[(?:{_TEXT}|[\d, ])*\]))?"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Give the command all its arguments, ``--out`` among them."""
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="text, NumPy, EDF, EEGLAB, .mat, .wav, ...")
    add(
        "--out",
        type=Path,
        metavar="PAGE.html",
        help="the report (default: NAME-report.html, here); the network and outputs go beside it",
    )
    add = parser.add_argument_group("reading").add_argument
    add("--columns", nargs="+", metavar="NAME", help="take only these, by name or position from 0")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row is names")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    add("--encoding", metavar="NAME", help="of a text file, such as cp1251")
    add("--variable", metavar="NAME", help="the table to take from a .mat or .npz file")
    add("--sheet", metavar="NAME", help="the sheet to take from a workbook")
    add("--transpose", action="store_true", help="the file has one row a channel")
    add("--rate", type=float, metavar="HZ", help="rows a second, if the file does not say")
    add = parser.add_argument_group("analysis").add_argument
    add("--detrend", type=int, metavar="ROWS", help="first subtract a running mean of this length")
    add("--keep-glitches", action="store_true", help="treat rows that look like glitches as signal")
    add("--temperature", type=float, metavar="T", help="instead of choosing it from a scan")
    add("--effort", type=float, default=1.0, help="scales the length of the search (default: 1)")
    add("--seed", type=int, default=0, help="of the split and the search (default: 0)")


def run(options: argparse.Namespace) -> int:
    """Analyse the file. Return 0 whether or not it holds a feature, and 2 for a refusal."""
    try:
        _run(options)
    except (ImportError, OSError, RuntimeError, ValueError) as error:
        _say(f"lpcnb: {error}", file=sys.stderr)
        return 2
    return 0


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Return the path of a file to be written, or refuse it now rather than after the work."""
    file = Path(path).expanduser()
    folder = file.resolve().parent
    if file.is_dir():
        raise ValueError(f"cannot write {file}: it is a folder")
    if not folder.is_dir():
        raise ValueError(f"cannot write {file}: the folder {folder} does not exist")
    if not os.access(folder, os.W_OK) or (file.exists() and not os.access(file, os.W_OK)):
        raise ValueError(f"cannot write {file}: it is read-only")
    return file


def _run(options: argparse.Namespace) -> None:
    from lpcnb._numerics.validation import positive_number
    from lpcnb.recordings import report_words
    from lpcnb.recordings.analysis import analyse
    from lpcnb.recordings.report import report_page
    from lpcnb.recordings.samples import Samples

    file = options.file.expanduser()
    page, network, *tables = _destinations(file, options.out)
    if options.seed < 0:
        raise ValueError(f"the seed must not be negative, got {options.seed}")
    reader = {name: getattr(options, name) for name in READER_OPTIONS}
    reader["columns"] = _columns(options.columns)
    _say(f"Reading {file}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # they are told below, from `notes`
        try:
            samples = Samples.read(file, **reader)
        except ValueError as error:
            cause = str(error).removeprefix(f"{file.name}: ")
            raise ValueError(f"{file.name}: {_as_flags(cause)}") from None
    samples.notes = tuple(map(_as_flags, samples.notes))
    if options.keep_glitches:
        samples.glitches = ()
    elif samples.glitches:
        samples.notes += ("If the possible glitches are signal, run again with --keep-glitches",)
    if options.rate is not None:
        samples.rate = positive_number("rate", options.rate)

    _say(f"Searching {len(samples.data):,} rows of {samples.n} channels")
    settings = {name: getattr(options, name) for name in ("temperature", "detrend", "effort")}
    analysis = analyse(samples, rng=options.seed, **settings)
    _say(*report_words.findings(analysis))

    outputs = tables[samples.data.size > MOST_AS_TEXT]
    saved = [
        f"{network.name} holds the network, without the samples. lpcnb.load(path).transform(rows) "
        f"applies it to new rows{', which need the same detrending' * bool(analysis.detrend)}.",
        f"{outputs.name} holds the outputs: a row for each row read, and a column for each unit.",
    ]
    text = report_page(analysis, file.name, saved)
    analysis.network.save(network, samples=False)
    _write_outputs(analysis, outputs)
    page.write_text(text, encoding="utf-8", errors="replace")
    _say(f"The report is {page}, beside {network.name} and {outputs.name}")


def _destinations(file: Path, out: Path | None) -> list[Path]:
    """Return the paths of the page, the network, and the outputs as text and as an array."""
    page = (out or Path()).expanduser()
    if page.is_dir():
        page /= f"{Path(file.name.removesuffix('.gz')).stem}-report.html"
    if page.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"--out must be a folder that exists, or end in .html, got {page}")
    endings = "network.npz", "outputs.csv", "outputs.npy"
    paths = [page, *(page.with_name(f"{page.stem}-{ending}") for ending in endings)]
    for path in map(check_writable, paths):
        if path.exists() and file.exists() and path.samefile(file):
            raise ValueError(f"cannot write {path}: it is the recording itself. Give another --out")
    return paths


def _say(*lines: str, file: TextIO | None = None) -> None:
    """Print lines, with whatever would command the terminal spelt out."""
    for line in lines:
        print(_CONTROL.sub(lambda found: ascii(found[0])[1:-1], line), file=file, flush=True)


def _as_flags(message: str) -> str:
    """Respell the reader's advice, such as transpose=True, as it is typed on the command line."""

    def respelt(found: re.Match[str]) -> str:
        if not found["option"]:
            return _ADVICE_IN_FULL.get(found[0], found[0])
        value = _quoted(found["list"]) if found["list"] else found["text"] or ""
        return f"--{found['option']} {value}".strip()

    return _ADVICE.sub(respelt, message)


def _quoted(text: str) -> str:
    return shlex.quote(text) if set(text) & set('"$`!\\') else f'"{text}"'


def _columns(words: list[str] | None) -> list[str | int] | None:
    """Take names and positions, or one list as the reader's messages print it: "['Fz', 'Cz']"."""
    from lpcnb.recordings.table import Numeral

    if words is None:
        return None
    if len(words) == 1:  # one column is never enough, so this must be a list
        if words[0].startswith(tuple("[('\"")):
            with contextlib.suppress(SyntaxError, TypeError, ValueError):
                return list(ast.literal_eval(words[0]))
        words = [word.strip() for word in words[0].split(",")]
    return [Numeral(word) if word.isdecimal() else word for word in words]


def _write_outputs(analysis: "Analysis", path: Path) -> None:
    import numpy as np

    if path.suffix == ".npy":
        np.save(path, analysis.outputs)
        return
    heads = [f"unit {index}" for index in range(analysis.samples.n)]
    for number, unit in enumerate(analysis.features, 1):
        heads[unit.index] += f" (feature {number})"
    np.savetxt(path, analysis.outputs, "%.7g", ",", header=",".join(heads), comments="")

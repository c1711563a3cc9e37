"""The ``lpcnb`` command."""

import argparse
import codecs
import io
import os
import re
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

from lpcnb.book.startup import skip_iri_grammar
from lpcnb.recordings import command as analyse

BOOK_MODULES = (
    "jupyter_book",
    "papermill",
    "jupytext",
    "matplotlib",
    "sphinx_exercise",
    "anywidget",
)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="lpcnb", description="Build, run and explore the book.")
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, out: str | None, meaning: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.add_argument("--out", type=Path, default=out, metavar="PATH", help=meaning)
        return sub

    build = command(
        "build",
        "run every chapter and write the site",
        "_build",
        "the site goes in PATH/html (default: _build)",
    )

    build.add_argument("--pdf", action="store_true", help="also print it to PATH/html/book.pdf")
    build.add_argument("--strict", action="store_true", help="give no chapter a second try")

    compare = commands.add_parser("compare", help="compare the verdicts of two builds")
    compare.add_argument(
        "builds", nargs=2, type=Path, metavar="BUILD", help="a build's folder, or its claims.json"
    )

    run = command("run", "run one chapter", None, "the executed notebook (default: CHAPTER.ipynb)")
    run.add_argument("chapter", metavar="CHAPTER", help="a name like one-feature, or a copy's path")
    run.add_argument(
        "-p",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter",
    )
    # argparse takes only plain negative numbers for values; let "-1e-3" and "-2,0" through too.
    run._negative_number_matcher = re.compile(r"-\.?\d")

    analyse.add_arguments(
        commands.add_parser(
            "analyse", help=analyse.SUMMARY, description=analyse.SUMMARY, allow_abbrev=False
        )
    )

    lab = command(
        "lab",
        "open the chapters and the workbench in JupyterLab, passing other options on to it",
        "lpcnb-lab",
        "the folder for the notebooks (default: lpcnb-lab)",
    )

    lab.add_argument(
        "--build",
        type=Path,
        default="_build",
        metavar="PATH",
        help="the build from which to take outputs (default: _build)",
    )

    preview = command(
        "preview",
        "build a few pages alone, while writing them",
        "_build/preview",
        "the pages go in PATH/html (default: _build/preview)",
    )
    preview.add_argument("chapters", nargs="+", metavar="CHAPTER")
    preview.add_argument("--fresh", action="store_true", help="run even if nothing has changed")
    for sub in build, preview:
        sub.add_argument("--seed", type=seed, metavar="K", help="run every chapter with this seed")
    return top


def seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"a seed is a whole number, 0 or more, not {text!r}")
    return int(text)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Stand in for characters that the terminal's encoding lacks, keeping the sign of a number."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].replace("−", "-")
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _usual_warnings() -> None:
    """Undo PYTHONWARNINGS and -W, under which a library's deprecation would end the command."""
    os.environ.pop("PYTHONWARNINGS", None)
    sys.warnoptions.clear()
    warnings.resetwarnings()
    for category in DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning:
        warnings.simplefilter("ignore", category)


def main(arguments: list[str] | None = None) -> int:
    if sys.warnoptions:
        _usual_warnings()
    codecs.register_error("lpcnb", _spell_out)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="lpcnb")
    top = parser()
    options, rest = top.parse_known_args(arguments)
    if rest and options.command != "lab":
        top.error(f"unrecognised arguments: {' '.join(rest)}")
    needed = dict.fromkeys(BOOK_MODULES + ("jupyterlab",) * (options.command == "lab"), "book")
    if options.command == "analyse":
        needed = {"matplotlib": "book"}
    elif getattr(options, "pdf", False):
        needed |= {"playwright": "pdf", "pypdf": "pdf"}
    for module, extra in needed.items():
        if find_spec(module) is None:
            print(
                f"lpcnb {options.command} needs the {extra!r} extra ({module} is missing). "
                f'In a clone of the project, run: pip install ".[{extra}]"',
                file=sys.stderr,
            )
            return 2

    try:
        return analyse.run(options) if options.command == "analyse" else _on_the_book(options, rest)
    except KeyboardInterrupt:
        return 130


def _on_the_book(options: argparse.Namespace, rest: list[str]) -> int:
    skip_iri_grammar()
    from lpcnb.book import commands
    from lpcnb.book.chapters import BookError

    try:
        if options.command == "build":
            return commands.build(options.out, options.seed, options.pdf, options.strict)
        if options.command == "compare":
            return commands.compare(*options.builds)
        if options.command == "preview":
            return commands.preview(options.chapters, options.out, options.fresh, options.seed)
        if options.command == "run":
            return commands.run(options.chapter, options.p, options.out)
        return commands.lab(options.out, rest, options.build)
    except (BookError, OSError) as error:
        print(f"lpcnb: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())

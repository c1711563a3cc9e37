"""The ``lpcnb`` command."""

import argparse
import re
import sys
from importlib.util import find_spec
from pathlib import Path

from lpcnb.book.startup import skip_iri_grammar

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

    command(
        "build",
        "run every chapter and write the site",
        "_build",
        "the site goes in PATH/html (default: _build)",
    )

    run = command("run", "run one chapter", None, "the executed notebook (default: CHAPTER.ipynb)")
    run.add_argument("chapter", metavar="CHAPTER", help="its file name, such as one-feature")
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

    command(
        "lab",
        "open the chapters and the workbench in JupyterLab, passing other options on to it",
        "lpcnb-lab",
        "the folder for the notebooks (default: lpcnb-lab)",
    )

    preview = command(
        "preview",
        "build a few pages alone, while writing them",
        "_build/preview",
        "the pages go in PATH/html (default: _build/preview)",
    )
    preview.add_argument("chapters", nargs="+", metavar="CHAPTER")
    preview.add_argument("--fresh", action="store_true", help="run even if the code is unchanged")
    return top


def main(arguments: list[str] | None = None) -> int:
    top = parser()
    options, rest = top.parse_known_args(arguments)
    if rest and options.command != "lab":
        top.error(f"unrecognised arguments: {' '.join(rest)}")
    needed = BOOK_MODULES + ("jupyterlab",) * (options.command == "lab")
    if missing := [module for module in needed if find_spec(module) is None]:
        print(
            f"lpcnb {options.command} needs the 'book' extra ({missing[0]} is missing). "
            'In a clone of the project, run: pip install ".[book]"',
            file=sys.stderr,
        )
        return 2

    skip_iri_grammar()
    from lpcnb.book import commands
    from lpcnb.book.chapters import BookError

    try:
        if options.command == "build":
            return commands.build(options.out)
        if options.command == "preview":
            return commands.preview(options.chapters, options.out, options.fresh)
        if options.command == "run":
            return commands.run(options.chapter, options.p, options.out)
        return commands.lab(options.out, rest)
    except (BookError, OSError) as error:
        print(f"lpcnb: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())

"""What the commands of ``lpcnb`` do. Each returns the exit status."""

import ast
import hashlib
import json
import os
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import nbformat
import yaml

from lpcnb.book.assets import PDF
from lpcnb.book.batch import last_run, limits
from lpcnb.book.cards import card_text
from lpcnb.book.chapters import PACKAGE, SOURCE, BookError, Page, find_page, own_copy, pages
from lpcnb.book.execute import CELL_LIMIT, claims, execute, failures
from lpcnb.book.freshness import toolchain_digest
from lpcnb.book.locking import build_lock
from lpcnb.book.pdf import find_browser, write_pdf
from lpcnb.book.portable import like_the_page, portable
from lpcnb.book.reader import with_outputs
from lpcnb.recordings.command import check_writable

NAMES = {"store", "scheduler", "path", "save", "encoding", "decimal", "variable"}
"""Parameters that take text, even where it looks like a number and their default is None."""


def build(out: Path, seed: int | None = None, pdf: bool = False, strict: bool = False) -> int:
    """Run every chapter and write the site. Unless `strict` or seeded, a miss has a second try."""
    if pdf:
        find_browser()  # before the long work
    with build_lock(out):
        status = _sphinx(SOURCE, out, lpcnb_seed=seed, lpcnb_pdf=pdf, lpcnb_strict=strict)
        if pdf and not status:
            site = out.resolve() / "html"
            print(f"Printing {site / PDF}", flush=True)
            title = yaml.safe_load((SOURCE / "_config.yml").read_text(encoding="utf-8"))["title"]
            write_pdf(site, pages(), title, site / PDF)
    return status


def compare(first: Path, second: Path) -> int:
    """List the statements on which the ledgers of two builds give different verdicts."""
    old, new = _verdicts(first), _verdicts(second)
    changed = [name for name in old | new if old.get(name) != new.get(name)]
    for name in changed:
        print(f"{name}: {old.get(name, 'absent')} -> {new.get(name, 'absent')}")
    print(f"{len(changed)} of {len(old | new)} verdicts differ")
    return int(bool(changed))


def _verdicts(build: Path) -> dict[str, str]:
    path = build if build.is_file() else build / "html" / "claims.json"
    try:
        return {entry["id"]: entry["verdict"] for entry in json.loads(path.read_bytes())}
    except (OSError, ValueError, TypeError, KeyError):
        raise BookError(f"{path} is not the ledger of a green build") from None


def preview(names: list[str], out: Path, fresh: bool, seed: int | None = None) -> int:
    """Build a small book of the named pages, from copies of them."""
    chosen = [find_page(name) for name in names]
    with build_lock(out):
        return _preview(chosen, out, fresh, seed)


def _preview(chosen: list[Page], out: Path, fresh: bool, seed: int | None) -> int:
    bibliography = find_page("bibliography")
    chosen += [bibliography] * (bibliography not in chosen)
    source = out / "preview-source"
    for page in chosen:
        copy = source / f"{page.docname}.md"
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(page.text(), encoding="utf-8")
        if fresh:
            (out / "executed" / f"{page.name}.ipynb").unlink(missing_ok=True)
    for shared in ("_config.yml", "book/references.bib"):
        shutil.copy(SOURCE / shared, source / shared)
    (source / "index.md").write_text("# Preview\n\n```{tableofcontents}\n```\n")
    part = {"caption": "Pages", "numbered": 1, "chapters": [{"file": p.docname} for p in chosen]}
    contents = {"format": "jb-book", "root": "index", "parts": [part]}
    (source / "_toc.yml").write_text(yaml.safe_dump(contents))
    absent_pages = ["myst.xref_missing", "mystnb.glue_ref"]
    quiet = ["myst.domains", *absent_pages]
    return _sphinx(source, out, lpcnb_draft=True, lpcnb_seed=seed, suppress_warnings=quiet)


def run(name: str, settings: list[list[str]], out: Path | None) -> int:
    """Run one chapter with other parameters, list its claims and save it as a notebook."""
    path = Path(name)
    is_own = path.suffix in (".md", ".ipynb") and path.is_file()
    page = own_copy(path) if is_own else find_page(name)
    if path.suffix and not is_own:
        print(f"There is no file {name}, so the book's own chapter runs.")
    if not page.is_chapter():
        raise BookError(f"the page {page.name!r} has no code to run")
    out = out or Path()
    if out.is_dir():  # under a name that spares the reader's notebook
        out /= f"{page.name}{'-run' * (is_own and path.suffix == '.ipynb')}.ipynb"
    try:
        out = check_writable(out)
    except ValueError as error:
        raise BookError(str(error)) from None
    given, moved = dict(settings), page.moved_parameters()
    runs = [(page, _overrides(page, {k: v for k, v in given.items() if k not in moved}), out)]
    for heir in map(find_page, sorted({moved[key] for key in given if key in moved})):
        taken = {key: text for key, text in given.items() if key in heir.parameters()}
        beside = out.with_stem(f"{out.stem}-{heir.name}")
        runs.append((heir, _overrides(heir, taken), beside))
        print(f"Chapter {heir.name!r} takes {', '.join(taken)}, so it runs too.")
    return max([_run(*arguments) for arguments in runs])


def _overrides(page: Page, given: dict[str, str]) -> dict[str, Any]:
    defaults = page.parameters()
    return {key: _parameter(key, text, defaults.get(key)) for key, text in given.items()}


def _run(page: Page, overrides: dict[str, Any], out: Path) -> int:
    # Other parameters, such as the paper's own schedule, may rightly take days.
    cell_seconds = None if overrides and CELL_LIMIT not in os.environ else limits()[1]
    notebook = execute(page, overrides, live=True, cell_seconds=cell_seconds)
    nbformat.write(portable(page, notebook), out)
    for claim in claims(notebook):
        print(card_text(claim))
    print(f"The executed chapter is {out}", flush=True)
    found = failures(page.name, notebook, overridden=bool(overrides))
    for message in found:
        print(message, file=sys.stderr)
    return int(bool(found))


def lab(out: Path, jupyter_arguments: list[str], built: Path = Path("_build")) -> int:
    """Write the chapters as notebooks, and become JupyterLab."""
    write_notebooks(out, built)
    os.chdir(out)
    # Jupyter starts its kernel as "python", so this environment's must come first.
    search_path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")])
    os.environ["PATH"] = search_path
    from jupyterlab.labapp import main

    opener = f"--LabApp.extra_labextensions_path={PACKAGE / 'display' / 'jupyterlab'}"
    main(["--LabApp.default_url=/lab/tree/reference/workbench.ipynb", opener, *jupyter_arguments])
    return 0


def write_notebooks(out: Path, built: Path, root: Path = SOURCE) -> None:
    """Write each chapter with its outputs from the build in `built`, sparing edited notebooks."""
    chapters = [page for page in pages(root) if page.path.exists() and page.is_chapter()]
    toolchain = toolchain_digest(root, built)
    runs = {
        p.name: with_outputs(p, run) for p in chapters if (run := last_run(p, built, toolchain))
    }
    if missing := len(chapters) - len(runs):
        print(f"{missing} chapter(s) have no outputs of today's code. Run lpcnb build first.")
    for page in chapters:
        notebook = like_the_page(page, runs.get(page.name, page.notebook()), runs)
        path = out / f"{page.docname.removeprefix('book/')}.ipynb"
        stamp = path.with_name(f".{path.stem}.sha256")
        if path.exists() and not (stamp.exists() and stamp.read_text() == _digest(path)):
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(notebook, path)
        stamp.write_text(_digest(path))


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _parameter(name: str, text: str, default: Any) -> Any:
    """Read a value as a Python literal, or as text where the parameter takes text."""
    if isinstance(default, str):
        return text
    try:
        value = ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (SyntaxError, ValueError):
        value = text
    if default is None and name in NAMES and not isinstance(value, str | None):
        return text
    if type(default) is int and isinstance(value, float) and value.is_integer():
        value = int(value)  # 1e6
    kinds: dict[type, Any] = {float: (int, float), list: (list, tuple), tuple: (list, tuple)}
    if None not in (default, value) and not isinstance(
        value, kinds.get(type(default), type(default))
    ):
        raise BookError(f"the parameter {name!r} takes a value like {default!r}, not {text!r}")
    # Papermill would pass a tuple as its text.
    return _lists(value)


def _lists(value: Any) -> Any:
    return [_lists(item) for item in value] if isinstance(value, tuple | list) else value


def _sphinx(source: Path, out: Path, **settings: Any) -> int:
    from jupyter_book.sphinx import build_sphinx

    start = time.perf_counter()
    source, site = source.resolve(), out.resolve() / "html"
    site.mkdir(parents=True, exist_ok=True)
    (site / "claims.json").unlink(missing_ok=True)  # even if Sphinx should fail to start
    pages(source), limits()  # their refusals are plainer before Sphinx has wrapped them
    status = build_sphinx(
        source,
        site,
        noconfig=True,
        path_config=source / "_config.yml",
        confoverrides={"latex_individualpages": False, **settings},
        freshenv=True,
        quiet=True,
    )
    if isinstance(status, KeyboardInterrupt):
        raise status
    if status:
        left = f" The site is written, and marked red: {site / 'index.html'}" * (status == 1)
        print(f"The build failed; the reasons are above.{left}", file=sys.stderr)
        return 1
    print(f"Built in {time.perf_counter() - start:.0f} s. Open {site / 'index.html'}")
    return 0

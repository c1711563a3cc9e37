"""A tiny book, built with a copy of the package that the tests can break."""

import json
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from lpcnb.book.chapters import PACKAGE, SOURCE

MANUAL = (SOURCE / "book/reference/extending.md").read_text(encoding="utf-8")
SKELETON = re.search(r"`````markdown\n(.*?)`````", MANUAL, flags=re.S)[1]
CONTENTS = "format: jb-book\nroot: book/example\nchapters:\n- file: book/reference/bibliography\n"


@pytest.fixture(scope="module")
def green_book(tmp_path_factory):
    """The manual's skeleton chapter, built once by plain Jupyter Book."""
    root = tmp_path_factory.mktemp("green")
    shutil.copytree(PACKAGE, root / "lpcnb", ignore=shutil.ignore_patterns("__pycache__"))
    (root / "book/reference").mkdir(parents=True)
    for name in ("_config.yml", "book/references.bib", "book/reference/bibliography.md"):
        shutil.copy(SOURCE / name, root / name)
    (root / "book/example.md").write_text(SKELETON, encoding="utf-8")
    (root / "_toc.yml").write_text(CONTENTS)
    status, log = python(root, "-c", "from jupyter_book.cli.main import main; main()", "build", ".")
    assert status == 0, log
    return root


@pytest.fixture
def book(green_book, tmp_path):
    return shutil.copytree(green_book, tmp_path / "copy")


def python(root, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=root,
        env={**os.environ, "PYTHONPATH": str(root)},
        capture_output=True,
        text=True,
    )
    return done.returncode, done.stdout + done.stderr


def replace(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def test_the_page_and_the_ledger_hold_computed_values(green_book):
    site = green_book / "_build/html"
    assert "28.724" in (site / "book/example.html").read_text(encoding="utf-8")
    assert "gives 28.724" in (site / "_sources/book/example.ipynb").read_text(encoding="utf-8")
    (claim,) = json.loads((site / "claims.json").read_text(encoding="utf-8"))
    assert (claim["id"], claim["paper"]) == ("example/overlap", 0.1667)
    assert claim["computed"] == pytest.approx(1 / 6)


def test_the_download_runs_as_a_plain_notebook_until_a_claim_fails(green_book):
    notebook = nbformat.read(green_book / "_build/html/_sources/book/example.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("claims.check('last', 'No.', False)"))
    with pytest.raises(CellExecutionError, match="claim 'last' of chapter 'example' failed"):
        NotebookClient(notebook, startup_timeout=300).execute()


def test_a_wrong_formula_turns_a_green_build_red(book):
    replace(book / "lpcnb/model/priors.py", "np.sqrt(2 / np.pi)", "np.sqrt(2 / 3)")
    status, log = python(book, "-m", "lpcnb", "build")
    assert status == 1
    assert "claim 'sampled' of chapter 'example' failed" in log


def test_an_unchanged_chapter_is_skipped_but_a_sphinx_warning_fails(book):
    faults = "<!-- ledger: figures -->\n\n{ref}`nowhere`"
    replace(book / "book/reference/bibliography.md", "This book", faults)
    status, log = python(book, "-m", "lpcnb", "build")
    assert "Unchanged since they passed: example" in log
    assert status == 1
    assert "undefined label: 'nowhere'" in log
    assert "no chapter redraws the paper's Fig. S9" in log


def test_run_takes_other_parameters_and_saves_a_readable_notebook(book):
    status, log = python(book, "-m", "lpcnb", "run", "example", "-p", "n", "4", "-p", "p0", "0.5")
    assert status == 0, log
    assert "[not applicable] At S = 0" in log
    assert "[checked] The closed form" in log
    assert "Equation (1) gives 3.2" in (book / "example.ipynb").read_text(encoding="utf-8")

"""A second try, a red site, and builds that are disturbed. Each test makes a book of two pages."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from test_regression_run import python
from test_running_chapters import HEADER

from lpcnb.book.chapters import PACKAGE, SOURCE
from lpcnb.book.commands import write_notebooks

BUILD = ("-m", "lpcnb", "build")
CLAIM = "claims.paper('lucky', 'It <holds>.', {}, source='Sec. I')"
WAIT = "import pathlib, time\ngate = pathlib.Path({!r})\ngate.touch()\n"
WAIT += "while gate.exists(): time.sleep(0.1)"


@pytest.fixture
def book(tmp_path):
    root = tmp_path / "root"
    shutil.copytree(PACKAGE, root / "lpcnb", ignore=shutil.ignore_patterns("__pycache__"))
    (root / "book").mkdir()
    for name in "_config.yml", "book/references.bib":
        shutil.copy(SOURCE / name, root / name)
    (root / "book/first.md").write_text("# First\n")
    (root / "book/ledger.md").write_text("# Ledger\n\n<!-- ledger: table -->\n")
    list_pages(root, "tiny", "ledger")
    return root


def list_pages(root, *names):
    listed = "".join(f"- file: book/{name}\n" for name in names)
    (root / "_toc.yml").write_text(f"format: jb-book\nroot: book/first\nchapters:\n{listed}")


def write_chapter(root, *code, prose=""):
    opening = "from lpcnb.book import Claims\nclaims = Claims('tiny')"
    cells = [":tags: [parameters]\n\nseed = 0", opening, *code]
    blocks = "".join(f"\n```{{code-cell}} ipython3\n{cell}\n```\n" for cell in cells)
    (root / "book/tiny.md").write_text(HEADER + blocks + prose, encoding="utf-8")


def page(root, name):
    return (root / f"_build/html/book/{name}.html").read_text("utf-8")


def started(root, gate):
    """Begin a build, and return it once its chapter waits at the gate."""
    build = subprocess.Popen(
        [sys.executable, *BUILD],
        cwd=root,
        env={**os.environ, "PYTHONPATH": str(root)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    while not gate.exists():
        assert build.poll() is None, build.communicate()[0]
        time.sleep(0.1)
    return build


def test_a_second_try_is_shown_everywhere_and_a_strict_build_does_not_trust_it(book, tmp_path):
    dependent = "if seed == 1:\n    claims.check('then', 'Reached only if it holds.', True)"
    write_chapter(book, CLAIM.format("seed == 1"), dependent)
    status, log = python(book, *BUILD, PYTHONWARNINGS="error")
    assert status == 0, log
    for text in log, page(book, "tiny"), page(book, "ledger"):
        assert "missed at seed 0. Its second try, at seed 1, passed" in text
        assert "lucky" in text
    assert "It <holds>" not in page(book, "tiny") and "is red" not in page(book, "first")
    (entry,) = json.loads((book / "_build/html/claims.json").read_text("utf-8"))
    assert entry["first_try"]["seed"] == 0

    status, log = python(book, *BUILD, "--strict")
    assert status == 1 and "second try" not in log
    assert not (book / "_build/html/claims.json").exists()


def test_a_wrong_formula_fails_both_tries_and_leaves_a_site_marked_red(book):
    write_chapter(book, CLAIM.format("False"), "1 / 0", prose="{glue:text}`never_made`")
    status, log = python(book, *BUILD)
    assert status == 1 and "failed too" in log and "never_made" not in log
    assert "This build is red" in page(book, "first")
    assert "This build is red" in page(book, "ledger") and ">failed<" in page(book, "ledger")
    tiny = page(book, "tiny")
    assert tiny.index("This chapter failed") < tiny.index("ZeroDivisionError") < tiny.rindex("<h1>")


def test_a_hang_is_not_tried_twice_and_leaves_a_site(book):
    write_chapter(book, "import time\ntime.sleep(600)")
    status, log = python(book, *BUILD, LPCNB_CELL_SECONDS="10")
    assert status == 1 and "chapter 'tiny' hung" in log and "second try" not in log
    assert "hung" in page(book, "tiny")


def test_a_second_build_is_refused_and_an_edit_under_way_is_no_pass(book, tmp_path):
    waiting = WAIT.format(str(gate := tmp_path / "gate"))
    write_chapter(book, waiting, CLAIM.format("True"))
    with started(book, gate) as build:
        try:
            status, log = python(book, *BUILD)
            write_chapter(book, waiting, CLAIM.format("False"))
        finally:
            gate.unlink()
        assert "was edited during the build" in build.communicate()[0]
    assert status == 2 and "another build is running" in log and "Traceback" not in log
    assert build.returncode == 1 and "This build is red" in page(book, "first")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_build_leaves_no_process_and_no_lock(book, tmp_path, number):
    write_chapter(book, WAIT.format(str(gate := tmp_path / "gate")))
    with started(book, gate) as build:
        children = psutil.Process(build.pid).children(recursive=True)
        build.send_signal(number)
    for _ in range(600):
        if not (alive := list(filter(is_alive, children))):
            break
        time.sleep(0.1)
    assert len(children) > 1 and not alive
    status, log = python(book, *BUILD, LPCNB_WORKERS="many")  # it gets past the lock to say this
    assert status == 2 and "LPCNB_WORKERS must be" in log and "Traceback" not in log


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_nothing_stale_outlives_a_change(book, tmp_path):
    write_chapter(book, "print('the ' + 'output')")
    assert python(book, *BUILD)[0] == 0
    (book / "book/table.csv").write_text("1")
    write_notebooks(tmp_path / "lab", book / "_build", book)
    assert "the output" not in (tmp_path / "lab/tiny.ipynb").read_text("utf-8")
    list_pages(book, "ledger")
    assert python(book, *BUILD)[0] == 0
    assert not list((book / "_build/html").rglob("tiny.*"))

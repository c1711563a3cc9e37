"""Running a chapter: its parameters, what counts as failure, and when it may be skipped."""

import importlib.metadata
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import nbformat
import pytest
from nbformat.v4 import new_output

from lpcnb.__main__ import main, parser
from lpcnb.book import batch, commands, ledger
from lpcnb.book.chapters import SOURCE, BookError, Page, pages
from lpcnb.book.execute import execute, failures
from lpcnb.book.portable import like_the_page, portable, typeset

HEADER = (
    "---\nkernelspec: {name: python3, display_name: Python 3, language: python}\n---\n# Title\n"
)


def chapter(root, *code, prose=""):
    cells = [":tags: [parameters]\n\nseed = 0", *code]
    blocks = "".join(f"\n```{{code-cell}} ipython3\n{cell}\n```\n" for cell in cells)
    (root / "tiny.md").write_text(HEADER + blocks + prose, encoding="utf-8")
    (root / "_toc.yml").write_text("root: tiny")
    return Page(root, "tiny")


def test_every_kind_of_failure_is_reported_and_a_progress_bar_is_none(tmp_path):
    page = chapter(
        tmp_path,
        "from lpcnb.book import Claims\nclaims = Claims('tiny', paper_setting=False)",
        "from tqdm import tqdm\nfor _ in tqdm(range(3)): pass",
        "claims.check('first', 'One.', False)\nclaims.check('second', 'Two.', seed == 0)",
        "claims.result('finding', 'Three.', True)\nclaims.quote(finding=3)",
        "import warnings\nwarnings.warn('careful')",
        "1 / 0",
    )
    found = failures("tiny", execute(page, {"seed": 1}))
    causes = ["'first'", "'second'", "careful", "skips", "twice", "ZeroDivisionError"]
    assert len(found) == len(causes)
    for message, cause in zip(found, causes, strict=True):
        assert cause in message
        assert "chapter 'tiny'" in message


def test_only_an_unchanged_chapter_that_passed_is_skipped(tmp_path, monkeypatch):
    runs = []

    def pretend_to_execute(page, cell_seconds):
        runs.append(page)
        notebook = page.notebook()
        if "warn" in page.text():
            notebook.cells[-1].outputs = [nbformat.v4.new_output("stream", name="stderr", text="!")]
        return notebook

    def is_run(page):
        runs.clear()
        batch.execute_all([page], tmp_path)
        return bool(runs)

    monkeypatch.setattr(batch, "execute", pretend_to_execute)
    monkeypatch.setattr(batch, "toolchain_digest", lambda *_: "fixed")
    monkeypatch.setattr("loky.ProcessPoolExecutor", lambda workers, **_: ThreadPoolExecutor(1))
    assert [is_run(chapter(tmp_path, "1")) for _ in range(2)] == [True, False]
    assert [is_run(chapter(tmp_path, "2")) for _ in range(2)] == [True, False]
    (tmp_path / "executed/tiny.ipynb").write_text('{"cells": [')
    assert is_run(chapter(tmp_path, "2"))
    assert [is_run(chapter(tmp_path, "warn")) for _ in range(2)] == [True, True]


def test_a_new_version_of_a_dependency_changes_the_digest(monkeypatch):
    digests = set()
    for version in ("1.0", "1.0", "1.1"):
        installed = [SimpleNamespace(name="numpy", version=version)]
        monkeypatch.setattr(importlib.metadata, "distributions", installed.copy)
        digests.add(batch.toolchain_digest(SOURCE, SOURCE / "_build"))
    assert len(digests) == 2


def test_an_unknown_parameter_or_chapter_is_an_error(tmp_path, capsys):
    with pytest.raises(BookError, match="no parameter 'sead'; it takes seed"):
        execute(chapter(tmp_path), {"sead": 1})
    assert main(["run", "nowhere"]) == 2
    assert "no chapter 'nowhere'" in capsys.readouterr().err


def test_a_missing_extra_is_named(monkeypatch, capsys):
    monkeypatch.setattr("lpcnb.__main__.find_spec", lambda module: None)
    assert main(["build"]) == 2
    assert "'book' extra" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "default", "value"),
    [
        ("-1e-3", 0.0, -0.001),
        ("-2,0", [1.0], [-2, 0]),
        ("true", False, True),
        ("2024", "", "2024"),
        ("a b.csv", None, "a b.csv"),
    ],
)
def test_values_on_the_command_line(text, default, value):
    ((name, given),) = parser().parse_args(["run", "tiny", "-p", "x", text]).p
    assert commands._parameter(name, given, default) == value


@pytest.mark.parametrize("name", ["store", "encoding"])
def test_a_name_that_looks_like_a_number_stays_text(name):
    assert [commands._parameter(name, text, None) for text in ("1252", "None")] == ["1252", None]
    assert commands._parameter("temperature", "1252", None) == 1252


def test_a_moved_parameter_reaches_its_new_chapter(tmp_path, monkeypatch):
    new = chapter(tmp_path)
    old = Page(tmp_path, "old")
    old.path.write_text(new.text().replace("---", "---\nmoved_parameters: {size: tiny}", 1))
    new.path.write_text(new.text().replace("seed = 0", "size = 1\nseed = 0"))
    runs = {}
    monkeypatch.setattr(commands, "find_page", {"old": old, "tiny": new}.get)
    monkeypatch.setattr(commands, "_run", lambda _, given, out: runs.update({out.name: given}) or 0)
    assert commands.run("old", [["size", "5"], ["seed", "2"]], tmp_path) == 0
    assert runs == {"old.ipynb": {"seed": 2}, "old-tiny.ipynb": {"size": 5, "seed": 2}}


def test_a_refusal_has_no_traceback_but_a_fault_has(tmp_path):
    notebook = chapter(tmp_path).notebook()
    for name, is_fault in ("ValueError", False), ("FileNotFoundError", False), ("IndexError", True):
        error = new_output("error", ename=name, evalue="the cause", traceback=["Traceback"])
        notebook.cells[-1].outputs = [error]
        (message,) = failures("tiny", notebook, overridden=True)
        assert "the cause" in message
        assert ("Traceback" in message) == is_fault


def test_time_left_is_shared_among_workers_but_a_chapter_is_not():
    seconds = {"a": 50, "b": 30, "c": 40}
    assert batch._time_left({"a": 10, "b": 10}, ["c", "new"], seconds, 2) == "; about 70 s left"
    assert batch._time_left({"a": 10}, [], seconds, 2) == "; about 40 s left"


@pytest.mark.parametrize(("text", "default"), [("ten", 10), ("2.5", 10), ("[1]", 0.5), ("3", [1])])
def test_a_value_of_the_wrong_kind_is_refused(text, default):
    with pytest.raises(BookError, match="takes a value like"):
        commands._parameter("x", text, default)


def test_prose_becomes_plain_markdown(tmp_path):
    prose = """
$$ E = 1 $$ (eq-tiny-one)

See {eq}`eq-tiny-one`, {numref}`fig-tiny` and {glue:text}`energy:.2f`.

```{glue:figure} fig-tiny
:alt: Words.

A caption.
```

:::{note}
Mind this.

$$
a
= b
$$
:::
"""
    page = chapter(tmp_path, prose=prose)
    (tmp_path / "_toc.yml").write_text("root: another")  # a draft can be run before it is listed
    notebook = portable(page, page.notebook())
    nbformat.validate(notebook)
    assert notebook.cells[-1].source.split("\n\n") == [
        r"$$ E = 1 \tag{1} $$",
        "See (1), Figure 1 and `energy`.",
        "**Figure 1.** A caption.",
        "> **Note**\n> \n> Mind this.\n> \n> $$ a = b $$",
    ]


DRAWING = """import matplotlib.pyplot as plt
from lpcnb.book import Claims
for kind in "dots", "bars":
    plt.title(seed)
    Claims("tiny").figure(f"fig-tiny-{kind}", plt.gcf())"""
CAPTIONS = "# Title\n" + "".join(
    f"\n```{{glue:figure}} fig-tiny-{kind}\nThe {kind}.\n```\n" for kind in ("bars", "dots")
)


def test_with_or_without_a_run_the_captions_stand_under_the_cell_that_draws(tmp_path):
    page = chapter(tmp_path, DRAWING, "from lpcnb.display import explore\nexplore.prior()")
    page.path.write_text(page.text().replace("# Title\n", CAPTIONS))
    pictures = []
    for run in page.notebook(), execute(page), execute(page, {"seed": 1}):
        notebook = like_the_page(page, run, {})
        nbformat.validate(notebook)
        *before, drawing, first, second, explorable = notebook.cells
        assert drawing.source == DRAWING
        assert first.source == "**Figure 2.** The dots."
        assert second.source == "**Figure 1.** The bars."
        assert not any(cell.get("attachments") for cell in notebook.cells)
        prose = "".join(cell.source for cell in before)
        assert "Figure 1 is drawn below" in prose and "never ask pip" in prose
        assert ("set `seed = 1`" in before[0].source) == (len(pictures) == 2)
        pictures.append([output.data["image/png"] for output in drawing.outputs])
    assert list(map(len, pictures)) == [0, 2, 2]
    assert pictures[1] != pictures[2]
    assert [set(output.data) for output in explorable.outputs] == [{"image/png", "text/plain"}]


def test_run_takes_a_reader_s_own_copy_and_spares_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    chapter(tmp_path, "print('mine', seed)").path.rename("energy.md")
    assert main(["run", "energy.md", "-p", "seed", "3"]) == 0
    assert "mine 3" in capsys.readouterr().out
    first = (tmp_path / "energy.ipynb").read_bytes()
    assert main(["run", "energy.ipynb", "-p", "seed", "4"]) == 0
    assert "mine 4" in capsys.readouterr().out
    assert (tmp_path / "energy.ipynb").read_bytes() == first
    text = (tmp_path / "energy-run.ipynb").read_text("utf-8")
    assert text.count("This run set") == text.count("Before you run") == 1
    assert "seed = 3" not in text
    for damaged in b"{", b"[]", b"{}", b"\xff":
        (tmp_path / "energy.ipynb").write_bytes(damaged)
        assert main(["run", "energy.ipynb"]) == 2
        assert "cannot be read as a chapter" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "figures"),
    [
        ("Sec. III B, Fig. 3a", ["3"]),
        ("Figs. 1(b), S3 and S4, Sec. S2, Eq. (7)", ["1", "S3", "S4"]),
        ("Sec. S2", []),
    ],
)
def test_the_ledger_finds_the_figures_in_a_source(source, figures):
    assert ledger.figures_cited(source) == figures


def test_numbers_are_typeset():
    plain = ["-1.5e-04", "7e+08", "-3%", "two-sided"]
    assert [typeset(text) for text in plain] == ["−1.5×10⁻⁴", "7×10⁸", "−3%", "two-sided"]


def test_the_figure_map_shows_what_is_missing():
    record = {"kind": "figure", "name": "fig-ours", "paper": ["1b", "1d", "S1"]}
    output = nbformat.v4.new_output("display_data", {}, metadata={"lpcnb": record})
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=[output])])
    ours = ledger.figure_map({Page(SOURCE, "tiny"): notebook})
    assert (ours["1"], ours["S1"]) == ({"fig-ours": ["b", "d"]}, {"fig-ours": []})
    assert sum(not figures for figures in ours.values()) == 16


def test_every_page_is_listed_and_every_chapter_takes_a_seed():
    assert {page.path for page in pages()} == set(SOURCE.glob("book/**/*.md"))
    for page in pages(seed=5):
        assert not page.is_chapter() or page.parameters()["seed"] == 5, page.name

"""A chapter passes only if each of its claims was judged, by this code, in a clean kernel."""

import numpy as np
import pytest
from test_running_chapters import chapter

from lpcnb.book import Claims
from lpcnb.book.chapters import BookError, pages
from lpcnb.book.execute import Unfinished, execute, failures, outputs
from lpcnb.book.freshness import stamps, toolchain_digest

OPEN = "from lpcnb.book import Claims\nclaims = Claims('tiny')"


def test_a_claim_that_is_hidden_or_never_reached_fails_its_chapter(tmp_path):
    page = chapter(
        tmp_path,
        OPEN,
        ":tags: [skip-execution]\n\nclaims.check('skipped', 'No.', False)",
        "%%capture\nclaims.check('captured', 'No.', False)",
        "from IPython.display import clear_output\n"
        "claims.check('cleared', 'No.', False)\nclear_output()",
        "for _ in []:\n    claims.result('unreached', 'No.', False)",
        "try:\n    claims.check('swallowed', 'No.', 'text')\nexcept ValueError:\n    pass",
        "def later():\n    claims.check(\n        'sound', 'Yes.', True)",
        "later()\nclaims.table([('tabled', 'Yes.', True)], 'check')",
    )
    found = "\n".join(failures("tiny", execute(page)))
    for name in "skipped", "captured", "cleared", "unreached", "swallowed":
        assert f"'{name}'" in found
    assert "'sound'" not in found and "'tabled'" not in found


@pytest.mark.parametrize("masked", [np.ma.masked, np.ma.array([0.0], mask=True)])
@pytest.mark.parametrize("place", ["value", "below", "near", "within", "error"])
def test_a_masked_number_is_refused_wherever_it_stands(masked, place):
    numbers = {"value": 0.0, "below": 1.0, "near": 0.0, "within": 1.0, "error": 0.1}
    with pytest.raises(ValueError, match="expected one number"):
        Claims("tiny").check("masked", "No.", **numbers | {place: masked})


def test_the_users_settings_neither_hide_a_warning_nor_restyle_a_figure(tmp_path, monkeypatch):
    silence = "import warnings\nwarnings.simplefilter('ignore')"
    (startup := tmp_path / "ipython/profile_default/startup").mkdir(parents=True)
    (startup / "quiet.py").write_text(silence)
    (tmp_path / "sitecustomize.py").write_text(silence)
    (tmp_path / "matplotlibrc").write_text("lines.linewidth: 9\nan.obsolete.key: 1")
    for name, value in {
        "PYTHONWARNINGS": "ignore",
        "PYTHONPATH": tmp_path,
        "IPYTHONDIR": tmp_path / "ipython",
        "MPLCONFIGDIR": tmp_path,
        "MATPLOTLIBRC": tmp_path / "matplotlibrc",
    }.items():
        monkeypatch.setenv(name, str(value))
    style = "import matplotlib.pyplot as plt\nprint(plt.rcParams['lines.linewidth'])"
    notebook = execute(chapter(tmp_path, style, "import warnings\nwarnings.warn('careful')"))
    (message,) = failures("tiny", notebook)
    assert "careful" in message
    assert next(outputs(notebook)).text == "1.5\n"


def test_a_hang_names_its_chapter_and_keeps_what_came_before(tmp_path):
    page = chapter(tmp_path, "print('begun')", "import time\ntime.sleep(600)")
    with pytest.raises(Unfinished, match=r"chapter 'tiny' hung.*LPCNB_CELL_SECONDS") as caught:
        execute(page, cell_seconds=10)
    assert next(outputs(caught.value.notebook)).text == "begun\n"


def test_two_chapters_may_not_share_a_name(tmp_path):
    text = chapter(tmp_path).text()
    (tmp_path / "other").mkdir()
    (tmp_path / "other/tiny.md").write_text(text)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: tiny\nchapters:\n- file: other/tiny")
    with pytest.raises(BookError, match="tiny and other/tiny share a name"):
        pages(tmp_path)


def test_data_files_and_the_processor_count_but_prose_and_the_build_do_not(tmp_path, monkeypatch):
    (out := tmp_path / "book/out").mkdir(parents=True)
    first, untouched = toolchain_digest(tmp_path, out), stamps(tmp_path, out)
    for name in "page.md", ".page.md.swp", "out/page.html":
        (tmp_path / "book" / name).write_text("1")
    assert (toolchain_digest(tmp_path, out), stamps(tmp_path, out)) == (first, untouched)
    digests = {first}
    for text in "12":
        (tmp_path / "book/table.csv").write_text(text)
        digests.add(toolchain_digest(tmp_path, out))
    monkeypatch.setenv("NPY_ANY_CHOICE_OF_INSTRUCTIONS", "1")
    assert len(digests | {toolchain_digest(tmp_path, out)}) == 4
    assert stamps(tmp_path, out) != untouched

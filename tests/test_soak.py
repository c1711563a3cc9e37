"""The soak: what it reports, and that resuming cannot draw a failure away."""

import json

import pytest

from lpcnb.book.chapters import Page
from soak.__main__ import soak
from soak.report import changed_verdicts, thin_margins

CHAPTER = """---
kernelspec: {name: python3, display_name: Python 3, language: python}
---
```{code-cell} ipython3
:tags: [parameters]

seed = 0
```
```{code-cell} ipython3
from lpcnb.book import Claims
claims = Claims("tiny")
claims.check("drawn", "The seed is negative.", seed, below=0)
```
"""


def run(room, verdict=None):
    return {"failures": [], "claims": {"x": {"margins": {"above": room}, "verdict": verdict}}}


def test_a_margin_is_thin_under_four_of_its_own_deviations():
    scatter = [-1, -1, 0, 1, 1]  # of unit deviation
    ((deviations, _),) = thin_margins([run(3.9 + x) for x in scatter])
    assert deviations == pytest.approx(3.9)
    assert not list(thin_margins([run(4.1 + x) for x in scatter]))
    assert not list(thin_margins([run(0) for _ in scatter]))  # an exact count


def test_an_interval_whose_width_varies_is_not_thin_for_that():
    runs = [run(0) for _ in range(5)]
    for each, half in zip(runs, [1, 10, 100, 3, 30], strict=True):
        each["claims"]["x"]["margins"] = {"the lower edge": half, "the upper edge": half}
    assert not list(thin_margins(runs))


def test_a_verdict_that_changes_or_goes_missing_is_reported():
    assert not changed_verdicts([run(1, "differs"), run(2, "differs")])
    assert changed_verdicts([run(1, "differs"), run(1, "reproduced")]) == ["x"]
    assert changed_verdicts([run(1), {"failures": [], "claims": {}}]) == ["x"]


def test_runs_are_kept_for_the_code_that_made_them(tmp_path, capsys):
    page, out = Page(tmp_path, "tiny"), tmp_path / "soak"
    page.path.write_text(CHAPTER)
    assert soak([page], 1, out) == 1
    (first,) = out.glob("*/*.json")
    kept = json.loads(first.read_text())
    assert kept["claims"]["drawn"]["margins"] == {"below": -kept["seed"]}
    assert f"lpcnb preview tiny --seed {kept['seed']}" in capsys.readouterr().out

    page.path.write_text(CHAPTER + "Only prose.")
    assert soak([page], 1, out) == 1 and list(out.glob("*/*.json")) == [first]
    page.path.write_text(CHAPTER.replace("below=0", "above=-1"))
    assert soak([page], 1, out) == 0

"""The ledger of the paper's statements and the map of its figures, from the chapters' records."""

import json
import re
from collections import Counter
from html import escape
from typing import Any

from nbformat import NotebookNode

from lpcnb.book.cards import COLOURS, DISAGREEMENTS, answer, badge_html, finding, label
from lpcnb.book.chapters import Page
from lpcnb.book.execute import records
from lpcnb.book.portable import typeset

Chapters = dict[Page, NotebookNode]

PAPER_FIGURES = {
    "1": "Energies of independent runs, and the most responsive unit",
    "2": "Rank plots of the responsiveness",
    "3": "The two transitions of 36 units",
    "4": "Optimal weights in the three phases",
    "5": "The spectrum of 100 units",
    "6": "Thermodynamics of two features at 45°",
    "7": "Optimal weights for two features",
    "8": "Responses to two features",
    "9": "The transition for Gaussian input",
    "S1": "The phase diagram of 10 units",
    "S2": "Optimal weights in its seven phases",
    "S3": "A random feature direction",
    "S4": "A less sparse feature",
    "S5": "Thermodynamics with the Laplace prior",
    "S6": "Optimal weights with the Laplace prior",
    "S7": "Thermodynamics with power-law priors",
    "S8": "Optimal weights with a power-law prior",
    "S9": "Thermodynamics of two orthogonal features",
}


RULE = {
    "reproduced": "A printed number lies within one unit of its last digit (or its printed error), "
    "plus our sampling error. A statement in words holds wherever tested, or in most random draws.",
    "improved": "The paper prints an energy, or numbers that identify its state beyond doubt, and "
    "we hold a valid network of lower energy.",
    "differs": "It is not reproduced, though the comparison is like for like.",
    "misprint": "It is not reproduced, and the paper’s own other statements agree with us.",
    "not comparable": "The number depends on something unpublished, or ours comes from another "
    "method. This holds whether our value is near or far.",
}


def claims_json(chapters: Chapters, first_tries: dict[str, Any]) -> str:
    """Return the ledger for programs."""
    fields = ("statement", "paper", "computed", "tolerance", "verdict", "source")
    entries = [
        {"id": f"{page.name}/{claim['name']}", "chapter": page.name}
        | {field: claim[field] for field in fields}
        | {"note": _note(claim)}
        | ({"first_try": first} if (first := first_tries[page.name]) else {})
        for page, claim in _statements(chapters)
    ]
    return json.dumps(entries, indent=1, ensure_ascii=False) + "\n"


def figure_map(chapters: Chapters) -> dict[str, dict[str, list[str]]]:
    """Return, for each figure of the paper, our figures and the panels that each redraws."""
    ours: dict[str, dict[str, list[str]]] = {number: {} for number in PAPER_FIGURES}
    for notebook in chapters.values():
        for figure in records(notebook, "figure"):
            for panel in figure["paper"]:
                number = re.sub("[a-z]", "", panel)
                ours[number].setdefault(figure["name"], []).extend(panel.removeprefix(number))
    return ours


def figures_cited(source: str) -> list[str]:
    """Return the figures in a source such as ``"Sec. III B, Figs. 3a and S2, Eq. (7)"``."""
    lists = re.findall(r"Figs?\.((?:[\s,()–-]|and|to|S?\d[a-z]*|\b[a-z]\b)+)", source)
    return re.findall(r"S?\d", " ".join(lists))


def fill(text: str, chapters: Chapters) -> str:
    """Replace each ``<!-- ledger: PART -->`` line of a page."""
    parts = {"summary": _summary, "headlines": _headlines, "table": _table, "figures": _figures}
    return re.sub(r"^<!-- ledger: (\w+) -->$", lambda m: parts[m[1]](chapters), text, flags=re.M)


def _statements(chapters: Chapters) -> list[tuple[Page, dict]]:
    return [(page, claim) for page, run in chapters.items() for claim in records(run, "paper")]


def _note(claim: dict) -> str:
    measure = claim.get("measure") and f"({claim['measure']}.)"
    return " ".join(filter(None, [claim.get("found"), claim["note"], measure]))


def _summary(chapters: Chapters) -> str:
    counts = Counter(label(claim) for _, claim in _statements(chapters))
    rules = RULE | ({"failed": "Its check failed in this build."} if counts["failed"] else {})
    bar = "".join(
        f'<span style="flex: {counts[v]}; background: rgb({COLOURS[v]})"></span>' for v in rules
    )
    rows = "".join(
        f'<tr><td><a href="#ledger-table" data-verdict="{verdict}"><b>{counts[verdict]}</b></a>'
        f"</td><td>{badge_html(verdict)}</td><td>{rule}</td></tr>"
        for verdict, rule in rules.items()
    )
    return (
        f"The book judges **{counts.total()} statements**, by these rules:\n\n"
        f'<div class="verdict-bar">{bar}</div><table class="verdicts">{rows}</table>'
    )


def _headlines(chapters: Chapters) -> str:
    items = "".join(
        f"<li>{badge_html(label(claim))} {_text(finding(claim))}<br><small>The paper "
        f"({_text(claim['source'])}): {_text(claim['statement'])} "
        f"{_link(page, claim, 'See the evidence.')}</small></li>"
        for page, claim in reversed(_statements(chapters))  # the results before the theory
        if claim.get("headline")
    )
    return f'<ul class="headlines">{items}</ul>'


def _table(chapters: Chapters) -> str:
    statements = _statements(chapters)
    choices: dict[str, dict] = {
        "verdict": RULE,
        "chapter": dict.fromkeys(page.name for page, _ in statements),
        "figure": PAPER_FIGURES,
    }
    menus = "".join(
        f'<div><label for="by-{key}">{key.capitalize()}</label><select id="by-{key}" name="{key}">'
        f'<option value="">all</option>{"".join(f"<option>{v}</option>" for v in values)}'
        "</select></div>"
        for key, values in choices.items()
    )
    rows = "".join(_row(*entry) for entry in statements)
    heads = ("Verdict", "The paper’s statement", "Paper", "Ours", "Evidence")
    return (
        f'<div id="ledger-table"><form class="ledger-filters" hidden>{menus}'
        '<label>Text<input type="search" name="text"></label><output></output></form>'
        '<div class="ledger-box" tabindex="0" role="region" aria-label="All statements">'
        f'<table class="ledger"><thead><tr>{"".join(f"<th>{head}</th>" for head in heads)}</tr>'
        f"</thead><tbody>{rows}</tbody></table></div></div>"
    )


def _row(page: Page, claim: dict) -> str:
    verdict = label(claim)
    words = f"{_text(claim['statement'])} <small>{_text(claim['source'])}</small>"
    if verdict in DISAGREEMENTS:
        words += f"<br> <b>We find:</b> {_text(finding(claim))}"
    numbers = [_text(typeset(number)) for number in (claim["printed"] or "", answer(claim))]
    cells = [badge_html(verdict), words, *numbers, _link(page, claim, page.name)]
    return (
        f'<tr data-verdict="{verdict}" data-chapter="{page.name}" '
        f'data-figure="{",".join(figures_cited(claim["source"]))}">'
        f"{' '.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
    )


def _figures(chapters: Chapters) -> str:
    drawn = (figure for run in chapters.values() for figure in records(run, "figure"))
    made = {figure["name"]: figure.get("made", "") for figure in drawn}
    rows = ["| Paper | Subject | Ours, and how it was made |", "|---|---|---|"]
    for number, figures in figure_map(chapters).items():
        links = (
            (f"({', '.join(panels)}) " if panels else "") + f"{{numref}}`{name}` {made[name]}"
            for name, panels in figures.items()
        )
        rows.append(f"| Fig.&nbsp;{number} | {PAPER_FIGURES[number]} | {'<br>'.join(links)} |")
    return "\n".join(rows)


def _link(page: Page, claim: dict, words: str) -> str:
    # The ledger lies two folders deep, in book/reference.
    return f'<a href="../../{page.docname}.html#claim-{claim["name"]}">{_text(words)}</a>'


def _text(words: str) -> str:
    """Escape for HTML, on one line: an empty line would hand the rest back to Markdown."""
    return escape(" ".join(words.split()))

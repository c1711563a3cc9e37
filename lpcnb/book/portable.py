"""A chapter as an ordinary notebook: JupyterLab reads Markdown, but not MyST's additions to it.

The jupyterlab-myst extension cannot replace this: it knows neither glued values and figures, nor
the bibliography, nor the labels of other chapters.
"""

import json
import re
from copy import deepcopy
from functools import partial
from itertools import product
from pathlib import PurePosixPath

import pybtex.database
from myst_nb.core.variables import format_plain_text
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_output

from lpcnb.book.cards import card_text, is_quiet, tally_html
from lpcnb.book.chapters import Page, pages
from lpcnb.book.claims import RECORD
from lpcnb.book.execute import CLAIMS, outputs, quoted_values
from lpcnb.book.reader import without_widgets

DIRECTIVE = re.compile(r"^(`{3,}|:{3,})\{([\w:-]+)\} *(.*)\n((?:.*\n)*?)\1 *$", re.M)
OPTION = re.compile(r"\A(?::[\w-]+:.*\n(?: +\S.*\n)*)*")
ROLE = re.compile(r"\{([a-z][\w:-]*)\}`([^`]+)`")
LABELLED_EQUATION = re.compile(r"\$\$ *\((eq-[\w-]+)\)")
HEADING = re.compile(r"^(?=#{2,4} )", re.M)
SOLUTION = "#### Solution"
HIDDEN = {"hide-input", "hide-cell", "remove-input", "remove-cell"}
TARGET = re.compile(r"^\([\w-]+\)=\n", re.M)
FIGURE = re.compile(r"^(`{3,}|:{3,})\{glue:figure\} +(\S+) *\n(?:.*\n)*?\1 *$", re.M)
FORMULA = re.compile(r"(\$\$?).+?\1", re.S)

BEFORE_RUNNING = """> **Before you run this notebook.** It needs the package `lpcnb`. In a clone of
> the project, type `pip install ".[book]"`. It is on no index, so never ask pip for it by name.
>
> The prose, the captions and the numbers in them are for the parameters' defaults. If you change
> one and run all cells, the results and the figures follow, but that text does not."""
OTHER_VALUES = """> **This run set {}.** The sentences were written for the defaults, and may now be
> false, even where the numbers in them are new."""
OWN_NOTES = (BEFORE_RUNNING[:30], OTHER_VALUES[:16])


def typeset(number: str) -> str:
    """Write ``-1.5e-04`` as ``−1.5×10⁻⁴``. Anything that is not a number is left alone."""
    match = re.fullmatch(r"([+-]?[\d.,]+%?)(?:e\+?(-?)0*(\d+))?", number)
    if not match:
        return number
    mantissa, sign, exponent = match.groups()
    if exponent is not None:
        mantissa += "×10" + (sign + exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return mantissa.replace("-", "−")


def portable(
    page: Page, notebook: NotebookNode, others: dict[str, NotebookNode] | None = None
) -> NotebookNode:
    """Return a copy of the chapter whose prose is plain Markdown.

    Quoted values come from its outputs and those of `others`, by chapter name. One not yet
    computed is shown as its name, which the cell that computes it prints beside the value.
    """
    notebook = without_widgets(deepcopy(notebook))
    prose = _Prose(page, {**(others or {}), page.name: notebook})
    cells = []
    for cell in _captions_under_their_figures(notebook.cells):
        cell.metadata.pop("papermill", None)
        if cell.source.startswith(OWN_NOTES):  # in a reader's copy
            continue
        if cell.cell_type == "markdown":
            texts = HEADING.split(prose.convert(cell.source))
            cells += [prose.cell(text.strip()) for text in texts if text.strip()]
            continue
        tags = set(cell.metadata.get("tags", []))
        if HIDDEN & tags:
            cell.metadata["jupyter"] = {"source_hidden": True}
        if "parameters" in tags:
            cells.append(new_markdown_cell(BEFORE_RUNNING))
        if "injected-parameters" in tags:
            values = ", ".join(f"`{line}`" for line in cell.source.splitlines()[1:])
            cells.insert(0, new_markdown_cell(OTHER_VALUES.format(values)))
        cells.append(cell)
    notebook.cells = cells
    for output in outputs(notebook):
        # An explorable's still. Jupyter would prefer the HTML, and refuse to run its script.
        if "image/png" in output.get("data", {}):
            output.data.pop("text/html", None)
    for key in ("jupytext", "source_map", "run", "moved_parameters"):
        notebook.metadata.pop(key, None)
    return notebook


def like_the_page(
    page: Page, notebook: NotebookNode, others: dict[str, NotebookNode]
) -> NotebookNode:
    """As `portable`, with passed claims folded, and no value shown twice."""
    notebook = portable(page, notebook, others)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        kept, passed, cards = [], [], ""
        for output in cell.outputs:
            record = output.get("metadata", {}).get(RECORD, {})
            if record.get("kind") in CLAIMS and is_quiet(record):
                passed.append(record)
                cards += output.data["text/html"]
            elif record.get("kind") != "quote":
                kept.append(output)
        if passed:
            fold = f"<details><summary>{tally_html(passed)}</summary>{cards}</details>"
            text = "\n".join(map(card_text, passed))
            kept.append(new_output("display_data", {"text/html": fold, "text/plain": text}))
        cell.outputs = kept
    return notebook


def _captions_under_their_figures(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Move each caption to just after the cell that draws its figure, leaving a pointer if far."""
    captions: list[list[tuple[int, str]]] = [[] for _ in cells]
    clues = {}
    for k, cell in enumerate(cells):
        if cell.get("outputs"):
            clues[k] = json.dumps([output.get("metadata") for output in cell.outputs])
        elif cell.cell_type == "code" and ".figure(" in cell.source:
            clues[k] = cell.source

    def move(here: int, block: re.Match) -> str:
        # Until it has run, a cell that draws in a loop shows only the last word of each name.
        for name, k in product([block[2], block[2].rpartition("-")[2]], clues):
            if (place := clues[k].find(f'"{name}"')) >= 0:
                captions[k].append((place, block[0]))
                way = "below" if k > here else "above"
                return f"*{{numref}}`{block[2]}` is drawn {way}.*" * (abs(k - here) > 1)
        return block[0]

    for here, cell in enumerate(cells):
        if cell.cell_type == "markdown":
            cell.source = FIGURE.sub(partial(move, here), cell.source)
    under = ([new_markdown_cell(block) for _, block in sorted(own)] for own in captions)
    return [each for cell, own in zip(cells, under, strict=True) for each in (cell, *own)]


class _Prose:
    """Converts the Markdown cells of one chapter. Equations and figures are numbered from 1."""

    def __init__(self, page: Page, runs: dict[str, NotebookNode]) -> None:
        self.page, self.runs = page, runs
        self.names = {}
        for other in dict.fromkeys([*pages(page.root), page]):  # a draft is not yet listed
            if not other.path.exists():
                continue
            text, title = other.text(), f"“{other.title()}”"
            for label, heading in re.findall(r"^\(([\w-]+)\)=\n#+ (.+)$", text, flags=re.M):
                self.names[label] = f"“{heading}”"
            for form, pattern in [
                ("({})", LABELLED_EQUATION.pattern),
                ("Figure {}", r"\{glue:figure\} +(\S+)"),
                ("Exercise {}", r":label: +(ex-\S+)"),
            ]:
                for number, label in enumerate(re.findall(pattern, text), start=1):
                    self.names[label] = form.format(number) + (
                        "" if other == page else f" of {title}"
                    )
        library = page.root / "book" / "references.bib"
        self.sources = pybtex.database.parse_file(library).entries if library.exists() else {}

    def convert(self, text: str) -> str:
        text = DIRECTIVE.sub(self._directive, TARGET.sub("", text))
        text = LABELLED_EQUATION.sub(lambda m: rf"\tag{{{self.names[m[1]][1:-1]}}} $$", text)
        return ROLE.sub(self._role, text).strip()

    def cell(self, text: str) -> NotebookNode:
        """Return converted text as a cell. A solution starts folded."""
        cell = new_markdown_cell(text)
        if text.startswith(SOLUTION):
            cell.metadata["jp-MarkdownHeadingCollapsed"] = True
        return cell

    def _directive(self, match: re.Match) -> str:
        kind, argument, block = match[2], match[3].strip(), match[4]
        body = DIRECTIVE.sub(self._directive, OPTION.sub("", block).strip())
        if kind == "glue:figure":
            return f"**{self.names[argument]}.** {body}"
        if kind == "exercise":
            label = re.search(r":label: +(\S+)", block)
            name = self.names.get(label[1], "Exercise") if label else "Exercise"
            return f"### {name}{f': {argument}' if argument else ''}\n\n{body}"
        if kind in ("solution", "solution-start"):
            return f"{SOLUTION}\n\n{body}"
        if kind == "solution-end":
            return ""
        if kind == "math":
            return f"$$\n{body}\n$$"
        # A formula's second line would begin with the mark of the quotation.
        body = FORMULA.sub(lambda formula: " ".join(formula[0].split()), body)
        lines = [f"**{argument or kind.capitalize()}**", "", *body.splitlines()]
        return "\n".join(f"> {line}" for line in lines)

    def _role(self, match: re.Match) -> str:
        kind, target = match.groups()
        if kind == "glue:text":
            return self._value(target)
        if kind.startswith("cite"):
            cited = "; ".join(self._citation(key.strip()) for key in target.split(","))
            return cited if kind == "cite:t" else f"[{cited}]"
        if kind == "term":
            return re.sub(r"\s*<.*>", "", target, flags=re.S)
        if explicit := re.fullmatch(r"(.+?)\s*<(.+)>", target, flags=re.S):
            return explicit[1].replace(
                "%s", self.names.get(explicit[2], "").removeprefix("Figure ")
            )
        return self.names.get(target, f"`{target.lstrip('~')}`")

    def _value(self, target: str) -> str:
        path, _, key = target.rpartition("::")
        name, _, form = key.partition(":")
        run = self.runs.get(PurePosixPath(path).stem if path else self.page.name)
        text = dict(quoted_values(run)).get(name) if run else None
        return f"`{name}`" if text is None else typeset(format_plain_text(text, form))

    def _citation(self, key: str) -> str:
        if key not in self.sources:
            return key
        entry = self.sources[key]
        authors = [
            " ".join(part.render_as("text") for part in person.rich_last_names)
            for person in entry.persons.get("author", [])
        ]
        who = f"{authors[0]} et al." if len(authors) > 2 else " and ".join(authors)
        return f"{who} {entry.fields.get('year', '')}".strip()

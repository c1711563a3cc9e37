"""A chapter as an ordinary notebook: JupyterLab reads Markdown, but not MyST's additions to it."""

import re
from copy import deepcopy
from pathlib import PurePosixPath

import pybtex.database
from myst_nb.core.variables import format_plain_text
from nbformat import NotebookNode

from lpcnb.book.chapters import Page, pages
from lpcnb.book.execute import quoted_values
from lpcnb.book.reader import without_widgets

DIRECTIVE = re.compile(r"^(`{3,}|:{3,})\{([\w:-]+)\} *(.*)\n((?:.*\n)*?)\1 *$", re.M)
OPTION = re.compile(r"\A(?::[\w-]+:.*\n(?: +\S.*\n)*)*")
ROLE = re.compile(r"\{([a-z][\w:-]*)\}`([^`]+)`")
LABELLED_EQUATION = re.compile(r"\$\$ *\((eq-[\w-]+)\)")
TARGET = re.compile(r"^\([\w-]+\)=\n", re.M)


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
    for cell in notebook.cells:
        cell.metadata.pop("papermill", None)
        if cell.cell_type == "markdown":
            cell.source = prose.convert(cell.source)
    notebook.cells = [cell for cell in notebook.cells if cell.source.strip()]
    for key in ("jupytext", "source_map", "run"):
        notebook.metadata.pop(key, None)
    return notebook


class _Prose:
    """Converts the Markdown cells of one chapter. Equations and figures are numbered from 1."""

    def __init__(self, page: Page, runs: dict[str, NotebookNode]) -> None:
        self.page, self.runs = page, runs
        self.names = {}
        for other in pages(page.root):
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
            return f"**Solution.** {body}"
        if kind == "solution-end":
            return ""
        if kind == "math":
            return f"$$\n{body}\n$$"
        lines = [f"**{argument or kind.capitalize()}**", "", *body.splitlines()]
        return "\n".join(f"> {line}" for line in lines)

    def _role(self, match: re.Match) -> str:
        kind, target = match.groups()
        if kind == "glue:text":
            return self._value(target)
        if kind.startswith("cite"):
            cited = "; ".join(self._citation(key.strip()) for key in target.split(","))
            return cited if kind == "cite:t" else f"[{cited}]"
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

"""Where the book's pages are, and what parameters they take."""

import ast
import re
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import nbformat
from jupytext.myst import myst_to_notebook, notebook_to_myst
from nbformat import NotebookNode
from sphinx_external_toc.parsing import parse_toc_yaml

PACKAGE = Path(__file__).resolve().parents[1]
SOURCE = PACKAGE / "_source" if (PACKAGE / "_source").is_dir() else PACKAGE.parent
"""The folder with ``_toc.yml``: inside the package in a wheel, beside it in a checkout."""


class BookError(Exception):
    """Something the reader can put right; shown without a traceback."""


@dataclass(frozen=True)
class Page:
    """A page in the table of contents. One with code cells is a chapter."""

    root: Path
    docname: str
    seed: int | None = field(default=None, compare=False)
    """Written into the parameters cell, so that the page and its download show what was run."""
    held: str | None = field(default=None, compare=False, repr=False)
    """The text to use in place of the file's."""

    @property
    def name(self) -> str:
        return self.docname.rpartition("/")[2]

    @property
    def path(self) -> Path:
        return self.root / f"{self.docname}.md"

    def text(self) -> str:
        try:
            text = self.held or self.path.read_text(encoding="utf-8")
        except FileNotFoundError:
            raise BookError(f"_toc.yml lists {self.path}, which does not exist") from None
        if self.seed is None:
            return text
        return re.sub(r"^seed = \d+", f"seed = {self.seed}", text, count=1, flags=re.M)

    def snapshot(self) -> "Page":
        """Return the page as it is now, whatever becomes of its file."""
        return replace(self, held=self.text())

    def title(self) -> str:
        heading = re.search(r"^# (.+)$", self.text(), flags=re.M)
        return heading[1] if heading else self.name

    def is_chapter(self) -> bool:
        text = self.text()
        return text.startswith("---") and "{code-cell}" in text

    def notebook(self) -> NotebookNode:
        """Return the page as a notebook that has not been run."""
        return myst_to_notebook(self.text(), add_source_map=True)

    def moved_parameters(self) -> dict[str, str]:
        """Return the parameters that the chapter passes on, each with the chapter that takes it."""
        return dict(self.notebook().metadata.get("moved_parameters", {}))

    def parameters(self) -> dict[str, Any]:
        """Return the names in the ``parameters`` cell, with their defaults."""
        # Not papermill.inspect_notebook, which drops a line that has an "=" in its comment.
        cells = [c for c in self.notebook().cells if "parameters" in c.metadata.get("tags", [])]
        if len(cells) != 1:
            raise BookError(f"chapter {self.name!r} needs exactly one cell tagged 'parameters'")
        try:
            return dict(_assignment(line) for line in ast.parse(cells[0].source).body)
        except (SyntaxError, ValueError):
            raise BookError(
                f"the parameters of chapter {self.name!r} must be lines of 'name = literal'"
            ) from None


def pages(root: Path = SOURCE, seed: int | None = None) -> list[Page]:
    """Return the pages in reading order."""
    listed = [Page(root, docname, seed) for docname in parse_toc_yaml(root / "_toc.yml")]
    for first, page in combinations(listed, 2):
        # Runs, claims and the command line know a chapter by its file name alone.
        if first.name == page.name and first.is_chapter() and page.is_chapter():
            raise BookError(f"{first.docname} and {page.docname} share a name: rename one")
    return listed


def find_page(name: str, root: Path = SOURCE) -> Page:
    """Return the page called ``energy``, ``theory/energy`` or ``book/theory/energy.md``."""
    known = pages(root)
    drafts = (path.relative_to(root).with_suffix("") for path in root.glob("book/*/*.md"))
    for page in known + [Page(root, draft.as_posix()) for draft in drafts]:
        if page.name == Path(name).stem:
            return page
    raise BookError(f"there is no chapter {name!r}; choose from {', '.join(p.name for p in known)}")


def own_copy(path: Path) -> Page:
    """Return a reader's own copy of a chapter, in MyST Markdown or as a notebook."""
    try:
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".ipynb":
            text = notebook_to_myst(nbformat.reads(text, as_version=4))
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise BookError(f"{path} cannot be read as a chapter: {error}") from None
    return Page(SOURCE, path.resolve().with_suffix("").as_posix(), held=text)


def _assignment(line: ast.stmt) -> tuple[str, Any]:
    match line:
        case ast.Assign(targets=[ast.Name(id=name)], value=value):
            return name, ast.literal_eval(value)
    raise ValueError("not an assignment to one name")

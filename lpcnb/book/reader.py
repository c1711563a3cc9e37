"""Turn an executed chapter into the notebook that MyST-NB renders."""

import re
from copy import deepcopy

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook, new_output

from lpcnb.book.chapters import Page
from lpcnb.book.claims import RECORD
from lpcnb.book.execute import CLAIMS, outputs, quoted_values, records

WIDGET = "application/vnd.jupyter.widget-view+json"
GLUED = "application/papermill.record/"


def read(text: str) -> NotebookNode:
    """Read a page for MyST-NB. The extension has replaced a chapter's text by its notebook."""
    if text.startswith("{"):
        return nbformat.reads(text, as_version=4)
    prose = re.sub(r"\A---\n.*?\n---\n", lambda head: "\n" * head[0].count("\n"), text, flags=re.S)
    return new_notebook(cells=[new_markdown_cell(prose)], metadata={"source_map": [0]})


def with_outputs(page: Page, executed: NotebookNode) -> NotebookNode:
    """Return the page's present prose with the outputs of a run, less what needs a live kernel."""
    notebook = page.notebook()
    fresh, run = ([c for c in nb.cells if c.cell_type == "code"] for nb in (notebook, executed))
    for cell, result in zip(fresh, run, strict=True):
        cell.source = result.source  # which differs by the seed, after a second try
        cell.execution_count = result.execution_count
        cell.outputs = deepcopy(result.outputs)
    unfinished = {"name": "python", "file_extension": ".py"}  # its kernel never said
    notebook.metadata["language_info"] = executed.metadata.get("language_info", unfinished)
    return without_widgets(notebook)


def without_widgets(notebook: NotebookNode) -> NotebookNode:
    """Keep the self-contained HTML of the explorables, and drop the widgets that have none."""
    for cell in notebook.cells:
        for output in list(cell.get("outputs", [])):
            if output.get("data", {}).pop(WIDGET, None) and "text/html" not in output.data:
                cell.outputs.remove(output)
    return notebook


def with_glue(notebook: NotebookNode) -> NotebookNode:
    """Return a copy in which values and figures are glued for the prose, instead of shown.

    Claims move into their cell's metadata, from where `folding` puts them on the page.
    """
    notebook = deepcopy(notebook)
    values = [
        _glued(name, {"text/plain": text}) for name, text in dict(quoted_values(notebook)).items()
    ]
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in cells:
        kept = []
        left: dict = {"claims": [], "draws": False}
        for output in cell.outputs:
            record = output.get("metadata", {}).get(RECORD, {})
            if record.get("kind") == "figure":
                kept.append(_glued(record["name"], output.data))
                left["draws"] = True
            elif record.get("kind") in CLAIMS:
                left["claims"].append(record)
            elif not record:
                kept.append(output)
        cell.outputs, cell.metadata[RECORD] = kept, left
    cells[0].outputs += values
    return notebook


def loose_figures(notebook: NotebookNode) -> list[str]:
    """Return a message for each figure that would be missing from the page, or lack a caption."""
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    placed = re.findall(r"\{glue:figure\}\s+(\S+)", prose)
    messages = [
        f"the figure {figure['name']!r} has no glue:figure block"
        for figure in records(notebook, "figure")
        if figure["name"] not in placed
    ]
    for output in outputs(notebook):
        shown = output.get("data", {})
        if "image/png" in shown and "text/html" not in shown and RECORD not in output.metadata:
            messages.append("a figure is shown without claims.figure, so it has no caption")
    return messages


def _glued(name: str, data: dict) -> NotebookNode:
    return new_output(
        "display_data",
        {GLUED + mime: content for mime, content in data.items()},
        metadata={"scrapbook": {"name": name, "mime_prefix": GLUED}},
    )

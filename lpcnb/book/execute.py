"""Run one chapter under papermill, and say what went wrong in it."""

import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from papermill.engines import NBClientEngine
from papermill.parameterize import parameterize_notebook

from lpcnb.book import journal, kernel
from lpcnb.book.chapters import BookError, Page
from lpcnb.book.claims import RECORD

CLAIMS = ("check", "result", "paper")
REFUSALS = re.compile(r"(Value|OS|File\w+|\w+Directory|Permission|Import|ModuleNotFound)Error")
"""How the package turns down an argument or a file. Its message says all that a reader needs."""

CELL_LIMIT = "LPCNB_CELL_SECONDS"

PROGRESS_BAR = re.compile(r"\r[^\r\n]*\n?")
COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")


class Unfinished(BookError):
    """A chapter hung, or lost its kernel. `notebook` holds the outputs up to then."""

    def __init__(self, message: str, notebook: NotebookNode) -> None:
        super().__init__(message)
        self.notebook = notebook
        add_fault(notebook, message)


def execute(
    page: Page,
    overrides: dict[str, Any] | None = None,
    live: bool = False,
    cell_seconds: int | None = None,
) -> NotebookNode:
    """Run a chapter in the working directory and return it with its outputs, even if it fails.

    With `live`, what the chapter prints and its progress appear in the terminal. A cell that takes
    more than `cell_seconds` raises `Unfinished`.
    """
    known = page.parameters()
    for name in overrides or {}:
        if name not in known:
            raise BookError(
                f"chapter {page.name!r} has no parameter {name!r}; it takes {', '.join(known)}"
            )
    notebook = page.notebook()
    notebook.metadata["papermill"] = {}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
        cell.metadata["papermill"] = {}
    if overrides:
        notebook = parameterize_notebook(
            notebook, overrides, kernel_name="python3", language="python"
        )
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home:
        try:
            NBClientEngine.execute_notebook(
                notebook,
                "python3",
                progress_bar=False,
                stdout_file=sys.stdout if live else None,
                stderr_file=sys.stderr if live else None,
                # The defaults, 60 s and 4 s, are too short on a busy machine.
                start_timeout=300,
                iopub_timeout=120,
                execution_timeout=cell_seconds,
                kernel_manager_class=kernel.clean_manager(Path(home)),
                store_widget_state=False,
                extra_arguments=list(kernel.ARGUMENTS),
            )
        except DeadKernelError:
            reason = "was interrupted, or ran out of memory"
            raise Unfinished(f"chapter {page.name!r} {reason}", notebook) from None
        except CellTimeoutError:
            reason = f"hung: a cell ran for over {cell_seconds} s. To allow more, set {CELL_LIMIT}"
            raise Unfinished(f"chapter {page.name!r} {reason}", notebook) from None
        judged = journal.read(Path(home))
    lost = journal.hidden(judged, claims(notebook))
    # Other parameters may take other branches, and an error leaves the rest unjudged anyway.
    if not overrides and all(output.output_type != "error" for output in outputs(notebook)):
        lost += journal.unjudged(judged, code(notebook))
    for message in lost:
        add_fault(notebook, f"chapter {page.name!r} {message}")
    return notebook


def add_fault(notebook: NotebookNode, message: str) -> None:
    """Fail a run for a reason that its outputs do not show."""
    notebook.metadata.setdefault("faults", []).append(message)


def code(notebook: NotebookNode) -> list[str]:
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook: NotebookNode) -> Iterator[NotebookNode]:
    for cell in notebook.cells:
        yield from cell.get("outputs", [])


def records(notebook: NotebookNode, *kinds: str) -> list[dict]:
    """Return what the chapter's `Claims` recorded: check, result, paper, quote or figure."""
    found = (output.get("metadata", {}).get(RECORD) for output in outputs(notebook))
    return [record for record in found if record and record["kind"] in kinds]


def claims(notebook: NotebookNode) -> list[dict]:
    return records(notebook, *CLAIMS)


def quoted_values(notebook: NotebookNode) -> list[tuple[str, str]]:
    """Return the name and ``repr`` of everything that the prose may quote."""
    values = [(claim["name"], repr(claim["computed"])) for claim in claims(notebook)]
    return values + [
        item for quote in records(notebook, "quote") for item in quote["values"].items()
    ]


def misses(name: str, notebook: NotebookNode) -> list[str]:
    """Return one message for each failed claim and each warning: what chance can bring about."""
    found = [claim["failure"] for claim in claims(notebook) if claim["status"] == "failed"]
    for output in outputs(notebook):
        if output.get("name") == "stderr" and (text := PROGRESS_BAR.sub("", output.text).strip()):
            found.append(f"chapter {name!r} gave a warning: {text}")
    return found


def failures(name: str, notebook: NotebookNode, overridden: bool = False) -> list[str]:
    """Return one message for each failed claim, exception and warning of an executed chapter.

    If parameters were `overridden`, claims may be skipped, and a refusal comes without a traceback.
    """
    found = misses(name, notebook) + notebook.metadata.get("faults", [])
    skipped = [claim["name"] for claim in claims(notebook) if claim["status"] == "skipped"]
    if skipped and not overridden:
        found.append(f"chapter {name!r} is not in the paper's setting and skips {skipped}")

    names = [record["name"] for record in claims(notebook) + records(notebook, "figure")]
    values = [key for key, _ in set(quoted_values(notebook))]
    repeated = Counter(names) | Counter(values)
    found += [f"chapter {name!r} uses the name {k!r} twice" for k, n in repeated.items() if n > 1]

    for output in outputs(notebook):
        if overridden and REFUSALS.fullmatch(output.get("ename", "")):
            found.append(f"chapter {name!r} stopped: {output.evalue}")
        elif output.output_type == "error":
            trace = COLOUR_CODE.sub("", "\n".join(output.traceback))
            found.append(f"{trace}\nchapter {name!r} raised {output.ename}: {output.evalue}")
    return found

"""What the site and the terminal say about a red build, and about a second try."""

from html import escape

from nbformat import NotebookNode

from lpcnb.book.batch import first_try
from lpcnb.book.execute import failures

RED = "This build is red"
DISTRUST = "Its numbers and verdicts may be wrong, and it should not be published."


def second_try(name: str, run: NotebookNode) -> str:
    """Return what missed at the first seed and how the second went, or nothing after one try."""
    if not (first := first_try(run)):
        return ""
    outcome = "failed too" if failures(name, run) else "passed"
    lead = f"Chapter {name!r} missed at seed {first['seed']}. Its second try, at seed "
    return "\n".join([f"{lead}{run.metadata.run.seed}, {outcome}. What missed:", *first["missed"]])


def on_chapter(name: str, run: NotebookNode) -> str:
    """Return the boxes, if any, with which a chapter's page begins."""
    failed = box("error", "This chapter failed", DISTRUST, failures(name, run))
    return failed + on_second_tries({name: run})


def on_second_tries(runs: dict[str, NotebookNode]) -> str:
    lead = "The results shown are those of the second try."
    return box("warning", "A second try", lead, [second_try(*item) for item in runs.items()])


def box(kind: str, title: str, lead: str, messages: list[str]) -> str:
    """Return an admonition of the theme that lists the messages, if there are any."""
    listed = "".join(f"<pre>{escape(message)}</pre>" for message in messages if message)
    heading = f'<p class="admonition-title">{title}</p><p>{lead}</p>'
    return listed and f'<div class="admonition {kind} build-notice">{heading}{listed}</div>'

"""A shortcut for the processes that build the book, to be taken before they import nbformat."""

import sys


def skip_iri_grammar() -> None:
    """Keep jsonschema from compiling an optional grammar: it takes seconds, and nothing uses it."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def start_chapter_worker(parent: int) -> None:
    skip_iri_grammar()
    from lpcnb.study.workers import exit_with

    exit_with(parent)

"""One run of one chapter, exactly as a strict build makes it."""

from dataclasses import replace

from lpcnb.book.batch import run_chapter
from lpcnb.book.chapters import BookError, Page
from lpcnb.book.execute import claims, failures

KEPT = ("computed", "margins", "verdict")


def trial(page: Page, seed: int, cell_seconds: int) -> dict:
    """Return what failed at this seed, and each claim's value, margins and verdict."""
    page = replace(page, seed=seed)
    if page.parameters().get("seed") != seed:
        raise BookError(f"chapter {page.name!r} needs a parameter 'seed = 0'")
    notebook = run_chapter(page, cell_seconds)
    return {
        "seed": seed,
        "cpu_seconds": notebook.metadata.run.cpu_seconds,
        "failures": failures(page.name, notebook),
        "claims": {c["name"]: {key: c.get(key) for key in KEPT} for c in claims(notebook)},
    }

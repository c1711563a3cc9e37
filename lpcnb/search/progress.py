"""The progress bar of every long computation."""

import os

from tqdm import tqdm


def progress_bar(
    total: int | None, description: str, progress: bool | None, unit: str = "step", initial: int = 0
) -> tqdm:
    """Return a bar, to be used as a context manager.

    With ``progress=None`` it appears once the work has lasted two seconds and is wiped at the end;
    ``LPCNB_PROGRESS=0`` in the environment, as in a build of the book, keeps it away.
    """
    automatic = progress is None
    shown = os.environ.get("LPCNB_PROGRESS") != "0" if automatic else progress
    return tqdm(
        total=total,
        initial=initial,
        desc=description,
        unit=unit,
        disable=not shown,
        delay=2 if automatic else 0,
        leave=not automatic,
    )

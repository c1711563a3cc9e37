"""The progress bar of every long computation."""

import os

from tqdm import tqdm


def is_shown(progress: bool | None) -> bool:
    """Resolve a `progress` argument: None means yes, unless LPCNB_PROGRESS=0, as in a build."""
    return os.environ.get("LPCNB_PROGRESS") != "0" if progress is None else bool(progress)


def progress_bar(
    total: int | None, description: str, progress: bool | None, unit: str = "step", initial: int = 0
) -> tqdm:
    """Return a bar, to be used as a context manager.

    With ``progress=None`` it appears once the work has lasted two seconds and is wiped at the end.
    """
    automatic = progress is None
    return tqdm(
        total=total,
        initial=initial,
        desc=description,
        unit=unit,
        disable=not is_shown(progress),
        delay=2 if automatic else 0,
        leave=not automatic,
    )

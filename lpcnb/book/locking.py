"""One build at a time in a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from lpcnb.book.chapters import BookError


@contextmanager
def build_lock(out: Path) -> Iterator[None]:
    """Hold `out`, which this process may do twice over. The system frees it if the process dies."""
    out.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(out.resolve() / ".lock", blocking=False, is_singleton=True).acquire()
    except Timeout:
        raise BookError(f"another build is running in {out}: wait, or give another --out") from None
    with held:
        yield

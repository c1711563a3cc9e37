"""What a chapter's outputs depend on, and so when an earlier run no longer stands."""

import hashlib
import importlib.metadata
import os
import sys
from pathlib import Path

from lpcnb.book.chapters import PACKAGE, Page

PROSE = (".md", ".bib", "~")
UNREAD = (".", "__pycache__", "_source")
ARITHMETIC = ("NPY_", "NUMBA_CPU", "NUMBA_DISABLE_JIT", "OPENBLAS_CORETYPE")
"""Environment variables that choose the instructions, and so act like another processor."""


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def code_digest(page: Page) -> str:
    """Return a digest of a chapter's code cells and their tags."""
    cells = [cell for cell in page.notebook().cells if cell.cell_type == "code"]
    return digest([(cell.source, cell.metadata.get("tags")) for cell in cells])


def toolchain_digest(root: Path, out: Path) -> str:
    """Return a digest of the package, the book's data files, and all that they run on."""
    contents = [(path.parts[-2:], path.read_bytes()) for path in _files(root, out)]
    versions = {f"{found.name}=={found.version}" for found in importlib.metadata.distributions()}
    variables = sorted(item for item in os.environ.items() if item[0].startswith(ARITHMETIC))
    return digest(sys.version, contents, sorted(versions), variables)


def stamps(root: Path, out: Path) -> set[tuple[Path, int]]:
    """Return when each of those files was written, which tells even of an edit that was undone."""
    return {(path, path.stat().st_mtime_ns) for path in _files(root, out)}


def _files(root: Path, out: Path) -> list[Path]:
    """Return the files of the package, and those under ``book/`` but for prose and a build."""
    found, out = [], out.resolve()
    for top in PACKAGE, root / "book":
        for folder, inner, names in os.walk(top):
            kept = (name for name in inner if not name.startswith(UNREAD))
            inner[:] = [name for name in kept if Path(folder, name).resolve() != out]
            read = (name for name in names if not (name.startswith(".") or name.endswith(PROSE)))
            found += [Path(folder, name) for name in read]
    return sorted(filter(Path.is_file, found))

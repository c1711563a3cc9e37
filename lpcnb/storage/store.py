"""A folder that keeps the finished pieces of one computation.

Every file's header names the whole problem, so the loss of one file costs only that file.
A whole piece is never written over, and what it holds is never computed again.
"""

import errno
import hashlib
import json
import os
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from filelock import FileLock, Timeout

from lpcnb.model.inputs import Inputs
from lpcnb.model.network import Network
from lpcnb.storage import archive, own
from lpcnb.storage.archive import Arrays, DamagedFileError, Header
from lpcnb.storage.ensembles import format_for, pack_inputs

PROBLEM_FILE = "lpcnb-problem.npz"
PIECE_FILE = re.compile(r"piece-.+-\d+\.npz")
PIECE_ARRAYS = {"weights", "temperatures", "energies", "entropies"}
LOCK_FILE = ".lpcnb-lock"
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)  # some clusters' file systems have none
DESKTOP_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


class Store:
    """Open a store, or start one in an empty or missing folder.

    Nothing is written until the folder has been accepted. With `adopt_seed`, the seed found
    in the folder replaces the one given. Any number of calls may read a store, but only the one
    that has called `reserve` may write, until it calls `close` or its process ends.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        inputs: Inputs,
        settings: Header,
        seed: int,
        adopt_seed: bool = False,
    ) -> None:
        if not isinstance(folder, str | os.PathLike) or folder == "":
            raise ValueError(f"store must be the path of a folder, or None, got {folder!r}")
        self.folder = Path(folder).expanduser()
        self._lock = FileLock(self.folder / LOCK_FILE, blocking=False, on_acquired=_still_there)
        try:
            self._open(inputs, settings, seed, adopt_seed)
        except BaseException:
            self.close()
            raise

    def _open(self, inputs: Inputs, settings: Header, seed: int, adopt_seed: bool) -> None:
        described, arrays = pack_inputs(inputs)
        headers = self._survey()
        if adopt_seed and headers:
            seed = next(iter(headers.values())).get("seed", seed)
        self.seed, self._inputs, self._is_own = seed, inputs, described["type"] == own.OWN
        self._format = {"format": 3 if "bounds" in settings else format_for(described, arrays)}
        self._problem: Header = {
            "inputs": {**described, "sha256": fingerprint(arrays)},
            "settings": json.loads(json.dumps(settings, default=lambda array: array.tolist())),
            "seed": seed,
        }
        for header in headers.values():
            self._refuse_other_problem(header)
        self._versions = {header.get("version") for header in headers.values()}

        if PROBLEM_FILE in headers and not self._drafts():
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        self.reserve()
        if self._survey() != headers:  # another call came and went
            return self._open(inputs, settings, seed, adopt_seed)
        if PROBLEM_FILE not in headers:
            self._write(PROBLEM_FILE, {"kind": "problem"}, arrays)

    def reserve(self) -> None:
        """Become the only writer, or raise an OSError at once."""
        try:
            self._lock.acquire()
        except Timeout:
            advice = "wait for it to end, or give another folder"
            message = f"the store {self.folder} is in use by another call: {advice}"
            raise OSError(errno.EBUSY, message) from None
        except OSError as error:
            if error.errno not in NO_LOCKS:
                raise self._unwritable(error) from None
        for draft in self._drafts():
            draft.unlink(missing_ok=True)

    def close(self) -> None:
        if self._lock.is_locked:
            with suppress(OSError):  # programs may expect a store to hold nothing but archives
                os.unlink(self._lock.lock_file)
        self._lock.release(force=True)

    def _drafts(self) -> list[Path]:
        return list(self.folder.glob(archive.UNFINISHED + "*"))

    def get(self, stage: str, index: int, question: tuple) -> Arrays | None:
        """Return the piece that answers `question`, or None if there is no whole one."""
        digest = fingerprint(question)
        for name in _piece_files(stage, index, digest):
            header, arrays = self._read(name)
            # Version 0.1.0 kept only a digest of freshly computed costs, whose last bits cannot be
            # had again. Its pieces are known by their place alone.
            known_by = header.get("stage"), header.get("index"), header.get("question", digest)
            if known_by == (stage, index, digest):
                self._refuse_other_cost(arrays)
                return arrays
        return None

    def put(self, stage: str, index: int, question: tuple, arrays: Arrays) -> None:
        """Keep a finished piece."""
        digest = fingerprint(question)
        usual, spare = _piece_files(stage, index, digest)
        header = {"kind": "piece", "stage": stage, "index": index, "question": digest}
        self._write(spare if self._read(usual)[0] else usual, header, arrays)
        others, self._versions = self._versions - {archive.package_version()}, set()
        if others:
            warnings.warn(
                f"{self.folder} holds pieces from lpcnb {others.pop()}, which this version may "
                "not repeat bit for bit. Use a new folder if that matters",
                stacklevel=2,
            )

    def _read(self, name: str) -> tuple[Header, Arrays]:
        """Return a piece's header and arrays, both empty if it is missing or damaged."""
        try:
            header, arrays = archive.read(self.folder / name)
        except (FileNotFoundError, DamagedFileError):
            return {}, {}
        return (header, arrays) if arrays.keys() >= PIECE_ARRAYS else ({}, {})

    def _write(self, name: str, header: Header, arrays: Arrays) -> None:
        try:
            archive.write(self.folder / name, self._format | header | self._problem, arrays)
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> OSError:
        return OSError(
            error.errno,
            f"{error.strerror}: cannot write to the store {self.folder}. Its finished "
            "pieces are safe: put this right, then repeat the call to resume",
        )

    def _survey(self) -> dict[str, Header]:
        """Return the header of each whole file, by name."""
        if not self.folder.exists():
            return {}
        if not self.folder.is_dir():
            raise ValueError(f"the store {self.folder} is a file: give a folder")
        headers, strangers = {}, []
        for name in sorted(os.listdir(self.folder)):
            if name == PROBLEM_FILE or PIECE_FILE.fullmatch(name):
                try:
                    headers[name] = archive.read(self.folder / name, header_only=True)[0]
                except DamagedFileError:
                    continue
            elif name not in DESKTOP_LITTER and not name.startswith(
                (archive.UNFINISHED, LOCK_FILE)
            ):
                strangers.append(name)
        if strangers and not headers and not (self.folder / PROBLEM_FILE).exists():
            raise ValueError(
                f"{self.folder} is not a store and is not empty (it holds {strangers[0]}): "
                "give a new or empty folder"
            )
        return headers

    def _refuse_other_problem(self, header: Header) -> None:
        for part, ours in self._problem.items():
            stored = header.get(part)
            if isinstance(stored, dict) and stored.get("type") == own.OWN and self._is_own:
                if not own.same_ensemble(stored, self._problem["inputs"]):
                    self._refuse("its ensemble has other costs")
            elif stored != ours:
                self._refuse(_difference(part, stored, ours))

    def _refuse_other_cost(self, arrays: Arrays) -> None:
        """Two costs might agree at the filters that describe them, so try the results too."""
        if self._is_own:
            energies = [Network(self._inputs, weights).energy for weights in arrays["weights"]]
            if not own.same_costs(arrays["energies"], energies):
                self._refuse("its networks had other energies than this ensemble gives them")

    def _refuse(self, difference: str) -> NoReturn:
        raise ValueError(
            f"the store {self.folder} belongs to another problem: {difference}. "
            "Repeat the call that made it, or give another folder"
        )


def _still_there(descriptor: int) -> None:
    """Refuse a lock file that its last holder removed just as it was being opened."""
    if not os.fstat(descriptor).st_nlink:
        raise Timeout(LOCK_FILE)


def _piece_files(stage: str, index: int, digest: str) -> tuple[str, str]:
    """Return a piece's name, and the one that it takes if another piece holds that."""
    return f"piece-{stage}-{index:05d}.npz", f"piece-{stage}-{digest[:12]}-{index:05d}.npz"


def _difference(name: str, stored: Any, asked: Any) -> str:
    """Describe the first place where two headers disagree."""
    if name == "sha256":
        return "its feature directions or samples are different"
    if name == "bounds":
        return "its bounds are different"
    if isinstance(stored, dict) and isinstance(asked, dict):
        key = next(key for key in asked | stored if stored.get(key, ...) != asked.get(key, ...))
        return _difference(key, stored.get(key), asked.get(key))
    return f"it has {name} = {stored!s:.200}, and this call has {asked!s:.200}"


def fingerprint(value: Any) -> str:
    """Return a SHA-256 digest of numbers, text and arrays, in any nest of tuples and dicts."""
    return hashlib.sha256(json.dumps(_plain(value), sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        # Samples lie column by column in memory, so this order does not copy them.
        return [value.shape, hashlib.sha256(value.ravel(order="F").data).hexdigest()]
    if isinstance(value, dict):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value

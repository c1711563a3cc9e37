"""MATLAB's .mat files, of versions 4 to 7.3."""

import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lpcnb.recordings import table as limits
from lpcnb.recordings.readers.arrays import table_of
from lpcnb.recordings.readers.mne_formats import read_eeglab
from lpcnb.recordings.readers.variables import SMALL, choose, labelled_table
from lpcnb.recordings.table import (
    Columns,
    Table,
    check_size,
    check_unpacked,
    damage_explained,
    listed,
    optional,
    turning,
)

_MATRIX, _COMPRESSED = 14, 15  # types of data element in versions 5 to 7
_CELL, _STRUCTURE, _OBJECT, _TEXT, _OPAQUE = 1, 2, 3, 4, 17  # classes of matrix there
_CELLS = "#refs#"  # where version 7.3 keeps the contents of all cell arrays
_A_NUMBER, _A_LETTER, _A_CELL = 9, 128, 256  # the bytes allowed for each, while it is being loaded


def read_matlab(path: Path, columns: Columns, variable: str | None, transpose: bool) -> Table:
    """Read a matrix, even in a structure ("EEG.data") or a cell ("trials[0]"), or an EEGLAB set."""
    if path.suffix == ".set" and not transpose:
        optional("mne", "EEGLAB sets")
    leaves = _load(path, variable)
    home = _home_of_set(leaves)
    if home is not None and variable in (None, f"{home}data"):
        with damage_explained("EEGLAB set"):
            n, length, epochs = (int(leaves.get(home + k, 1)) for k in ("nbchan", "pnts", "trials"))
        shape = np.shape(leaves[f"{home}data"])  # empty for the name of a file
        if len(shape) != 2 or (shape == (n, length) and not transpose):
            check_size(n * length * epochs * (epochs > 1), "the set")  # epochs are loaded whole
            beside = None if shape else str(leaves[f"{home}data"])
            leaves.clear()
            return read_eeglab(path, columns, epochs, beside)
    shapes = {
        name: value.shape
        for name, value in sorted(leaves.items())
        if hasattr(value, "dtype") and value.dtype.kind in "biufc"
    }
    for name, value in leaves.items():
        is_file = isinstance(value, str) and value.lower().endswith((".fdt", ".dat"))
        if is_file and variable in (None, name) and re.search(r"\bdata(\[\d+\])?$", name):
            raise ValueError(f"the samples of {name!r} lie in {value!r}: open its .set file")
    if trials := [leaves[key] for k in range(len(shapes)) if (key := f"{variable}[{k}]") in shapes]:
        return _joined(str(variable), trials, leaves, columns, transpose)
    name = choose(shapes, variable)
    return labelled_table(name, leaves[name], leaves, columns, transpose)


def _home_of_set(leaves: dict[str, Any]) -> str | None:
    """Return what precedes the fields of an EEGLAB set, if the file is one that MNE reads."""
    fields = {"data", "nbchan", "pnts", "srate", "chanlocs"}
    for home in "EEG.", "":
        found = {re.split(r"[.\[]", name.removeprefix(home))[0] for name in leaves}
        if f"{home}data" in leaves and fields <= found and "ALLEEG" not in found:
            return home
    return None


def _joined(
    name: str, trials: list[Any], leaves: dict[str, Any], columns: Columns, transpose: bool
) -> Table:
    """Join the matrices of a cell array as epochs, which is how FieldTrip keeps them."""
    check_size(sum(trial.size for trial in trials))
    shapes = [(trial.T if transpose else trial).shape for trial in trials]
    if len({shape[1:] for shape in shapes}) > 1:
        advice = f": {turning(transpose)}" if len({shape[:1] for shape in shapes}) == 1 else ""
        raise ValueError(f"the cells of {name!r} differ in channels{advice}")
    table = labelled_table(f"{name}[0]", trials[0], leaves, columns, transpose)
    table.join([table_of(x.T if transpose else x, table.positions).values for x in trials])
    return table


def _load(path: Path, variable: str | None) -> dict[str, Any]:
    """Return the contents of all variables, or of the one that is named and the small ones."""
    pymatreader, h5py = (optional(name, ".mat files") for name in ("pymatreader", "h5py"))
    root = None if variable is None else re.split(r"[.\[]", str(variable))[0]
    with damage_explained(".mat file"):
        sizes = _hdf5_sizes(path, h5py) if h5py.is_hdf5(path) else _element_sizes(path, root)
    shared = sizes.pop(_CELLS, 0)
    if root is not None and root not in sizes:
        raise ValueError(f"variable={variable!r} is not among {listed(list(map(repr, sizes)))}")
    wanted = [name for name, size in sizes.items() if root in (None, name) or size < SMALL]
    largest = max(sizes, key=sizes.__getitem__, default=None)
    what = repr(root) if root else f"without variable=, the file (its largest part is {largest!r})"
    check_unpacked(shared + sum(sizes[name] for name in wanted), _A_NUMBER, what)
    with damage_explained(".mat file"), warnings.catch_warnings(action="ignore"):
        contents = pymatreader.read_mat(path, variable_names=wanted)  # it warns about objects
    return dict(leaf for name in wanted for leaf in _leaves(name, contents.get(name)))


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield everything inside structures and cells, under the name that reaches it."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel(order="F").tolist()
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves(f"{name}.{key}", item)
    elif isinstance(value, list) and not all(isinstance(item, str) for item in value):
        for k, item in enumerate(value):
            yield from _leaves(f"{name}[{k}]", item)
    else:
        yield name, value


def _element_sizes(path: Path, root: str | None) -> dict[str, int]:
    """Return the bytes that each variable will take, unpacking only those that hide their size."""
    sizes = {}
    with path.open("rb") as file:
        if 0 in file.read(4):  # version 4 is never compressed
            listing = optional("scipy.io", ".mat files").whosmat(path, appendmat=False)
            return {name: 8 * math.prod(shape) for name, shape, _ in listing}
        file.seek(126)
        order = "<" if file.read(2) == b"IM" else ">"

        def unpacked(most: int) -> bytes:
            file.seek(at + 8 * (kind == _COMPRESSED))
            if kind != _COMPRESSED:
                return file.read(most)
            return zlib.decompressobj().decompress(file.read(min(length, 2 * most)), most)

        at = 128
        while (tag := file.read(8)).strip(b"\0"):
            kind, length = struct.unpack(f"{order}II", tag)
            start = unpacked(4096)
            size = 8 + struct.unpack_from(f"{order}II", start)[1]
            name, form, claim = next(_matrices(start, order))
            loaded = size < SMALL or (root in (None, name) and size < _A_NUMBER * limits.MAX_VALUES)
            if loaded and form in (_CELL, _STRUCTURE, _OBJECT):
                claim = sum(claim for *_, claim in _matrices(unpacked(size), order))
            sizes[name], at = size + claim, file.seek(at + 8 + length)
    sizes.pop("", None)  # the workspace of functions and objects
    return sizes


def _matrices(variable: bytes, order: str) -> Iterator[tuple[str, int, int]]:
    """Yield the name and class of a matrix and all within it, and the bytes their shapes claim.

    SciPy makes room for every cell, field and letter before it looks whether they are there.
    """
    at = 0

    def element() -> memoryview:
        nonlocal at
        kind, size = struct.unpack_from(f"{order}II", variable, at)
        short = kind >> 16  # an element of up to four bytes shares its tag's eight
        start, size = (at + 4, short) if short else (at + 8, size)
        at += 8 if short else 8 + 8 * math.ceil(size / 8)
        return memoryview(variable)[start : start + size]

    while at + 8 <= len(variable):
        kind, size = struct.unpack_from(f"{order}II", variable, at)
        if kind != _MATRIX or not size:
            element()
            continue
        at += 8
        form = struct.unpack_from(f"{order}I", element())[0] & 0xFF
        shape = [] if form == _OPAQUE else np.frombuffer(element(), f"{order}u4").tolist()
        name, each = str(element(), "latin-1"), {_CELL: _A_CELL, _TEXT: _A_LETTER}.get(form, 0)
        if form == _OBJECT:
            element()  # the name of its class
        if form in (_STRUCTURE, _OBJECT):
            (width,) = struct.unpack_from(f"{order}I", element())
            each = _A_CELL * max(1, len(element()) // max(1, width))
        yield name, form, each * math.prod(shape)


def _hdf5_sizes(path: Path, h5py: Any) -> dict[str, int]:
    """Return each variable's unpacked size in bytes, from the shapes of its data sets."""

    def add(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            each = _A_CELL if item.dtype == object else item.dtype.itemsize
            is_text = item.attrs.get("MATLAB_class") in (b"char", "char")
            sizes[name.partition("/")[0]] += (item.size or 0) * (_A_LETTER if is_text else each)

    with h5py.File(path, "r") as file:
        sizes = dict.fromkeys(file, 0)
        file.visititems(add)
    sizes.pop("#subsystem#", None)
    return sizes

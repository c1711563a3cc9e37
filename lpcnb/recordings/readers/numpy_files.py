"""NumPy's .npy and .npz files."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from lpcnb.recordings.readers.arrays import table_of
from lpcnb.recordings.readers.variables import SMALL, choose, labelled_table
from lpcnb.recordings.table import Columns, Table, check_size, check_unpacked, damage_explained


def read_npy(path: Path, columns: Columns, transpose: bool) -> Table:
    """Read the one array, without loading the columns that are not asked for."""
    with damage_explained("file"), path.open("rb") as file:
        _, dtype = _header(file)
    _refuse_objects(dtype)
    with damage_explained("file"):
        values = np.load(path, mmap_mode="r")
    table = table_of(np.asarray(values.T if transpose else values), columns)
    table.note_surplus(path.stat().st_size - values.offset - values.nbytes)  # if saved to twice
    return table


def read_npz(path: Path, columns: Columns, variable: str | None, transpose: bool) -> Table:
    """Read one array of several, judging its size by its header."""
    shapes, dtypes, sizes = {}, {}, {}
    with damage_explained("file"), zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                shapes[name], dtypes[name] = _header(file)
            sizes[name] = member.file_size
    name = choose(shapes, variable)
    _refuse_objects(dtypes[name])
    check_size(math.prod(shapes[name]))
    check_unpacked(sizes[name], 32, repr(name))
    with damage_explained("file"), np.load(path, allow_pickle=False) as arrays:
        values = arrays[name]
        small = {k: arrays[k] for k in sizes if sizes[k] < SMALL and not dtypes[k].hasobject}
    return labelled_table(name, values, small, columns, transpose)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    form = np.lib.format
    old = form.read_magic(file) == (1, 0)
    shape, _, dtype = (form.read_array_header_1_0 if old else form.read_array_header_2_0)(file)
    return shape, dtype


def _refuse_objects(dtype: np.dtype[Any]) -> None:
    if dtype.hasobject:
        raise ValueError("it holds pickled Python objects: save an array of numbers")

"""Sound in .wav files, one channel a unit. SciPy reads them, once their lengths are right."""

import io
import re
import struct
import warnings
from pathlib import Path

import numpy as np

from lpcnb.recordings import table as limits
from lpcnb.recordings.table import Columns, Table, check_size, damage_explained

_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE  # among the codes of formats
_TRAILER = re.compile(rb"\0?(LIST|ID3|TAG|id3 )")  # known even when cut short or not a chunk


def read_wav(path: Path, columns: Columns) -> Table:
    """Read every whole frame that the file holds. Integers are the converter's own."""
    from scipy.io import wavfile  # slow to import, and seldom needed

    raw = np.memmap(path, np.uint8, "r")
    order = ">" if bytes(raw[:4]) == b"RIFX" else "<"
    with damage_explained(".wav file"):
        form, start, stated = _layout(raw, order)
        code, channels, rate, _, frame, bits = struct.unpack_from(f"{order}HHIIHH", form)
        if code == _EXTENSIBLE:
            valid, _, code = struct.unpack_from(f"{order}HII", form, 18)
            bits = valid or bits
        end = start + stated if stated and _is_trailer(raw[start + stated :], order) else len(raw)
        rows = (min(end, len(raw)) - start) // frame
    if code not in (_INTEGERS, _FLOATS):
        raise ValueError("the sound is compressed: save it as uncompressed (PCM) .wav")
    if not rows:
        raise ValueError("it holds a header and no samples")
    if channels < 2:
        raise ValueError("the sound has one channel, and a network needs at least 2 units")

    size, source = rows * frame, None
    if rows * channels <= limits.MAX_VALUES:
        struct.pack_into(f"{order}I", form, 8, rate * frame % 2**32)  # often wrong, and idle
        start_of_file = struct.pack(
            f"{order}4sI8sI{len(form)}s4sI",
            *(b"RIFX" if order == ">" else b"RIFF", 20 + len(form) + size),
            *(b"WAVEfmt ", len(form), form, b"data", size),
        )
        source = io.BytesIO(start_of_file + raw[start : start + size].data)
    elif size != stated or frame == 3 * channels:  # or a few columns can be taken from the disk
        check_size(rows * channels, "the file")
    with damage_explained(".wav file"), warnings.catch_warnings(action="ignore"):
        values = wavfile.read(source or path, mmap=source is None)[1]
    table = Table.of(values.reshape(-1, channels), columns)
    spare = 8 * table.values.itemsize - bits  # SciPy leaves them at the low end
    padded = table.values.dtype.kind == "i" and bits > 1 and 0 < spare < 32
    if padded and not (table.values % 2**spare).any():
        table.values = table.values >> spare
    table.rate, table.turning = float(rate) or None, ""
    if rows != stated // frame:
        table.notes.append(
            f"the file is {'longer' if size > stated else 'shorter'} than its header says, and "
            f"was read to its end: {rows:,} rows"
        )
    return table


def _layout(raw: np.ndarray, order: str) -> tuple[bytearray, int, int]:
    """Return the format chunk, where the samples start, and how many bytes they are said to be."""
    at = 12
    chunks: dict[bytes, memoryview] = {}
    while True:
        name, size = struct.unpack_from(f"{order}4sI", raw.data, at)
        at += 8
        if name == b"data":
            if b"ds64" in chunks:  # RF64, for files past 4 GB
                (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
            return bytearray(chunks[b"fmt "]), at, size
        chunks[name] = raw[at : at + size].data
        at += size + (size % 2 and not raw[at + size])  # some writers forget the padding


def _is_trailer(rest: np.ndarray, order: str) -> bool:
    """Return whether what follows the stated samples is padding or tags, and not more samples."""
    first = bytes(rest[:9])
    if chunk := re.match(rb"\0?[\w ]{4}(.{4})", first, re.S):
        (size,) = struct.unpack(f"{order}I", chunk[1])
        if size <= len(rest):
            return True
    return bool(_TRAILER.match(first)) or not rest.any()

"""BrainVision recordings. MNE reads the channels and the markers, and we read the samples.

MNE would ignore the byte order, the length and the offsets that the header states.
"""

import re
from array import array
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from lpcnb.recordings.readers.mne_formats import in_units, read_with
from lpcnb.recordings.table import Columns, Table, check_size, damage_explained, optional

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_SECTIONS = re.compile(r"(?msi)^\[(?:Common|Binary|ASCII|Channel) Infos\](.*?)(?=^\[|\Z)")
# A layout that MNE accepts, and in which any file is at least as long as it truly is.
_PLAIN = {"data_format": "BINARY", "data_orientation": "MULTIPLEXED", "binary_format": "INT_16"}


def read_brainvision(path: Path, columns: Columns) -> Table:
    """Read the samples that a .vhdr or .ahdr file describes, in the units that it states."""
    mne, fields = optional("mne", "BrainVision files"), _fields(path)
    named, own = {}, {}
    for key, field in ("data_fname", "datafile"), ("marker_fname", "markerfile"):
        if name := fields.get(field, "").replace("$b", path.stem):
            named[key], own[key] = path.parent / name, path.with_suffix(Path(name).suffix)
    # Files that were renamed together still name each other as they were.
    used = {k: own[k] if own[k].is_file() and not named[k].exists() else named[k] for k in named}
    overrides = _PLAIN | {key: file.absolute() for key, file in used.items()}
    notes: list[str] = []

    def stored(recording: Any) -> np.ndarray:
        # A V-Amp writes one channel more than it lists. Its markers tell, if it has been renamed.
        spare = path.suffix == ".ahdr" or fields.get("markerfile", "").lower().endswith(".amrk")
        return _samples(used["data_fname"], fields, len(recording.ch_names) + spare, notes)

    read = partial(mne.io.read_raw_brainvision, path, overrides=overrides)
    table, recording = read_with(mne, read, f"{path.suffix} file", columns, stored)
    table.notes += notes
    for key in named:
        table.note_stranger(named[key], own[key])
    units = [recording.info["chs"][k]["range"] for k in table.positions]
    stated = [fields.get(f"ch{k + 1}", "").split(",")[3:4] for k in table.positions]
    table.note_units("".join(unit).strip("Â ") or "uV" for unit in stated)
    return in_units(table, np.array(units))


def _fields(path: Path) -> dict[str, str]:
    settings = path.read_bytes().partition(b"[Comment]")[0]
    try:
        text = settings.decode("utf-8")
    except UnicodeError:
        text = settings.decode("cp1252", "replace")
    text = "".join(_SECTIONS.findall(text))
    return {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+) *=(.*)", text)}


def _samples(file: Path, fields: dict[str, str], width: int, notes: list[str]) -> np.ndarray:
    """Return the numbers as they are stored, one row a channel."""
    layout = fields.get("dataorientation", "").upper()
    if layout not in ("MULTIPLEXED", "VECTORIZED"):
        raise ValueError(f"DataOrientation must be MULTIPLEXED or VECTORIZED, not {layout!r}")
    if not file.stat().st_size:
        raise ValueError(f"{file.name!r} holds no samples")
    if fields.get("dataformat", "").upper() == "ASCII":
        numbers = _from_text(file, fields, width, layout)
    else:
        numbers = _from_bytes(file, fields)
    (rows, rest), stated = divmod(len(numbers), width), _count(fields, "DataPoints")
    if rest or stated not in (0, rows):
        fault = "longer than its header says" if 0 < stated <= rows else "cut short"
        if layout == "VECTORIZED":
            raise ValueError(
                f"{file.name!r} is {fault}, and holds one channel after another, so they cannot "
                "be told apart: copy or export it again"
            )
        notes.append(f"{file.name!r} is {fault}, and was read to its end: {rows:,} rows")
    whole = numbers[: rows * width]
    return whole.reshape(width, rows) if layout == "VECTORIZED" else whole.reshape(rows, width).T


def _from_bytes(file: Path, fields: dict[str, str]) -> np.ndarray:
    if (form := fields.get("binaryformat", "").upper()) not in _TYPES:
        raise ValueError(f"BinaryFormat must be one of {list(_TYPES)}, not {form!r}")
    for key in "ChannelOffset", "SegmentHeaderSize":
        if _count(fields, key):
            raise ValueError(f"samples that lie in blocks ({key}) cannot be read: export it anew")
    raw, kind = np.asarray(np.memmap(file, np.uint8, "r")), np.dtype("<" + _TYPES[form])
    raw = raw[_count(fields, "DataOffset") : max(len(raw) - _count(fields, "TrailerSize"), 0)]
    raw = raw[: len(raw) - len(raw) % kind.itemsize]
    swapped = fields.get("usebigendianorder", "").upper() == "YES"
    if swapped and kind.kind == "f":  # the flag may be meant for integers alone: exponents tell
        exponents = [(raw[:40_000].view(f"{order}i4") >> 23) & 255 for order in "<>"]
        swapped = np.abs(exponents[1] - 127).sum() < np.abs(exponents[0] - 127).sum()
    return raw.view(kind.newbyteorder() if swapped else kind)


def _from_text(file: Path, fields: dict[str, str], width: int, layout: str) -> np.ndarray:
    mark, numbers, lengths = fields.get("decimalsymbol") or ".", array("d"), []
    lines, skipped = _count(fields, "SkipLines"), _count(fields, "SkipColumns")
    with file.open(encoding="utf-8-sig", errors="replace") as text:
        for line in filter(str.strip, islice(text, lines, None)):
            cells = re.findall(r"[^\s,;]+", line.replace(mark, "."))[skipped:]
            check_size(len(numbers) + len(cells), "the file")
            with damage_explained("recording's text of samples"):
                numbers.extend(map(float, cells))
            lengths.append(len(cells))
    expected = max(lengths, default=0) if layout == "VECTORIZED" else width
    if layout == "VECTORIZED" and (len(lengths) != width or lengths[-1] < expected):
        raise ValueError(f"{file.name!r} is cut short, or lacks one whole line for each channel")
    if set(lengths[:-1]) - {expected} or max(lengths, default=0) > expected:
        raise ValueError(f"the lines of {file.name!r} must each hold {expected} numbers")
    return np.array(numbers)


def _count(fields: dict[str, str], key: str) -> int:
    if not (value := fields.get(key.lower()) or "0").isdecimal():
        raise ValueError(f"{key} must be a whole number, not {value!r}")
    return int(value)

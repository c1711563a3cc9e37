"""One call that opens every format. A file is known by its first bytes, and never unpickled."""

import re
import zipfile
from pathlib import Path

from lpcnb.recordings.readers.brainvision import read_brainvision
from lpcnb.recordings.readers.edf import read_edf
from lpcnb.recordings.readers.matlab import read_matlab
from lpcnb.recordings.readers.mne_formats import read_fif
from lpcnb.recordings.readers.numpy_files import read_npy, read_npz
from lpcnb.recordings.readers.text import read_text
from lpcnb.recordings.readers.wav import read_wav
from lpcnb.recordings.readers.workbook import read_workbook
from lpcnb.recordings.table import Columns, Table, damage_explained, turning

_FIF = b"\0\0\0\x64\0\0\0\x1f"  # its first tag, which identifies the file
_OPENED_BY = {".fdt": [".set"], ".eeg": [".vhdr", ".ahdr"], ".vmrk": [".vhdr"], ".amrk": [".ahdr"]}
_NAMED = {".fif": (".fif", ".fif.gz"), ".vhdr": (".vhdr", ".ahdr")}  # as MNE must have them


def read_table(
    path: Path,
    columns: Columns = None,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    variable: str | None = None,
    sheet: str | int | None = None,
    transpose: bool = False,
) -> Table:
    """Return a file's table, not yet screened. The arguments are those of `Samples.read`."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if transpose not in (None, True, False):
        raise ValueError(f"transpose must be True or False, not {transpose!r}")
    try:
        b" ".decode(encoding or "utf-8", "replace")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is not a known text encoding") from None
    kind = _format_of(path)
    if not path.name.endswith(_NAMED.get(kind, "")):
        ending = next((end for end in _NAMED[kind] if path.name.lower().endswith(end)), kind)
        raise ValueError(f"MNE reads this file only under a name that ends in {ending}: rename it")
    # These three choose the numbers, so ignoring one would give others than were asked for.
    for option, value, kinds in (
        ("variable", variable, (".mat", ".npz")),
        ("sheet", sheet, (".xlsx",)),
        ("transpose", transpose or None, ("text", ".xlsx", ".mat", ".npy", ".npz")),
    ):
        if value is not None and kind not in kinds:
            raise ValueError(f"{option}= does not apply to {kind} files")
    match kind:
        case ".xlsx":
            table = read_workbook(path, columns, header, decimal, sheet, transpose)
        case ".npy":
            table = read_npy(path, columns, transpose)
        case ".npz":
            table = read_npz(path, columns, variable, transpose)
        case ".mat":
            table = read_matlab(path, columns, variable, transpose)
        case "EDF or BDF":
            table = read_edf(path, columns, encoding)
        case ".fif":
            table = read_fif(path, columns)
        case ".vhdr":
            table = read_brainvision(path, columns)
        case ".wav":
            table = read_wav(path, columns)
        case _:
            table = read_text(path, columns, header, decimal, encoding, transpose)
    table.turning = table.turning and turning(transpose)
    return table


def _format_of(path: Path) -> str:
    if path.is_dir():
        raise ValueError("this is a folder: give the path of one file")
    with path.open("rb") as file:
        start = file.read(256)
    suffix = path.suffix.lower()
    for other in filter(Path.exists, map(path.with_suffix, _OPENED_BY.get(suffix, ()))):
        raise ValueError(f"this is only a part of a recording: open {other.name!r}")
    if start.startswith(_FIF) or path.name.lower().endswith(".fif.gz"):
        return ".fif"
    if re.match(rb"(\xef\xbb\xbf)?Brain ?Vision.*Header File", start) or suffix in _NAMED[".vhdr"]:
        return ".vhdr"
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with damage_explained("archive"), zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return ".xlsx"
        if all(member.endswith(".npy") for member in members):
            return ".npz"
        raise ValueError("this zip archive is no .xlsx or .npz file: unpack it, or save it as CSV")
    if start.startswith(b"\x93NUMPY"):
        return ".npy"
    if suffix in (".npy", ".npz"):
        raise ValueError("this is not a NumPy array file: write it with numpy.save")
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old (.xls) or encrypted workbook: save it as plain .xlsx")
    if start[:4] in (b"RIFF", b"RIFX", b"RF64") and start[8:12] == b"WAVE":
        return ".wav"
    versioned = re.match(rb"0[ \0]{7}[^\n]*\Z|\xffBIOSEMI", start)
    if versioned or (suffix in (".edf", ".rec") and re.fullmatch(rb" *\d+[ \0]+", start[252:])):
        return "EDF or BDF"
    # Version 4 has no signature, and `save -ascii` writes text under the same suffix.
    signed = start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI")
    return ".mat" if signed or (suffix == ".mat" and b"\0" in start[:4]) else "text"

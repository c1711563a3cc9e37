"""The European Data Format (EDF and EDF+) and its 24-bit sibling, BDF.

edfio reads them, once the header is spelt as the standard asks. MNE would resample mixed rates.
"""

import math
import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from lpcnb.recordings.table import (
    Columns,
    Table,
    check_size,
    damage_explained,
    listed,
    optional,
    select,
)

_BLOCK = 256  # bytes in the header for the file, and again for each channel
_ANNOTATION = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x14\0]*)")
_JITTER = 1e-3  # seconds: the times of records are often rounded to this


class _Header:
    """A header's fields, and its bytes with NULs, decimal commas and wrong counts mended."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self.mended = bytearray(file.read(_BLOCK))
            self.n = int(self._number(252, whole=True, width=4))
            self.mended += file.read(_BLOCK * self.n)
            file.seek(0)
            self.written = file.read(_BLOCK * (self.n + 1))
        self.kind, width = ("BDF", 3) if self.mended[0] == 0xFF else ("EDF", 2)
        self.labels = [self._text(at, 16) for at in self._places(0, 16)]
        self.units = [self._text(at, 8) for at in self._places(96)]
        self.annotations = [re.match(rb"[EB]DF Annotations", x) is not None for x in self.labels]
        for at, annotations in zip(self._places(0, 16), self.annotations, strict=True):
            if annotations:
                self._put(at, f"{self.kind} Annotations", 16)
        low, high = np.array([[self._number(at) for at in self._places(k)] for k in (104, 112)])
        least, most, counts = np.array(
            [[self._number(at, whole=True) for at in self._places(k)] for k in (120, 128, 216)]
        )
        self.calibrated = (np.abs(high - low) > 0) & (np.abs(most - least) > 0)
        self.gains = np.divide(high - low, most - least, np.ones(self.n), where=self.calibrated)
        self.counts = [int(count) for count in counts]  # of samples in a record
        self.edges = width * np.cumsum([0, *self.counts])  # of the channels in a record, in bytes
        self.duration, self.promised = self._number(244), self._number(236, whole=True)
        if not self.duration > 0:
            self._put(244, "1")
        # The header's own length is believed only where the records fit it better.
        size, record, self.start = path.stat().st_size, int(self.edges[-1]), len(self.written)
        stated = self._number(184, whole=True)
        if stated > self.start and (size - stated) % record == 0 != (size - self.start) % record:
            self.start = int(stated)
        if stated != self.start:
            self._put(184, str(self.start))
        self.records, self.remainder = divmod(size - self.start, record)
        if math.isnan(self.promised):
            self._put(236, "-1")

    def _places(self, offset: int, width: int = 8) -> range:
        first = _BLOCK + offset * self.n
        return range(first, first + width * self.n, width)

    def _text(self, at: int, width: int) -> bytes:
        return bytes(self.mended[at : at + width].lstrip(b"\0 ").partition(b"\0")[0].strip())

    def _put(self, at: int, text: str, width: int = 8) -> None:
        if self.mended[at : at + width].strip() != text.encode():
            self.mended[at : at + width] = text.encode().ljust(width)

    def _number(self, at: int, whole: bool = False, width: int = 8) -> float:
        """Return a field's value, or NaN if it has none, and spell it so."""
        text = self._text(at, width).decode("latin-1").replace(",", ".").replace(" ", "")
        if whole:
            text = re.sub(r"\.0*$", "", text)
        sound = re.fullmatch(
            r"[-+]?\d+" if whole else r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text
        )
        self._put(at, text if sound else "", width)
        return float(text) if sound else math.nan


def read_edf(path: Path, columns: Columns, encoding: str | None) -> Table:
    """Read the channels of one sampling rate, in physical units. Annotations are no channel."""
    edfio = optional("edfio", "EDF and BDF files")
    with damage_explained("file's header"):
        header = _Header(path)
    channels = [k for k in range(header.n) if not header.annotations[k]]
    headings = [_decoded(header.labels[k], encoding) for k in channels]
    duration = header.duration if header.duration > 0 else 1.0
    rates = [header.counts[k] / duration for k in channels]
    left_out = _other_channels(headings, rates) if columns is None else {}
    kept = [k for k in range(len(channels)) if k not in left_out]
    kept = kept if columns is None else select(headings, columns)
    if not kept:
        raise ValueError("it holds only annotations or status, and no signals")
    if len({rates[k] for k in kept}) > 1:
        found = listed([f"{headings[k]!r} at {rates[k]:g} Hz" for k in kept])
        raise ValueError(f"columns= mixes sampling rates ({found}): choose channels of one")
    if header.records < 1:
        raise ValueError("it is cut short before the end of its first record of samples")
    rows = header.records * header.counts[channels[kept[0]]]
    check_size(rows * len(kept))
    table = Table(np.empty((rows, len(kept)), order="F"), headings, kept, left_out, turning="")
    table.gains = {k: header.gains[channels[k]] for k in kept}

    source: Path | bytes = path  # of which edfio loads only the channels that are used
    if header.kind == "BDF" or header.mended != header.written:
        check_size(header.records * sum(header.counts), "the file")
        with path.open("rb") as file:
            file.seek(len(header.mended))
            source = bytes(header.mended) + file.read()
    with damage_explained(f"{header.kind} file"), warnings.catch_warnings(action="ignore"):
        signals = (edfio.read_bdf if header.kind == "BDF" else edfio.read_edf)(source).signals
        for column, k in zip(table.values.T, kept, strict=True):
            column[:] = signals[k].data

    if header.remainder or header.promised != header.records:
        table.notes.append(
            f"the recording was not closed properly, or is cut short: its {header.records} whole "
            "records were read"
        )
    if raw := [repr(table.name(k)) for k in kept if not header.calibrated[channels[k]]]:
        table.notes.append(
            f"the header gives no usable range for {listed(raw)}, so the values are the "
            "converter's counts, and are not calibrated"
        )
    table.note_units(_decoded(header.units[channels[k]], encoding) for k in kept)
    table.units = {k: unit for k, unit in table.units.items() if header.calibrated[channels[k]]}
    if header.duration > 0:
        table.rate = rates[kept[0]]
        _keep_time(table, header, path, table.rate)
    else:
        table.notes.append("the header gives no duration for a record, so the rate is unknown")
    return table


def _decoded(field: bytes, encoding: str | None) -> str:
    # Sixteen bytes may end within a character.
    text = field.decode(encoding or "utf-8", "replace")
    cut = text.removesuffix("\ufffd") if len(field) == 16 and not text[:-1].isascii() else text
    return (cut if encoding or "\ufffd" not in cut else field.decode("latin-1")).strip()


def _other_channels(headings: list[str], rates: list[float]) -> dict[int, str]:
    """Say why channels are left out: all but those of the highest rate that has two."""
    reasons = {k: "is a status channel" for k, h in enumerate(headings) if h.lower() == "status"}
    counts = Counter(rate for k, rate in enumerate(rates) if k not in reasons)
    best = max(counts, key=lambda rate: (counts[rate] > 1, rate), default=0.0)
    return {
        k: f"has another sampling rate ({rate:g} Hz, not {best:g} Hz)"
        for k, rate in enumerate(rates)
        if rate != best
    } | reasons


def _keep_time(table: Table, header: _Header, path: Path, rate: float) -> None:
    """Find the gaps and the bad spans. Each record's first annotation says when it began."""
    records = np.memmap(path, np.uint8, "r", header.start, (header.records, header.edges[-1]))
    texts = [
        [_ANNOTATION.findall(bytes(record)) for record in records[:, first:last]]
        for first, last, wanted in zip(
            header.edges, header.edges[1:], header.annotations, strict=False
        )
        if wanted
    ]
    onsets = np.array([float(found[0][0]) for found in texts[0] if found] if texts else [])
    pauses, tolerance = np.diff(onsets) - header.duration, max(0.5 / rate, _JITTER)
    if len(onsets) < header.records or (pauses < -tolerance).any():
        if header.written[195:197] == b"+D":
            table.notes.append("the recording may have gaps, but its records' times are unusable")
        return
    gaps, times = np.flatnonzero(pauses > tolerance), onsets - onsets[0]
    length = len(table.values) // header.records
    table.resumes = {int(k) * length: float(times[k] * rate) for k in gaps + 1}
    if gaps.size:
        spans = [f"{pauses[k]:.7g} s after {times[k] + header.duration:.7g} s" for k in gaps]
        table.notes.append(
            f"the recording has {'a gap' if gaps.size == 1 else 'gaps'} of {listed(spans, 10)}: "
            "the stretches are joined, and keep their true times"
        )
    table.annotate(
        ((float(onset) - onsets[0]) * rate, float(duration or 0) * rate, text.decode("latin-1"))
        for channel in texts
        for found in channel
        for onset, duration, text in found
        if text
    )

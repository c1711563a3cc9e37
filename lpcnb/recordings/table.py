"""The table that every reader returns, and what the readers share."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TypeAlias

import numpy as np

MAX_VALUES = 100_000_000  # samples times units: 800 MB in double precision

_BOUNDARY = re.compile(r"(bad )?boundary|edge|new segment", re.I)  # in MNE, EEGLAB, BrainVision

Columns: TypeAlias = Sequence[str | int] | None


class Numeral(int):
    """A column as typed in a command: its name if all such are names, and else its position."""

    word: str

    def __new__(cls, word: str) -> "Numeral":
        self = super().__new__(cls, word)
        self.word = word
        return self


@dataclass
class Table:
    """Numbers as they came, one row a sample. A column is known by its position in the source."""

    values: np.ndarray  # NaN where a cell is empty, infinite where it is unreadable
    headings: list[str]  # of every column of the source; "" where it has none
    positions: list[int]  # of the columns of `values`
    left_out: dict[int, str] = field(default_factory=dict)  # why, as in "holds text"
    faults: dict[int, tuple[str, str]] = field(default_factory=dict)  # first bad cell: where, why
    notes: list[str] = field(default_factory=list)  # whatever else the user should be told
    rate: float | None = None  # samples a second
    resumes: dict[int, float] = field(default_factory=dict)  # see `ticks`
    bad: list[range] = field(default_factory=list)  # rows that the source marks as spoilt
    units: dict[int, str] = field(default_factory=dict)  # physical, as "uV", where they are known
    gains: dict[int, float] = field(default_factory=dict)  # by which stored numbers were multiplied
    truncated: bool = False  # whether its integers may have been cut towards zero, and not rounded
    turning: str = "pass the array's .T"  # how the user can swap rows and columns, if at all

    @classmethod
    def of(
        cls, values: np.ndarray, columns: Columns = None, headings: Sequence[str] | None = None
    ) -> "Table":
        """Make a table of the chosen columns of an array."""
        check_array(values.shape, values.dtype)
        headings = list(headings or [""] * values.shape[1])
        if columns is None:
            check_size(values.size)
            return cls(values, headings, list(range(len(headings))))
        positions = select(headings, columns)
        check_size(len(values) * len(positions))
        return cls(values[:, positions], headings, positions)

    def name(self, position: int) -> str:
        """Return a column's heading or, failing that, "column 3"."""
        return "".join(self.headings[position : position + 1]) or f"column {position}"

    def describe(self, position: int) -> str:
        """Name a column in a message, with its position if the heading does not identify it."""
        name = self.name(position)
        if self.headings.count(name) == 1:
            return f"column {name[:60]!r}"
        heading = f"{name[:60]!r}, " if name in self.headings else ""
        return f"column {position} ({heading}counting from 0)"

    def option(self, positions: Sequence[int]) -> str:
        """Return the argument that takes exactly these columns."""
        names = [self.headings[k] for k in positions]
        unique = all(name and self.headings.count(name) == 1 for name in names)
        return f"columns={names if unique else [int(k) for k in positions]}"

    def label(self, position: int) -> str:
        """Return a column's name, followed by its position if another has the same."""
        name = self.name(position)
        return f"{name} (column {position})" if self.headings.count(name) > 1 else name

    def leave_out(self, reasons: dict[int, str]) -> None:
        """Drop the columns at these positions."""
        if reasons:
            self.values = self.values[:, [k not in reasons for k in self.positions]]
            self.positions = [k for k in self.positions if k not in reasons]
            self.left_out |= reasons

    def note_units(self, units: Iterable[str]) -> None:
        """Record the columns' physical units, and warn if they differ. An empty one is unknown."""
        self.units = {
            k: re.sub("[µμ]", "u", u) for k, u in zip(self.positions, units, strict=False)
        }
        if len(found := set(self.units.values()) - {""}) > 1:
            self.notes.append(
                f"the channels are in different physical units ({listed(sorted(found))}), and "
                "their numbers are compared as they stand: columns= can choose channels of one kind"
            )

    def note_stranger(self, named: Path, own: Path) -> None:
        """Warn if the header names one file, while another has the header's own name."""
        if own.is_file() and not named.exists():
            self.notes.append(f"the header names {named.name!r}, but {own.name!r} was read instead")
        elif own.is_file() and not own.samefile(named):
            self.notes.append(
                f"the header names {named.name!r}, which was read, and not {own.name!r} beside it. "
                "If that is the right one, give it the other's name, in a folder with the header"
            )

    def note_surplus(self, size: int) -> None:
        """Warn of so many bytes beyond the samples that the header counts."""
        if size > 0:
            self.notes.append(
                f"the file of samples is longer than its header says: {size:,} bytes were not read"
            )

    def join(self, epochs: Sequence[np.ndarray] | np.ndarray) -> None:
        """Take these epochs, laid end to end, as the values."""
        self.values = np.concatenate(epochs) if len(epochs) else np.empty((0, len(self.positions)))
        firsts = np.cumsum([len(epoch) for epoch in epochs[:-1]], dtype=int).tolist()
        self.resumes = {row: float(row) for row in firsts}

    def annotate(self, marks: Iterable[tuple[float, float, str]]) -> None:
        """Record bad spans and boundaries, given each onset and duration in periods, and text."""
        times = ticks(self.resumes, len(self.values))
        for onset, duration, text in marks:
            if _BOUNDARY.match(text):  # EEGLAB puts it halfway between two rows
                row = int(np.searchsorted(times, onset - 0.25))
                if 0 < row < len(times):
                    self.resumes[row] = float(times[row])
            if text.lower().startswith("bad") and duration > 0:
                self.bad.append(
                    range(*np.searchsorted(times, [onset - 0.5, onset + duration - 0.5]))
                )
        self.resumes = dict(sorted(self.resumes.items()))

    def skip(self, unwanted: np.ndarray) -> None:
        """Drop the rows where `unwanted` is true, and let the others keep their times."""
        kept, times = np.flatnonzero(~unwanted), ticks(self.resumes, len(unwanted))
        first = (np.diff(kept, prepend=-1) > 1) | np.isin(kept, list(self.resumes))
        self.resumes = {int(row): float(times[kept[row]]) for row in np.flatnonzero(first)}
        self.values = self.values[kept]


def ticks(resumes: Mapping[int, float], count: int) -> np.ndarray:
    """Return each row's time in sampling periods, given it for the first row after each break."""
    firsts = np.array([0, *resumes])
    delays = np.array([0.0, *resumes.values()]) - firsts
    return np.arange(count) + np.repeat(delays, np.diff(firsts, append=count))


def select(headings: Sequence[str], columns: Sequence[str | int]) -> list[int]:
    """Return the positions of `columns`, given by name or by position from 0."""
    if isinstance(columns, str | int) or len(columns) == 0:
        raise ValueError(f"columns must be a list of names or positions, not {columns!r}")
    if all(column.word in headings for column in columns if isinstance(column, Numeral)):
        columns = [column.word if isinstance(column, Numeral) else column for column in columns]
    known: dict[str | int, list[int]] = {}
    for k, heading in enumerate(headings):
        for key in (k, heading or f"column {k}"):
            known.setdefault(key, []).append(k)
    found = [known.get(c.strip() if isinstance(c, str) else c, []) for c in columns]
    if wrong := [
        f"{column!r}, which matches {len(matches)} columns"
        for column, matches in zip(columns, found, strict=True)
        if len(matches) != 1
    ]:
        choices = f" or one of {list(headings[:40])}" if any(headings) else ""
        raise ValueError(
            f"columns= asks for {', and '.join(wrong)}: give a position from 0 to "
            f"{len(headings) - 1}{choices}"
        )
    positions = [k for (k,) in found]
    if len(set(positions)) < len(positions):
        raise ValueError("columns= lists a column twice")
    return positions


def check_array(shape: tuple[int, ...], dtype: np.dtype) -> None:
    """Refuse what is not a table of real numbers."""
    if dtype.kind not in "biuf":
        raise ValueError(f"samples must be real numbers, got type {dtype}")
    if len(shape) == 3:
        raise ValueError(
            f"samples must have shape (samples, units), and three dimensions {shape} are ambiguous,"
            " since any of them may be the channels. Join the epochs, as by "
            "numpy.moveaxis(x, channel_axis, -1).reshape(-1, channels), or give MNE Epochs"
        )
    if len(shape) != 2:
        raise ValueError(
            f"samples must have shape (samples, units) with at least 2 units, got {shape}"
        )


def check_size(count: float, what: str = "the table") -> None:
    """Refuse more numbers than the limit. Readers ask before they unpack."""
    if count > MAX_VALUES:
        raise ValueError(f"{what} is past the limit of {MAX_VALUES:,} numbers: use fewer samples")


def check_unpacked(size: int, bytes_a_number: int, what: str) -> None:
    """Refuse more bytes than the largest table would take."""
    if size > bytes_a_number * MAX_VALUES:
        raise ValueError(
            f"{what} unpacks to over {bytes_a_number * MAX_VALUES:,} bytes, which is past the "
            f"limit of {MAX_VALUES:,} numbers: use fewer samples"
        )


def turning(transpose: bool) -> str:
    """Return how to swap the rows and columns of a file that was read with this `transpose`."""
    return f"read the file {'without' if transpose else 'with'} transpose=True"


def too_wide(rows: int, columns: int, turning: str) -> ValueError:
    """Return the refusal of a table that has no more rows than columns."""
    advice = turning and f"if the table is transposed, with one row a channel, {turning}"
    return ValueError(
        f"there must be more samples than units, but there are {rows} samples (rows) of {columns} "
        f"units (columns): {advice or 'record for longer, or take fewer channels with columns='}"
    )


def listed(items: Sequence[object], most: int = 30) -> str:
    """Return "a, b and c"."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def optional(module: str, kind: str) -> ModuleType:
    """Import one of the readers in the `data` extra."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"reading {kind} needs {module}: pip install {module.replace('_', '-')} "
            '(or, for every format, pip install ".[data]" in a checkout of lpcnb)'
        ) from error


@contextmanager
def damage_explained(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into one refusal, with that as its cause."""
    try:
        yield
    except (MemoryError, PermissionError):
        raise
    except FileNotFoundError as error:
        name = re.search(r"[^/\\]+?\.(fdt|eeg|dat|vmrk|fif)\b(?![/\\])", str(error))
        which = repr(name[0]) if name else "that"
        raise ValueError(f"it needs a file that is missing: put {which} beside it") from error
    except Exception as error:  # each library raises many kinds, by where the damage lies
        raise ValueError(
            f"this {kind} is damaged, cut short, or of a kind that cannot be read: save it again"
        ) from error

"""Recorded samples as an ensemble of inputs, with no known feature direction."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.validation import Array, Seed, unit_count, whole_number
from lpcnb.model.inputs import Inputs
from lpcnb.recordings import screening
from lpcnb.recordings.physical_units import converted
from lpcnb.recordings.readers.arrays import headings_of, table_of
from lpcnb.recordings.readers.reading import read_table
from lpcnb.recordings.sample_energy import SampleMeans
from lpcnb.recordings.table import Table, listed, ticks


class Recorded(Inputs):
    """What a network must remember of a recording in order to take new samples like it."""

    mean: Array
    scale: float
    names: tuple[str, ...]
    left_out: Mapping[str, str]
    rate: float | None
    physical_units: tuple[str, ...] = ()  # as "uV", or "" where the source does not say
    positions: tuple[int, ...]  # of the units among the source's columns
    width: int  # the number of the source's columns

    def prepare(self, samples: ArrayLike, /) -> Array:
        """Centre and scale new samples, shape (..., N), with the mean and scale of these ones.

        Columns that have names are matched by name, and any others are ignored. An array may hold
        the units alone, or every column of the table that these samples came from. Physical units
        are converted if both sides state them, and samples far off the old scale get a warning.
        """
        units: list[str] = []
        if isinstance(samples, Samples):
            order = self._find(list(samples.names), samples.positions, by_place=False)
            units = [samples.physical_units[k] for k in order if samples.physical_units]
            samples = (samples.data * samples.scale + samples.mean)[:, order]
        elif (headings := headings_of(samples)) is not None:
            table = table_of(samples, self._find(headings, range(len(headings)), by_place=True))
            if flaws := screening.gaps(table):
                raise ValueError(f"samples must be finite: {'; '.join(flaws)}")
            samples, units = table.values, list(table.units.values())
        else:
            samples = table_of(samples).values if hasattr(samples, "toarray") else samples
            if self.width != self.n and np.shape(samples)[-1:] == (self.width,):
                samples = np.asanyarray(samples)[..., self.positions]
        if np.ma.is_masked(samples):
            raise ValueError("samples must be finite, but some are masked")
        sizes = np.hypot(self.mean, self.scale * np.sqrt(self.covariance.diagonal()))
        values = converted(super().prepare(samples), units, self.physical_units, sizes)
        return (values - self.mean) / self.scale

    def _find(self, headings: list[str], places: Sequence[int], by_place: bool) -> list[int]:
        """Return where each unit is among the columns with these headings.

        With `by_place`, the columns are taken in order if either side has no names of its own.
        """
        names = [name.strip() for name in self.names]
        if headings == names:
            return list(range(self.n))
        order = []
        for name, position in zip(names, self.positions, strict=True):
            matches = [k for k, heading in enumerate(headings) if heading == name]
            if len(matches) > 1 or names.count(name) > 1:  # only its place tells which is meant
                matches = [k for k in matches if places[k] == position]
            order.append(matches[0] if matches else -1)
        if min(order) >= 0:
            return order
        unnamed = names == [f"column {k}" for k in self.positions] and max(order) < 0
        numbered = headings == [str(k) for k in range(len(headings))]  # as a frame is by default
        if by_place and (unnamed or numbered):
            if len(headings) == self.n:
                return list(range(self.n))
            if len(headings) == self.width:
                return list(self.positions)
        missing = [repr(name) for name, k in zip(names, order, strict=True) if k < 0]
        raise ValueError(
            f"the columns must be those that the network was made for, in any order, but "
            f"{listed(missing)} cannot be found among {listed(list(map(repr, headings)))}"
        )

    def origin(self) -> dict[str, Any]:
        """Return, for JSON, how the units were taken from their source."""
        keys = ("left_out", "rate", "physical_units", "positions", "width")
        return {key: getattr(self, key) for key in keys}

    def _restore(self, arrays: Mapping[str, np.ndarray], origin: Mapping[str, Any]) -> None:
        self.names = tuple(map(str, arrays["names"]))
        self.mean, self.scale, self.n = arrays["mean"], float(arrays["scale"]), len(self.names)
        self.directions = np.empty((0, self.n))
        self.left_out, self.rate = dict(origin.get("left_out", {})), origin.get("rate")
        self.positions = tuple(origin.get("positions", range(self.n)))
        self.width = origin.get("width", self.n)
        self.physical_units = tuple(origin.get("physical_units", ()))


class Samples(Recorded, SampleMeans):
    """Inputs given by samples. Every average is the plain mean over them.

    Each column has its own mean subtracted. All columns are then divided by one common number,
    so that their variances average to one, as in the paper. Nothing is whitened or rescaled
    column by column, so a filter is a direction in your own coordinates. If your columns are
    in different physical units, divide each by its standard deviation first.

    A column of text, times, row numbers or markers is left out with a warning, as is a span
    annotated as bad. Columns that have gaps, are constant, or are determined by the others are
    refused, all in one ValueError.

    Parameters
    ----------
    samples : array_like of shape (samples, units), data frame, sparse matrix, MNE Raw or Epochs
        Real numbers, at most 10⁸ of them in at most 2000 columns, with more rows than columns.
    names : sequence of str, optional
        One for each column. By default the table's own, or "column 0", "column 1", ...
    columns : list of str or int, optional
        Take exactly these columns, by name or by position from 0.
    screen : bool
        If False, every row and column is taken, the numbers count as exact, and none is screened.
        This suits samples that a program has drawn.

    Attributes
    ----------
    data : ndarray, shape (samples, N)
        (samples − mean) / scale, which is what the network receives.
    mean : ndarray, shape (N,)
    scale : float
    names : tuple of str
    left_out : dict of str to str
        Each column that was left out, and why.
    glitches : tuple of int
        The few rows of `data`, if any, that are far enough out to pass for a feature.
    rate : float or None
        Samples a second, if the source says.
    physical_units : tuple of str
        Each column's, such as "uV", or "" if the source does not say.
    joins : tuple of int
        The rows at which a new unbroken stretch begins: after a gap, a bad span or an epoch.
    times : ndarray or None
        Each row's time in seconds, if there is a rate. Gaps count, and epochs lie end to end.
    notes : tuple of str
        The warnings that were given.
    """

    data: Array
    glitches: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    resumes: Mapping[int, float]  # the first row after each break, and its time in periods

    def __init__(
        self,
        samples: ArrayLike,
        /,
        names: Sequence[str] | None = None,
        *,
        columns: Sequence[str | int] | None = None,
        screen: bool = True,
    ) -> None:
        if not screen and columns is None and (headings := headings_of(samples)):
            columns = range(len(headings))
        self._take(table_of(samples, columns, names), columns is not None, screen)
        self._warn()

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        columns: Sequence[str | int] | None = None,
        header: bool | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        variable: str | None = None,
        sheet: str | int | None = None,
        transpose: bool = False,
    ) -> Self:
        """Read text (CSV, TSV), EDF, BDF, .set, .fif, .vhdr, .mat, .wav, .xlsx or NumPy files.

        The format, encoding, separator, decimal mark, title and header are detected, and the table
        is then treated as by `Samples`. A file that can be read in two ways gets a ValueError
        naming the option below that settles it. Nothing is unpickled.

        Parameters
        ----------
        path : str or path
        columns : list of str or int, optional
            Take exactly these columns, by name or by position from 0.
        header : bool, optional
            Whether the table starts with a row of column names.
        decimal : "." or ",", optional
        encoding : str, optional
            Such as "cp1251". Without it, text that is not Unicode is read as cp1252.
        variable : str, optional
            The array to take from a .mat or .npz file that holds several, such as "EEG.data".
        sheet : str or int, optional
            The sheet to take from a workbook, by name or by position from 0.
        transpose : bool
            Whether the file has one row a channel. The other options refer to the turned table.
        """
        self, file = cls.__new__(cls), Path(path).expanduser()
        try:
            table = read_table(file, columns, header, decimal, encoding, variable, sheet, transpose)
            self._take(table, columns is not None, screen=True)
        except ValueError as error:
            raise ValueError(f"{file.name}: {error}") from error.__cause__
        except MemoryError:
            raise ValueError(f"{file.name}: it is too large for the memory that is free") from None
        self._warn()
        return self

    def __repr__(self) -> str:
        return f"Samples(n={self.n}, count={len(self.data)})"

    @property
    def joins(self) -> tuple[int, ...]:
        return tuple(row for row in self.resumes if row)

    @property
    def times(self) -> Array | None:
        return ticks(self.resumes, len(self.data)) / self.rate if self.rate else None

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Return the plain arrays from which `from_arrays` rebuilds this ensemble."""
        scale, names = np.array(self.scale), np.array(self.names)
        return {"data": self.data, "mean": self.mean, "scale": scale, "names": names}

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, np.ndarray], origin: Mapping[str, Any] | None = None
    ) -> Self:
        """Rebuild an ensemble bit for bit from the results of `to_arrays` and `origin`."""
        self, origin = cls.__new__(cls), origin or {}
        self._restore(arrays, origin)
        self.glitches, self.notes = (tuple(origin.get(key, ())) for key in ("glitches", "notes"))
        self.resumes = dict(origin.get("resumes", ()))
        self._adopt(np.asfortranarray(arrays["data"]))
        return self

    def origin(self) -> dict[str, Any]:
        remarks = {"glitches": self.glitches, "notes": self.notes}
        return super().origin() | remarks | {"resumes": list(self.resumes.items())}

    def sample(self, count: int, rng: Seed = None) -> Array:
        """Draw rows of `data` with replacement, shape (count, N)."""
        rows = np.random.default_rng(rng).integers(
            len(self.data), size=whole_number("count", count)
        )
        return self.data[rows]

    def _take(self, table: Table, chosen: bool, screen: bool) -> None:
        if screen:
            screening.keep_signals(table, chosen)
        screening.check_shape(table)
        self.n = unit_count(len(table.positions))
        self.glitches = screening.check_columns(table, thorough=screen)
        self.names = tuple(map(table.name, table.positions))
        self.left_out = {table.label(k): why for k, why in sorted(table.left_out.items())}
        self.notes, self.resumes = tuple(table.notes), table.resumes
        self.positions, self.width = tuple(table.positions), len(table.headings)
        self.rate, self.directions = table.rate, np.empty((0, self.n))
        self.physical_units = tuple(table.units.get(k, "") for k in table.positions)

        data = np.array(table.values, dtype=float, order="F")
        size = max(data.max(), -data.min())
        data /= size  # or the squares of very large or very small numbers leave the float range
        mean = data.mean(axis=0)
        data -= mean
        spread = np.sqrt(np.einsum("ij,ij->", data, data) / data.size)
        data /= spread
        self.mean, self.scale = mean * size, float(spread * size)
        self._adopt(data)

    def _adopt(self, data: Array) -> None:
        data.flags.writeable = False
        self.data, self.covariance = data, data.T @ data / len(data)
        self._as_built = {"covariance": self.covariance.copy()}

    def _warn(self) -> None:
        for note in self.notes:
            warnings.warn(note, stacklevel=3)


class OmittedSamples(Recorded):
    """The inputs of a network that was saved with `samples=False`. It can still `transform`."""

    def __init__(self, arrays: Mapping[str, np.ndarray], origin: Mapping[str, Any]) -> None:
        self._restore(arrays, origin)
        self.covariance = arrays["covariance"]

    def __repr__(self) -> str:
        return f"OmittedSamples(n={self.n})"

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise ValueError(
            "this network was saved without its samples: to measure or train it on some, start "
            "from lpcnb.evaluate(lpcnb.Samples(...), network.weights)"
        )

    sample = unit_costs = split = _refuse
    count = features = property(_refuse)

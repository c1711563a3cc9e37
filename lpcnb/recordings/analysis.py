"""`analyse`: fit a network to half of a recording, and ask the other half what it found."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from lpcnb._numerics.overrides import inherits
from lpcnb._numerics.validation import Array, Seed, checked_effort, whole_number
from lpcnb.model.network import Network
from lpcnb.recordings import evidence
from lpcnb.recordings.evidence import Unit
from lpcnb.recordings.fitting import fit_network, thinned
from lpcnb.recordings.samples import Samples
from lpcnb.solver.problem import Problem

STRETCHES = 64  # consecutive pieces of the recording; one of each pair is held out
TEST_ROWS = 200_000  # more would add time, and little else


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyse` found in a recording.

    Attributes
    ----------
    samples : Samples
        The recording as it was given.
    network : Network
        For rows in the recording's own units. Its inputs are the rows after any detrending.
    units : tuple of Unit
        Each output's cost ratio and verdict, the sparsest first.
    scan : dict
        The contrast J, per unit and against plain whitening, at each temperature tried.
    held_out : ndarray of bool, shape (rows,)
        The rows kept from the fit. None are, if the recording is too short to test.
    flat : int
        How many independent directions are flatter than a Gaussian.
    drift : ndarray, shape (N,)
        The share of each column's variance that is slower than a 64th of the recording.
    detrend : int or None
        The length of the running mean that was subtracted, in rows.
    """

    samples: Samples
    network: Network
    units: tuple[Unit, ...]
    scan: dict[float, float]
    held_out: np.ndarray
    flat: int
    drift: Array
    detrend: int | None

    def __repr__(self) -> str:
        return f"Analysis(N={self.samples.n}, features={len(self.features)})"

    @property
    def features(self) -> tuple[Unit, ...]:
        """The units whose sparseness the held-out rows confirm."""
        return tuple(unit for unit in self.units if unit.verdict == "feature")

    @cached_property
    def outputs(self) -> Array:
        """Every unit's output for every row, shape (rows, N)."""
        return self._inputs.data @ self.network.filters.T

    def course(self, unit: Unit) -> Array:
        """Return a unit's output in standard deviations, shape (rows,), NaN in glitch rows."""
        x = self.outputs[:, unit.index].copy()
        x[list(self.samples.glitches)] = np.nan
        return (x - np.nanmean(x)) / np.nanstd(x)

    def filter(self, unit: Unit) -> Array:
        """Return the weights, shape (N,), that turn centred rows into the unit's `course`."""
        spread = np.delete(self.outputs[:, unit.index], self.samples.glitches).std()
        return self.network.filters[unit.index] / spread / self._inputs.scale

    def pattern(self, unit: Unit) -> Array:
        """Return how far each column moves, in its own units, with one step of the `course`."""
        x = self.course(unit)
        return np.nan_to_num(x) @ self._inputs.data * self._inputs.scale / np.isfinite(x).sum()

    @property
    def _inputs(self) -> Samples:
        assert isinstance(self.network.inputs, Samples)
        return self.network.inputs


def analyse(
    samples: Samples,
    *,
    temperature: float | None = None,
    detrend: int | None = None,
    effort: float = 1.0,
    progress: bool | None = None,
    rng: Seed = None,
) -> Analysis:
    """Look for sparse features in a recording, and test each on rows that the search never saw.

    Glitch rows are set aside. The search gives each column a gain of its own, so their units do
    not matter; the network is then rewritten for the columns as they are, with the same spectrum
    and, up to scale, the same outputs. A unit is a feature if it is sparser than a Gaussian, and a
    loudness shared by all columns does not explain that. Noise passes less than once in 100.

    Parameters
    ----------
    samples : Samples
        Rows in the order of recording, if they have one.
    temperature : float, optional
        If given, the search is at this temperature alone, with all columns at equal spread. By
        default it scans the temperatures, and then adjusts the gains until all units cost the
        same, which separates sources of unequal strength far better.
    detrend : int, optional
        First subtract from each column its running mean over this many rows, which never reaches
        across one of the `joins`.
    effort : float
        Scales the length of each search.
    progress : bool, optional
        Whether to show a progress bar. By default, only for a long analysis.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    Analysis
    """
    if not isinstance(samples, Samples):
        raise ValueError("analyse takes Samples: give Samples(table) or Samples.read(path)")
    if not inherits(samples, Samples, "unit_costs"):
        raise ValueError(
            f"{type(samples).__name__} has a cost of its own, but the search and the tests of "
            "analyse hold only for the cost |x|: give it plain Samples, or use solve"
        )
    effort, rng, n = checked_effort(effort), np.random.default_rng(rng), samples.n
    if temperature is not None:
        Problem(samples, None, temperature)  # refuses a bad one before any work
    inputs = samples if detrend is None else _detrended(samples, detrend)
    rows = np.delete(np.arange(len(inputs.data)), samples.glitches)
    rows = thinned(rows, 2 * TEST_ROWS, rng)
    data, stretch = inputs.data[rows], np.arange(len(rows)) * STRETCHES // len(rows)
    data -= data.mean(axis=0)
    held = _held_out(data, stretch, samples.names, rng)

    fit = fit_network(data[~held], temperature, effort, progress, rng)
    network = Network(inputs, fit.weights, fit.temperature)
    outputs = data @ network.filters.T
    fitted = evidence.cost_ratios(outputs[~held])
    if held.any():
        sources = data @ fit.independent.T
        flat = evidence.flat_columns(sources[held], stretch[held])
        flat &= evidence.slow_shares(sources, stretch) < evidence.SLOW  # a trend is flat too
        slow = evidence.slow_shares(outputs, stretch)
        units = evidence.judge(outputs[held], stretch[held], fitted, slow, sources[held][:, flat])
        drift = evidence.slow_shares(data, stretch)
    else:
        units = [Unit(int(i), "unconfirmed", float(fitted[i])) for i in np.argsort(fitted)]
        flat, drift = np.zeros(n, bool), np.zeros(n)

    held_out = np.zeros(len(inputs.data), bool)
    held_out[rows[held]] = True
    flats = int(flat.sum())
    return Analysis(samples, network, tuple(units), fit.scan, held_out, flats, drift, detrend)


def _detrended(samples: Samples, length: int) -> Samples:
    count = len(samples.data)
    if not 3 <= whole_number("detrend", length) <= count:
        raise ValueError(f"detrend must be from 3 to the {count} rows there are, got {length}")
    good = np.ones((count, 1))
    good[list(samples.glitches)] = 0  # or each would leave a dent in the rows around it

    def running_mean(values: Array) -> Array:
        pieces = np.split(values, samples.joins)
        return np.concatenate([uniform_filter1d(piece, length, axis=0) for piece in pieces])

    trend = running_mean(samples.data * good) / np.maximum(running_mean(good), 0.5 / length)
    detrended = Samples((samples.data - trend) * samples.scale, samples.names, screen=False)
    detrended.rate, detrended.resumes = samples.rate, samples.resumes
    detrended.physical_units = samples.physical_units
    return detrended


def _held_out(
    data: Array, stretch: np.ndarray, names: tuple[str, ...], rng: np.random.Generator
) -> np.ndarray:
    """Choose one stretch of each pair, such that the other rows can be fitted."""
    pair, side = np.divmod(stretch, 2)
    held = side == rng.integers(2, size=STRETCHES // 2)[pair]
    enough = len(data) >= max(2 * STRETCHES, 4 * len(names))
    # A column that is seldom active may be constant in one half.
    for half in [held, ~held] * enough + [np.zeros_like(held)]:
        part = data[~half]
        try:
            Samples(part / np.maximum(part.std(axis=0), 1e-300), names, screen=False)
        except ValueError as error:
            fault = error
        else:
            return half
    raise ValueError(f"without the glitch rows, {fault}")

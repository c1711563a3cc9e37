"""The one treatment that a table gets, however it arrived."""

import numpy as np

from lpcnb.recordings.bookkeeping import leave_out_bookkeeping
from lpcnb.recordings.glitches import find_glitches, rows_in_words
from lpcnb.recordings.rank import dependent_columns, is_only_ill_conditioned
from lpcnb.recordings.table import Table, listed, too_wide

_SCALES = 1e6  # the greatest ratio of two columns' standard deviations


def keep_signals(table: Table, chosen: bool) -> None:
    """Leave out rows that are no samples and, unless `chosen`, columns that are no units."""
    if any(table.bad):
        _leave_out_bad(table)
    if len(table.values) >= max(3, len(table.positions)):  # or there are too few rows to tell
        if not chosen:
            leave_out_bookkeeping(table)
        if table.values.dtype.kind == "f" and np.isnan(table.values).any():
            _leave_out_gaps(table, chosen)
        _refuse_totals(table.values)
    table.notes[:0] = [
        f"{table.describe(k)} {reason} and is left out"
        + ("; columns= can ask for it" if reason.startswith(("is a", "is marked", "has a")) else "")
        for k, reason in sorted(table.left_out.items())
    ]


def check_shape(table: Table) -> None:
    """Refuse a table with fewer than two columns, or with no more rows than columns."""
    rows, units = table.values.shape
    if units < 2:
        others = "".join(f"; {table.describe(k)} {why}" for k, why in table.left_out.items())
        raise ValueError(
            f"samples must have shape (samples, units) with at least 2 units, got {(rows, units)}"
            + others[:1000]
        )
    if rows <= units:
        raise too_wide(rows, units, table.turning)


def check_columns(table: Table, thorough: bool) -> tuple[int, ...]:
    """Refuse all flawed columns at once, with a list that works. Return the rows that are glitches.

    Unless `thorough`, the numbers are taken to be exact, and no glitch is looked for.
    """
    flaws, sound, standard, spreads = _standardised(table)
    if len(sound) > 1 and spreads.max() > _SCALES * spreads.min():
        # Keep the largest set of columns whose scales are close enough.
        close = (spreads >= spreads[:, None]) & (spreads / _SCALES <= spreads[:, None])
        keep = close[close.sum(axis=1).argmax()]
        odd, usual = _names(table, sound[~keep]), _names(table, sound[keep][:1])
        flaws.append(
            f"the spread of {odd} is over a million times above or below that of others, such as "
            f"{usual} (you could divide each column by its standard deviation)"
        )
        sound, standard, spreads = sound[keep], standard[:, keep], spreads[keep]
    correlation = standard.T @ standard / len(standard)
    if len(sound) > 1:
        gains = [table.gains.get(k, 1.0) for k in table.positions]
        given = [(table.values[:, j], gains[j]) for j in sound] if thorough else None
        if drop := dependent_columns(correlation, spreads, len(standard), given, table.truncated):
            if given and is_only_ill_conditioned(standard, spreads, given):
                cause = (
                    "the columns have full rank, but are too ill-conditioned for a covariance in "
                    "double precision: whiten them first, or"
                )
            else:
                cause = _dependence(table, sound, drop, correlation, spreads)
            flaws.append(
                f"{cause} leave out {len(drop)} of them, such as {_names(table, sound[drop])}"
            )
            sound = np.delete(sound, drop)
    if flaws:
        remedy = "Correct the table, since fewer than two columns are sound"
        if len(sound) > 1:
            option = table.option([table.positions[j] for j in sound])
            remedy = f"Correct the table, or take only the sound columns with {option}"
        raise ValueError(f"{'; '.join(flaws)}. {remedy}")
    rows, share = find_glitches(standard, correlation) if thorough else ((), 0.0)
    if rows:
        table.notes.append(
            f"{rows_in_words(rows)} of the samples (counting from 0) may hold glitches. Lying far "
            f"outside all the others, with {share:.0%} of the variance in one direction, such rows "
            "can pass for a feature: remove them unless they are signal"
        )
    return rows


def gaps(table: Table) -> list[str]:
    """Describe the columns that lack a finite number somewhere, together if they fail alike."""
    alike: dict[tuple[str, str, int], list[int]] = {}
    for k, column in zip(table.positions, table.values.T, strict=True):
        if (bad := np.flatnonzero(~np.isfinite(column))).size:
            place, cause = table.faults.get(k, (f"row {bad[0]} (counting from 0)", ""))
            alike.setdefault((place, cause, bad.size), []).append(k)
    flaws = []
    for (place, cause, count), group in alike.items():
        if cause:
            which = listed([table.describe(k) for k in group], len(group))
            more = f" (the first of {count} such rows)" if count > 1 else ""
            flaws.append(f"{place}, {which}: {cause}{more}")
        else:
            which = listed([repr(table.label(k)) for k in group], len(group))
            verb = "holds" if len(group) == 1 else "hold"
            flaws.append(f"{which} {verb} NaN or infinity in {count} of the rows, first in {place}")
    return flaws


def _leave_out_bad(table: Table) -> None:
    bad = np.zeros(len(table.values), bool)
    for span in table.bad:
        bad[span.start : span.stop] = True
    if np.count_nonzero(~bad) <= len(table.positions):
        raise ValueError("too little of the recording lies outside the spans annotated as bad")
    table.notes.append(
        f"the spans annotated as bad are left out: {bad.sum():,} of the {len(bad):,} rows, namely "
        f"{rows_in_words(np.flatnonzero(bad).tolist())} (counting from 0)"
    )
    table.skip(bad)


def _leave_out_gaps(table: Table, chosen: bool) -> None:
    """Drop the rows that hold only a time or an event, and the columns that hold too little."""
    empty = np.isnan(table.values)
    blank = empty.all(axis=1)
    if blank.any() and not blank.all() and len(table.headings) > len(table.positions):
        if table.rate:  # then those rows took time, where others may only name an event
            table.skip(blank)
        else:
            table.values = table.values[~blank]
        empty = empty[~blank]
        table.faults.clear()  # they may point to those rows
        table.notes.append(
            f"no unit has a number in {rows_in_words(np.flatnonzero(blank).tolist())} of the table "
            "(counting from 0), and such rows are left out"
        )
    if chosen:
        return
    counts, reasons = empty.sum(axis=0), {}
    for j, k in enumerate(table.positions):
        late = counts[j] >= 3 and empty[: counts[j], j].all()
        if counts[j] == len(empty):
            reasons[k] = "is empty"
        elif late and np.count_nonzero(counts[:j] == 0) > 1 and counts[j:].all():
            reasons[k] = f"starts only after {counts[j]} rows"
        elif 2 * counts[j] > len(empty) and 2 * np.sort(counts)[:2][-1] < len(empty):
            reasons[k] = f"has no number in {counts[j]} of {len(empty)} rows"
    table.leave_out(reasons)
    first, last = min(table.positions, default=0), max(table.positions, default=0)
    for k, reason in reasons.items():  # a separator at the end of each line is worth no word
        if reason == "is empty" and not table.headings[k] and not first < k < last:
            del table.left_out[k]


def _refuse_totals(values: np.ndarray) -> None:
    if len(values) < 4 or not values.size or not np.isfinite(values).all():
        return
    last, rest = values[-1], values[:-1]
    size = np.maximum(np.abs(rest.max(axis=0), dtype=float), np.abs(rest.min(axis=0), dtype=float))
    sums = rest.sum(axis=0, dtype=float)
    # Centred columns sum to zero, which makes the last row minus the sum, never the sum.
    if (np.abs(last - sums) <= 1e-3 * np.abs(sums)).all() and (np.abs(last) > size).any():
        raise ValueError("the last row is the total of the others: delete it")


def _standardised(table: Table) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray]:
    """Return the flaws of single columns, and the others' indices, standard scores and spreads."""
    flaws, constant, spreads = gaps(table), [], []
    sound: list[int] = []
    standard: np.ndarray = np.empty(table.values.shape, order="F")
    for j in range(len(table.positions)):
        column = standard[:, len(sound)]
        column[:] = table.values[:, j]
        if not np.isfinite(column).all():
            continue
        low, high = column.min(), column.max()
        if high / 2 - low / 2 <= 5e-14 * abs(high):
            constant.append(j)
            continue
        size = max(high, -low)
        column /= size  # or the squares of very large or very small numbers leave the float range
        column -= column.mean()
        spread = np.sqrt(column @ column / len(column))
        column /= spread
        sound.append(j)
        spreads.append(spread * size)
    if constant:
        verb = "is constant, so it carries" if len(constant) == 1 else "are constant, so they carry"
        flaws.append(f"{_names(table, constant)} {verb} no signal")
    return flaws, np.array(sound, dtype=int), standard[:, : len(sound)], np.array(spreads)


def _dependence(
    table: Table, sound: np.ndarray, drop: list[int], correlation: np.ndarray, spreads: np.ndarray
) -> str:
    n, causes = len(sound), []
    for j in drop:
        twins = [i for i in np.flatnonzero(np.abs(correlation[j]) > 1 - 1e-6) if i not in drop]
        if len(twins) == 1:
            pair = _names(table, sound[np.sort([j, twins[0]])])
            causes.append(f"{pair} are duplicates, up to scale and offset")
    weights = spreads / spreads.max()
    if n > 2 and weights @ correlation @ weights < 1e-3 * weights @ weights:
        causes.append("every row has the same sum, as in an average-referenced recording")
    detail = f" ({'; '.join(causes[:5])})" if causes else ""
    return (
        "the columns are linearly dependent to within their precision, with rank "
        f"{n - len(drop)} of {n}{detail}:"
    )


def _names(table: Table, indices: list[int] | np.ndarray) -> str:
    return listed([repr(table.label(table.positions[j])) for j in indices], most=len(indices))

"""Turn rows of cells, from a text file or a sheet, into a table of numbers."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, zip_longest

import numpy as np

from lpcnb.recordings.readers.layout import Row, decimal_mark, is_comment, split_header
from lpcnb.recordings.readers.spelling import (
    fault,
    is_missing,
    is_number,
    is_text,
    is_whole,
    is_word,
    number,
)
from lpcnb.recordings.table import Columns, Table, check_size, select, too_wide, turning

HEAD = 1000  # the layout is inferred from this many rows, and enforced on the rest
_HEAD_CELLS = 10**6  # or from fewer, if they are long
_WIDEST = 10**4  # with more rows than columns, a wider table is past the limit on its size
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum(me)?|mean|average|median|std|sd):?", re.I)
_PLAIN_DIGITS = re.compile(r"[-+.\deE]*")


def read_cells(
    rows: Iterator[Row],
    columns: Columns,
    header: bool | None,
    decimal: str | None,
    transpose: bool,
    delimiter: str | None = None,
    line_count: int = 0,
) -> Table:
    """Return the table of the chosen columns, or of all that do not hold text."""
    rows = _transposed(rows) if transpose else rows
    head, size = [], 0
    for row in rows:
        head.append(row)
        size += len(row[1])
        if len(head) == HEAD or size > _HEAD_CELLS:
            break
    if columns is None:
        whole = len(head) < HEAD and size <= _HEAD_CELLS
        _refuse_wide(head, whole, line_count, transpose)
    headings, body = split_header(head, header, delimiter)
    left_out = {}
    if columns is None:
        for k in range(len(headings)):
            if is_text([cells[k] for _, cells in body if k < len(cells)]):
                left_out[k] = "holds text or dates"
        kept = [k for k in range(len(headings)) if k not in left_out]
    else:
        kept = select(headings, columns)
    if not kept:
        raise ValueError("every column holds more text than numbers")
    if not transpose:
        check_size((line_count - HEAD) * len(kept))
    table = Table(np.empty(0), headings, kept, left_out)
    mark = decimal or decimal_mark(body, kept, delimiter)
    samples = _without_footer(chain(body, rows), table)
    samples = _aligned(samples, table, body, delimiter, chosen=columns is not None)
    table.values = _numbers(samples, table, mark, "field" if transpose else "line")
    return table


def _transposed(rows: Iterable[Row]) -> Iterator[Row]:
    """Swap rows and columns, for which every cell must be held as a string."""
    channels, size = [], 0
    for _, cells in rows:
        if not is_comment(cells):
            channels.append(cells)
            size += len(cells)
            check_size(10 * size, "as text to be transposed, which counts tenfold, the table")
    filled = [sum(map(bool, cells)) for cells in channels]
    long = [k for k, count in enumerate(filled) if 2 * count > max(filled)]
    if long:  # short rows above and below the channels are titles and remarks
        turned = zip_longest(*channels[long[0] : long[-1] + 1], fillvalue="")
        yield from ((k, list(cells)) for k, cells in enumerate(turned, start=1) if any(cells))


def _refuse_wide(head: list[Row], whole: bool, line_count: int, transpose: bool) -> None:
    """Stop at a table with one row a channel, whose first row could pass for anything."""
    counts = [sum(map(is_number, cells[: 2 * _WIDEST])) for _, cells in head[-20:]]
    width = sorted(counts)[len(counts) // 2] if counts else 0
    if width > _WIDEST or (whole and width > len(head)):
        width = max(len(cells) for _, cells in head) if width > _WIDEST else width
        raise too_wide(
            len(head) if whole else max(line_count, len(head)), width, turning(transpose)
        )


def _without_footer(rows: Iterable[Row], table: Table) -> Iterator[Row]:
    """Skip comments, and the lines of text that no further sample follows."""
    held: list[Row] = []
    for line, cells in rows:
        if is_comment(cells):
            continue
        if _SUMMARY.fullmatch(cells[0]):
            raise ValueError(f"line {line} is a summary row ({cells[0]!r}): delete it")
        own = [cells[k] for k in table.positions if k < len(cells)]
        digits = "".join(own)
        if len(held) < HEAD and not (digits[-1:].isdecimal() and _PLAIN_DIGITS.fullmatch(digits)):
            numbers = sum(map(is_number, own))
            prose = any(map(is_word, own)) or not (numbers or all(map(is_missing, own)))
            if not digits or (prose and 2 * numbers <= len(table.positions)):
                held.append((line, cells))
                continue
        yield from held
        held.clear()
        yield line, cells
    if held:
        line, cells = held[0]
        table.notes.append(
            f"the text below the table, from line {line} ({' '.join(cells).strip()[:40]!r}), is "
            "left out"
        )


def _aligned(
    rows: Iterable[Row], table: Table, head: list[Row], delimiter: str | None, chosen: bool
) -> Iterator[Row]:
    """Let rows be longer or shorter than the header, unless their numbers may have shifted."""
    width, last = len(table.headings), max(table.positions)
    regular = [cells for _, cells in head if len(cells) == width]
    fractional = {
        k for k in table.positions if 2 * sum(is_whole(row[k]) for row in regular) < len(regular)
    }
    # Where 4.0 is written as 4, sound rows look cut as well.
    chance = sum(_may_be_split(row[: last + 2], fractional) for row in regular) / (len(regular) + 1)
    others = sorted(set(range(width)) - set(table.positions))
    long, split, short, count, full = [], [], [], 0, False
    for line, cells in rows:
        count += 1
        if len(cells) > width and any(cells[width:]):
            long.append(line)
            if delimiter in (",", " ") and _may_be_split(cells[: last + 2], fractional):
                split.append(line)
                if not chance and is_number(cells[width]) and not is_whole(cells[width]):
                    raise _shifted(line, width)
        elif full and last < len(cells) < width:
            short.append(line)
        full = full or len(cells) >= width
        if delimiter and any(
            "\n" in cells[k] and cells[k].count(delimiter) >= width - 1
            for k in others
            if k < len(cells)
        ):
            raise ValueError(f"a quote that ends on line {line} encloses whole rows: remove it")
        yield line, cells
    if 2 * len(split) > (1 + chance) * len(long) and chance ** len(split) < 0.05:
        raise _shifted(split[0], width)
    if long and not chosen:
        table.left_out[width] = f"holds the extra cells of some rows (first in line {long[0]})"
    if 0 < 50 * len(short) < count:
        table.notes.append(
            f"line {short[0]} has fewer cells than most: check that none of them has shifted"
        )


def _may_be_split(cells: list[str], fractional: set[int]) -> bool:
    """Return whether a number such as 1,234.5 or 1,5 may have been cut at its comma."""
    return any(
        is_whole(cells[k]) and re.match(r"\d" if k in fractional else r"0\d\d", cells[k + 1])
        for k in range(len(cells) - 1)
    )


def _shifted(line: int, width: int) -> ValueError:
    return ValueError(
        f"line {line} has more cells than the table's {width}, and a number in it seems cut in "
        "two: correct or delete it (a comma inside a number needs quotes)"
    )


def _numbers(rows: Iterable[Row], table: Table, mark: str, place: str) -> np.ndarray:
    """Convert the cells, and record in `table.faults` the first that fails in each column."""
    kept, values = table.positions, array("d")
    for line, cells in rows:
        check_size(len(values) + len(kept))
        try:  # the usual case, without the cost of the patterns
            own = [cells[k] for k in kept]
            if mark == "." and _PLAIN_DIGITS.fullmatch("".join(own)):
                values.extend([float(cell) for cell in own])
                continue
        except (IndexError, ValueError):
            pass
        for k in kept:
            values.append(number(cells[k], mark) if k < len(cells) else math.nan)
            if k not in table.faults and not math.isfinite(values[-1]):
                short = f"the row has {len(cells)} cells where the table has {len(table.headings)}"
                cause = fault(cells[k], mark) if k < len(cells) else short
                table.faults[k] = (f"{place} {line}", cause)
    return np.frombuffer(values).reshape(-1, len(kept))

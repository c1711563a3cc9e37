"""An exhaustive search of subsets, by meeting in the middle (Horowitz and Sahni, 1974)."""

from functools import cache

import numpy as np

from lpcnb._numerics.validation import Array

DIGITS = 8  # sums that agree to so many are copies of each other


def cheapest_subsets(
    prices: Array, changes: Array, offset: Array, form: Array, count: int
) -> Array:
    """Return `count` rows x of zeros and ones with the least x·prices + y·form·y.

    Here y = offset + x @ changes. Each half of x is listed by itself, and one matrix product then
    prices every pair of halves.
    """
    middle = len(prices) // 2
    first, ys, costs = _listed(prices[:middle], changes[:middle], offset, form)
    second, other_ys, other_costs = _listed(prices[middle:], changes[middle:], 0 * offset, form)
    left = np.column_stack([2 * ys @ form, np.ones(len(first))]).astype(np.float32)
    right = np.column_stack([other_ys, other_costs]).astype(np.float32)
    table = left @ right.T  # the total, less the cost of the first half alone
    # The best entries all lie in the rows with the best minima, so only those need sorting.
    minima = table.min(axis=1) + costs
    rows = np.argsort(minima)[:count]
    worst = minima[rows[-1]] if len(rows) == count else np.inf
    totals = table[rows] + costs[rows, None]
    row, column = np.nonzero(totals <= worst)
    best = np.argsort(totals[row, column])[:count]
    return np.hstack([first[rows[row[best]]], second[column[best]]])


def _listed(
    prices: Array, changes: Array, offset: Array, form: Array
) -> tuple[Array, Array, Array]:
    """Return the subsets, their y and their costs. Of those that are alike, one is kept."""
    subsets = _all_subsets(len(prices))
    if len(set(np.abs(prices).round(DIGITS).tolist())) < len(prices):
        sums = subsets @ (prices + changes.sum(axis=1))
        subsets = subsets[np.unique(sums.round(DIGITS), return_index=True)[1]]
    ys = offset + subsets @ changes
    return subsets, ys, subsets @ prices + np.vecdot(ys @ form, ys)


@cache
def _all_subsets(size: int) -> Array:
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(float)

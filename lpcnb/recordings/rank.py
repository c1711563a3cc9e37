"""Judge a table's rank by the precision of its own numbers.

Rounding a column to steps of q adds noise of variance q²/12, and cutting it towards zero four times
that. A combination of columns is zero if it varies hardly more than that noise alone would make it.
Along such a direction, entropy would cost a network no energy.
"""

from collections.abc import Sequence

import numpy as np

_MARGIN = 2.0  # a direction with less than this many times the noise's variance is empty
_COARSEST = 1e-3  # of a column's variance. Coarser steps, as of counts, are signal and no rounding
_ARITHMETIC = 2e-15  # for each column: the noise of a covariance computed in double precision

Column = tuple[np.ndarray, float]  # the numbers as they came, and the gain that calibrated them


def dependent_columns(
    correlation: np.ndarray,
    spreads: np.ndarray,
    rows: int,
    columns: Sequence[Column] | None,
    truncated: bool,
) -> list[int]:
    """Return as few columns as leave the rest independent, the last ones where there is a choice.

    Without the `columns` themselves, only the arithmetic limits the rank.
    """
    n = len(correlation)
    # The searches work with the covariance, where a small column drowns in a large one's error.
    noise = _ARITHMETIC * np.maximum(n, (spreads.max() / spreads) ** 2)
    least = np.linalg.eigvalsh(correlation)[0]
    if columns is not None and least < _MARGIN * _COARSEST:
        rounding = [_rounding(*c, spread) for c, spread in zip(columns, spreads, strict=True)]
        noise += np.minimum(np.multiply(rounding, 4 if truncated else 1), _COARSEST) * (
            1 - n / rows
        )
    kept = list(range(n))
    while True:
        unit = noise[kept] ** -0.5
        variances, axes = np.linalg.eigh(correlation[np.ix_(kept, kept)] * np.outer(unit, unit))
        empty = axes[:, variances < _MARGIN]
        if not empty.size:
            break
        empty = np.linalg.qr(empty * unit[:, None])[0]
        kept = np.delete(kept, _pivots(empty)).tolist()
    if len(kept) == n > 2 and columns is not None and _is_average_referenced(correlation, spreads):
        kept.pop()
    return sorted(set(range(n)) - set(kept))


def is_only_ill_conditioned(
    standard: np.ndarray, spreads: np.ndarray, columns: Sequence[Column]
) -> bool:
    """Return whether the numbers themselves resolve every direction that their covariance loses."""
    noise = [
        min(_rounding(x, gain, spread), _COARSEST) + (1e-13 * np.abs(x).max() / spread) ** 2
        for (x, gain), spread in zip(columns, spreads, strict=True)
    ]
    some = standard[:: 1 + len(standard) // (100 * len(columns))]
    least = np.linalg.svd(some, compute_uv=False)[-1] ** 2 / len(some)
    return bool(10 * max(noise) < least < 10 * _ARITHMETIC * len(columns))


def _pivots(empty: np.ndarray) -> list[int]:
    """Pick one column for each empty direction, such that dropping them removes all."""
    chosen = []
    for _ in range(empty.shape[1]):
        weights = np.linalg.norm(empty, axis=1)
        chosen.append(int(np.flatnonzero(weights >= 0.5 * weights.max())[-1]))
        pivot = empty[chosen[-1]] / weights[chosen[-1]]
        empty = empty - np.outer(empty @ pivot, pivot)
    return chosen


def _is_average_referenced(correlation: np.ndarray, spreads: np.ndarray) -> bool:
    """Recognise rows that sum to nearly nothing, after filtering has hidden their rounding."""
    weights = spreads / spreads.max()
    covariance = correlation * np.outer(weights, weights)
    along_sum = covariance.sum() / len(weights)
    variances = np.linalg.eigvalsh(covariance)
    return bool(along_sum < min(1e-3 * variances.mean(), 2 * variances[0], 0.1 * variances[1]))


def _rounding(column: np.ndarray, gain: float, spread: float) -> float:
    """Return the share of a column's variance that rounding explains, from the steps it shows."""
    values = column[:: 1 + len(column) // 4000].astype(float)
    values = values[values != 0]
    if len(values) < 3:
        return 0.0
    sizes = np.abs(values)
    decades = 10.0 ** np.floor(np.log10(sizes))
    typical = np.quantile(sizes, 0.99)  # a glitch's own rounding is absorbed by the fit
    steps = np.maximum(
        max(_decimal_step(values), _lattice_step(values, abs(gain))),
        _decimal_step(values / decades) * np.minimum(decades, typical),  # significant digits
    )
    for kind, last_places in ((np.float16, 1), (np.float32, 4)):  # float32 is also computed in
        if _was_held_in(kind, values) or (gain and _was_held_in(kind, values / gain)):
            error = last_places * float(np.finfo(kind).eps)
            steps = np.maximum(steps, error * np.minimum(sizes, typical))
    return float(np.mean((steps / spread) ** 2) / 12)


def _was_held_in(kind: type[np.floating], values: np.ndarray) -> bool:
    fits = np.abs(values).max() < np.finfo(kind).max
    return bool(fits and np.allclose(values, values.astype(kind).astype(float), 1e-14, atol=0))


def _decimal_step(values: np.ndarray) -> float:
    """Return the largest power of ten of which all values are multiples, or 0."""
    low, high = np.quantile(values, [0.1, 0.9])  # beside a larger step, they would all look alike
    step = 10.0 ** np.floor(np.log10(high - low)) if high > low else 0.0
    while np.abs(values).max() / 1e12 < step:
        if np.abs(values / step - np.round(values / step)).max() < 0.01:
            return float(step)
        step /= 10
    return 0.0


def _lattice_step(values: np.ndarray, gain: float) -> float:
    """Return the step of a converter whose integers were scaled to physical units, or 0."""
    gaps = np.diff(np.unique(values))
    if len(gaps) < 10:
        return 0.0
    # Fine steps hardly ever show between neighbours, but the source may have stated them.
    stated = 0 < gain < 2 * gaps.min() and gaps.sum() < 2**33 * gain
    if stated and np.abs(gaps / gain - np.round(gaps / gain)).max() < 1e-3:
        return float(max(gain, _lattice_step(values, 0.0)))
    near = gaps[gaps < 30 * gaps.min()] / gaps.min()
    regular = len(near) >= 10 and np.abs(near - np.round(near)).max() < 0.05
    return float(gaps.min()) if regular else 0.0

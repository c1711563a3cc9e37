"""Bring new samples to the physical units of the old, or warn that they seem to be in others."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
_UNIT = re.compile(r"([fpnumk]?)(V|T|T/m|S|A|Pa)")
_FAR = 100  # times above or below the old scale: prefixes are a thousand apart
_FEW = 20  # numbers. Fewer may all be small by chance, so they must be _FAR times smaller still


def converted(
    values: np.ndarray, new: Sequence[str], old: Sequence[str], sizes: np.ndarray
) -> np.ndarray:
    """Return `values` in the `old` units, given the root mean square of each old column."""
    factors = np.array([_factor(*pair) for pair in zip(new, old, strict=False)] or [1.0])
    result, doubt = values * factors, ""
    if ratio := _far_off(result, sizes):
        doubt = f"(or a column) are {ratio:.2g} times as large as the old: check their units"
        if not _far_off(values, sizes):  # as when microvolts are put into MNE's Raw
            result, doubt = values, "state other units than the old, but fit them as they stand"
        warnings.warn(f"the new samples {doubt}", stacklevel=4)
    return result


def _factor(new: str, old: str) -> float:
    given, wanted = _UNIT.fullmatch(new), _UNIT.fullmatch(old)
    if given and wanted and given[2] == wanted[2]:
        return _PREFIXES[given[1]] / _PREFIXES[wanted[1]]
    return 1.0


def _far_off(values: np.ndarray, sizes: np.ndarray) -> float:
    """Return how many times the old size the values are, if that is far from one, and else 0."""
    rows = values.reshape(-1, len(sizes))
    new = np.hypot.reduce(rows, axis=0, initial=0) / np.sqrt(max(len(rows), 1))
    whole = np.hypot.reduce(new) / np.hypot.reduce(sizes)
    if not 1 / (_FAR if rows.size >= _FEW else _FAR**2) < whole < _FAR:
        return float(whole)
    # One channel may be quiet for a while, so it must be much further off.
    odd = [ratio for ratio in new / sizes if ratio and not _FAR**-2 < ratio < _FAR**2]
    return float(odd[0]) if odd and len(rows) >= _FEW else 0.0

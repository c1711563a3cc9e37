"""What the explorables share: checks of their arguments, presets, and parts of their stills."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from lpcnb.display.packing import Json
from lpcnb.display.style import WIDTH
from lpcnb.model.network import Network

CLOUD_POINTS = 400
CURSOR: Json = {"marker": "o", "ls": "", "color": "C6", "mfc": "none", "ms": 10, "mew": 2}


def require_features(networks: Sequence[Network], count: int | None) -> None:
    if len(networks) == 0:
        raise ValueError("networks is empty")
    for net in networks:
        if not isinstance(net, Network):
            raise ValueError(f"networks must be Network objects, got {type(net).__name__}")
        if count is not None and len(net.mu) != count:
            raise ValueError(f"this explorable shows {count} hidden feature(s), not {len(net.mu)}")


def sorted_axis(
    name: str, values: ArrayLike, *along: Sequence[Any]
) -> tuple[list[int], list[float]]:
    """The order that sorts an axis, and its sorted values; `along` must match it in length."""
    values = np.asarray(values, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all() or not 0 < len(set(values)) == len(values):
        raise ValueError(f"{name} must be a list of distinct finite numbers")
    if any(len(items) != len(values) for items in along):
        raise ValueError(f"give one network, and any name, for each of the {len(values)} {name}")
    return np.argsort(values).tolist(), np.sort(values).tolist()


def temperatures_of(networks: Sequence[Network]) -> list[float]:
    temperatures = [net.temperature for net in networks if net.temperature is not None]
    if len(temperatures) < len(networks):
        raise ValueError("each network needs a temperature: solve it with temperature=")
    return temperatures


def landmarks(ends: Sequence[float], *names: str) -> dict[str, float]:
    """Evenly spaced presets, the outer ones just inside the ends of the slider."""
    shares = np.linspace(0.05, 0.95, len(names)).tolist()
    return {
        name: ends[0] + share * (ends[-1] - ends[0])
        for name, share in zip(names, shares, strict=True)
    }


def hearts(names: ArrayLike) -> dict[str, tuple[int, ...]]:
    """For each name in a grid, its own cell nearest to the middle of its cells."""
    grid, hearts = np.asarray(names), {}
    for name in dict.fromkeys(grid.ravel().tolist()):
        cells = np.argwhere(grid == name)
        hearts[name] = tuple(cells[np.linalg.norm(cells - cells.mean(axis=0), axis=1).argmin()])
    return hearts


def nearest(values: ArrayLike, value: float) -> int:
    return int(np.abs(np.asarray(values) - value).argmin())


def still_row(count: int = 2) -> tuple[Figure, list[Axes]]:
    """Not through pyplot, whose notebook backend would show the figure a second time."""
    rows, columns = (2, 2) if count == 4 else (1, count)
    figure = Figure(figsize=(WIDTH, 3 * rows))
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)

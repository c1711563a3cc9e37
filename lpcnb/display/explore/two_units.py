"""Two units and their two weights."""

import math
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from lpcnb._numerics.validation import Seed
from lpcnb.display.explorable import Explorable, Presets, Setting, guide
from lpcnb.display.explore._common import (
    CLOUD_POINTS,
    still_row,
)
from lpcnb.display.packing import Json, rounded
from lpcnb.model.inputs import CorrelatedGaussian


def two_units(
    c: float = 0.6,
    rng: Seed = None,
    *,
    presets: Presets | None = None,
    look: str = "Find equal weights that make the output round. Then give them opposite signs.",
    start: Setting | None = None,
) -> Explorable:
    """Move the two weights of a pair of units, and see the input cloud map to the output.

    The sliders are ``w12`` and ``w21``.

    Parameters
    ----------
    c : float
        The correlation of the two Gaussian inputs.
    rng : int, Generator or None
        For the points of the cloud.
    """
    samples = CorrelatedGaussian(n=2, c=c).sample(CLOUD_POINTS, np.random.default_rng(rng))
    if presets is None:
        white = c / (1 + math.sqrt(1 - c**2))  # I + W is then a multiple of the root of C
        presets = {
            "no links": (0, 0),
            "round output": (white, white),
            "opposite signs": (1, -1),
            "unstable": (1.2, 1.2),
        }
    data = {
        "c": float(c),
        "samples": rounded(samples),
        "guide": guide({"w12": 0.5, "w21": 0}, start, presets, look),
    }
    return Explorable(partial(_still, data), kind="two-units", data=data)


def _still(data: Json) -> Figure:
    start, signals = data["guide"]["start"], np.array(data["samples"])
    figure, axes = still_row()
    outputs = signals @ np.linalg.pinv([[1, start["w12"]], [start["w21"], 1]]).T
    titles = "input", f"output, $w_{{12}}={start['w12']:g}$, $w_{{21}}={start['w21']:g}$"
    for ax, cloud, title in zip(axes, (signals, outputs), titles, strict=True):
        ax.scatter(cloud[:, 0], cloud[:, 1], s=5, c=np.where(signals[:, 0] < 0, "C0", "C1"))
        ax.set(title=title, xlim=(-4, 4), ylim=(-4, 4), aspect="equal")
    return figure

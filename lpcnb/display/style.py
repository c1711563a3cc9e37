"""The one figure style of the book."""

from string import ascii_lowercase
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colour-blind safe palette. Matplotlib calls these "C0" to "C7".
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222", "#8C8C8C"]
WEIGHT_COLOURS = "RdBu_r"
INHIBIT, EXCITE, SELECTIVE = "#D63A2F", "#217AC8", "#F5A01A"
# The phases of one feature, each with its opacity. Those without a selective unit are grey.
PHASE_COLOURS = {
    "δ₁": (COLOURS[7], 0.45),
    "δ₂": (COLOURS[7], 0.12),
    "δ₃": (COLOURS[7], 0.45),
    "α₁": (COLOURS[1], 0.35),
    "α₂": (COLOURS[4], 0.35),
    "β": (COLOURS[0], 0.35),
    "γ": (COLOURS[2], 0.35),
}
# Inches. With one width for all figures, their labels all reach the page at one size.
WIDTH = 6.8

STYLE: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 3.6),
    "figure.dpi": 140,
    "figure.constrained_layout.use": True,
    # Opaque, so that the same image is legible on a dark page.
    "figure.facecolor": "white",
    "figure.constrained_layout.h_pad": 0.06,
    "font.size": 12,
    "axes.titlesize": 12,
    "axes.labelsize": 13,
    "xtick.labelsize": 11,
    "ytick.labelsize": 11,
    "legend.fontsize": 11,
    "legend.frameon": False,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.2,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.prop_cycle": f"cycler(color={COLOURS})",
    "axes.formatter.useoffset": False,
    "lines.linewidth": 2,
    "lines.markersize": 5,
    "image.cmap": "cividis",
    "image.interpolation": "nearest",
    "pdf.fonttype": 42,  # TrueType: journals refuse the default, Type 3
    "ps.fonttype": 42,
}


def use_style() -> None:
    """Draw all later Matplotlib figures in the book's style."""
    plt.rcParams.update(STYLE)


def panels(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Start a page-wide figure in the book's style, its panels lettered (a), (b), ...

    Parameters
    ----------
    rows, columns : int
        The grid. More than two columns of plots, or three of matrices, are hard to read on a phone.
    height : float, optional
        Of the whole figure, in inches.
    **options
        Passed to `matplotlib.pyplot.subplots`, for example ``sharex=True``.

    Returns
    -------
    figure : Figure
    axes : list of Axes
        Row by row. A lone panel has no letter.
    """
    use_style()
    if height is None:
        height = 3.6 if rows == columns == 1 else rows * min(2.9, WIDTH / columns + 0.3)
    figure, grid = plt.subplots(rows, columns, figsize=(WIDTH, height), squeeze=False, **options)
    axes = list(grid.flat)
    if len(axes) > 1:
        for letter, ax in zip(ascii_lowercase, axes, strict=False):
            # Left of the frame, to leave the whole width to the title.
            ax.annotate(
                f"({letter})",
                (0, 1),
                xytext=(-2, 7),
                xycoords="axes fraction",
                textcoords="offset points",
                ha="right",
                weight="bold",
            )
    return figure, axes

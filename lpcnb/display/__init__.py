"""The book's figure style and shared plots. Widgets are in `explore` and `workbench`."""

from lpcnb.display.plots import plot_conditional, plot_responses, plot_spectrum, plot_weights
from lpcnb.display.style import panels, use_style
from lpcnb.display.units import unit_order

__all__ = [
    "panels",
    "plot_conditional",
    "plot_responses",
    "plot_spectrum",
    "plot_weights",
    "unit_order",
    "use_style",
]

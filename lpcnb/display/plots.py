"""The plots that several chapters share. Each draws one network on the axes it is given."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from lpcnb.display.style import WEIGHT_COLOURS
from lpcnb.display.units import feature_amplitude, ordered_weights, unit_order
from lpcnb.model.network import Network

# Weights below this are drawn pale, so that rounding noise never looks like structure.
SMALLEST_LIMIT = 0.01


def plot_weights(
    ax: Axes, network: Network, *, limit: float | None = None, colourbar: bool = True
) -> AxesImage:
    """Draw W with its units in `unit_order`: inhibition (w > 0) red, excitation blue.

    Parameters
    ----------
    limit : float, optional
        The weight with the deepest colour; by default the largest in magnitude.
    colourbar : bool
        To share one bar between panels, give them one `limit`, turn this off, and pass the
        returned image to ``figure.colorbar``.
    """
    n = network.inputs.n
    if limit is None:
        limit = max(float(np.abs(network.weights).max()), SMALLEST_LIMIT)
    image = ax.imshow(
        ordered_weights(network),
        cmap=WEIGHT_COLOURS,
        vmin=-limit,
        vmax=limit,
        extent=(0.5, n + 0.5, n + 0.5, 0.5),
    )
    ax.set(xticks=[1, n], yticks=[1, n])
    ax.set_xlabel("from unit $j$", labelpad=-11, fontsize=11)
    ax.set_ylabel("to unit $i$", labelpad=-12, fontsize=11)
    ax.tick_params(length=0)
    ax.spines[:].set(visible=True, linewidth=0.5)
    if colourbar:
        # Below the matrix, where it costs a row of panels no width.
        bar = ax.figure.colorbar(
            image,
            cax=ax.inset_axes((0.1, -0.24, 0.8, 0.05)),
            orientation="horizontal",
            ticks=MaxNLocator(3, symmetric=True),
            format="{x:g}",
        )
        bar.set_label("$w_{ij}$", labelpad=0)
    return image


def plot_conditional(
    ax: Axes, network: Network, *, unit: int | None = None, feature: int = 0
) -> None:
    """Draw the density of one unit's output with a feature absent and present.

    A density too narrow to draw is shown as an arrow, the usual sign for a delta function.

    Parameters
    ----------
    unit : int, optional
        Its index in `network`; by default the unit most responsive to the feature.
    feature : int
        The feature that is switched on, with the sign that makes the response positive. Any
        other is absent.
    """
    amplitude = feature_amplitude(network)[feature]
    if unit is None:
        unit = int(np.argmax(network.responsiveness[feature]))
    response, sigma = amplitude * abs(network.mu[feature, unit]), network.sigma[unit]
    sign = -1 if network.mu[feature, unit] < 0 else 1
    margin = max(3.5 * sigma, 0.4 * response)
    x = np.linspace(-margin, response + margin, 801)
    narrow = sigma < 2 * (x[1] - x[0])
    for a, mean, colour, dashes in (0, 0, "C0", "--"), (sign * amplitude, response, "C1", "-"):
        style: dict[str, Any] = {"color": colour, "ls": dashes, "label": f"$a={a:.3g}$"}
        if narrow:
            ax.plot([mean, mean], [0, 1], marker="^", markersize=9, markevery=[1], **style)
        else:
            density = np.exp(-0.5 * ((x - mean) / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
            ax.plot(x, density, **style)
            ax.fill_between(x, density, color=colour, alpha=0.12, linewidth=0)
    if narrow:
        ax.set_yticks([])
    ax.set(xlim=(x[0], x[-1]), ylim=(0, 1.25 * ax.get_ylim()[1]))
    ax.set(xlabel="output $x$", ylabel=r"$p(x\,|\,a)$")
    ax.legend(loc="upper center", ncols=2, borderaxespad=0)


def plot_responses(ax: Axes, network: Network) -> None:
    """Draw each unit's output, mean ± standard deviation, when one feature alone is present.

    Units are numbered as in `plot_weights`.
    """
    amplitude = feature_amplitude(network)
    order = unit_order(network)
    count = len(network.mu)
    ax.axhline(0, color="C7", linewidth=0.8)
    for k, mu in enumerate(network.mu):
        ax.errorbar(
            np.arange(1, len(order) + 1) + 0.36 * (k - (count - 1) / 2),
            amplitude[k] * mu[order],
            network.sigma[order],
            fmt="os^D"[k % 4],
            color=f"C{(1, 0)[k] if k < 2 else k}",
            markersize=4.5,
            elinewidth=1,
            label=f"feature {k + 1}",
        )
    ax.set(xlabel="unit $i$", ylabel="output $x_i$")
    ax.set_xticks(np.unique(np.linspace(1, len(order), 4).round()))
    if count > 1:
        ax.set_ymargin(0.25)
        ax.legend(loc="upper right", ncols=2, borderaxespad=0, handletextpad=0, columnspacing=0.4)


def plot_spectrum(ax: Axes, network: Network, **style: Any) -> None:
    """Draw the eigenvalues of I + W; the network is stable if all lie right of the dotted line.

    Call it again on the same axes to compare networks.

    Parameters
    ----------
    **style
        Passed to ``ax.plot``, for example ``marker="^", label="S = -15"``.
    """
    spectrum = network.spectrum
    ax.plot(spectrum.real, spectrum.imag, **{"ls": "", "marker": "o", "markersize": 4, **style})
    ax.axvline(0, color="C7", linewidth=1, linestyle=":")
    ax.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$")
    ax.set_aspect("equal", adjustable="datalim")

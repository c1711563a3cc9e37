"""From E(S) to a temperature: by tilting the curve, or by rolling a tangent along it."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import isotonic_regression

from lpcnb.display import packing
from lpcnb.display.circuit import link_limit, plot_network
from lpcnb.display.explorable import Explorable, Presets, Setting, guide
from lpcnb.display.explore._common import CURSOR, landmarks, require_features, still_row
from lpcnb.display.packing import Json, portrait, rounded, state, wiring
from lpcnb.display.units import unit_order
from lpcnb.model.network import Network


def temperature(
    networks: Sequence[Network],
    *,
    presets: Presets | None = None,
    look: str = "Move *T* slowly, and watch the weights as a second valley becomes the deeper one.",
    start: Setting | None = None,
) -> Explorable:
    """Tilt F(S) = E(S) - TS, and see the network at its minimum.

    Parameters
    ----------
    networks : sequence of Network
        The lowest found at two or more entropies, in any order, for inputs with one feature.
        The minimum is taken over these alone. The slider spans the temperatures at which it
        moves from the first to the last, and starts at T = 1 if that is among them.
    """
    require_features(networks, 1)
    curve = _Envelope(networks)
    if presets is None:
        presets = landmarks(curve.temperatures, "cold", "between", "hot")
    entropies = curve.networks[-1].entropy - curve.networks[0].entropy
    data: Json = {
        "networks": [
            portrait(net) | {"responsiveness": rounded(net.responsiveness[0, unit_order(net)])}
            if touched
            else state(net)
            for net, touched in zip(curve.networks, curve.touched, strict=True)
        ],
        "weightLimit": packing.weight_limit(curve.networks),
        "temperatures": curve.temperatures,
        # The F axis shows the highest barrier well, or the bowl if there is none.
        "height": float(max(2 * curve.gaps.max(), 0.1 * np.ptp(curve.slopes) * entropies, 0.01)),
        "guide": guide({"T": curve.start}, start, presets, look),
    }
    still = partial(_still, curve.networks, data["guide"]["start"]["T"])
    return Explorable(still, kind="temperature", data=data)


def tangent(
    networks: Sequence[Network],
    *,
    presets: Presets | None = None,
    look: str = "Move *T*. The tangent rolls along the curve, and leaps over each grey stretch.",
    start: Setting | None = None,
) -> Explorable:
    """Roll a tangent of slope T along E(S), and see it jump at each common tangent.

    The curve is drawn less its mean slope, without which it would look straight.

    Parameters
    ----------
    networks : sequence of Network
        The lowest found at two or more entropies, in any order. The slider is as in `temperature`.
    """
    require_features(networks, None)
    curve = _Envelope(networks)
    first, last, bridges = curve.networks[0], curve.networks[-1], curve.bridges()
    if presets is None:
        ties = {f"tie at {b['temperature']:.3f}": b["temperature"] for b in bridges[:4]}
        cold, hot = landmarks(curve.temperatures, "cold", "hot").items()
        presets = dict([cold, *ties.items(), hot])
    data: Json = {
        "networks": [
            state(net) | (wiring(net) if touched else {})
            for net, touched in zip(curve.networks, curve.touched, strict=True)
        ],
        "limit": link_limit(*curve.networks),
        "temperatures": curve.temperatures,
        "shear": round((last.energy - first.energy) / (last.entropy - first.entropy), 2),
        "bridges": bridges,
        "guide": guide({"T": curve.start}, start, presets, look),
    }
    still = partial(_still, curve.networks, data["guide"]["start"]["T"], data["shear"])
    return Explorable(still, kind="tangent", data=data)


class _Envelope:
    """The lowest network at each entropy, and the convex envelope of their E(S)."""

    def __init__(self, networks: Sequence[Network]) -> None:
        # Of several networks at one entropy, the lowest comes last and stays.
        lowest = {round(net.entropy, 6): net for net in sorted(networks, key=lambda n: -n.energy)}
        if len(lowest) < 2:
            raise ValueError("networks must cover at least two different entropies")
        self.networks = [lowest[entropy] for entropy in sorted(lowest)]
        rises = np.diff([net.energy for net in self.networks])
        widths = np.diff([net.entropy for net in self.networks])
        # The closest increasing slopes are those of the convex envelope.
        fit = isotonic_regression(rises / widths, weights=widths)
        self.slopes, self._corners = fit.x, fit.blocks.tolist()
        self.gaps = np.append(0, np.cumsum(rises - self.slopes * widths))
        # No tangent reaches the rest, even with rounded energies, so they need no picture.
        self.touched = self.gaps < 1e-4 * max(1, self.slopes[-1])
        # One step past the outermost slopes. Any further, and the optimum has left the curve.
        ends = [max(self.slopes[0] - 0.001, 0.01), max(self.slopes[-1], 0.01) + 0.001]
        low, high = self.temperatures = rounded(ends, 3)
        self.start = 1.0 if low < 1 < high else (low + high) / 2

    def bridges(self) -> list[Json]:
        """The common tangents, but for those over bumps too low to see."""
        visible = max(0.01 * self.gaps.max(), 1e-5)
        return [
            {"ends": [first, last], "temperature": float(self.slopes[first])}
            for first, last in pairwise(self._corners)
            if self.gaps[first:last].max() > visible
        ]


def _still(networks: Sequence[Network], temperature: float, shear: float | None = None) -> Figure:
    """F(S) and the circuit at its minimum; with a shear, E(S) and its tangent."""
    best = min(networks, key=lambda net: net.energy - temperature * net.entropy)
    S, E = np.array([(net.entropy, net.energy) for net in networks]).T
    slope = temperature if shear is None else shear
    figure, (curve, circuit) = still_row()
    touch = best.entropy, best.energy - slope * best.entropy
    curve.plot(S, E - slope * S)
    curve.axline(touch, slope=temperature - slope, color="C1", linewidth=1.2)
    curve.plot(*touch, **CURSOR)
    curve.set(xlabel="entropy $S$", ylabel="$F$" if shear is None else f"$E{-shear:+.3g}\\,S$")
    curve.set_title("" if shear is None else "$E(S)$, less its mean slope")
    plot_network(best, circuit).set_title(f"$T={temperature:.3g}$")
    return figure

"""What the explorables show of a network, as compact JSON."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgba
from numpy.typing import ArrayLike
from scipy.linalg import expm

from lpcnb._numerics.validation import Array
from lpcnb.display.circuit import ring
from lpcnb.display.style import COLOURS, PHASE_COLOURS
from lpcnb.display.units import feature_amplitude, unit_order
from lpcnb.model.network import Network

Json = dict[str, Any]

PALE = 0.35  # the opacity of a phase whose colour has none of its own
CLOSEST = 1e-3  # the least relative distance from the steady state that is plotted


def rounded(values: ArrayLike, digits: int = 3) -> Any:
    return np.asarray(values, dtype=float).round(digits).tolist()


def significant(values: Array) -> Any:
    """Six digits of each value, and None for a gap."""
    if values.ndim > 1:
        return [significant(row) for row in values]
    return [float(f"{value:.6g}") if np.isfinite(value) else None for value in values]


def packed(values: Array) -> Json:
    """A signed byte to each value."""
    scale = float(np.abs(values).max()) / 127 or 1.0
    data = np.round(values / scale).astype(np.int8).tobytes()
    return {"scale": scale, "bytes": base64.b64encode(data).decode()}


def state(network: Network) -> Json:
    return {"energy": round(network.energy, 6), "entropy": round(network.entropy, 6)}


def portrait(network: Network) -> Json:
    """The weights and the responses, units in `unit_order`."""
    order = unit_order(network)
    return state(network) | {
        "overlaps": rounded(network.overlaps, 6),
        "means": rounded(feature_amplitude(network)[:, None] * network.mu[:, order], 2),
        "sigma": rounded(network.sigma[order], 2),
        "weights": {"n": len(order)} | packed(network.weights[np.ix_(order, order)]),
    }


def wiring(network: Network) -> Json:
    layout = ring(network)
    return {
        "circuit": {
            "angles": rounded(layout.angles),
            "selective": layout.selective,
            "groups": [list(group) for group in layout.groups],
            "links": packed(layout.weights),
        }
    }


def eigenvalues(network: Network) -> Json:
    parts = np.column_stack([network.spectrum.real, network.spectrum.imag])
    return {"lambda0": network.lambda0, "eigenvalues": rounded(parts)}


def step_response(network: Network, signal: Array, times: Array) -> Json:
    """The way from rest to the steady state, at evenly spaced times, and its slowest outputs."""
    steady = network.filters @ signal
    propagator = expm(-(np.eye(len(signal)) + network.weights) * (times[1] - times[0]))
    gaps = [steady]
    for _ in times[1:]:
        gaps.append(propagator @ gaps[-1])
    slowest = np.argsort(-(times @ np.square(gaps)))[:3]
    distance = np.linalg.norm(gaps, axis=1) / np.linalg.norm(steady)
    return {
        "outputs": rounded((steady - gaps).T[slowest]),
        "steady": rounded(steady[slowest]),
        "distance": rounded(np.maximum(distance, CLOSEST / 2), 5),
    }


def mosaic(network: Network, side: int) -> Array:
    """Each filter as a patch whose largest entry is +1, at the place of its unit's pixel."""
    filters = network.filters
    peaks = np.take_along_axis(filters, np.abs(filters).argmax(axis=1)[:, None], axis=1)
    return (filters / peaks).reshape((side,) * 4).swapaxes(1, 2).reshape(side**2, side**2)


def weight_limit(networks: Sequence[Network]) -> float:
    """One end of a colour scale that serves all the networks, rounded up to a tenth."""
    return max(float(np.ceil(10 * max(np.abs(net.weights).max() for net in networks))), 1) / 10


def phase_colours(phases: Iterable[str], colours: Mapping[str, Any] | None) -> list[list[str]]:
    """Pairs of a phase and its CSS colour. Those that have none take the palette's in turn."""
    known = dict(PHASE_COLOURS if colours is None else colours)
    pairs = []
    for k, name in enumerate(dict.fromkeys(phases)):
        colour = known.get(name, COLOURS[k % len(COLOURS)])
        # "C0" would otherwise depend on whether a figure has applied the book's style yet.
        shade, opacity = (
            colour if isinstance(colour, tuple) and len(colour) == 2 else (colour, None)
        )
        if isinstance(shade, str) and shade[:1] == "C" and shade[1:].isdigit():
            shade = COLOURS[int(shade[1:]) % len(COLOURS)]
        if opacity is None and to_rgba(shade)[3] == 1:
            opacity = PALE
        pairs.append([name, to_hex(to_rgba(shade, opacity), keep_alpha=True)])
    return pairs

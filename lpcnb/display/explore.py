"""Explorables: widgets that draw themselves in the browser, with or without a kernel.

Each function packs what its picture needs from the networks it is given. The front end (the
JavaScript files beside this one) does the rest, so a slider never waits for Python.
"""

import base64
import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import anywidget
import numpy as np
import traitlets
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from lpcnb.display.units import feature_amplitude, unit_order
from lpcnb.model.inputs import CorrelatedGaussian
from lpcnb.model.network import Network

__all__ = ["phase_diagram", "prior", "spectrum", "temperature", "two_features", "two_units"]

CLOUD_POINTS = 400


def _source(*names: str) -> str:
    return "\n".join((files("lpcnb.display") / name).read_text(encoding="utf-8") for name in names)


FRONT_END = _source("formulas.js", "drawing.js", "scenes.js")
STYLE_SHEET = _source("explore.css")

LIVE_LOADER = """
export default { render: ({ model, el }) => show(el, model.get("kind"), model.get("data")) };
"""
# A module cannot tell which element it sits in, so each copy starts all that have not started.
STATIC_LOADER = """
for (const host of document.querySelectorAll(".lpcnb-host:not(:has(.lpcnb-explorable))")) {
  const { kind, data } = JSON.parse(host.querySelector("script").textContent);
  show(host, kind, data);
}
"""


class Explorable(anywidget.AnyWidget):
    """A widget in Jupyter, and self-contained HTML wherever there is no widget manager."""

    _esm = FRONT_END + LIVE_LOADER
    _css = STYLE_SHEET
    kind = traitlets.Unicode().tag(sync=True)
    data = traitlets.Dict().tag(sync=True)

    def _repr_html_(self) -> str:
        # Escaped so that no label can end the script element.
        payload = json.dumps({"kind": self.kind, "data": self.data}, separators=(",", ":"))
        payload = payload.replace("<", r"\u003c")
        return (
            '<div class="lpcnb-host tex2jax_ignore mathjax_ignore">'
            f'<script type="application/json">{payload}</script>'
            "<noscript>This interactive figure needs JavaScript.</noscript></div>"
            f"<style>{STYLE_SHEET}</style>"
            f'<script type="module">{FRONT_END}{STATIC_LOADER}</script>'
        )

    def __repr__(self) -> str:
        return f"<interactive figure: {self.kind}>"


def two_units(c: float = 0.6, rng: int | np.random.Generator | None = None) -> Explorable:
    """Move the two weights of a pair of units, and see the input cloud map to the output.

    Parameters
    ----------
    c : float
        The correlation of the two Gaussian inputs.
    rng : int, Generator or None
        For the points of the cloud.
    """
    samples = CorrelatedGaussian(n=2, c=c).sample(CLOUD_POINTS, np.random.default_rng(rng))
    return Explorable(kind="two-units", data={"c": float(c), "samples": _rounded(samples)})


def prior(p0: float = 0.7, rng: int | np.random.Generator | None = None) -> Explorable:
    """Turn a feature and a filter in the plane, and compare the mean of ``|x|`` with its variance.

    Parameters
    ----------
    p0 : float
        Where the slider for the three-valued prior starts; it ends at 0.95.
    rng : int, Generator or None
        For the points of the cloud.
    """
    if not 0 <= p0 < 1:
        raise ValueError(f"p0 must lie in [0, 1), not {p0}")
    generator = np.random.default_rng(rng)
    data = {
        "p0": float(p0),
        # Quantiles in place of coefficients, so that the same points serve every p0.
        "quantiles": _rounded(generator.random(CLOUD_POINTS)),
        "background": _rounded(generator.standard_normal(CLOUD_POINTS)),
    }
    return Explorable(kind="prior", data=data)


def temperature(networks: Sequence[Network]) -> Explorable:
    """Tilt F(S) = E(S) - TS, and see the network at its minimum.

    Parameters
    ----------
    networks : sequence of Network
        The lowest found at two or more entropies, in any order, for inputs with one feature.
        The minimum is taken over these alone. The slider spans the temperatures at which it
        moves from the first to the last.
    """
    _require_features(networks, 1)
    # Of several networks at one entropy, the lowest comes last and stays.
    lowest = {round(net.entropy, 6): net for net in sorted(networks, key=lambda net: -net.energy)}
    if len(lowest) < 2:
        raise ValueError("networks must cover at least two different entropies")
    networks = [lowest[entropy] for entropy in sorted(lowest)]
    rises = np.diff([net.energy for net in networks])
    widths = np.diff([net.entropy for net in networks])
    # The closest increasing slopes are those of the convex envelope of E(S).
    slopes = isotonic_regression(rises / widths, weights=widths).x
    barrier = np.cumsum(rises - slopes * widths).max()
    data = {
        "networks": [
            _portrait(net) | {"responsiveness": _rounded(net.responsiveness[0, unit_order(net)])}
            for net in networks
        ],
        "weightLimit": _weight_limit(networks),
        "temperatures": _rounded([max(slopes[0] - 0.02, 0.01), max(slopes[-1], 0) + 0.02], 2),
        # The F axis shows the highest barrier well, or the bowl if there is none.
        "height": float(max(2 * barrier, 0.1 * np.ptp(slopes) * widths.sum(), 0.01)),
    }
    return Explorable(kind="temperature", data=data)


def spectrum(networks: Sequence[Network]) -> Explorable:
    """Move S, and watch the eigenvalues of I + W.

    Parameters
    ----------
    networks : sequence of Network
        One for each stop of the slider, in any order.
    """
    _require_features(networks, None)
    frames = [
        {
            "energy": float(net.energy),
            "entropy": float(net.entropy),
            "lambda0": float(net.lambda0),
            # The geometric mean of the moduli, since their product is det(I + W).
            "radius": float(np.exp(-net.entropy / len(net.weights))),
            "eigenvalues": _rounded(np.column_stack([net.spectrum.real, net.spectrum.imag])),
        }
        for net in sorted(networks, key=lambda net: net.entropy)
    ]
    return Explorable(kind="spectrum", data={"networks": frames})


def phase_diagram(
    networks: Sequence[Sequence[Network]],
    phases: Sequence[Sequence[str]],
    p0s: ArrayLike,
    temperatures: ArrayLike,
) -> Explorable:
    """Pick a point of the phase diagram, and see its weights and its responses.

    Parameters
    ----------
    networks, phases : nested sequences, shape (P, T)
        The optimum at each point, for inputs with one feature, and its phase as plain text.
    p0s : array_like, shape (P,)
    temperatures : array_like, shape (T,)
    """
    rows, p0s = _axis("p0s", p0s, networks, phases)
    columns, temperatures = _axis("temperatures", temperatures, *networks, *phases)
    everything = [net for row in networks for net in row]
    _require_features(everything, 1)
    data = {
        "networks": [[_portrait(networks[i][j]) for j in columns] for i in rows],
        "phases": [[str(phases[i][j]) for j in columns] for i in rows],
        "weightLimit": _weight_limit(everything),
        "p0s": p0s,
        "temperatures": temperatures,
    }
    return Explorable(kind="phase-diagram", data=data)


def two_features(
    networks: Sequence[Network], phases: Sequence[str], temperatures: ArrayLike
) -> Explorable:
    """Move T through the phases, and see which units answer which feature.

    Parameters
    ----------
    networks, phases : sequences, shape (T,)
        The optimum at each temperature, for inputs with two features, and its phase as plain text.
    temperatures : array_like, shape (T,)
    """
    order, temperatures = _axis("temperatures", temperatures, networks, phases)
    _require_features(networks, 2)
    data = {
        "networks": [_portrait(networks[j]) for j in order],
        "phases": [str(phases[j]) for j in order],
        "weightLimit": _weight_limit(networks),
        "temperatures": temperatures,
    }
    return Explorable(kind="two-features", data=data)


def _rounded(values: ArrayLike, digits: int = 3) -> Any:
    return np.asarray(values, dtype=float).round(digits).tolist()


def _require_features(networks: Sequence[Network], count: int | None) -> None:
    if len(networks) == 0:
        raise ValueError("networks is empty")
    for net in networks:
        if count is not None and len(net.mu) != count:
            raise ValueError(f"this explorable shows {count} hidden feature(s), not {len(net.mu)}")


def _axis(name: str, values: ArrayLike, *along: Sequence[Any]) -> tuple[list[int], list[float]]:
    """The order that sorts an axis, and its sorted values; `along` must match it in length."""
    values = np.asarray(values, dtype=float)
    if values.ndim != 1 or not np.isfinite(values).all() or len(set(values)) < len(values):
        raise ValueError(f"{name} must be a list of distinct finite numbers")
    if any(len(items) != len(values) for items in along):
        raise ValueError(f"networks and phases need one entry for each of the {len(values)} {name}")
    return np.argsort(values).tolist(), np.sort(values).tolist()


def _portrait(network: Network) -> dict[str, Any]:
    """What the pictures show of one network, units in `unit_order`, a byte to each weight."""
    order = unit_order(network)
    weights = network.weights[np.ix_(order, order)]
    scale = float(np.abs(weights).max()) / 127 or 1.0
    packed = base64.b64encode(np.round(weights / scale).astype(np.int8).tobytes()).decode()
    return {
        "energy": round(float(network.energy), 6),
        "entropy": round(float(network.entropy), 6),
        "overlaps": _rounded(network.overlaps, 6),
        "means": _rounded(feature_amplitude(network) * network.mu[:, order], 2),
        "sigma": _rounded(network.sigma[order], 2),
        "weights": {"n": len(order), "scale": scale, "bytes": packed},
    }


def _weight_limit(networks: Sequence[Network]) -> float:
    """One end of a colour scale that serves all the networks, rounded up to a tenth."""
    return max(float(np.ceil(10 * max(np.abs(net.weights).max() for net in networks))), 1) / 10

"""The widget that carries every explorable, and the guidance that comes with it."""

import base64
import io
import json
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from importlib.resources import files
from typing import Any

import anywidget
import numpy as np
import traitlets
from matplotlib import rc_context
from matplotlib.figure import Figure

from lpcnb._numerics.validation import finite_number
from lpcnb.display.style import STYLE

Setting = float | Sequence[float] | Mapping[str, float]
Presets = Mapping[str, Setting]

STILL_DPI = 100


def _source(*names: str) -> str:
    return "\n".join((files("lpcnb.display") / name).read_text(encoding="utf-8") for name in names)


_SCENES = sorted(path.name for path in (files("lpcnb.display") / "explore").iterdir())
FRONT_END = _source(
    *("formulas.js", "drawing.js", "circuit.js", "frame.js"),
    *(f"explore/{name}" for name in _SCENES if name.endswith(".js")),
    *("workbench.js", "scenes.js"),
)
STYLE_SHEET = _source("explore.css")

# New data from the kernel replace the scene, and the workbench waits to hear that it is in view.
LIVE_LOADER = """
export default {
  render({ model, el }) {
    let takeDown = show(el, model.get("kind"), model.get("data"));
    model.on("change:data", () => {
      takeDown();
      takeDown = show(el, model.get("kind"), model.get("data"));
    });
    if (model.get("kind") === "search") model.send("shown");
    return () => takeDown();
  },
};
"""
# A module cannot tell which element it sits in, so each copy starts all that have not started.
STATIC_LOADER = """
for (const host of document.querySelectorAll(".lpcnb-host:not(:has(.lpcnb-explorable))")) {
  const { kind, data } = JSON.parse(host.querySelector("script").textContent);
  host.querySelector("img")?.remove();
  show(host, kind, data);
}
"""


class Explorable(anywidget.AnyWidget):
    """A widget in Jupyter, self-contained HTML on the web, and a still picture anywhere else."""

    _esm = FRONT_END + LIVE_LOADER
    _css = STYLE_SHEET
    kind = traitlets.Unicode().tag(sync=True)
    data = traitlets.Dict().tag(sync=True)

    def __init__(self, still: Callable[[], Figure] | None = None, **traits: Any) -> None:
        super().__init__(**traits)
        self.still = still

    def _repr_html_(self) -> str:
        # Escaped so that no label can end the script element.
        payload = json.dumps({"kind": self.kind, "data": self.data}, separators=(",", ":"))
        payload = payload.replace("<", r"\u003c")
        # Exports and viewers prefer the HTML to the PNG, even if they will not run its script.
        png = base64.b64encode(self._repr_png_() or b"").decode()
        still = png and f'<img alt="A still of the figure" src="data:image/png;base64,{png}">'
        return (
            f'<div class="lpcnb-host tex2jax_ignore mathjax_ignore">{still}'
            f'<script type="application/json">{payload}</script>'
            "<noscript>This interactive figure needs JavaScript.</noscript></div>"
            f"\n\n<style>{STYLE_SHEET}</style>\n\n"  # blocks of their own, in Markdown
            f'<script type="module">{FRONT_END}{STATIC_LOADER}</script>'
        )

    def _repr_png_(self) -> bytes | None:
        return self.still and _png(self.still)

    def __repr__(self) -> str:
        return f"<interactive figure: {self.kind}>"


@lru_cache(maxsize=1)  # for the HTML, and again by itself
def _png(draw: Callable[[], Figure]) -> bytes:
    buffer = io.BytesIO()
    with rc_context(STYLE):
        draw().savefig(buffer, format="png", dpi=STILL_DPI)
    return buffer.getvalue()


def guide(
    defaults: Mapping[str, float], start: Setting | None, presets: Presets, look: str
) -> dict[str, Any]:
    """Check the reader's guidance, and spell each setting out as {slider name: value}.

    Parameters
    ----------
    defaults : mapping
        Where each slider starts unless told, in the order in which a tuple sets them.
    """
    if not isinstance(presets, Mapping):
        raise ValueError(f'presets must be a dict like {{"cold": 0.7}}, got {presets!r}')
    if not isinstance(look, str):
        raise ValueError(f"look must be a line of text, got {look!r}")

    def spelt_out(what: str, setting: Any) -> dict[str, float]:
        if not isinstance(setting, Mapping):
            values = list(setting) if np.iterable(setting) else [setting]
            if len(values) != len(defaults):
                raise ValueError(f"{what} needs one value for each of {list(defaults)}")
            setting = dict(zip(defaults, values, strict=True))
        if unknown := set(setting) - set(defaults):
            raise ValueError(f"{what}: no slider {unknown.pop()!r} among {list(defaults)}")
        return {name: finite_number(what, value) for name, value in setting.items()}

    return {
        "look": look,
        "start": spelt_out("start", defaults) | spelt_out("start", {} if start is None else start),
        "presets": [[str(name), spelt_out(f"preset {name!r}", at)] for name, at in presets.items()],
    }

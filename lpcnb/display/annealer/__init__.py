"""The paper's annealer, running in the reader's page. Read its JavaScript in the order below."""

import json
import re
from base64 import b64encode

from lpcnb.display.explorable import FRONT_END, STYLE_SHEET, Explorable, _source

ENGINE = "random matrix cost network trials stability entropy walker run"
PAGE = "setting controls findings charts portrait words saving pace page"
# A page opened from disk can import no module, so these are joined into one.
_MODULES = _source(*(f"annealer/{name}.js" for name in f"{ENGINE} {PAGE}".split()))
SCRIPT = re.sub(r"^import [^;]*;\n|^export ", "", _MODULES, flags=re.M)
PROGRAM = f"{FRONT_END}\nconst Annealer = (() => {{\n{SCRIPT}\nreturn Annealer;\n}})();\n"
STILL_ALT = "Walkers' energies falling as kappa grows, and the circuit of the lowest."


class LiveAnnealer(Explorable):
    """The annealing chapter's widget. `annealer/page.js` says what its `data` must hold."""

    _esm = f"{PROGRAM}export default {{ render: (view) => Annealer.inNotebook(view) }};"
    _css = STYLE_SHEET + _source("annealer/annealer.css")

    def _repr_html_(self) -> str:
        payload = json.dumps(self.data).replace("<", r"\u003c")  # no text can end the script
        png = b64encode(self._repr_png_() or b"").decode()
        still = f'<img alt="{STILL_ALT}" src="data:image/png;base64,{png}">' if png else ""
        return (
            f'<div class="lpcnb-annealer tex2jax_ignore mathjax_ignore">{still}</div>'
            f"\n\n<style>{self._css}</style>\n\n"  # blocks of their own, in Markdown
            f'<script type="module">{PROGRAM}Annealer.onPage({payload});</script>'
        )

"""Explorables: widgets that draw themselves in the browser, with or without a kernel.

Each function packs what its picture needs from the networks it is given. The JavaScript file of
the same name as its module does the rest, so a slider never waits for Python. A still picture
stands in for readers without JavaScript.

All take three options, each with a default:

presets : dict
    Buttons, as ``{name: setting}``. A setting is a value in the slider's own units, and the
    nearest stop is taken: for a button named after a phase, the nearest in that phase. For several
    sliders it is a tuple, or a dict of some of them.
look : str
    One line on what to look for. It, and any label, may use ``*italics*`` and ``_{subscripts}``.
start : setting
    Where the sliders start.
"""

from lpcnb.display.annealer import LiveAnnealer as LiveAnnealer
from lpcnb.display.explorable import FRONT_END as FRONT_END
from lpcnb.display.explorable import Explorable as Explorable
from lpcnb.display.explore.along import circuit, images
from lpcnb.display.explore.envelope import tangent, temperature
from lpcnb.display.explore.living import living
from lpcnb.display.explore.phase_diagram import phase_diagram
from lpcnb.display.explore.prior import prior
from lpcnb.display.explore.settling import settling
from lpcnb.display.explore.spectrum import spectrum
from lpcnb.display.explore.two_features import two_features
from lpcnb.display.explore.two_units import two_units

__all__ = [
    "circuit",
    "images",
    "living",
    "phase_diagram",
    "prior",
    "settling",
    "spectrum",
    "tangent",
    "temperature",
    "two_features",
    "two_units",
]

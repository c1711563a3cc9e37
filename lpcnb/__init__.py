"""Lateral predictive coding: the networks that trade L1 energy against entropy best.

`model` is what the paper defines, and `annealing` is its search. Every other folder is an
addition, and is loaded only when one of its names is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lpcnb import _moved

if TYPE_CHECKING:  # for editors and type checkers, which do not follow `__getattr__`
    from lpcnb.annealing.anneal import anneal as anneal
    from lpcnb.annealing.schedule import Schedule as Schedule
    from lpcnb.beyond.bound import lower_bound as lower_bound
    from lpcnb.beyond.learning import learn as learn
    from lpcnb.model.dynamics import integrate as integrate
    from lpcnb.model.inputs import CorrelatedGaussian as CorrelatedGaussian
    from lpcnb.model.inputs import HiddenFeatures as HiddenFeatures
    from lpcnb.model.inputs import Inputs as Inputs
    from lpcnb.model.network import Network as Network
    from lpcnb.model.network import evaluate as evaluate
    from lpcnb.model.network import load as load
    from lpcnb.model.priors import Admixed as Admixed
    from lpcnb.model.priors import Laplace as Laplace
    from lpcnb.model.priors import PowerLaw as PowerLaw
    from lpcnb.model.priors import Prior as Prior
    from lpcnb.model.priors import Ternary as Ternary
    from lpcnb.recordings.analysis import analyse as analyse
    from lpcnb.recordings.samples import Samples as Samples
    from lpcnb.solver.solve import solve as solve
    from lpcnb.study.runs import runs as runs
    from lpcnb.study.sweep import sweep as sweep

__version__ = "0.4.0"

_HOMES = {
    "Admixed": "model.priors",
    "CorrelatedGaussian": "model.inputs",
    "HiddenFeatures": "model.inputs",
    "Inputs": "model.inputs",
    "Laplace": "model.priors",
    "Network": "model.network",
    "PowerLaw": "model.priors",
    "Prior": "model.priors",
    "Samples": "recordings.samples",
    "Schedule": "annealing.schedule",
    "Ternary": "model.priors",
    "analyse": "recordings.analysis",
    "anneal": "annealing.anneal",
    "evaluate": "model.network",
    "integrate": "model.dynamics",
    "learn": "beyond.learning",
    "load": "model.network",
    "lower_bound": "beyond.bound",
    "runs": "study.runs",
    "solve": "solver.solve",
    "sweep": "study.sweep",
}
__all__ = list(_HOMES)

_moved.keep_old_paths()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        return _moved.attribute_of(__name__, name)
    globals()[name] = getattr(import_module(f"lpcnb.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""The parts of the searches that the chapters take apart, for your own experiments."""

from lpcnb.annealing.chain import Chain
from lpcnb.annealing.starts import random_start, rotor
from lpcnb.beyond.families import Families
from lpcnb.beyond.grouped import relax
from lpcnb.beyond.rotations import bulk_of, turned, wander
from lpcnb.model.network import DETECTION_RATIO
from lpcnb.model.priors import DiscretePrior
from lpcnb.solver.descent import descend, slope
from lpcnb.solver.problem import NoMinimumFound
from lpcnb.solver.starts.designs import designed_start
from lpcnb.study.continuation import coexisting, fill_in
from lpcnb.study.runs import runs_by_entropy

__all__ = [
    "DETECTION_RATIO",
    "Chain",
    "DiscretePrior",
    "Families",
    "NoMinimumFound",
    "bulk_of",
    "coexisting",
    "descend",
    "designed_start",
    "fill_in",
    "random_start",
    "relax",
    "rotor",
    "runs_by_entropy",
    "slope",
    "turned",
    "wander",
]

"""The energy routine that serves an ensemble. Only here do we ask whose cost it is."""

import math

from lpcnb._numerics.consistency import has_our_cost
from lpcnb.model.inputs import Inputs
from lpcnb.solver.costs.absolute import Costs
from lpcnb.solver.costs.compiled import flattened
from lpcnb.solver.costs.own import OwnCosts


def costs_for(inputs: Inputs) -> Costs:
    """Return ⟨|x|⟩ compiled, or as `Samples` compute it, or else a cost that must be measured."""
    flat = flattened(inputs)
    if flat is not None or (math.isfinite(inputs.count) and has_our_cost(inputs)):
        return Costs(inputs, flat)
    return OwnCosts(inputs)

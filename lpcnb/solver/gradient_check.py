"""A wrong gradient is the usual mistake in a cost of one's own, and descent would hide it."""

import numpy as np

from lpcnb._numerics.consistency import has_our_cost, once, probe_filters
from lpcnb.model.inputs import Inputs

STEPS = (1e-6, 1e-4, 1e-2)  # the short for a cost with kinks, the long for one in single precision
TOLERANCE = 1e-3  # relative to the slope: what a difference can tell from rounding
COUPLED = 1e-6  # relative: more than rounding can change a cost whose filter is the same
# Lengths other than one reveal a missing power, and a smoothing reveals a forgotten term.
LENGTHS_AND_SMOOTHINGS = ((0.6, 0.0), (1.7, 0.0), (1.0, 0.1))


@once
def check_gradient(inputs: Inputs) -> None:
    """Compare a user's gradient with differences of the cost, once for each ensemble."""
    if not has_our_cost(inputs):
        for variant, (length, smoothing) in enumerate(LENGTHS_AND_SMOOTHINGS):
            _check_at(inputs, length * probe_filters(inputs, variant), smoothing)


def _check_at(inputs: Inputs, filters: np.ndarray, smoothing: float) -> None:
    name = type(inputs).__name__
    gradient = inputs.unit_costs(filters, smoothing)[1]
    if np.shape(gradient) != filters.shape or not np.isfinite(gradient).all():
        raise ValueError(
            f"the gradient from {name}.unit_costs must be finite and shaped like the filters, "
            f"{filters.shape}; it has shape {np.shape(gradient)}"
        )
    random = np.random.default_rng(0).standard_normal(filters.shape) / np.sqrt(inputs.n)
    for direction in (filters, random, *inputs.directions[:4]):
        claimed = (gradient * direction).sum(axis=1)
        errors = []
        for step in STEPS:
            up, down = (
                inputs.unit_costs(filters + h * direction, smoothing)[0] for h in (step, -step)
            )
            measured = (up - down) / (2 * step)
            size = np.linalg.norm(measured) + np.linalg.norm(gradient) / np.sqrt(inputs.n)
            errors.append(np.linalg.norm(measured - claimed) / max(size, np.finfo(float).tiny))
            if errors[-1] < TOLERANCE:
                break
        else:
            _refuse_coupling(inputs, filters)
            raise ValueError(
                f"the gradient from {name}.unit_costs is wrong: it differs from finite differences "
                f"of its costs by {min(errors):.1%}, at smoothing={smoothing}. If only the prior "
                "is your own, look at the derivatives from its mean_abs"
            )


def _refuse_coupling(inputs: Inputs, filters: np.ndarray) -> None:
    """Name a cost that depends on other units' filters, as any function of the weights does."""
    before = np.array(inputs.unit_costs(filters)[0])
    for unit in (0, -1):
        moved = filters.copy()
        moved[unit] = probe_filters(inputs, len(LENGTHS_AND_SMOOTHINGS))[unit]
        change = np.abs(inputs.unit_costs(moved)[0] - before)
        if np.delete(change, unit).max() > COUPLED * np.abs(before).max():
            raise ValueError(
                f"in {type(inputs).__name__}.unit_costs, one unit's cost depends on another's "
                "filter, as it does with a penalty on the weights. Each cost must be a function of "
                "its own row alone: to limit the weights, use bounds="
            )

"""Which costs the proofs cover: ⟨|x|⟩, for any distribution of the features' coefficients."""

import numpy as np

from lpcnb._numerics.consistency import has_our_cost
from lpcnb._numerics.overrides import inherits
from lpcnb.model.inputs import CorrelatedGaussian, HiddenFeatures, Inputs
from lpcnb.model.priors import MEAN_ABS_GAUSSIAN, Prior

# A user's own prior is examined at these filters, and against so many of its samples.
FILTERS, SAMPLES = 32, 100_000
MOST_FEATURES = 8  # that one such filter responds to
FORMULA_ERROR = 1e-8  # what the package's own formulas achieve
SAMPLING_ERROR = 6 / np.sqrt(SAMPLES)  # six standard errors: |x| has a variance below one


def check_covered(inputs: Inputs) -> None:
    """Raise a ValueError, with the reason, unless an output of these inputs costs ⟨|x|⟩."""
    if fault := _fault(inputs):
        raise ValueError(f"lower_bound is proved only for the cost ⟨|x|⟩, but {fault}")


def _fault(inputs: Inputs) -> str | None:
    name = type(inputs).__name__
    ours = next(kind for kind in type(inputs).__mro__ if kind.__module__.startswith("lpcnb."))
    for method in ("unit_costs", "energy", "_background"):
        if hasattr(ours, method) and not inherits(inputs, ours, method):
            return f"{name} has its own {method}"
    if isinstance(inputs, CorrelatedGaussian):
        usual = CorrelatedGaussian(inputs.n, inputs.c).covariance
        if not (inherits(inputs, ours, "noise") and np.array_equal(inputs.covariance, usual)):
            return f"{name} has its own noise or covariance"
    if isinstance(inputs, HiddenFeatures) and not has_our_cost(inputs):
        fault = _fault_of_formula(inputs.prior, len(inputs.directions))
        return fault and f"the mean_abs of {type(inputs.prior).__name__} {fault}"
    return None


def _fault_of_formula(prior: Prior, features: int) -> str | None:
    """Test what the proofs use of ⟨|x|⟩, all of which holds for every true prior."""
    rng = np.random.default_rng(0)  # fixed, so that a prior is always taken or always refused
    used = min(features, MOST_FEATURES)
    angles = np.linspace(np.pi / 2, 0, FILTERS, endpoint=False)  # the first sees only noise
    mu, sigma = np.zeros((features, FILTERS)), np.sin(angles)
    mu[:used] = rng.standard_normal((used, FILTERS))
    mu *= np.cos(angles) / np.linalg.norm(mu, axis=0)
    cost, d_mu, d_variance = prior.mean_abs(mu, sigma)

    if not np.abs(prior.mean_abs(-2 * mu, 2 * sigma)[0] - 2 * cost).max() < FORMULA_ERROR:
        return "does not double when a filter is doubled and reversed"
    if not abs(cost[0] - MEAN_ABS_GAUSSIAN) < FORMULA_ERROR:
        return "is not √(2/π) for Gaussian noise of unit variance"
    # Entry [i, j] is the cost at filter j, less the plane that is tangent at filter i.
    above = cost - d_mu.T @ mu - np.outer(2 * sigma * d_variance, sigma)
    if not (above.min() > -FORMULA_ERROR and above.diagonal().max() < FORMULA_ERROR):
        return "is not convex, or its derivatives are wrong"
    noise = rng.standard_normal((SAMPLES, 1)) * sigma
    outputs = prior.sample((SAMPLES, used), rng) @ mu[:used] + noise
    if not np.abs(np.abs(outputs).mean(axis=0) - cost).max() < SAMPLING_ERROR:
        return "disagrees with its samples"
    each = prior.mean_abs(np.eye(features), np.full(features, 0.1))[0]
    if not np.ptp(each) < FORMULA_ERROR:
        return "differs from feature to feature, and the proof takes one prior for all"
    return None

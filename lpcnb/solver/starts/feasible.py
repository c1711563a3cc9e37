"""One more start within bounds: stable weights of the right entropy, whatever they cost."""

import math

import numpy as np

from lpcnb._numerics.validation import Array
from lpcnb.annealing.starts import rotor
from lpcnb.solver.descent.box import barrier_of, inverted, minimised, on_target, stable_part
from lpcnb.solver.problem import NoMinimumFound, OutOfReach, Problem

TRIES = 60  # the extreme entropies lie in corners of the box, of which few are right
STEPS, TOLERANCE = 100, 1e-11  # of each descent towards the entropy
BARRIERS = (1e-2, 1e-4, 1e-6, 0.0)  # on λ0, in those descents


def feasible_weights(problem: Problem, rng: np.random.Generator) -> Array:
    """Return stable weights within the bounds, with the entropy or the nearest that was found."""
    assert problem.bounds is not None
    bounds, target, n = problem.bounds, problem.entropy, problem.inputs.n
    met = [weakest := stable_part(problem, bounds.clip(0.0))]
    if target is None:
        return weakest
    unit = min(abs(target or 1.0), 1.0)  # or a small entropy would pass for zero

    def objective(weights: Array) -> tuple[float, Array]:
        if (state := inverted(weights)) is None:
            return math.inf, weights
        filters, miss = state[0], (state[1] - target) / unit
        height, push = barrier_of(problem, weights)
        return miss**2 / 2 + barrier * height, barrier * push - miss / unit * filters.T

    for attempt in range(TRIES):
        spread = rotor(n, rng) if attempt % 2 and target < 0 else rng.normal(0, n**-0.5, (n, n))
        weights = stable_part(problem, bounds.clip(weakest + spread))
        for barrier in BARRIERS:  # noqa: B007 (`objective` reads it)
            weights = minimised(problem, objective, weights, STEPS, TOLERANCE)
            if problem.allows(network := problem.network(on_target(problem, weights))):
                return network.weights
        met.append(weights)
    return min(met, key=lambda weights: abs(problem.network(weights).entropy - target))


def refusal(problem: Problem, nearest: list[Array]) -> NoMinimumFound:
    """Return the error for a search that met no network; within bounds, the last is the nearest."""
    if problem.bounds is None:
        return NoMinimumFound(
            f"found no network with entropy {problem.entropy} and λ0 ≥ {problem.min_lambda0:g}: "
            "lower min_lambda0, ask for an entropy nearer zero, or raise effort"
        )
    return OutOfReach(
        f"no stable network within these bounds was found with entropy {problem.entropy:g}: the "
        f"nearest had {problem.network(nearest[-1]).entropy:z.4g}. If you know one, give it as "
        "start; or else widen the bounds, or ask for another entropy"
    )

"""From the rough minima of a search to networks that meet the constraints exactly."""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lpcnb.annealing.starts import random_start
from lpcnb.model.inputs import filters_of
from lpcnb.model.network import Network
from lpcnb.solver.descent import Descent, descent_for
from lpcnb.solver.kinds import kind_of
from lpcnb.solver.plans import FINE
from lpcnb.solver.valleys import Findings, Valleys

UNCONVERGED = 1e-3  # the gain of the last polish, relative to E, that earns a warning
KINDS_AMONG = 60  # rough minima, the lowest, that are searched for other kinds of state
RANKING = 10 * FINE, 200  # the tolerance and the steps that tell the contenders apart
NEAR_TIE = 2  # resolutions within which a rough minimum may yet prove the lowest
PLAINEST = 1e-3  # the disorder of a last resort, which is then nearly a rotor or two groups
POLISH_PASSES, POLISH_TOLERANCE, POLISH_STEPS = 3, FINE / 20, 400
MOST_PASSES = 40  # a polish that has not converged carries on to this many, whatever the effort
POLISHED = 2e-6  # the gain of a pass, relative to E, after which another is not worth making
RETRACED = 16  # units, up to which a polish can afford to approach the floor on λ0 again
SMALL = 64  # units; a smaller network can afford more steps behind the barrier


class End(NamedTuple):
    """A finished minimum, its descent, and the value by which the search had ranked it."""

    network: Network
    descent: Descent
    rough: float


def finished(valleys: Valleys, most: int, rng: np.random.Generator) -> Iterator[End]:
    """Finish the minima that may prove lowest, then the lowest stable one of each other kind."""
    problem, kinds, lowest = valleys.problem, set(), math.inf
    near = valleys.resolution
    for rank, descent in enumerate(valleys.minima[:KINDS_AMONG]):
        kind, rough = kind_of(descent.network()), descent.estimate
        # Behind a barrier finishing costs more, so it must promise a gain.
        margin = -near if descent.objective.barrier else NEAR_TIE * near
        needed = lowest == math.inf or (rank <= most // 2 and rough < lowest + margin)
        if not needed and (kind in kinds or not descent.stays_stable(*RANKING)):
            continue
        descent.stabilise()
        if (network := descent.finish(*RANKING, skip=0 if needed else 2)) is not None:
            kinds.add(kind)
            lowest = min(lowest, problem.value(network))
            yield End(network, descent, rough)
        elif rank >= most and lowest == math.inf:
            break
    if lowest == math.inf:  # start from a state that meets the constraints, if any does
        plain = random_start(problem.inputs.n, problem.entropy or 0.0, rng, PLAINEST)
        if last := descent_for(problem, filters_of(plain)):
            last.stabilise()
            if (network := last.finish(*RANKING)) is not None:
                yield End(network, last, math.inf)


def agreement(found: Findings, best: Network, ends: list[End]) -> int:
    """Count the independent starts that led to the value of the best state."""
    origins, lowest = set(), found.problem.value(best)
    for rank, (network, descent, rough) in enumerate(ends):
        if rank == 0 or found.problem.value(network) < lowest + found.spread:
            slid = rough > lowest + found.problem.plan.slide * found.scale * best.inputs.n
            origins |= {descent.origin} if slid else found.origins(rough)
    return max(len(origins), 1)


def polished(network: Network, descent: Descent, effort: float) -> Network:
    """Go on down the nearly flat valley in which the best state usually lies."""
    problem, gain, scale = descent.problem, 0.0, descent.problem.costs.scale(network)
    passes = math.ceil(POLISH_PASSES * effort)
    for attempt in range(max(passes, MOST_PASSES)):
        if attempt >= passes and gain <= UNCONVERGED * scale:
            break
        barred = bool(descent.objective.barrier)  # a wider smoothing would then cost too much
        steps = POLISH_STEPS * (max(1, SMALL // problem.inputs.n) if barred else 1)
        if barred and attempt == 0 and problem.inputs.n <= RETRACED:
            descent.retrace(POLISH_TOLERANCE, 3 * steps)
        lower = descent.finish(POLISH_TOLERANCE, steps, skip=2 * barred)
        gain = 0.0 if lower is None else problem.value(network) - problem.value(lower)
        if lower is not None and gain > FINE * scale:
            network = lower
        if gain < POLISHED * scale and (attempt or barred):  # a saddle can hold one pass
            break
    if gain > UNCONVERGED * scale:
        warnings.warn(
            f"solve did not converge: the last of {attempt + 1} final descents still gained "
            f"{gain:.2g}. Call it again with start=network.weights.",
            RuntimeWarning,
            stacklevel=4,
        )
    return network

"""From the rough minima of a search to networks that meet the constraints exactly."""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from lpcnb.annealing.starts import random_start
from lpcnb.model.inputs import filters_of
from lpcnb.model.network import Network
from lpcnb.solver.descent import Descent
from lpcnb.solver.global_search import ESTIMATE, RESOLUTION, GlobalSearch
from lpcnb.solver.own_costs import energy_scale
from lpcnb.solver.plans import FINE
from lpcnb.solver.problem import Problem

UNCONVERGED = 1e-3  # the gain of the last polish, relative to E, that earns a warning
KINDS_AMONG = 60  # rough minima, the lowest, that are searched for other kinds of state
RANKING = 10 * FINE, 200  # the tolerance and the steps that tell the contenders apart
NEAR_TIE = 2  # resolutions within which a rough minimum may yet prove the lowest
STABILISED = 3  # rough minima made stable, at most, for each that is to be finished
COSTLY, AGREEING = 20, 5  # resolutions: that a floor on λ0 costs, and within which two ways agree
PLAINEST = 1e-3  # the disorder of a last resort, which is then nearly a rotor or two groups
POLISH_PASSES, POLISH_TOLERANCE, POLISH_STEPS = 3, FINE / 20, 400
MOST_PASSES = 40  # a polish that has not converged carries on to this many, whatever the effort
POLISHED = 2e-6  # the gain of a pass, relative to E, after which another is not worth making
SMALL = 64  # units; a smaller network can afford more steps behind the barrier
# Stored sweeps were routed by these and by `RESOLUTION`: a change would make them compute afresh.
SAME_KIND = 4  # resolutions within which two states of one kind are one state
WIDTHS, MOST_UNITS = (1.5, 2.2, 4), 0.6  # a feature has one unit, two, a few, or most of them
NO_ENTROPY = 0.01


def finished(valleys: GlobalSearch, most: int) -> Iterator[tuple[Network, Descent]]:
    """Finish the minima that may prove lowest, then the lowest stable one of each other kind."""
    problem, kinds, lowest = valleys.problem, set(), math.inf
    contenders = _stabilised(valleys, most)
    others = [descent for descent in valleys.minima[:KINDS_AMONG] if descent not in contenders]
    for rank, descent in enumerate(contenders + others):
        kind = kind_of(descent.network())
        margin = valleys.resolution * NEAR_TIE
        if descent.objective.barrier:  # finishing it costs more, so it must promise a gain
            margin = -valleys.resolution
        needed = lowest == math.inf or (rank <= most // 2 and descent.estimate < lowest + margin)
        if not needed and (kind in kinds or not descent.stays_stable(*RANKING)):
            continue
        descent.stabilise()
        if (network := descent.finish(*RANKING, skip=0 if needed else 2)) is not None:
            kinds.add(kind)
            lowest = min(lowest, problem.value(network))
            yield network, descent
    if lowest == math.inf:  # start from a state that meets the constraints, if any does
        plain = random_start(problem.inputs.n, problem.entropy or 0.0, valleys.rng, PLAINEST)
        if (descent := Descent(problem, filters_of(plain))).valid:
            descent.stabilise()
            if (network := descent.finish(*RANKING)) is not None:
                yield network, descent


def _stabilised(valleys: GlobalSearch, most: int) -> list[Descent]:
    """Make the lowest minima stable, which can only raise them, until the next could not win."""
    done: list[Descent] = []
    free, best = valleys.lowest, math.inf
    for descent in valleys.minima[: STABILISED * most]:
        if descent.estimate > best:
            break
        descent.stabilise()
        best = min(best, descent.estimate)
        done.append(descent)
    # If the floor on λ0 proved costly, the way there matters: take others until two agree.
    for _ in range(most // 2 if done and best > free + COSTLY * valleys.resolution else 0):
        if sum(other.estimate < best + AGREEING * valleys.resolution for other in done) > 1:
            break
        descent = Descent(
            valleys.problem, valleys.builder.filters(valleys.leader()), valleys.builder.objective
        )
        if descent.valid:
            descent.rough()
            descent.stabilise()
            best = min(best, descent.estimate)
            done.append(descent)
    return sorted(done, key=ESTIMATE)


def polished(network: Network, descent: Descent, effort: float) -> Network:
    """Go on down the nearly flat valley in which the best state usually lies."""
    problem, gain, scale = descent.problem, 0.0, energy_scale(network)
    passes = math.ceil(POLISH_PASSES * effort)
    for attempt in range(max(passes, MOST_PASSES)):
        if attempt >= passes and gain <= UNCONVERGED * scale:
            break
        barred = bool(descent.objective.barrier)  # a wider smoothing would then cost too much
        steps = POLISH_STEPS * (max(1, SMALL // problem.inputs.n) if barred else 1)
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


def distinct(problem: Problem, networks: list[Network]) -> tuple[Network, ...]:
    """Sort states by cost, and drop those that are the one before, less well converged.

    A finished store lists its minima by this, so its results must stay as they are.
    """
    kept: list[Network] = []
    for network in sorted(networks, key=problem.value):
        margin = RESOLUTION * energy_scale(network)
        if kept and kind_of(network) == kind_of(kept[-1]):
            margin *= SAME_KIND
        if not kept or problem.value(network) > problem.value(kept[-1]) + margin:
            kept.append(network)
    return tuple(kept)


def kind_of(network: Network) -> str:
    """A coarse name for a state: how many units share each feature, and the sign of S.

    A finished store knows its pieces by these names, so they must stay as they are.
    """
    shares = 1 / (network.responsiveness**4).sum(axis=1)
    width = np.digitize(shares, [*WIDTHS, WIDTHS[-1] + MOST_UNITS * network.inputs.n])
    return f"{width.tolist()} {np.digitize(network.entropy, [-NO_ENTROPY, NO_ENTROPY])}"

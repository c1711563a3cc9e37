"""How finely a search works: for exact averages or samples, for own costs, and within bounds."""

import math
from typing import NamedTuple

ROUGH, FINE = 5e-7, 2e-9  # gain in a few steps, relative to E, at which a descent stops
RESOLUTION = 3e-6  # of a rough descent, relative to E


class Round(NamedTuple):
    """One call of the minimiser."""

    smoothing: float  # the kink of |x| is rounded over this share of the output's deviation
    barrier: float  # its weight relative to E/N; if zero, one is raised only when needed
    tolerance: float = 0.0  # the least that is worth asking for
    steps: int = 450


class Plan(NamedTuple):
    """The rounds of a descent, and the length of a search for each unit of effort."""

    rough: tuple[tuple[Round, ...], ...]  # a later choice is tried if one ends against the floor
    fine: tuple[Round, ...]
    same: float  # rough descents to one minimum differ by less, relative to E
    descents: int  # the most in a lap
    laps: int  # the most, while only one start has reached the lowest state
    minima: int  # the most that are finished
    enough: float = math.inf  # starts that end the search if they all reach the lowest state
    slide: float = 1e-4  # a state that falls further as it is finished has left its twins behind
    blind: int = 0  # random starts in a lap, for valleys that no design foresees


EXACT = Plan(
    rough=((Round(3e-3, 0, ROUGH, 150),),),
    fine=(Round(3e-3, 0), Round(1e-4, 0), Round(1e-6, 0)),
    same=3 * RESOLUTION,
    descents=3000,
    laps=3,
    minima=8,
)
# The bias of smoothing an unknown cost cannot be forecast, so a second round makes it small.
OWN_EXACT = EXACT._replace(
    rough=((Round(1e-2, 0, ROUGH, 150), Round(1e-4, 0, ROUGH, 150)),), blind=8
)

# Each sample is a kink of its own, so less smoothing would only fit their noise. The barrier is
# cheap beside the energy, and stays up: the free minimum is often far from stable.
_NEAR = Round(0.1, 1e-2, 1e-5), Round(0.03, 1e-3, 1e-5)
SAMPLED = Plan(
    rough=(_NEAR, (Round(0.3, 0.3, 1e-5), Round(0.2, 0.05, 1e-5), *_NEAR)),
    fine=(Round(0.01, 1e-4, 1e-6), Round(0.003, 1e-5, 1e-6)),
    same=30 * RESOLUTION,
    descents=12,
    laps=2,
    minima=3,
    enough=3,
    slide=1e-2,
)
# An own cost may be smooth, and then repays a full finish.
OWN_SAMPLED = SAMPLED._replace(
    fine=(*SAMPLED.fine, Round(1e-3, 1e-6, 1e-8)), descents=24, enough=math.inf, blind=6
)

# Within bounds there is no preconditioner, so the kinks must be rounded more widely.
BOUNDED = Plan(
    rough=((Round(3e-2, 0, ROUGH, 300),),),
    fine=(Round(3e-3, 0), Round(3e-4, 0), Round(1e-5, 0)),
    same=7 * RESOLUTION,
    descents=120,
    laps=3,
    minima=3,
    enough=10,
    slide=3e-4,
)
BOUNDED_SAMPLED = BOUNDED._replace(
    rough=((Round(0.1, 0, ROUGH, 300),),),
    fine=(Round(0.03, 0), Round(0.01, 0), Round(3e-3, 0)),
    slide=1e-2,
)


def plan_for(exact: bool, own: bool, bounded: bool) -> Plan:
    if bounded:
        return BOUNDED if exact else BOUNDED_SAMPLED
    if exact:
        return OWN_EXACT if own else EXACT
    return OWN_SAMPLED if own else SAMPLED

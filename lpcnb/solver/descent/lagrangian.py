"""Descent to one local minimum, holding the entropy and the stability exactly.

The entropy is held by a spring and a multiplier, the augmented Lagrangian of Hestenes and Powell
(1969). The floor on λ0 is held by a barrier that weakens round by round, as in interior-point
methods. The kink of |x| is rounded, less and less.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from lpcnb._numerics.stability import is_above
from lpcnb._numerics.validation import Array
from lpcnb.model.network import Network
from lpcnb.solver.descent.objective import Objective, normalise
from lpcnb.solver.plans import FINE, ROUGH, Round
from lpcnb.solver.problem import Problem

# The spring on S. Energies here are relative to E/N.
SPRING = 10.0  # its stiffness, relative to that of the energy along the same line
SOFTEST = 5.0  # near S = 0 a branch can be concave, and would slide off if dS/d ln T were greater
STIFFEST = 1e-7  # the least dS/d ln T, which at W = 0 is zero
SMALL_MISS = 1e-4  # in S, which earns no boost
TAUT = 3e-4  # with more energy than this in the spring, a round's estimate cannot be trusted
SLACKENINGS = 3  # rounds allowed for getting below that
SETTLING = Round(0.0, 0.0, 10 * ROUGH, 50)  # a short first round, only to find the multiplier

# The barrier on λ0.
STRONG_BARRIER, RANKING_BARRIER, WEAK_BARRIER = 1e-2, 1e-4, 1e-7
WEAKENING = 10  # from one round to the next
RETREAT_COST = 30  # a barrier starts at the cost of retreating to a stable state, divided by this
BARRIER_COST = 3  # a step behind the barrier needs a Schur decomposition, so we take fewer
PROBING_BARRIER, PROBING = 1e-5, 1e-12  # and the tolerance, for measuring dE/dS behind it
JAMMED = 0.01  # a rough descent that ends this close to the floor on λ0 may have jammed there

CLOSE = 0.02  # within this lag on a rival no descent is cut short: the forecast needs it precise
LOST = 0.1  # the lag on a rival that no later round will make up
RANKING_STEPS = 150  # for each round behind the barrier, while minima are only being ranked
MOST_ROUNDS = 25  # for meeting the constraints, after which they are taken to be out of reach
NUDGE = 0.02  # of each filter: it wakes a saddle's unstable modes, and leaves no valley


class Descent(ABC):
    """One descent, which can be taken roughly first and finished only if it looks promising.

    Each round minimises the objective, then moves the temperature so as to slacken the spring on
    S. If λ0 falls below its floor, the descent steps back and goes on behind a barrier, which it
    weakens round by round. A subclass says how to move, with free weights or bounded ones.

    Attributes
    ----------
    directions : ndarray, shape (N, N)
        The filters, each scaled to an output of unit variance.
    estimate : float
        The cost that the last round predicts for zero smoothing and exact constraints.
    heights : dict
        The smoothed cost that `rough` reached at each smoothing, for others to race against.
    origin : int
        Shared by the descents whose starts were made from each other's results.
    """

    most_boost = 100.0  # of the spring, which doubles whenever a round fails to halve the miss in S

    def __init__(self, problem: Problem, filters: Array) -> None:
        self.problem, self.plan, self.origin = problem, problem.plan, 0
        self.objective = objective = Objective(problem.inputs, problem.costs)
        objective.smoothing, objective.floor = self.plan.rough[0][0].smoothing, problem.min_lambda0
        self.estimate, self._boost, self._excess = math.inf, 1.0, math.inf
        self.heights: dict[float, float] = {}
        self._move(filters)
        self._start = self.directions
        self.scale = objective.temperature = problem.temperature or self._guess_temperature()
        objective.target = problem.entropy or 0.0

    @staticmethod
    @abstractmethod
    def admitted(problem: Problem, filters: Array) -> Array:
        """Return filters near these, from which this kind of descent can start."""

    @abstractmethod
    def network(self, exact: bool = False) -> Network:
        """The present state; if `exact`, after removing what error remains in S."""

    @abstractmethod
    def _minimised(self, tolerance: float, steps: int, rival: float) -> Array:
        """Return the directions that minimise the objective, as `lbfgs.minimise` does."""

    @abstractmethod
    def _nearest_stable(self, directions: Array) -> Array:
        """Return the directions of a stable state near this one."""

    def expect(self, temperature: float) -> None:
        """At fixed entropy, take this as the first guess of dE/dS."""
        self.objective.temperature = self.problem.temperature or temperature

    def rough(
        self, rival: "Descent | None" = None, settled: bool = False, close: bool = False
    ) -> None:
        """Descend far enough to rank this minimum, which may be unstable.

        Give up early if a `rival` that has made the same rounds is out of reach. Say `settled` if
        the expected temperature is close to dE/dS at the minimum, and `close` if the state is.
        """
        objective, heights = self.objective, rival.heights if rival else {}
        marks = {smoothing: height + CLOSE * self.scale for smoothing, height in heights.items()}
        start, temperature = self.directions, objective.temperature
        route, *detours = (self.plan.rough[0][-1:],) if close else self.plan.rough
        in_reach = self._follow(route, marks, settled)
        for detour in detours:
            if not (in_reach and objective.barrier) or self.stable(JAMMED):
                break
            jammed = self.estimate, self.directions, objective.temperature
            objective.temperature = temperature
            self._move(start)
            in_reach = self._follow(detour, marks, settled)
            if jammed[0] < self.estimate:
                self.estimate, directions, objective.temperature = jammed
                self._move(directions)

    def _follow(self, rounds: tuple[Round, ...], marks: dict[float, float], settled: bool) -> bool:
        """Make these rounds, and say whether the rival's heights `marks` stayed within reach."""
        objective = self.objective
        if self.problem.entropy is not None and not settled and len(rounds) == 1:
            objective.smoothing = rounds[0].smoothing
            self._round(
                SETTLING.tolerance, SETTLING.steps, marks.get(objective.smoothing, math.inf)
            )
        for smoothing, barrier, tolerance, steps in rounds:
            objective.smoothing, objective.barrier = smoothing, barrier * self.scale
            mark = marks.get(smoothing, math.inf)
            for _ in range(SLACKENINGS):
                height = self._round(tolerance, steps, mark)
                strain = objective.spring * self._miss(self.measured.entropy) ** 2
                if strain < max(TAUT * self.scale, height - mark):
                    break
            self.heights[smoothing] = height
            if height - strain > mark + LOST * self.scale:
                return False
        return True

    def nudge(self) -> None:
        """Break any symmetry of the state, which is what can hold a descent on a saddle."""
        n, matrix = self.problem.inputs.n, matrix_of(self.directions)
        # A fixed pattern, so that a descent has no seed. Strong weights magnify it.
        mixing = np.random.default_rng(0).standard_normal((n, n)) * NUDGE / np.linalg.norm(matrix)
        for _ in range(MOST_ROUNDS):
            moved = self.admitted(self.problem, self.directions + mixing @ self.directions)
            if math.isfinite(self.objective(moved)[0]):
                self._move(moved)
                return
            mixing /= 2  # it crossed the barrier

    def stabilise(self) -> None:
        """After `rough`, descend again behind the barrier if λ0 is too low."""
        if not self.stable():
            free = self.estimate
            self._raise_barrier([self.directions, self._start])
            self._weaken_barrier(RANKING_BARRIER, ROUGH, RANKING_STEPS)
            self.heights = {key: low + self.estimate - free for key, low in self.heights.items()}

    def retrace(self, tolerance: float, steps: int) -> None:
        """Back away from the floor on λ0 and return slowly: close to it, a descent only creeps."""
        if not self.plan.fine[0].barrier:  # or else `finish` does the same
            self.objective.smoothing = self.plan.fine[0].smoothing
            self.objective.barrier = STRONG_BARRIER * self.scale
            self._weaken_barrier(PROBING_BARRIER, tolerance, steps)

    def finish(self, tolerance: float = FINE, steps: int = 400, skip: int = 0) -> Network | None:
        """Descend to the minimum, leaving out the first `skip` smoothings if they are not the last.

        Return the minimum, or None if the constraints could not be met.
        """
        objective, rounds, asked = self.objective, self.plan.fine, tolerance
        for objective.smoothing, weight, least, _ in rounds[min(skip, len(rounds) - 1) :]:
            tolerance = max(asked, least)
            weaker = min(
                objective.barrier, max(objective.barrier / WEAKENING, WEAK_BARRIER * self.scale)
            )
            objective.barrier = weight * self.scale or weaker
            self._stable_round(tolerance, steps)
        if not weight:
            self._weaken_barrier(WEAK_BARRIER, tolerance, steps)
        network = self._meet_constraints(tolerance, steps)
        if network is not None and not math.isfinite(network.energy):
            raise ValueError(
                f"{type(network.inputs).__name__}.unit_costs is not finite at a minimum. Does it "
                "fail when a unit has next to no noise?"
            )
        return network

    def _meet_constraints(self, tolerance: float, steps: int) -> Network | None:
        """Make short rounds until removing the last error in S costs nothing and keeps λ0 up."""
        for attempt in range(MOST_ROUNDS):
            waste = self._miss(self.measured.entropy) ** 2 / self.measured.compliance
            if waste < 10 * tolerance * self.scale or attempt > MOST_ROUNDS / 2:
                if self.problem.allows(network := self.network(exact=True)):
                    return network
                self.objective.barrier *= 3  # leave the projection more room
            self._stable_round(tolerance, steps // 3)
        return None

    def stays_stable(self, tolerance: float, steps: int) -> bool:
        """Make the fine rounds with no new barrier, and say whether they all ended stable."""
        objective = self.objective
        for objective.smoothing, _, least, _ in self.plan.fine:
            if not self.stable():
                return False
            self._round(max(tolerance, least), steps)
        return self.stable()

    def multiplier(self) -> float:
        """Return dE/dS at this minimum, though bounds or the floor on λ0 push on it too."""
        objective, last = self.objective, self.plan.fine[-2]
        self._move(self._nearest_stable(self.directions))  # on the floor itself nothing moves
        objective.smoothing, objective.barrier = last.smoothing, PROBING_BARRIER * self.scale
        guesses = [objective.temperature]
        for _ in range(MOST_ROUNDS):
            self._boost = 1.0  # a stiff spring would turn a tiny miss in S into a wild guess
            self._round(PROBING, last.steps)
            guesses.append(objective.temperature)
            if abs(guesses[-1] - guesses[-2]) < SMALL_MISS * self.scale:
                return guesses[-1]
        return float(np.median(guesses))  # on samples, or as the state creeps, they jitter

    def _guess_temperature(self) -> float:
        stretch = math.exp(-self._miss(self.measured.entropy) / self.problem.inputs.n)
        filters = stretch * normalise(self.directions)[0]
        guess = self.problem.costs.rest_temperature(filters, self.objective.smoothing)
        if not 0 < guess < math.inf:
            raise ValueError(
                "the cost must be finite and grow with the size of the outputs, but at this "
                f"entropy a filter times its gradient averages {guess:.3g}"
            )
        return guess

    def _move(self, directions: Array) -> None:
        variances = np.vecdot(directions @ self.problem.inputs.covariance, directions)
        self.directions = directions / np.sqrt(variances)[:, None]
        self.measured = self.objective.measure(self.directions)

    def _miss(self, entropy: float) -> float:
        return 0.0 if self.problem.entropy is None else entropy - self.problem.entropy

    def stable(self, margin: float = 0.0) -> bool:
        """Whether λ0 is above its floor by this much."""
        return is_above(matrix_of(self.directions), self.problem.min_lambda0 + margin)

    def _stable_round(self, tolerance: float, steps: int) -> None:
        before = self.directions
        self._round(tolerance, steps)
        if not self.objective.barrier and not self.stable():
            self._raise_barrier([self.directions, before])
            self._weaken_barrier(WEAK_BARRIER, tolerance, steps)

    def _raise_barrier(self, retreats: list[Array]) -> None:
        """Retreat to the best stable state at hand, and set the barrier by what that cost."""
        objective, unstable = self.objective, self.objective(self.directions)[0]
        self._move(min(map(self._nearest_stable, retreats), key=lambda rows: objective(rows)[0]))
        loss = (objective(self.directions)[0] - unstable) / self.scale
        first = min(max(loss / RETREAT_COST, WEAK_BARRIER), STRONG_BARRIER)
        objective.barrier = WEAKENING * first * self.scale  # it is weakened before it is used

    def _weaken_barrier(self, least: float, tolerance: float, steps: int) -> None:
        while self.objective.barrier > WEAKENING**0.5 * least * self.scale:
            self.objective.barrier /= WEAKENING
            self._round(tolerance, steps)

    def _round(self, tolerance: float, steps: int, rival: float = math.inf) -> float:
        """Minimise once, and return the smoothed cost, corrected to the exact entropy."""
        objective, target, n = self.objective, self.problem.entropy, self.problem.inputs.n
        if target is not None:
            compliance = max(self.measured.compliance * self.scale, abs(target) + STIFFEST)
            compliance = min(compliance, n, SOFTEST + abs(target) / 2)
            objective.spring = SPRING * self._boost * self.scale / compliance
        if objective.barrier:
            steps //= BARRIER_COST
        self._move(self._minimised(tolerance * self.scale * n, steps, rival))
        excess = self.measured.entropy - objective.target
        pull, most = objective.spring * excess, max(abs(objective.temperature), self.scale) / 2
        height = self.measured.energy - (objective.temperature - pull) * excess
        objective.temperature -= min(max(pull, -most), most)  # a round cut short can mislead
        self.estimate = height - self.measured.bias
        if target is not None:
            if abs(excess) > max(self._excess / 2, SMALL_MISS):
                self._boost = min(2 * self._boost, self.most_boost)
            self._excess = abs(excess)
        return height


def matrix_of(directions: Array) -> Array:
    """Return A = I + W for filters with these directions."""
    return normalise(directions)[1].T

"""What is being minimised: E at fixed entropy, or F at fixed temperature."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lpcnb._numerics.validation import (
    LAMBDA0_FLOOR,
    Array,
    finite_number,
    positive_number,
    reachable_entropy,
)
from lpcnb.model.inputs import Inputs, checked_inputs
from lpcnb.model.network import Network
from lpcnb.solver.bounds import Bounds, checked_bounds
from lpcnb.solver.costs import Costs, costs_for
from lpcnb.solver.gradient_check import check_gradient
from lpcnb.solver.plans import RESOLUTION, Plan, plan_for

ENTROPY_TOLERANCE = 1e-9
TEMPERATURE_RANGE = (1e-2, 1e2)  # for inputs of unit variance; as wide as the range of entropies


class NoMinimumFound(RuntimeError):
    """The search ended without a network of the required entropy and stability."""


class OutOfReach(NoMinimumFound, ValueError):
    """The same within bounds, where the request itself is the likely cause."""


@dataclass(frozen=True)
class Problem:
    """Inputs, exactly one of an entropy and a temperature, a floor on λ0, and any bounds."""

    inputs: Inputs
    entropy: float | None = None
    temperature: float | None = None
    min_lambda0: float = LAMBDA0_FLOOR
    bounds: Bounds | None = None

    def __post_init__(self) -> None:
        n = checked_inputs(self.inputs).n
        check_gradient(self.inputs)
        if (self.entropy is None) == (self.temperature is None):
            given = "neither" if self.entropy is None else "both"
            raise ValueError(f"give exactly one of entropy and temperature, got {given}")
        if not LAMBDA0_FLOOR <= finite_number("min_lambda0", self.min_lambda0) < 1:
            raise ValueError(
                f"min_lambda0 must be at least {LAMBDA0_FLOOR:g}, for stability, and below 1, "
                f"the mean eigenvalue of I + W; got {self.min_lambda0!r}"
            )
        if self.entropy is not None:
            reachable_entropy(self.entropy, n, self.min_lambda0)
            return
        low, high = TEMPERATURE_RANGE
        if not low <= positive_number("temperature", self.temperature) <= high:
            raise ValueError(
                f"temperature {self.temperature:g} is past the limits, {low:g} to {high:g}"
            )

    @cached_property
    def costs(self) -> Costs:
        """The routine that gives the energy."""
        return costs_for(self.inputs)

    @cached_property
    def plan(self) -> Plan:
        return plan_for(math.isinf(self.inputs.count), self.costs.own, self.bounds is not None)

    def at(self, entropy: float | None = None, temperature: float | None = None) -> "Problem":
        """Return the problem with the same constraints at another entropy or temperature."""
        return replace(self, entropy=entropy, temperature=temperature)

    def network(self, weights: Array) -> "Minimum":
        """Return a network that remembers this problem."""
        return Minimum(self.inputs, weights, self.temperature, problem=self)

    def adopt(self, network: Network) -> "Minimum":
        """Return the same network, with all that was measured on it, remembering this problem."""
        adopted = self.network(network.weights)
        vars(adopted).update(vars(network), problem=self)
        return adopted

    def resolution(self, network: Network) -> float:
        """Values near this network's are taken as equal if they differ by less."""
        return RESOLUTION * self.costs.scale(network)

    def value(self, network: Network) -> float:
        """E at fixed entropy, F at fixed temperature."""
        return network.energy - (self.temperature or 0.0) * network.entropy

    cost = value  # its name in earlier releases

    def is_on_target(self, network: Network) -> bool:
        return self.entropy is None or abs(network.entropy - self.entropy) <= ENTROPY_TOLERANCE

    def allows(self, network: Network) -> bool:
        """Whether the network has the entropy, stability and bounds that were asked for."""
        within = self.bounds is None or self.bounds.hold(network.weights)
        return within and self.is_on_target(network) and network.lambda0 >= self.min_lambda0


@dataclass(frozen=True, eq=False, repr=False)
class Minimum(Network):
    """A network that remembers the problem for which it was found."""

    problem: Problem | None = field(default=None, kw_only=True)


def constraints_of(
    networks: Iterable[Any], n: int, min_lambda0: float | None = None, bounds: Any = None
) -> tuple[float, Bounds | None]:
    """Return the floor and the bounds given, or else the tightest that the networks remember."""
    problems = [net.problem for net in networks if isinstance(net, Minimum) and net.problem]
    if min_lambda0 is None:
        min_lambda0 = max((problem.min_lambda0 for problem in problems), default=LAMBDA0_FLOOR)
    if bounds is None and (boxes := [problem.bounds for problem in problems if problem.bounds]):
        lows, highs = zip(*boxes, strict=True)
        bounds = np.max(lows, axis=0), np.min(highs, axis=0)
    return min_lambda0, checked_bounds(bounds, n)

"""The bound for one feature φ, which singles out the leader: the unit whose filter is nearest φ.

Its filter is at an angle θ to φ. Its column of I + W is at an angle α to φ, β to the filter, and γ
to the leader's own axis. Every floor here is in units of T and measured from N f. Wherever an angle
occurs in it, it takes the end of the box that is most favourable there.
"""

import numpy as np

from lpcnb._numerics.validation import Array
from lpcnb.beyond.bound.boxes import CELLS, ROUNDING, SIZES, WIDTH, Cells, enclose
from lpcnb.beyond.bound.costs import SLACK, discounts, least_costs
from lpcnb.beyond.bound.runner_up import WASTES, largest_tilt
from lpcnb.beyond.bound.trace import price
from lpcnb.model.inputs import HiddenFeatures

COLD_TOLERANCE = 1e-5  # two angles can be enclosed this finely
WARM_TOLERANCE = 2e-3  # three cannot, in about a second
MOST_PRICES = 400  # each is a minimisation of its own, and they take most of the time
COARSER = 4  # the least weight moves the price several times less, so it is rounded more coarsely
FORBIDDEN = 1e100  # the cost of a leader that the restriction rules out


class Leader:
    """The floors for boxes of the leader's angles, at `heat` = T/g, with cos²θ in a band."""

    def __init__(self, inputs: HiddenFeatures, heat: float, band: Array) -> None:
        self.n, self.heat = inputs.n, heat
        entries = np.abs(inputs.directions)
        self.nearest_axis = np.arccos(min(entries.max() + ROUNDING, 1))  # α₀
        self.farthest_axis = np.arccos(entries.min())
        cost = least_costs(inputs.prior)
        self.discount = discounts(cost)
        # Every cell of θ that the band touches stays open.
        edges = np.arctan2(np.sqrt(1 - band), np.sqrt(band))[::-1] + ROUNDING * np.array([-1, 1])
        self.first, last = np.clip(edges // WIDTH, 0, CELLS - 1).astype(int)
        cost[: self.first] = cost[last + 1 :] = FORBIDDEN
        self.costs = {}  # for each size of box, the least cost in each
        for size in SIZES[::-1]:
            self.costs[size], cost = cost, np.minimum(cost[::2], cost[1::2])

    def minimum(self, known: float) -> float:
        """Return the better of the two enclosures, or `known` if neither improves on it."""
        slack = (self.n - 1) * np.log1p(-SLACK) / 2
        best = enclose(self.cold_floor, 2, COLD_TOLERANCE, known - slack)
        if self.n > 2:  # one other filter has no spectrum
            best = enclose(self.warm_floor, 3, WARM_TOLERANCE, best)
        return max(known, best + slack)

    @np.errstate(divide="ignore", over="ignore")
    def cold_floor(self, boxes: Cells, size: int, enough: float) -> Array:
        """Bound boxes of (θ, α), charging for the zero diagonals of the leader and a runner-up."""
        theta, alpha = boxes
        beta = WIDTH * np.maximum(np.abs(theta - alpha) - size, 0)
        widest = WIDTH * (alpha + size)
        gamma = np.maximum(self.nearest_axis - widest, 0)
        leader, length, ideal = self._leader(theta, size, beta, gamma)
        closest = np.maximum(theta, CELLS - alpha - size)
        others = self._others(closest, widest)
        floors = leader + others

        # Where the refinement can help, and its proof applies.
        chosen = (floors < enough) & (others < -COLD_TOLERANCE) & (ideal < length)
        chosen &= (widest < self.nearest_axis) & (theta + alpha + 2 * size < CELLS)
        theta, closest, widest = theta[chosen, None], closest[chosen, None], widest[chosen, None]
        ideal, length, others = ideal[chosen, None], length[chosen, None], others[chosen, None]

        # A network that wastes little has a short column, and then no other filter gets near φ.
        tilt = largest_tilt(
            self.heat,
            axes=(self.nearest_axis, self.farthest_axis),
            theta=WIDTH * (theta + size),
            alpha=(widest - WIDTH * size, widest),
            column=length * np.exp(WASTES[1:] / (1 - ideal / length)),
            shrink=np.exp(others),
        )
        reached = (np.arccos(np.sin(widest) * np.sin(tilt)) / WIDTH).astype(int)
        thrifty = WASTES[:-1] + self._others(np.clip(reached, closest, CELLS - 1), widest)
        wasteful = WASTES[-1] + others
        floors[chosen] = leader[chosen] + np.minimum(thrifty, wasteful).min(axis=1)
        return floors

    @np.errstate(divide="ignore", over="ignore")
    def warm_floor(self, boxes: Cells, size: int, enough: float) -> Array:
        """Bound boxes of (θ, β, γ less the least it can be), charging for every zero diagonal."""
        theta, beta, spare = WIDTH * np.stack([boxes, boxes + size], axis=1)  # each (low, high)
        gamma = np.minimum(np.maximum(self.nearest_axis - theta - beta, 0)[::-1] + spare, np.pi / 2)
        leader, _, _ = self._leader(boxes[0], size, beta[0], gamma[0])
        alpha = np.minimum(boxes[0] + boxes[1] + 2 * size, CELLS)
        floors = leader + self._others(np.maximum(boxes[0], CELLS - alpha), WIDTH * alpha)

        chosen = (floors < enough) & (beta[1] < np.pi / 2)  # at a right angle, d₁ has no limit
        largest, least = self._weights(theta[:, chosen], beta[:, chosen], gamma[:, chosen])
        floors[chosen] += self._price(largest, least, step=max(WIDTH * size, WARM_TOLERANCE) / 4)
        return floors

    def _weights(self, theta: Array, beta: Array, gamma: Array) -> tuple[Array, Array]:
        """Return the extreme weights d, so that the others may be at least as long as they are."""
        # The leader's filter is at an angle δ to its own axis.
        delta_low = np.maximum(self.nearest_axis - theta[1], 0)
        delta_high = np.minimum(beta[1] + gamma[1], np.pi / 2)
        common = (np.sin(gamma[1]) / np.cos(beta[1])) ** 2 + ROUNDING
        plus = 2 * (1 + np.cos(gamma[0])) * np.cos(delta_low) / np.cos(beta[1])
        minus = 2 * (1 - np.cos(gamma[0])) * np.cos(delta_high) / np.cos(beta[0])
        total, difference = np.sqrt(common + plus), np.sqrt(np.maximum(common - minus, 0))
        return (total + difference) / 2, (total - difference) / 2

    def _price(self, largest: Array, least: Array, step: float) -> Array:
        """The price falls as a weight grows. So round them up, and many boxes share one price."""
        coarse = COARSER * step
        ticks = np.ceil(np.log(np.maximum(largest, 1)) / step) + 1j * np.ceil(least / coarse)
        ticks, which = np.unique(ticks, return_inverse=True)
        if len(ticks) > MOST_PRICES:
            return self._price(largest, least, 2 * step)
        weights = np.exp(step * ticks.real), coarse * ticks.imag
        return price(self.n - 1, self.heat, *weights, tolerance=step)[which]

    def _leader(
        self, theta: Cells, size: int, beta: Array, gamma: Array
    ) -> tuple[Array, Array, Array]:
        """Return the leader's own term, its column's best length, and the best at any γ."""
        ideal = self.costs[size][theta // size] / (self.heat * np.cos(beta))
        length = np.maximum(ideal, 1 / np.cos(gamma))
        return ideal / length - 1 + np.log(length * self.heat), length, ideal

    def _others(self, closest: Cells, alpha: Array) -> Array:
        """Return ln det B for the other units, if none of their filters is nearer φ than a cell."""
        return np.log(np.maximum(1 - self.discount[closest] * np.sin(alpha) ** 2 - ROUNDING, 0)) / 2

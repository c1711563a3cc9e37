"""What descent needs from an ensemble or a cost that a user wrote, measured and not assumed.

For ⟨|x|⟩ the solver knows how the cost grows with a filter's length, where it is stiff, and how to
round its kink. Of any other `unit_costs` it trusts only the values and their gradient.
"""

import math

import numpy as np
from scipy.linalg import null_space

from lpcnb._numerics.validation import Array
from lpcnb.model.inputs import Inputs
from lpcnb.model.network import Network
from lpcnb.solver.costs.absolute import Costs

PROBE_SIZES = (0.1, 1.0, 10.0)  # deviations of the output at which a cost's symmetry is tested
SYMMETRIC = 1e-9  # costs this close, relative to their size, differ only by rounding
LEAST_NOISE = 1e-12  # gives a direction to the noise of a filter that passes none
LEAST_STEP = 1e-7  # of a difference, relative to the filter: shorter ones show only rounding
SOFTEST = 1e-3  # the least curvature granted to a row, relative to the mean row's
STRETCHES = np.linspace(-5, 5, 41)  # every entropy that can be asked for, for each unit


class OwnCosts(Costs):
    """Stands in for `inputs.unit_costs`, with a smoothing and a curvature that can be relied on.

    Usually a cost sees the Gaussian background only through its deviation σ. We then smooth it
    ourselves, by passing it filters that let in a little more of the background, and its gradient
    gives the curvature. Otherwise the smoothing is left to it, and we take a difference.
    """

    own = True

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self.root, self.whitening = self.power(0.5), self.power(-0.5)
        self.background: Array = np.eye(inputs.n)
        if (features := inputs.features) is not None and len(features):
            self.background = null_space(features @ self.whitening)
        # Fixed directions in general position: what is measured must not depend on the seed.
        probes = np.random.default_rng(0).standard_normal((inputs.n, inputs.n))
        self.probes = probes / np.linalg.norm(probes, axis=1, keepdims=True)
        self.isotropic = self.background.size > 0 and all(map(self._sees_only_sigma, PROBE_SIZES))
        paid = self._plain(np.tile(self.probes[0] @ self.whitening, (inputs.n, 1)))[0]
        self.kinds = np.isclose(paid[:, None], paid, rtol=SYMMETRIC, atol=0).argmax(axis=1)

    def __call__(self, filters: Array, smoothing: float) -> tuple[Array, Array, Array]:
        measure = self._with_more_noise if self.isotropic else self._by_difference
        energy, gradient, curvature = measure(filters, smoothing)
        variances = ((filters @ self.root) ** 2).sum(axis=1)
        least = SOFTEST * np.abs(np.vecdot(gradient, filters)).mean() / variances
        return energy, gradient, np.fmax(curvature, least)

    def of_any_rows(self, filters: Array, smoothing: float) -> tuple[Array, Array]:
        # A user's function may count on having one row for each unit.
        typical, parts = np.flatnonzero(self.kinds == np.bincount(self.kinds).argmax()), []
        for rows in np.array_split(filters, math.ceil(len(filters) / len(typical))):
            padded, places = np.resize(rows, self.root.shape), typical[: len(rows)]
            padded[places] = rows
            parts.append([part[places] for part in self._plain(padded, smoothing)])
        costs, gradients = map(np.concatenate, zip(*parts, strict=True))
        return costs, gradients

    def bias(self, filters: Array, smoothing: float, energy: float, curvature: float) -> float:
        bias = energy - float(self(filters, 0.0)[0].sum())
        return bias if math.isfinite(bias) else 0.0  # a formula may fail on the kink itself

    def scale(self, network: Network) -> float:
        # Σ m·∇cost is E for ⟨|x|⟩. Unlike E, it ignores a constant in the cost.
        return float(np.abs(np.vecdot(self._plain(network.filters)[1], network.filters)).sum())

    def stretch_at(self, temperature: float) -> float:
        filters = self.whitening * self.root.diagonal()[:, None]
        rests = [self.rest_temperature(filters * math.exp(stretch)) for stretch in STRETCHES]
        return float(np.interp(temperature, np.fmax.accumulate(rests), STRETCHES))

    def _plain(self, filters: Array, smoothing: float = 0.0) -> tuple[Array, Array]:
        energy, gradient = self.inputs.unit_costs(filters, smoothing)[:2]
        return np.array(energy, float), np.array(gradient, float, order="C")

    def _sees_only_sigma(self, size: float) -> bool:
        """Whether the costs stay the same when each filter's noise is turned to one direction."""
        white = size * self.probes
        noise = white @ self.background
        turned = np.outer(np.linalg.norm(noise, axis=1), self.background[:, 0])
        other = white - noise @ self.background.T + turned
        first, second = (self._plain(rows @ self.whitening)[0] for rows in (white, other))
        return bool(np.allclose(first, second, rtol=SYMMETRIC, atol=0))

    def _with_more_noise(self, filters: Array, smoothing: float) -> tuple[Array, Array, Array]:
        """Raise σ² by ε²⟨x²⟩, as `HiddenFeatures` does. The curvature is (∂cost/∂σ)/σ."""
        white, blur = filters @ self.root, smoothing**2
        variance = np.vecdot(white, white)
        noise = white @ self.background
        noise[:, 0] += np.copysign(LEAST_NOISE * np.sqrt(variance), noise[:, 0])
        sigma = np.linalg.norm(noise, axis=1)
        raised = np.sqrt(sigma**2 + blur * variance)
        heading = (noise / sigma[:, None]) @ self.background.T
        added = (raised - sigma)[:, None] * heading
        energy, gradient = self._plain(filters + added @ self.whitening)
        curvature = np.vecdot(gradient @ self.whitening, heading) / raised
        gradient += (curvature[:, None] * (blur * white - added)) @ self.root
        return energy, gradient, curvature

    def _by_difference(self, filters: Array, smoothing: float) -> tuple[Array, Array, Array]:
        """Measure the curvature along each row's probe, over the width of the smoothing."""
        length = max(smoothing, LEAST_STEP) * np.linalg.norm(filters @ self.root, axis=1)
        step = length[:, None] * self.probes @ self.whitening
        energy, gradient = self._plain(filters, smoothing)
        change = self._plain(filters + step, smoothing)[1] - gradient
        return energy, gradient, np.vecdot(change, step) / length**2

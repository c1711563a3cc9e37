"""What the solver knows of the paper's cost, ⟨|x|⟩, besides its values."""

import math
from functools import cached_property

import numpy as np

from lpcnb._numerics.validation import Array
from lpcnb.model.inputs import Inputs
from lpcnb.model.network import Network
from lpcnb.model.priors import MEAN_ABS_GAUSSIAN
from lpcnb.solver.costs.compiled import FlatEnsemble

WHITE = 1e-9  # a covariance this close to the identity is taken for it
LEAST_VARIANCE = 1e-16  # of a principal axis, relative to the greatest: the rest is rounding


class Costs:
    """Gives what `inputs.unit_costs` gives, by compiled code if there is a `flat` ensemble."""

    own = False
    kinds: np.ndarray = np.zeros(1, int)  # units that pay alike have the same number here

    def __init__(self, inputs: Inputs, flat: FlatEnsemble | None = None) -> None:
        self.inputs, self.flat = inputs, flat

    def __call__(self, filters: Array, smoothing: float) -> tuple[Array, Array, Array]:
        return (self.flat or self.inputs).unit_costs(filters, smoothing)

    def of_any_rows(self, filters: Array, smoothing: float) -> tuple[Array, Array]:
        """Return the costs and gradients of any number of filters, each as a typical unit's."""
        return self.inputs.unit_costs(filters, smoothing)[:2]

    def bias(self, filters: Array, smoothing: float, energy: float, curvature: float) -> float:
        """Return what smoothing adds to a minimum's `energy`, given Σ curvature·⟨x²⟩."""
        # A minimum is stationary, so ε dE/dε needs no descent; on a cone it is all the bias.
        return smoothing**2 * curvature

    def scale(self, network: Network) -> float:
        """Return what tolerances are relative to."""
        return network.energy

    def stretch_at(self, temperature: float) -> float:
        """Return the logarithm of the factor by which a temperature stretches whitening filters."""
        return math.log(temperature / (MEAN_ABS_GAUSSIAN * self.power(0.5).diagonal().mean()))

    def rest_temperature(self, filters: Array, smoothing: float = 0.0) -> float:
        """Return the T at which these filters rest, on average.

        It is the mean of m·∇cost, so E/N for ⟨|x|⟩. That is exact for Gaussian inputs in the cold.
        """
        return float(np.vdot(self(filters, smoothing)[1], filters)) / len(filters)

    def power(self, exponent: float) -> Array:
        """Return a power of the inputs' covariance, as a symmetric matrix."""
        variances, axes = self._principal
        return (axes * np.maximum(variances, LEAST_VARIANCE * variances[-1]) ** exponent) @ axes.T

    @cached_property
    def metric(self) -> Array:
        """The inverse covariance, which preconditions every row. Empty stands for the identity."""
        white = np.abs(self.inputs.covariance - np.eye(self.inputs.n)).max() < WHITE
        return np.empty((0, 0)) if white else self.power(-1)

    @cached_property
    def _principal(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self.inputs.covariance)

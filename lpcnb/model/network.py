"""A weight matrix facing an ensemble of inputs, and all that can be measured on it."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lpcnb._numerics.consistency import has_our_samples
from lpcnb._numerics.validation import Array, positive_number, weight_matrix
from lpcnb.model.inputs import Inputs, checked_inputs, filters_of, verification

DETECTION_RATIO = 0.9**0.5  # of a unit whose output owes nine tenths of its variance to a feature


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A lateral predictive coding network. Make one with `evaluate`, `solve` or `anneal`.

    Attributes
    ----------
    inputs : Inputs
    weights : ndarray, shape (N, N)
        W, with a zero diagonal; entry [i, j] is the weight from unit j to unit i.
    temperature : float or None
        The temperature that was asked for, if one was.
    """

    inputs: Inputs
    weights: Array
    temperature: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.inputs, Inputs):  # one that can only be drawn from may still learn
            checked_inputs(self.inputs)
        n = self.inputs.n
        object.__setattr__(self, "weights", weight_matrix(self.weights, n))
        if self.temperature is not None:
            object.__setattr__(
                self, "temperature", positive_number("temperature", self.temperature)
            )

    def __repr__(self) -> str:
        overlaps = "".join(f", Q={overlap:.4f}" for overlap in self.overlaps)
        return (
            f"Network(N={self.inputs.n}, E={self.energy:.5f}, S={self.entropy:z.5f}"
            f"{overlaps}, λ0={self.lambda0:.4g})"
        )

    @cached_property
    def filters(self) -> Array:
        """M = (I + W)⁻¹, shape (N, N). Row i gives the steady output of unit i, Eq. (2)."""
        return filters_of(self.weights)

    @cached_property
    def energy(self) -> float:
        """E, Eq. (3): the sum of the units' costs, which in the paper are ⟨|x_i|⟩."""
        return float(self.inputs.unit_costs(self.filters)[0].sum())

    @cached_property
    def entropy(self) -> float:
        """S = −ln |det(I + W)|, Eq. (4): the entropy of the output less that of the input."""
        return 0.0 - float(np.linalg.slogdet(np.eye(self.inputs.n) + self.weights)[1])

    def free_energy(self, temperature: float | None = None) -> float:
        """Return F = E − TS, Eq. (5), by default at the network's own temperature."""
        if temperature is None:
            temperature = self.temperature
        if temperature is None:
            raise ValueError("this network has no temperature of its own: give one")
        return self.energy - positive_number("temperature", temperature) * self.entropy

    @cached_property
    def mu(self) -> Array:
        """μ, shape (K, N): the response of each unit to each feature, Eq. (10)."""
        return self.inputs.directions @ self.filters.T

    @cached_property
    def sigma(self) -> Array:
        """σ, shape (N,): each output's deviation given any non-Gaussian coefficients, Eq. (11)."""
        if has_our_samples(self.inputs):
            return self.inputs.noise(self.filters)
        return verification().noise_of(self.inputs, self.filters)

    @property
    def responsiveness(self) -> Array:
        """Q_i, shape (K, N): the size of each response, with unit sum of squares, Eq. (12)."""
        return np.abs(self.mu) / np.linalg.norm(self.mu, axis=1, keepdims=True)

    @property
    def overlaps(self) -> Array:
        """Q, shape (K,): the largest Q_i of each feature, between 1/√N and 1, Eq. (13)."""
        return self.responsiveness.max(axis=1)

    @property
    def signal_ratios(self) -> Array:
        """Shape (K, N): the fraction of each output's standard deviation due to each feature."""
        if not has_our_samples(self.inputs):
            verification().check_amplitude(self.inputs)
        variance = ((self.filters @ self.inputs.covariance) * self.filters).sum(axis=1)
        return np.reshape(self.inputs.amplitude, (-1, 1)) * np.abs(self.mu) / np.sqrt(variance)

    @property
    def detected(self) -> NDArray[np.bool_]:
        """Shape (K,): whether each feature makes up nine tenths of some unit's output variance.

        That is a signal ratio of at least √0.9 = 0.949. Such a unit is called selective.
        """
        return self.signal_ratios.max(axis=1) >= DETECTION_RATIO

    @cached_property
    def spectrum(self) -> NDArray[np.complex128]:
        """The eigenvalues of I + W, shape (N,), by increasing real part."""
        return np.sort_complex(1 + np.linalg.eigvals(self.weights))

    @property
    def lambda0(self) -> float:
        """λ0, the least real part in the spectrum. The network is stable if it is positive."""
        return float(self.spectrum[0].real)

    def transform(self, samples: ArrayLike) -> Array:
        """Return the steady outputs, shape (count, N), for inputs of shape (count, N).

        If the network was made from `Samples`, a data frame's columns are matched by name.
        """
        return self.inputs.prepare(samples) @ self.filters.T

    def save(self, path: str | PathLike[str], *, samples: bool = True) -> None:
        """Write the network and its inputs to a file that `lpcnb.load` and NumPy can open.

        If the ensemble or the prior has formulas of your own, the file holds the weights and
        observables, and `load` must be given the ensemble again. Nothing is pickled.

        Parameters
        ----------
        path : str or path
        samples : bool
            If False, `Samples` are left out, but for their names, means, scale and covariance.
            The loaded network can still `transform`, and remembers its energy.
        """
        from lpcnb.storage.networks import save  # an addition, so loaded only now

        save(self, path, samples)


def evaluate(inputs: Inputs, weights: ArrayLike) -> Network:
    """Measure a given weight matrix. It need not be stable: see `Network.lambda0`.

    Parameters
    ----------
    inputs : Inputs
    weights : array_like, shape (N, N)
        W, with a zero diagonal and I + W invertible.

    Returns
    -------
    Network
    """
    network = Network(inputs, weight_matrix(weights, checked_inputs(inputs).n))
    _ = network.filters  # a singular matrix fails here, not at first use
    return network


def load(path: str | PathLike[str], inputs: Inputs | None = None) -> Network:
    """Read a network written by `Network.save`.

    Parameters
    ----------
    path : str or path
    inputs : Inputs, optional
        The ensemble that it was saved with, needed if that has formulas of your own. One with
        other costs is refused.

    Returns
    -------
    Network
        With the same weights, inputs and temperature, bit for bit. The record of the search
        that found it (its trace or its other minima) is not saved.
    """
    from lpcnb.storage import networks

    return networks.load(path, inputs)

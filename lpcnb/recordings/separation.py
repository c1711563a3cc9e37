"""Has a network unmixed its inputs, and if not, why? ICA, on the same rows, is the judge."""

import math

import numpy as np
from scipy.special import chdtri

from lpcnb._numerics.validation import Array
from lpcnb.model.network import Network
from lpcnb.model.priors import MEAN_ABS_GAUSSIAN
from lpcnb.recordings.samples import Samples
from lpcnb.solver.starts.pursuit import chance_ratio

CLEAN = 0.99  # the correlation with its source at which an output counts as unmixed
LEAK = 1 - CLEAN**2  # the share of its variance that is then due to other sources
# Sources that undercut a Gaussian's cost ratio by d leak into each other by this over d² × rows.
# It is ICA's error for Laplace sources, in simulation.
SAMPLING = 0.008
UNLUCKY = 0.01  # the share of tables whose worst output may leak more than is foreseen
PRESSED = 0.05  # λ0 this near its floor has shaped the filters


class Separation:
    """A network's outputs beside the sources that the filters `independent` give on its inputs.

    Attributes
    ----------
    ratios : ndarray, shape (N,)
        The cost ratio of each source; `sparse` says which lie below what chance gives.
    match : float
        The least correlation of a sparse source with its output, where that is less sparse.
    """

    def __init__(self, network: Network, independent: Array) -> None:
        inputs = network.inputs
        assert isinstance(inputs, Samples)
        self.network, self.n, self.rows = network, inputs.n, len(inputs.data)
        sources, outputs = (f / inputs.noise(f)[:, None] for f in (independent, network.filters))
        self.ratios = inputs.unit_costs(sources)[0]
        self.sparse = self.ratios < chance_ratio(self.n, self.rows)
        matches = np.abs(sources @ inputs.covariance @ outputs.T)
        sparser = self.ratios < inputs.unit_costs(outputs)[0][matches.argmax(axis=1)]
        self.match = float(matches.max(axis=1)[self.sparse & sparser].min(initial=1))

    def mixed(self) -> str | None:
        """Say so, if an output is further from its source than ICA's own error explains."""
        if 1 - self.match**2 < LEAK + self._typical_leak():
            return None
        return f"the outputs are still mixed: {self._worst_source()}"

    def limit(self, min_lambda0: float) -> str | None:
        """Say what may keep an output from being clean, although the inputs had their gains."""
        savings = np.sort(MEAN_ABS_GAUSSIAN - self.ratios)[:2]  # of the pair hardest to tell apart
        needed = SAMPLING / np.mean(savings**2) * chdtri(self.n - 1, UNLUCKY / self.n) / LEAK
        room = LEAK - 1.5 * self._typical_leak()  # what ICA's own error leaves
        if self.mixed() or (self.rows >= needed and 1 - self.match**2 > room):
            if self.network.lambda0 < min_lambda0 + PRESSED:
                return (
                    f"stability limits the separation: {self._worst_source()}. No way was found "
                    f"to wire the exact filters with λ0 ≥ {min_lambda0:g}. Raise effort, or use "
                    "FastICA, which has no such limit"
                )
            return (
                f"the outputs may still be mixed: {self._worst_source()}. Either the sources are "
                "not independent, or the search ended early: raise effort"
            )
        dense = int((~self.sparse).sum())
        if dense > 1 or self.ratios.max() > 2 * MEAN_ABS_GAUSSIAN - chance_ratio(self.n, self.rows):
            return (
                f"the sources limit the separation: {dense} of the {self.n} cannot be shown to be "
                f"sparse with {self.rows:,} rows. Gaussian or flat sources stay mixed, since the "
                "cost |x| separates sparse ones only"
            )
        if self.rows < needed:
            return (
                f"the number of rows limits the separation: a correlation of {CLEAN} with "
                f"{self.n} sources like these needs about {100 * math.ceil(needed / 100):,}, "
                f"and there are {self.rows:,}"
            )
        return None

    def _typical_leak(self) -> float:
        """What the least sparse of the sparse sources gets from the others, by sampling alone."""
        saving = MEAN_ABS_GAUSSIAN - self.ratios[self.sparse].max(initial=0)
        return float(SAMPLING / saving**2 * (self.n - 1) / self.rows)

    def _worst_source(self) -> str:
        return (
            "independent component analysis finds a sparse source whose correlation with any "
            f"output is at most {math.ceil(1000 * self.match) / 1000:.3f}"
        )

"""Starts within bounds, which break the symmetries that designs and their forecast rest on."""

from collections.abc import Iterator

import numpy as np

from lpcnb._numerics.validation import Array
from lpcnb.model.inputs import filters_of
from lpcnb.solver.descent import Descent
from lpcnb.solver.starts.designs import StartBuilder
from lpcnb.solver.valleys import Start

LIKELIER = 0.8  # the share of designs that have the bulk, groups or rotor, which suits the entropy
STRENGTHS = (0.2, 1.5)  # of random weights, as the radius of their spectrum


def any_design(builder: StartBuilder) -> Start:
    """Return a start in which a unit already selects each feature."""
    grouped = (builder.bulk_entropy > 0) == (builder.rng.random() < LIKELIER)
    return Start(builder.filters(builder.design(np.arange(len(builder.patterns)), grouped, 1.0)))


def fresh_and_kicked(builder: StartBuilder, best: Descent) -> Iterator[Start]:
    """Yield fresh starts in turn with kicks of the best state."""
    n, rng, weights = builder.n, builder.rng, best.network().weights

    def random() -> Array:
        return rng.normal(0, rng.uniform(*STRENGTHS) / np.sqrt(n), (n, n))

    def start(changed: Array, parent: Descent | None = best) -> Start:
        return Start(filters_of(changed * (1 - np.eye(n))), parent)

    while True:
        yield any_design(builder)
        yield start(random(), None)
        # Two units exchange their roles; their bounds stay where they were.
        pair, order = rng.choice(n, 2, replace=False), np.arange(n)
        order[pair] = pair[::-1]
        yield start(weights[np.ix_(order, order)])
        # Two units are wired afresh.
        rewired = np.isin(np.arange(n), rng.choice(n, 2, replace=False))
        yield start(np.where(rewired | rewired[:, None], random(), weights))
        # Noise as strong as the weights.
        size = max(np.sqrt((weights**2).mean()), STRENGTHS[0] / np.sqrt(n))
        yield start(weights + rng.normal(0, size, (n, n)))

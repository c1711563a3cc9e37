"""Families of random problems. Each maps a generator and an index to an ensemble and options."""

import numpy as np


def held(rng, index, entropies, temperatures):
    """Hold the entropy for an even index, and the temperature for an odd one."""
    if index % 2:
        return {"temperature": rng.uniform(*temperatures)}
    return {"entropy": rng.uniform(*entropies)}


def direction(rng, n):
    return rng.normal(size=n) if rng.random() < 0.5 else np.ones(n)


def one_feature(rng, index):
    """Any prior, around the transitions, where the groups are weak and the valleys many."""
    priors = [("Ternary", rng.uniform(0.3, 0.95)), ("PowerLaw", rng.uniform(0.5, 2)), ("Laplace",)]
    ensemble = "features", direction(rng, rng.integers(8, 19)), priors[index % 3]
    return ensemble, held(rng, index, (-1, 2), (0.6, 1.6))


def several_features(rng, index):
    directions = rng.normal(size=(2 + index // 2 % 4, rng.integers(12, 27)))
    ensemble = "features", directions, ("Ternary", rng.uniform(0.6, 0.8))
    return ensemble, held(rng, index, (-3, 5), (0.6, 1.4))


def own_cost(rng, index):
    n, prior = int(rng.integers(5, 11)), ("Ternary", rng.uniform(0.6, 0.85))
    if index % 3 == 0:
        ensemble = "quadratic", (n, rng.uniform(0.2, 0.85)), None
        return ensemble, held(rng, index, (-3, 3), (0.1, 1.5))
    prices = np.where(rng.random(n) < 0.3, rng.uniform(0.6, 1.7, n), 1.0)
    cost = ("priced", tuple(prices)) if index % 3 == 1 else ("power", rng.uniform(0.9, 1.6))
    return (cost, direction(rng, n), prior), held(rng, index, (-2, 3), (0.6, 1.8))


def under_a_floor(rng, index):
    """Cold networks under a high floor on λ0, and hot ones whose groups press on a lower one."""
    n = rng.integers(6, 15)
    ensemble = "features", direction(rng, n), ("Ternary", rng.uniform(0.6, 0.85))
    if index % 4 < 2:
        target = held(rng, index, (-0.8 * n, -0.3 * n), (0.3, 0.55))
        return ensemble, target | {"min_lambda0": rng.uniform(0.85, 0.97)}
    floor = rng.uniform(0.45, 0.7)
    most = -(n - 1) * np.log(floor) - np.log(n - (n - 1) * floor)
    return ensemble, held(rng, index, (0.8 * most, 0.95 * most), (1.8, 2.6)) | {
        "min_lambda0": floor
    }


def drawn(family, count, draw):
    """Return `count` problems of a family. Another `draw` gives others."""
    key = list(family.__name__.encode())
    return [family(np.random.default_rng([draw, index, *key]), index) for index in range(count)]

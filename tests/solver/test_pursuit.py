"""Projection pursuit finds what is hidden, and nothing in Gaussian noise."""

import numpy as np
import pytest

from lpcnb import HiddenFeatures, Laplace, Samples, Ternary, solve
from lpcnb.solver.costs import costs_for
from lpcnb.solver.starts import pursuit


def candidate_filters(inputs, rng):
    return pursuit.candidate_filters(costs_for(inputs), rng=rng)


@pytest.mark.parametrize("prior", [Ternary(0.5), Ternary(0.7), Laplace()], ids=repr)
def test_finds_each_of_two_oblique_features(prior, seed):
    rng = np.random.default_rng(seed)
    hidden = HiddenFeatures(rng.normal(size=(2, 6)), prior)
    inputs = Samples(hidden.sample(8000, rng))
    filters = candidate_filters(inputs, rng)
    outputs = inputs.data @ filters.T
    coefficients = inputs.data @ np.linalg.pinv(hidden.directions)
    correlation = np.corrcoef(coefficients.T, outputs[:, :2].T)[:2, 2:]
    assert np.abs(correlation).max(axis=1).min() > 0.99
    np.testing.assert_allclose(outputs.std(axis=0), 1)
    assert (np.diff(np.abs(outputs).mean(axis=0)) >= 0).all()


@pytest.mark.parametrize(("count", "n"), [(3, 2), (100, 2), (200, 8), (3000, 8)])
def test_finds_nothing_in_gaussian_samples(count, n, seed):
    rng = np.random.default_rng(seed + 1)
    inputs = Samples(rng.normal(size=(count, n)) @ rng.normal(size=(n, n)))
    assert candidate_filters(inputs, rng).shape == (0, n)


def test_same_seed_same_filters(seed):
    inputs = Samples(np.random.default_rng(seed + 2).laplace(size=(2000, 3)))
    np.testing.assert_array_equal(candidate_filters(inputs, 5), candidate_filters(inputs, 5))


def test_solve_recovers_the_hidden_direction_from_samples_alone(seed):
    rng = np.random.default_rng(seed + 3)
    hidden = HiddenFeatures(rng.normal(size=10), Ternary(0.7))
    filters = solve(Samples(hidden.sample(3000, rng)), temperature=0.75, rng=rng).filters
    assert (np.abs(filters @ hidden.directions[0]) / np.linalg.norm(filters, axis=1)).max() > 0.99

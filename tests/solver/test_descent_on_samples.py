"""On strongly correlated samples, stability must not cost the optimum."""

import numpy as np
import pytest

from lpcnb import Samples
from lpcnb.model.priors import MEAN_ABS_GAUSSIAN
from lpcnb.solver.descent import descent_for
from lpcnb.solver.problem import Problem
from seeds import SEED

N = 8
WALKS = Samples(np.random.default_rng(SEED).normal(size=(2000, N)).cumsum(axis=1))


def gaussian_bound(entropy):
    """The least energy of any matrix for Gaussian inputs, stable or not."""
    log_volume = entropy + np.linalg.slogdet(WALKS.covariance)[1] / 2
    return N * MEAN_ABS_GAUSSIAN * np.exp(log_volume / N)


@pytest.mark.parametrize(
    "target", [{"temperature": 0.1}, {"entropy": -8.0}, {"entropy": -3.0, "min_lambda0": 0.4}]
)
def test_reaches_the_gaussian_bound_from_an_unstable_start(target, seed):
    problem = Problem(WALKS, **target)
    mixing = np.eye(N) + np.kron(np.eye(N // 2), [[0, 2], [2, 0]])
    mixing += 0.05 * np.random.default_rng(seed + 1).normal(size=(N, N))
    assert np.linalg.eigvals(mixing).real.min() < 0 < np.linalg.det(mixing)
    descent = descent_for(problem, np.linalg.inv(mixing))
    descent.rough()
    network = descent.finish()
    assert problem.allows(network)
    # Fitting 2000 samples gains about a per cent on the bound.
    assert network.energy == pytest.approx(gaussian_bound(network.entropy), rel=0.03)

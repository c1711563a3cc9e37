import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime, minimize

import lpcnb
from lpcnb.annealing.starts import random_start
from lpcnb.solver.costs.compiled import flattened
from lpcnb.solver.descent import descend, slope
from lpcnb.solver.descent.objective import Objective, invert
from seeds import SEED

DIRECTIONS = np.random.default_rng(SEED).normal(size=(2, 5))
ENSEMBLES = [
    lpcnb.HiddenFeatures(DIRECTIONS[:k], prior)
    for prior in (lpcnb.Ternary(0.6), lpcnb.Laplace(), lpcnb.PowerLaw(1.0))
    for k in (1, 2)
]
GAUSSIAN = lpcnb.CorrelatedGaussian(5, 0.4)


@pytest.mark.parametrize("inputs", [*ENSEMBLES, GAUSSIAN], ids=repr)
def test_compiled_costs_equal_the_model(inputs, seed):
    filters = np.random.default_rng(seed + 1).normal(size=(5, 5))
    filters[0] -= 0.99 * np.linalg.pinv(inputs.directions) @ inputs.directions @ filters[0]
    smoothing = 0.0 if inputs is GAUSSIAN else 0.05
    fast = flattened(inputs).unit_costs(filters, smoothing)
    for ours, expected in zip(fast, inputs.unit_costs(filters, smoothing), strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-9)


@settings(max_examples=30, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 12))
def test_invert_agrees_with_lapack(seed, n):
    matrix = np.random.default_rng(seed).normal(size=(n, n))
    inverse, *determinant = invert(matrix)
    np.testing.assert_allclose(inverse, np.linalg.inv(matrix), rtol=1e-7, atol=1e-9)
    assert determinant == pytest.approx(list(np.linalg.slogdet(matrix)))


@pytest.mark.parametrize("inputs", [ENSEMBLES[1], GAUSSIAN], ids=repr)
def test_objective_gradient_with_spring_and_barrier(inputs, seed):
    objective, rng = Objective(inputs), np.random.default_rng(seed + 2)
    objective.smoothing, objective.temperature, objective.spring = 0.1, 0.8, 2.0
    objective.target, objective.barrier, objective.floor = -1.0, 0.1, 0.2
    point, step = np.eye(5) + 0.1 * rng.normal(size=(5, 5)), 1e-6 * rng.normal(size=(5, 5))
    difference = (objective(point + step)[0] - objective(point - step)[0]) / 2
    assert np.vdot(objective(point)[1], step) == pytest.approx(difference, rel=1e-6)


@settings(max_examples=40, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 20), st.floats(-3, 3))
def test_random_starts_are_stable_and_on_target(seed, n, per_unit):
    net = lpcnb.evaluate(lpcnb.CorrelatedGaussian(n, 0), random_start(n, n * per_unit, seed))
    assert net.entropy == pytest.approx(n * per_unit, abs=1e-9)
    assert net.lambda0 > 1e-5


def test_scipy_cannot_improve_on_a_descent(seed):
    inputs, free = ENSEMBLES[2], ~np.eye(5, dtype=bool)
    net = descend(inputs, random_start(5, 1.0, rng=seed), temperature=0.9)

    def free_energy(entries):
        weights = np.zeros((5, 5))
        weights[free] = entries
        return lpcnb.evaluate(inputs, weights).free_energy(0.9)

    assert minimize(free_energy, net.weights[free]).fun > net.free_energy() - 1e-6


def test_slope_is_the_derivative_of_the_energy_on_a_cone(seed):
    inputs = lpcnb.HiddenFeatures(np.ones(8), lpcnb.Ternary(0.7))
    net = lpcnb.solve(inputs, -2.0, rng=seed)
    assert net.sigma.min() < 1e-4
    low, high = (descend(inputs, net.weights, entropy=s).energy for s in (-2.05, -1.95))
    assert slope(net) == pytest.approx((high - low) / 0.1, abs=1e-3)


@pytest.mark.parametrize("target", [{"temperature": 0.3}, {"entropy": -3.0}, {"entropy": 3.0}])
def test_a_descent_leaves_the_saddle_at_zero_weights(target, seed):
    white = lpcnb.CorrelatedGaussian(6, 0.0)
    net, best = descend(white, np.zeros((6, 6)), **target), lpcnb.solve(white, **target, rng=seed)
    assert net.free_energy(0.3) == pytest.approx(best.free_energy(0.3), abs=1e-5)


@pytest.mark.parametrize("temperature", [0.2, 0.6])
def test_a_descent_from_a_symmetric_start_ends_where_no_direction_falls(temperature):
    inputs, free = lpcnb.CorrelatedGaussian(4, 0.5), ~np.eye(4, dtype=bool)
    net = descend(inputs, 0.1 * free, temperature=temperature)

    def gradient(entries):
        weights = np.zeros((4, 4))
        weights[free] = entries
        return (inputs.gradient(weights) + temperature * np.linalg.inv(np.eye(4) + weights).T)[free]

    hessian = approx_fprime(net.weights[free], gradient)
    assert np.linalg.eigvalsh(hessian + hessian.T).min() > -1e-4

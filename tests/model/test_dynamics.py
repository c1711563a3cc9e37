"""The integrator against matrix exponentials, transfer functions and fixed-point equations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from lpcnb.model.dynamics import integrate

W = np.array([[0.0, 0.6, -0.2], [-0.4, 0.0, 0.3], [0.1, -0.5, 0.0]])
SIGNAL = np.array([1.0, -2.0, 0.5])
ROTATION = np.array([[0.0, 1.0], [-1.0, 0.0]])


@settings(max_examples=15, deadline=None)
@given(n=st.integers(2, 6), seed=st.integers(0, 1000))
def test_linear_dynamics_follow_the_matrix_exponential(n, seed):
    rng = np.random.default_rng(seed)
    weights = rng.normal(scale=0.4, size=(n, n)) * (1 - np.eye(n))
    signal, start = rng.normal(size=(2, n))
    A = np.eye(n) + weights
    rest = np.linalg.solve(A, signal)
    times = [0.0, 0.5, 3.0]
    exact = [rest + expm(-A * t) @ (start - rest) for t in times]
    np.testing.assert_allclose(integrate(weights, signal, times, start=start), exact, atol=1e-6)


@pytest.mark.parametrize(("kernel", "power"), [("exponential", 1), ("bell", 2)])
def test_an_oscillating_input_meets_the_fourier_transform_of_the_kernel(kernel, power):
    omega, tau, times = 1.3, 0.4, np.array([50.0, 51.0])
    x = integrate(W, lambda t: SIGNAL * np.cos(omega * t), times, memory_time=tau, kernel=kernel)
    inverse_gain = (1 + 1j * omega) * np.eye(3) + W / (1 + 1j * omega * tau) ** power
    exact = np.outer(np.exp(1j * omega * times), np.linalg.solve(inverse_gain, SIGNAL)).real
    np.testing.assert_allclose(x, exact, atol=1e-6)


def test_a_very_short_memory_is_no_memory():
    short = integrate(W, SIGNAL, [1.0, 20.0], memory_time=1e-7, kernel="bell")
    np.testing.assert_allclose(short, integrate(W, SIGNAL, [1.0, 20.0]), atol=1e-5)


def test_the_memory_remembers_the_start():
    rest = np.linalg.solve(np.eye(3) + W, SIGNAL)
    x = integrate(W, SIGNAL, [1.0], start=rest, memory_time=2.0, kernel="bell")
    np.testing.assert_allclose(x[0], rest, atol=1e-8)


@pytest.mark.parametrize(("activation", "f"), [("tanh", np.tanh), ("relu", lambda x: x * (x > 0))])
def test_nonlinear_networks_settle_on_their_fixed_point(activation, f):
    x = integrate(W, SIGNAL, [40.0], activation=activation)[0]
    np.testing.assert_allclose(x + W @ f(x), SIGNAL, atol=1e-6)


def test_rows_of_a_batch_do_not_interact(seed):
    batch = np.random.default_rng(seed).normal(size=(3, 3))
    options = {"memory_time": 0.5, "activation": "tanh", "start": SIGNAL}
    alone = np.stack([integrate(W, row, [1.0, 2.0], **options) for row in batch], axis=1)
    np.testing.assert_allclose(integrate(W, batch, [1.0, 2.0], **options), alone, atol=1e-6)


def test_divergence_is_reported():
    with pytest.raises(OverflowError, match="unstable"):
        integrate([[0, 5], [5, 0]], [1, 0], [1000.0], tolerance=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"weights": np.eye(2)}, "zero diagonal"),
        ({"weights": np.zeros((2, 3))}, "square"),
        ({"weights": ROTATION * np.nan}, "weights contains NaN"),
        ({"signal": SIGNAL}, "signal must have shape"),
        ({"signal": lambda t: [np.nan if t > 0.5 else 0, 1]}, "signal contains NaN"),
        ({"start": SIGNAL}, "start has shape"),
        ({"times": [2.0, 1.0]}, "increasing"),
        ({"times": 1.0}, "list"),
        ({"memory_time": -1.0}, "memory_time"),
        ({"tolerance": 0.0}, "tolerance"),
        ({"kernel": "box"}, "kernel"),
        ({"activation": "sigmoid"}, "activation"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        integrate(**{"weights": ROTATION, "signal": [1.0, 0.0], "times": [1.0], **change})


def test_each_unit_relaxes_with_its_own_time_constant():
    tau, times = np.array([0.01, 1.0, 4.0]), np.array([0.02, 2.0])
    states = integrate(np.zeros((3, 3)), np.ones(3), times, time_constants=tau)
    np.testing.assert_allclose(states, 1 - np.exp(-times[:, None] / tau), atol=1e-7)


def test_any_function_is_an_activation_even_one_that_works_in_place():
    weights, signal = np.array([[0, 0.4], [-0.7, 0]]), np.array([[1.0, -2.0], [0.5, 0.3]])

    def cube(x):
        x **= 3
        return x

    (x,) = integrate(weights, signal, [60.0], activation=cube, time_constants=[1, 2])
    np.testing.assert_allclose(x + x**3 @ weights.T, signal, atol=1e-6)


@pytest.mark.parametrize(
    "bad",
    [
        {"time_constants": 0},
        {"time_constants": [1, 2, 3]},
        {"activation": np.sum},
        {"activation": 3},
    ],
)
def test_bad_dynamics_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        integrate(np.zeros((2, 2)), np.ones(2), [1.0], **bad)

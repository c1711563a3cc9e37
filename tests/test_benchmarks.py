"""A comparison is fair only if the rivals solve the same problem correctly."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import lpcnb
from benchmarks.__main__ import main
from benchmarks.measure import uniform_feature
from benchmarks.rivals import ScipySearch, numpy_anneal, numpy_evaluation

INPUTS = uniform_feature(5)


def test_the_numpy_annealer_keeps_the_entropy_and_reaches_the_minimum(seed):
    network = numpy_anneal(INPUTS, -1.0, lpcnb.Schedule(300, growth=1.5), rng=seed)
    assert network.entropy == pytest.approx(-1.0, abs=1e-9)
    assert numpy_evaluation(INPUTS, np.eye(5) + network.weights)[0] == pytest.approx(network.energy)
    minima = lpcnb.solve(INPUTS, entropy=-1.0, rng=seed).minima
    assert min(abs(network.energy - minimum.energy) for minimum in minima) < 1e-2


def test_scipy_is_given_the_true_free_energy_and_gradient(seed):
    search = ScipySearch(INPUTS, 0.8, seconds=0, rng=seed)
    x = search.start()
    value, gradient = search(x)
    assert value == pytest.approx(lpcnb.evaluate(INPUTS, search.weights(x)).free_energy(0.8))
    assert gradient == pytest.approx(approx_fprime(x, lambda x: search(x)[0]), abs=1e-4)


def test_a_section_is_chosen_by_name(capsys):
    main(["trial", "--quick"])
    printed = capsys.readouterr().out
    assert printed.count("###") == 1 and "\n| 36 | " in printed

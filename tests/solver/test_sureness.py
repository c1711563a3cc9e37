"""A search says how sure it is; and each of its devices is needed for that sureness."""

import numpy as np
import pytest

import lpcnb
from lpcnb.solver import search
from lpcnb.solver.descent import descent_for
from lpcnb.solver.problem import Problem
from lpcnb.solver.starts.designs import StartBuilder
from lpcnb.solver.valleys import Start
from lpcnb.toolkit import coexisting, descend, designed_start


def uniform(n):
    return lpcnb.HiddenFeatures(np.ones(n), lpcnb.Ternary(0.7))


@pytest.mark.parametrize("entropy", [-2, 3])
def test_an_easy_optimum_is_confirmed_and_printed_plainly(entropy, seed):
    net = lpcnb.solve(uniform(10), entropy, rng=seed)
    assert net.agreement > 1 and not net.ties and "\n" not in repr(net)


@pytest.mark.parametrize(("effort", "laps"), [(0.2, 1), (1, 3), (2, 6)])
def test_moves_confirm_nothing_so_the_search_goes_on_and_says_so(effort, laps, monkeypatch, seed):
    best, begun = lpcnb.solve(uniform(10), 3, rng=seed), []
    unselective = descend(best.inputs, designed_start(best.inputs, 3, [-1], np.ones(10)), entropy=3)
    assert unselective.energy > best.energy + 0.01

    def starts(_, valleys, *__, **___):
        begun.append(1)
        if len(begun) == 1:
            yield Start(best.filters)
            yield Start(best.filters, parent=valleys.latest)
        yield Start(unselective.filters)

    monkeypatch.setattr(search.Laps, "starts", starts)
    net = lpcnb.solve(best.inputs, 3, effort=effort, rng=seed)
    assert net.energy == pytest.approx(best.energy, abs=1e-6)
    assert (net.agreement, len(begun)) == (1, laps) and "Only one start" in repr(net)


def test_two_phases_that_coexist_are_reported_as_a_tie(seed):
    phases = [lpcnb.solve(uniform(10), temperature=t, rng=seed) for t in (1.3, 1.5)]
    temperature, *_ = coexisting(*phases)
    net = lpcnb.solve(uniform(10), temperature=temperature, rng=seed)
    assert {bool(state.detected[0]) for state in (net, *net.ties)} == {True, False}
    assert "A tie" in repr(net)


def test_hops_find_a_state_that_no_design_describes(monkeypatch, seed):
    inputs = lpcnb.HiddenFeatures(np.ones(16), lpcnb.PowerLaw(0.9424))

    def median():
        ends = [lpcnb.solve(inputs, temperature=1.246, rng=seed + k) for k in range(5)]
        return np.median([net.free_energy() for net in ends])

    hopping = median()
    monkeypatch.setattr("lpcnb.solver.starts.hops", lambda *_: iter(()))
    assert hopping < median() - 2e-4


def test_the_forecast_finds_splits_that_the_seeds_do_not(monkeypatch, seed):
    draws = np.random.default_rng(seed).normal(size=(3, 2, 24))
    problems = [lpcnb.HiddenFeatures(directions, lpcnb.Ternary(0.7)) for directions in draws]

    def total():
        return sum(lpcnb.solve(inputs, 6, rng=seed).energy for inputs in problems)

    forecasting = total()
    monkeypatch.setattr("lpcnb.solver.starts.forecast.Forecast.proposals", lambda *_: [])
    assert forecasting < total() - 1e-3


def test_the_preconditioner_lets_a_rough_descent_rank_hot_valleys(monkeypatch, seed):
    problem = Problem(uniform(36), 20.0)
    builder = StartBuilder(problem, np.random.default_rng(seed))
    starts = [builder.filters(builder.design(np.arange(1), grouped=True)) for _ in range(5)]

    def shortfall():
        gaps = []
        for start in starts:
            (descent := descent_for(problem, start)).rough()
            gaps.append(descent.estimate - descent.finish().energy)
        return np.median(gaps)

    assert shortfall() < 1e-4
    monkeypatch.setattr("lpcnb.solver.descent.objective.corrected", lambda plain, *_: plain)
    assert shortfall() > 1e-4


def test_the_example_in_the_docstring(capsys):
    lines = lpcnb.solve.__doc__.partition(">>> ")[2].strip().splitlines()
    *code, printed = (line.strip().removeprefix(">>> ") for line in lines)
    exec("\n".join(code), {"lpcnb": lpcnb, "numpy": np})
    assert capsys.readouterr().out.strip() == printed

"""The workbench, driven from Python. The browser's side is in test_live_lab.py."""

import ipywidgets as widgets
import numpy as np
import pytest

import lpcnb
from lpcnb.display.workbench import GAUSSIAN, PAIR, Workbench


def run(bench, **settings):
    for name, value in {"n": 4, "trials": 5, **settings}.items():
        bench._form[name].value = value
    bench._run.click()
    bench._worker.join()
    assert not bench._run.disabled
    assert bench._stop.disabled
    return bench._status.value


@pytest.fixture
def bench():
    yield Workbench(seed=3)
    widgets.Widget.close_all()


def test_the_result_is_that_of_the_same_call_in_python(bench):
    assert "Finished" in run(bench, p0=0.8, entropy=-1)
    inputs = lpcnb.HiddenFeatures(np.ones(4), lpcnb.Ternary(0.8))
    direct = lpcnb.anneal(inputs, entropy=-1, schedule=lpcnb.Schedule(5), rng=3, progress=False)
    assert np.array_equal(bench.network.weights, direct.weights)


def test_the_solver_takes_two_features_at_a_temperature(bench):
    status = run(bench, features=PAIR, angle=60, method="solver", hold="temperature")
    assert "Finished" in status
    assert bench.network.temperature == 0.8
    assert np.dot(*bench.network.inputs.directions) == pytest.approx(0.5)


@pytest.mark.parametrize("method", ["annealer", "solver"])
def test_stop_keeps_the_best_network_so_far(bench, method):
    bench._trace.observe(lambda _: bench._stop.click(), "value")
    assert "Stopped" in run(bench, features=GAUSSIAN, method=method, trials=10**6, effort=100)
    assert bench.network.entropy == pytest.approx(-1.5)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"n": 1}, "N must"),
        ({"n": 10**9}, "N must"),
        ({"p0": 1}, "p0"),
        ({"features": PAIR, "angle": 0}, "parallel"),
        ({"hold": "temperature"}, "use the solver"),
        ({"hold": "temperature", "method": "solver", "temperature": 0}, "temperature"),
        ({"entropy": 1e6}, "entropy"),
        ({"trials": 0}, "trials"),
        ({"seed": -1}, "seed"),
    ],
)
def test_a_bad_setting_gives_a_message_and_keeps_the_last_result(bench, settings, cause):
    earlier = lpcnb.evaluate(lpcnb.CorrelatedGaussian(2, 0.5), np.zeros((2, 2)))
    bench.network = earlier
    status = run(bench, **settings)
    assert "Cannot run" in status
    assert cause in status
    assert bench.network is earlier


def test_save_never_replaces_a_file(bench, tmp_path):
    def save(path):
        bench._path.value = str(path)
        bench._save.click()
        return bench._save_status.value

    inputs = lpcnb.CorrelatedGaussian(2, 0.5)
    bench.network = lpcnb.evaluate(inputs, [[0, 0.1], [0, 0]])
    assert "Saved" in save(tmp_path / "first")
    bench.network = lpcnb.evaluate(inputs, [[0, 0.2], [0, 0]])
    assert "exists" in save(tmp_path / "first.npz")
    assert "Cannot save" in save(tmp_path / "missing" / "second")
    assert "Cannot save" in save(" ")
    assert [path.name for path in tmp_path.iterdir()] == ["first.npz"]
    assert lpcnb.load(tmp_path / "first.npz").weights[0, 1] == 0.1

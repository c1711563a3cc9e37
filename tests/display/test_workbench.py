"""The workbench, driven from Python. The browser's side is in test_live_lab.py."""

import threading
import warnings

import ipywidgets as widgets
import numpy as np
import pytest

import lpcnb
from lpcnb.display import workbench
from lpcnb.display.workbench import GAUSSIAN, MOST_FRAMES, PAIR, Workbench


def run(bench, **settings):
    for name, value in {"n": 4, "trials": 5, **settings}.items():
        bench._form[name].value = value
    bench._run.click()
    bench._worker.join()
    assert not bench._run.disabled
    assert bench._stop.disabled
    return bench._status.value


@pytest.fixture
def bench(seed):
    yield Workbench(seed=seed + 3)
    widgets.Widget.close_all()


def test_the_result_is_that_of_the_same_call_in_python(bench, seed):
    assert "Finished" in run(bench, p0=0.8, entropy=-1)
    inputs = lpcnb.HiddenFeatures(np.ones(4), lpcnb.Ternary(0.8))
    direct = lpcnb.anneal(
        inputs, entropy=-1, schedule=lpcnb.Schedule(5), rng=seed + 3, progress=False
    )
    assert np.array_equal(bench.network.weights, direct.weights)


def test_a_temperature_brings_the_solver_with_it(bench):
    status = run(bench, features=PAIR, angle=60, effort=0.05, hold="temperature")
    assert "Finished" in status
    assert bench.network.temperature == 0.8
    assert np.dot(*bench.network.inputs.directions) == pytest.approx(0.5)


@pytest.mark.parametrize("method", ["annealer", "solver"])
def test_stop_keeps_the_best_network_so_far(bench, method):
    bench.view.observe(lambda _: bench._stop.click(), "data")
    assert "Stopped" in run(bench, features=GAUSSIAN, method=method, trials=10**6, effort=100)
    assert bench.network.entropy == pytest.approx(-1.5)


def test_the_picture_follows_the_search_and_then_replays_it(bench):
    shown = []
    bench.view.observe(lambda change: shown.append(change.new), "data")
    run(bench, trials=20)
    early, replay = shown[0], shown[-1]
    assert early["steps"] == [1]
    assert early["networks"][0]["circuit"] != replay["networks"][-1]["circuit"]
    assert MOST_FRAMES / 2 <= len(replay["steps"]) <= MOST_FRAMES + 1
    for step, frame in zip(replay["steps"], replay["networks"], strict=True):
        assert frame["energy"] == pytest.approx(replay["costs"][step - 1], abs=1e-5)
    assert replay["networks"][-1]["energy"] == pytest.approx(bench.network.energy, abs=1e-5)


def test_coming_into_view_starts_the_first_search_and_no_other(bench):
    bench._form["trials"].value = 1
    bench.view._handle_custom_msg("shown", [])
    first = bench._worker
    first.join()
    bench.view._handle_custom_msg("shown", [])
    assert bench._worker is first
    assert bench.network is not None


def test_no_combination_of_controls_ends_in_an_error(bench, seed):
    """Any choices, in any order, with numbers at the ends of their ranges or far beyond."""
    rng = np.random.default_rng(seed)
    for _ in range(40):
        cheap = {"n": int(rng.integers(-1, 5)), "trials": int(rng.integers(-1, 3)), "effort": 0}
        for name in rng.permutation(list(bench._form)):
            field = bench._form[name]
            choices = getattr(field, "options", (-(10**9), 0, 1, 10**9))
            field.value = cheap.get(name, choices[rng.integers(len(choices))])
        bench.run(wait=True)
        assert "Finished" in bench._status.value, bench._settings()


def test_a_search_that_fails_says_why_and_keeps_the_last_result(bench, monkeypatch):
    def fail(_):
        raise RuntimeError("<no> luck")

    run(bench)
    earlier = bench.network
    monkeypatch.setattr(workbench, "_search", fail)
    assert "&lt;no&gt; luck" in run(bench)
    assert bench.network is earlier


def test_the_shared_workbench_keeps_its_form_unless_given_a_seed(bench):
    assert Workbench.shared(7) is Workbench.shared()
    assert Workbench.shared()._form["seed"].value == 7


def test_stop_is_acknowledged_and_progress_has_a_total(bench):
    seen = []

    def stop(_):
        bench._stop.click()
        seen.append((bench._stop.description, bench._status.value))

    bench.view.observe(stop, "data")
    run(bench)
    assert seen[0][0] == "Stopping…"
    assert f"stage 1 of {len(lpcnb.Schedule().kappas)}." in seen[0][1]
    bench._stop.click()  # too late
    assert bench._stop.description == "Stop"


def test_a_search_shows_its_own_warnings_and_leaves_the_others_alone(bench, monkeypatch):
    begun, go_on, search = threading.Event(), threading.Event(), workbench._search

    def warning_search(settings):
        begun.set()
        go_on.wait()
        warnings.warn("the search's <own>", RuntimeWarning, stacklevel=2)
        return search(settings)

    monkeypatch.setattr(workbench, "_search", warning_search)
    bench._form["trials"].value = 1
    with warnings.catch_warnings():
        shown = []
        warnings.resetwarnings()
        warnings.showwarning = lambda message, *_: shown.append(str(message))
        bench.run()
        begun.wait()
        warnings.warn("during", stacklevel=1)
        go_on.set()
        bench._worker.join()
        warnings.warn("after", stacklevel=1)
        assert "&lt;own&gt;" in bench._status.value
        assert "&lt;own&gt;" in run(bench, n=16, trials=1)
    assert shown == ["during", "after"]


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

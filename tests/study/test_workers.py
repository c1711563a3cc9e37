"""What a pool of workers must not get wrong: old code, a shutdown, warnings, a notebook's class."""

import importlib
import subprocess
import sys
import threading
import warnings
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import loky
import numpy as np
import pytest

import lpcnb
from lpcnb.study import pieces, workers
from lpcnb.study.pieces import Pieces

INPUTS = lpcnb.CorrelatedGaussian(3, 0.0)
COST = """
import numpy as np
import lpcnb

FACTOR, TEMPERATURE = {factor}, {temperature}

class Priced(lpcnb.CorrelatedGaussian):
    def unit_costs(self, filters, smoothing=0.0):
        return tuple(FACTOR * part for part in super().unit_costs(filters))

def unwired(inputs, rng):
    return [lpcnb.Network(inputs, np.zeros((3, 3)), TEMPERATURE)]
"""
UNWIRED = 3 * (2 / np.pi) ** 0.5


def unwired(inputs, rng):
    return [lpcnb.Network(inputs, np.zeros((3, 3)))]


def study(function, inputs=INPUTS, **options):
    with Pieces(inputs, {}, 0, **options) as work:
        return [net for (net,) in work.map("run", function, [(), ()])]


def test_kept_workers_never_answer_with_old_code(tmp_path, monkeypatch):
    def write(factor, temperature):
        (tmp_path / "own_cost.py").write_text(COST.format(factor=factor, temperature=temperature))

    def answers(**options):
        networks = study(cost.unwired, cost.Priced(3, 0.0), **options)
        return {(round(net.energy / UNWIRED, 9), net.temperature) for net in networks}

    def pool():
        return loky.get_reusable_executor(reuse=True)

    monkeypatch.setattr(workers, "local_cores", lambda: 2)
    monkeypatch.syspath_prepend(tmp_path)
    write(1, 1)
    cost = importlib.import_module("own_cost")
    try:
        assert answers() == {(1, 1)}
        kept = pool()
        assert answers() == {(1, 1)} and pool() is kept
        write(10, 20)  # of another length, or the cached bytecode might pass for it
        importlib.reload(cost)
        assert answers(store=tmp_path / "reloaded") == {(10, 20)}
        cost.FACTOR = 7  # which no worker can see
        with pytest.raises(RuntimeError, match="a worker has other code"):
            answers(store=tmp_path / "patched")
        assert not list(tmp_path.glob("patched/piece-*"))
    finally:
        del sys.modules["own_cost"]


def test_workers_are_replaced_when_imports_would_lead_elsewhere(tmp_path, monkeypatch):
    workers._imports_changed()
    assert not workers._imports_changed()
    monkeypatch.syspath_prepend(tmp_path)
    assert workers._imports_changed() and not workers._imports_changed()
    monkeypatch.chdir(tmp_path)
    assert workers._imports_changed()


def test_a_shutdown_that_cancels_is_an_error_and_keeps_the_running_piece(tmp_path):
    class Closing(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *call):
            future, self.submitted = super().submit(*call), self.submitted + 1
            if self.submitted == 2:
                assert started.wait(300)
                self.shutdown(wait=False, cancel_futures=True)
                closed.set()
            return future

    def slow(inputs, rng):
        started.set()
        assert closed.wait(300)
        return unwired(inputs, rng)

    def call():
        try:
            study(slow, executor=Closing(1), store=tmp_path)
        except RuntimeError as error:
            errors.append(str(error))

    started, closed, errors = threading.Event(), threading.Event(), []
    caller = threading.Thread(target=call, daemon=True)  # so that a hang is only a failure
    caller.start()
    caller.join(300)
    assert len(errors) == 1 and "cancelled a piece" in errors[0]
    assert len(list(tmp_path.glob("piece-*"))) == 1


def test_a_broken_pool_comes_with_advice():
    class Broken(Executor):
        def submit(self, *call):
            future = Future()
            future.set_exception(BrokenExecutor("A process was terminated abruptly"))
            return future

    with pytest.raises(BrokenExecutor, match="leave out executor="):
        study(unwired, executor=Broken())


def test_a_thread_of_another_process_keeps_only_its_own_warnings():
    def piece():
        with pieces._caught_warnings(away=True) as caught:
            warnings.warn("mine", stacklevel=1)
            inside.set()
            assert done.wait(300)
        return [str(warning.message) for warning in caught]

    with warnings.catch_warnings(record=True) as outside, ThreadPoolExecutor(1) as thread:
        warnings.resetwarnings()
        for _ in range(2):  # by default Python would show it only the first time
            inside, done = threading.Event(), threading.Event()
            result = thread.submit(piece)
            assert inside.wait(300)
            warnings.warn("another's", stacklevel=1)
            done.set()
            assert result.result() == ["mine"]
    assert {str(warning.message) for warning in outside} == {"another's"}


def test_a_notebooks_class_runs_on_a_spawned_pool():
    # With -c, as in a notebook, there is no file from which a worker could import the class.
    script = f"""{COST.format(factor=10, temperature=1)}
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

with ProcessPoolExecutor(1, get_context("spawn")) as pool:
    (net,) = lpcnb.runs(Priced(3, 0.0), 1, entropy=-1, method="descent", rng=0, executor=pool)
print(net.energy)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert float(printed) == pytest.approx(10 * UNWIRED * np.exp(-1 / 3), rel=1e-5)

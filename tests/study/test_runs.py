import os
import signal
import subprocess
import sys
import warnings
from contextlib import ExitStack, suppress
from importlib import import_module

import numpy as np
import pytest

import lpcnb
from lpcnb.storage.store import Store
from lpcnb.study.pieces import Pieces
from seeds import SEED

INPUTS = lpcnb.HiddenFeatures(np.ones(6), lpcnb.Ternary(0.7))
SETTINGS = {"entropy": -1.0, "schedule": lpcnb.Schedule(200, growth=1.3), "rng": SEED + 3}
COUNT = 12

# No __main__ guard, as in most people's scripts. It is stopped just after storing its third run.
SCRIPT = """
import os, signal, sys
import numpy as np
import lpcnb
from lpcnb.storage import store
from lpcnb.study import workers

def put(*arguments, stored=[], put=store.Store.put):
    put(*arguments)
    stored.append(1)
    if len(stored) == 3:
        {stop}

store.Store.put, workers.local_cores = put, lambda: 2
signal.signal(signal.SIGINT, signal.default_int_handler)
inputs = lpcnb.HiddenFeatures(np.ones(6), lpcnb.Ternary(0.7))
schedule = lpcnb.Schedule(200, growth=1.3)
lpcnb.runs(inputs, 12, entropy=-1.0, schedule=schedule, rng={rng}, store=sys.argv[1])
"""


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.setenv("LPCNB_WORKERS", "1")


def matrices(count=COUNT, **options):
    return [net.weights.tobytes() for net in lpcnb.runs(INPUTS, count, **SETTINGS | options)]


@pytest.mark.parametrize("options", [{}, {"method": "descent", "schedule": None}])
def test_runs_are_valid_distinct_and_independent_of_the_count(options, tmp_path):
    few = matrices(2, store=tmp_path, **options)
    networks = lpcnb.runs(INPUTS, 4, store=tmp_path, **SETTINGS | options)
    more = [net.weights.tobytes() for net in networks]
    assert more == matrices(4, **options)
    assert more[:2] == few and len(set(more)) == 4
    for net in networks:
        assert net.entropy == pytest.approx(-1, abs=1e-9) and net.lambda0 >= 1e-5


def test_another_schedule_is_another_problem(tmp_path):
    matrices(1, store=tmp_path)
    with pytest.raises(ValueError, match="trials_per_stage = 200, and this call has 201"):
        matrices(1, store=tmp_path, schedule=lpcnb.Schedule(201, growth=1.3))


@pytest.mark.parametrize(
    "bad",
    [
        {"count": 0},
        {"count": 10**9},
        {"entropy": np.nan},
        {"method": "newton"},
        {"method": "descent"},
        {"schedule": 2000},
    ],
)
def test_bad_input_leaves_no_store(bad, tmp_path):
    with pytest.raises(ValueError, match=next(iter(bad))):
        matrices(store=tmp_path / "store", **bad)
    assert not (tmp_path / "store").exists()


def test_the_cost_of_the_papers_protocol_is_printed_before_it_starts(monkeypatch, capsys):
    clock = [0.0]

    def run_on_a_made_up_clock(inputs, rng, entropy, schedule):
        if schedule == lpcnb.Schedule.paper():
            raise KeyboardInterrupt
        clock[0] += 1e-6 * schedule.trials + 1e-3 * schedule.stages
        return [lpcnb.evaluate(inputs, np.zeros((6, 6)))]

    module = import_module("lpcnb.study.runs")
    monkeypatch.setattr(module, "_anneal", run_on_a_made_up_clock)
    monkeypatch.setattr(module.time, "thread_time", lambda: clock[0])
    matrices(progress=True)
    assert capsys.readouterr().out == ""
    with pytest.raises(KeyboardInterrupt):
        matrices(600, schedule=lpcnb.Schedule.paper(), progress=True)
    printed = capsys.readouterr().out
    assert "600 runs of 698,000,000 trials: about 12 min each" in printed
    assert "4.9 days in all" in printed

    monkeypatch.delenv("LPCNB_PROGRESS", raising=False)
    with pytest.raises(KeyboardInterrupt):
        matrices(1, schedule=lpcnb.Schedule.paper())
    printed, bar = capsys.readouterr()
    assert "1 run of 698,000,000 trials: about 12 min on one core" in printed
    assert "0/1" in bar  # shown before the first run ends


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("stop", "tracebacks"),
    [("os.killpg(0, signal.SIGINT)", 1), ("os.kill(os.getpid(), signal.SIGKILL)", 0)],
    ids=["ctrl-c", "sigkill"],
)
def test_a_stopped_script_resumes_to_the_same_matrices(stop, tracebacks, tmp_path):
    script, store = tmp_path / "script.py", tmp_path / "store"
    script.write_text(SCRIPT.format(stop=stop, rng=SETTINGS["rng"]))
    expected = matrices()
    command = [sys.executable, script, store]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            # The workers share the pipe, so it ends only when they are gone too.
            errors = process.communicate(timeout=300)[1].decode()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode < 0 and errors.count("Traceback") == tracebacks, errors
    kept = {path: path.stat().st_mtime_ns for path in store.glob("piece-*")}
    assert len(kept) == 3
    assert matrices(store=store) == expected
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


@pytest.fixture
def cluster():
    """A client of a scheduler on loopback, and its two worker processes by name."""
    distributed = pytest.importorskip("distributed", reason="needs the `cluster` extra")
    host, any_port = "127.0.0.1", "127.0.0.1:0"
    with ExitStack() as stack:
        scheduler = distributed.LocalCluster(
            n_workers=0,
            host=host,
            protocol="tcp://",
            dashboard_address=any_port,
            scheduler_kwargs={"dashboard": False},
        )
        client = stack.enter_context(distributed.Client(stack.enter_context(scheduler)))
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", host, "--dashboard-address", any_port, "--no-dashboard"]
        command += ["--no-nanny", "--nthreads", "1", "--name"]
        processes = {}
        for name in ("first", "second"):
            processes[name] = stack.enter_context(subprocess.Popen([*command, name]))
            stack.callback(processes[name].kill)
        client.wait_for_workers(2, timeout=300)
        yield client, processes


def test_dask_gives_the_local_matrices_even_if_a_worker_is_killed(cluster, tmp_path, monkeypatch):
    client, processes = cluster
    expected = matrices()
    assert matrices(executor=client.scheduler.address) == expected
    assert matrices(2, executor=client.get_executor()) == expected[:2]

    def doubtful(inputs, rng):
        warnings.warn("did not converge", RuntimeWarning, stacklevel=1)
        return []

    for _ in range(3):  # so some worker gives it a second time
        with (
            pytest.warns(RuntimeWarning, match="did not converge"),
            Pieces(lpcnb.CorrelatedGaussian(3, 0.5), {}, 0, executor=client) as pieces,
        ):
            pieces.map("doubt", doubtful, [()])

    names = client.run(lambda dask_worker: dask_worker.name)
    put = Store.put

    def kill_the_busier_worker_at_the_first_result(*arguments):
        if all(process.poll() is None for process in processes.values()):
            busy = client.processing()
            victim = processes[names[max(busy, key=lambda address: len(busy[address]))]]
            victim.kill()
            victim.wait()
        put(*arguments)

    monkeypatch.setattr(Store, "put", kill_the_busier_worker_at_the_first_result)
    assert matrices(executor=client, store=tmp_path) == expected
    assert sum(process.poll() is None for process in processes.values()) == 1
    assert len(list(tmp_path.glob("piece-*"))) == COUNT

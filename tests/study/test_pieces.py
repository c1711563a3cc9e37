import errno
import os
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import lpcnb
from lpcnb.storage import archive
from lpcnb.storage.store import PROBLEM_FILE
from lpcnb.study import workers
from lpcnb.study.pieces import Pieces
from seeds import SEED

INPUTS = lpcnb.HiddenFeatures(np.ones(4), lpcnb.Ternary(0.7))
computed = []


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.setenv("LPCNB_WORKERS", "1")


def nudge(inputs, rng, start, temperature):
    assert {library["num_threads"] for library in threadpool_info()} <= {1}
    computed.append(temperature)
    step = 0.05 * rng.standard_normal(start.shape) * (1 - np.eye(inputs.n))
    return [lpcnb.Network(inputs, start + step, temperature), lpcnb.Network(inputs, start)]


def study(inputs=INPUTS, effort=1, rng=SEED, function=nudge, **options):
    """Two stages of three pieces, the second built on the first, as in a sweep."""
    computed.clear()
    with Pieces(inputs, {"effort": effort}, rng, **options) as pieces:
        first = pieces.map("first", function, [(np.zeros((4, 4)), t) for t in (1.0, 2.0, 3.0)])
        second = pieces.map("second", function, [(nets[0].weights, None) for nets in first])
    return [(net.weights.tobytes(), net.temperature) for nets in first + second for net in nets]


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def test_each_piece_has_its_own_stream_fixed_by_the_seed(seed):
    assert len(set(study()[::2])) == 6
    assert study() == study() != study(rng=seed + 1)
    assert study(rng=np.random.default_rng(seed + 5)) == study(rng=np.random.default_rng(seed + 5))
    assert study(rng=None) != study(rng=None)


def test_threads_change_nothing_and_the_callers_settings_survive():
    with threadpool_limits(2), ThreadPoolExecutor(3) as executor:
        before = threadpool_info()
        assert study(executor=executor) == study()
        assert threadpool_info() == before
        assert executor.submit(abs, -1).result() == 1


def test_large_samples_go_once_to_each_local_worker(monkeypatch, seed):
    samples = lpcnb.Samples(INPUTS.sample(130_000, rng=seed))
    expected = study(samples)
    copies = []

    def count_copy(self):
        copies.append(1)
        return vars(self)

    monkeypatch.setattr(lpcnb.Samples, "__getstate__", count_copy)
    monkeypatch.setattr(workers, "local_cores", lambda: 2)
    assert study(samples) == expected
    assert (len(copies), computed) == (2, [])


def test_a_finished_store_computes_nothing(tmp_path):
    assert study() == study(store=tmp_path / "new" / "folder")
    assert study() == study(store=str(tmp_path / "new" / "folder"))
    assert computed == []


def test_no_seed_means_the_seed_of_the_store(tmp_path):
    first = study(rng=None, store=tmp_path)
    (tmp_path / "piece-first-00001.npz").unlink()
    assert study(rng=None, store=tmp_path) == first
    assert computed == [2.0]


@pytest.mark.parametrize("kept", [0, 0.5, 0.999])
def test_a_truncated_file_costs_only_itself(kept, tmp_path):
    expected = study(rng=None, store=tmp_path)
    for path in list(tmp_path.iterdir()):
        os.truncate(path, int(kept * path.stat().st_size))
        assert study(rng=None, store=tmp_path) == expected
        assert len(computed) == (path.name != PROBLEM_FILE)
        assert archive.read(path)[0]["settings"] == {"effort": 1}


@pytest.mark.parametrize("writes", range(7))
@pytest.mark.parametrize("accident", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_an_accident_during_any_write_loses_no_earlier_piece(
    writes, accident, tmp_path, monkeypatch
):
    allowed = iter(range(writes))

    def fsync(descriptor):
        if next(allowed, None) is None:
            raise accident

    with monkeypatch.context() as patch, pytest.raises(type(accident)) as caught:
        patch.setattr(os, "fsync", fsync)
        study(store=tmp_path)
    assert isinstance(accident, KeyboardInterrupt) or "resume" in str(caught.value)
    assert len(list(tmp_path.iterdir())) == writes
    assert study() == study(store=tmp_path)
    assert len(computed) == 6 - max(writes - 1, 0)


def test_a_piece_answers_only_the_task_it_was_given(tmp_path):
    study(store=tmp_path)
    shutil.copy(tmp_path / "piece-first-00000.npz", tmp_path / "piece-first-00002.npz")
    assert study() == study(store=tmp_path)
    with Pieces(INPUTS, {"effort": 1}, SEED, store=tmp_path) as pieces:
        assert pieces.map("first", nudge, [(np.zeros((4, 4)), 9.0)])[0][0].temperature == 9.0


@pytest.mark.parametrize("lost_problem_file", [False, True])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rng": SEED + 1}, f"seed = {SEED}, and this call has {SEED + 1}"),
        ({"effort": 2}, "effort = 1, and this call has 2"),
        ({"inputs": lpcnb.HiddenFeatures(np.ones(4), lpcnb.Ternary(0.6))}, "p0 = 0.7"),
        ({"inputs": lpcnb.HiddenFeatures([1, 2, 3, 4], lpcnb.Ternary(0.7))}, "directions"),
        ({"inputs": lpcnb.CorrelatedGaussian(4, 0.5)}, "HiddenFeatures"),
    ],
)
def test_another_problem_is_refused_untouched(change, cause, lost_problem_file, tmp_path):
    study(store=tmp_path)
    (tmp_path / f"{archive.UNFINISHED}0").write_text("left by a killed run")
    if lost_problem_file:
        os.truncate(tmp_path / PROBLEM_FILE, 10)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=f"another problem.*{cause}"):
        study(store=tmp_path, **change)
    assert contents(tmp_path) == before


def test_one_changed_sample_is_another_problem(tmp_path, seed):
    raw = INPUTS.sample(50, rng=seed)
    assert study(lpcnb.Samples(raw), store=tmp_path) == study(lpcnb.Samples(raw), store=tmp_path)
    raw[17, 2] += 1e-9
    with pytest.raises(ValueError, match="samples are different"):
        study(lpcnb.Samples(raw), store=tmp_path)


@pytest.mark.parametrize("name", [PROBLEM_FILE, "piece-second-00002.npz"])
def test_a_newer_format_is_refused_untouched(name, tmp_path):
    study(store=tmp_path)
    archive.write(tmp_path / name, {"format": archive.FORMAT + 1}, {})
    before = contents(tmp_path)
    with pytest.raises(ValueError, match="newer format"):
        study(store=tmp_path)
    assert contents(tmp_path) == before


def test_a_strangers_folder_is_refused_untouched(tmp_path):
    (tmp_path / "thesis.tex").write_text("three years")
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=r"not a store.*thesis\.tex"):
        study(store=tmp_path)
    with pytest.raises(ValueError, match="is a file"):
        study(store=tmp_path / "thesis.tex")
    assert contents(tmp_path) == before


def test_notes_in_a_store_are_kept_and_unfinished_files_are_not(tmp_path):
    expected = study(store=tmp_path)
    (tmp_path / "notes.txt").write_text("Tuesday's run")
    before = contents(tmp_path)
    (tmp_path / f"{archive.UNFINISHED}0").write_text("left by a killed run")
    assert study(store=tmp_path) == expected
    assert contents(tmp_path) == before


def test_adding_to_the_store_of_another_version_warns(tmp_path, monkeypatch):
    expected = study(store=tmp_path)
    monkeypatch.setattr(archive, "package_version", lambda: "99.0")
    assert study(store=tmp_path) == expected
    (tmp_path / "piece-first-00000.npz").unlink()
    with pytest.warns(UserWarning, match="bit for bit"):
        assert study(store=tmp_path) == expected


def test_a_warning_in_a_piece_reaches_the_caller():
    def doubtful(*arguments):
        warnings.warn("did not converge", RuntimeWarning, stacklevel=1)
        return nudge(*arguments)

    with pytest.warns(RuntimeWarning, match="did not converge"):
        study(function=doubtful)


@pytest.mark.parametrize(
    "bad", [{"executor": 4}, {"executor": ""}, {"rng": -1}, {"rng": 0.5}, {"store": True}]
)
def test_bad_options_are_named(bad, tmp_path):
    with pytest.raises(ValueError, match=next(iter(bad))):
        study(**{"store": tmp_path, **bad})
    assert not list(tmp_path.iterdir())


def test_an_address_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match="`cluster` extra"):
        study(executor="tcp://127.0.0.1:0")


def test_a_damaged_sweep_resumes_to_the_same_matrices(tmp_path, seed):
    def matrices(**options):
        curve = lpcnb.sweep(INPUTS, entropies=[1.0, -1.0, -2.0], effort=0.1, **options)
        return [[network.weights.tobytes() for network in found] for found in curve.minima]

    expected = matrices(rng=seed)
    assert matrices(rng=seed, store=tmp_path) == expected
    first, *_, last = sorted(tmp_path.glob("piece-*"))
    first.unlink()
    os.truncate(last, 100)
    before = contents(tmp_path)
    assert matrices(store=tmp_path) == expected
    rewritten = {name for name, state in contents(tmp_path).items() if state != before.get(name)}
    assert rewritten == {first.name, last.name}


def test_a_second_writer_is_told_at_once_and_a_reader_is_welcome(tmp_path):
    def intruding(inputs, rng, *task):
        with pytest.raises(OSError, match="in use by another call"):
            study(store=tmp_path)
        return nudge(inputs, rng, *task)

    first = study(store=tmp_path, function=intruding)
    with Pieces(INPUTS, {"effort": 1}, SEED, store=tmp_path) as writer:
        writer.map("more", nudge, [(np.zeros((4, 4)), 1.0)])
        assert study(store=tmp_path) == first and not computed


def test_a_killed_writer_leaves_no_lock(tmp_path):
    script = f"""
import sys, numpy as np, lpcnb
from lpcnb.study.pieces import Pieces
inputs = lpcnb.HiddenFeatures(np.ones(4), lpcnb.Ternary(0.7))
pieces = Pieces(inputs, {{"effort": 1}}, {SEED}, store=sys.argv[1])
print("holding", flush=True)
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as writer:
        assert writer.stdout.readline()
        with pytest.raises(OSError, match="in use by another call"):
            study(store=tmp_path)
        writer.kill()
    assert study(store=tmp_path) == study()

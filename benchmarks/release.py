"""Ratios to the last release, which is exported from git and run in a process of its own."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.measure import ROOT, spread, table

RELEASE = "b1812e1"
TERNARY = ("Ternary", 0.7)


@cache
def exported():
    folder = ROOT / "_build" / f"release-{RELEASE}"
    if not folder.exists():
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder.resolve()


def small_versions(jobs):
    """One small problem of each kind among the jobs: solving them first does the compiling."""
    noise = np.random.default_rng(0).laplace(size=(300, 3))
    priors = {prior[0]: prior for (_, _, prior), _ in jobs if prior}
    small = [("features", noise[:2], prior) for prior in priors.values()]
    return small + [("samples", noise, None)] * any(kind == "samples" for (kind, *_), _ in jobs)


def solved(source, jobs, compiled=True):
    """Run jobs, each (problem, options), on the package in `source`; return columns of results."""
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
        if not compiled:
            environment["NUMBA_CACHE_DIR"] = scratch
        first = [
            (problem, {"temperature": temperature})
            for problem in small_versions(jobs)
            for temperature in (0.5, 1.5)
            if compiled
        ]
        (file := Path(scratch) / "jobs").write_bytes(pickle.dumps(first + jobs))
        command = [sys.executable, ROOT / "benchmarks" / "worker.py", file]
        subprocess.run(command, env=environment, check=True)
        return np.array(pickle.loads(file.read_bytes())[len(first) :]).T


def against_release(quick):
    """`solve` against the last release."""
    random = np.random.default_rng(0).normal(size=(3, 36))
    cases = [("uniform", np.ones(n), {"entropy": s}, 3) for n, s in [(10, -2), (10, 3)]]
    if not quick:
        sizes = [(20, -2), (20, 4), (36, 0), (36, -1.5), (36, 8), (100, -9)]
        cases += [("uniform", np.ones(n), {"entropy": s}, 3) for n, s in sizes]
        cases += [
            ("random", random[0], {"entropy": 8}, 3),
            ("two, random", random[:2, :16], {"entropy": 3}, 3),
            ("three, random", random[:, :16], {"entropy": -2}, 3),
            ("three, random", random[:, :16], {"entropy": 3}, 3),
            ("uniform, λ0 ≥ 0.7", np.ones(100), {"entropy": -15, "min_lambda0": 0.7}, 2),
            ("uniform, λ0 ≥ 0.9", np.ones(100), {"entropy": -30, "min_lambda0": 0.9}, 2),
        ]
    jobs = [
        (("features", directions, TERNARY), options | {"rng": seed})
        for _, directions, options, seeds in cases
        for seed in range(seeds)
    ]
    (new, now, _), (old, then, _) = (solved(source, jobs) for source in (ROOT, exported()))
    rows, ends = [], np.cumsum([case[3] for case in cases])
    for (name, directions, options, seeds), end in zip(cases, ends, strict=True):
        part = slice(end - seeds, end)
        times = [f"{np.median(now[part]):.2g}", spread(now[part] / then[part])]
        energies = [f"{new[part].max():.5f}", f"{new[part].max() - old[part].max():+z.5f}"]
        rows.append([name, directions.shape[-1], options["entropy"], *times, *energies])
    ours, theirs = (solved(source, jobs[:1], False)[1, 0] for source in (ROOT, exported()))
    return table(
        ["features", "N", "S", "time (s)", "ratio to the release", "worst E", "less the release's"],
        rows,
        f"The first call after installing takes {ours:.0f} s, {ours / theirs:.2f} of the "
        "release's time.",
    )

"""How cost grows with the units, the samples and the cores, and the cost of the whole book."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from unittest import mock

import psutil

import lpcnb
from benchmarks.measure import ROOT, allocated, exponent, table, timed, uniform_feature
from benchmarks.release import exported


def solve(inputs, **target):
    return lpcnb.solve(inputs, progress=False, rng=0, **target)


def growth_table(heading, sizes, measured, target):
    """Tabulate the time and memory of `measured(size)`, which returns a network."""
    rows, times, peaks = [], [], []
    for size in sizes:
        (network, seconds), peak = allocated(timed, measured, size)
        if size != sizes[-1]:  # tracing slows small problems, which would flatter the growth
            seconds = timed(measured, size)[1]
        times.append(seconds)
        peaks.append(peak)
        rows.append([f"{size:,}", f"{seconds:.2f}", f"{peak:.1f}", f"{network.energy:.5f}"])
    return table(
        [heading, "time (s)", "memory (MB)", "E"],
        rows,
        f"Time grows as the power {exponent(sizes, times):.2f} and memory as the power "
        f"{exponent(sizes, peaks):.2f}. {target}",
    )


def with_units(quick):
    """`solve` and the number of units."""
    solve(uniform_feature(6), temperature=0.8)  # compiles
    return growth_table(
        "N",
        (8, 16) if quick else (36, 360),
        lambda n: solve(uniform_feature(n), entropy=-n / 24),
        "S = −N/24.",
    )


def with_samples(quick):
    """`solve` and the number of samples."""
    sizes = (500, 5000) if quick else (10**5, 10**6)
    raw = uniform_feature(10).sample(sizes[-1], rng=0)
    solve(lpcnb.Samples(raw[:300]), temperature=0.75, effort=0.1)  # compiles
    return growth_table(
        "samples",
        sizes,
        lambda count: solve(
            lpcnb.Samples(raw[:count], screen=False), temperature=0.75, effort=0.25
        ),
        "N = 10, T = 0.75, effort 0.25, making the `Samples` included.",
    )


def processor_time():
    """Seconds of processor time that this process and its workers have used."""
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return sum(sum(process.cpu_times()[:2]) for process in family)


def with_cores(quick):
    """An ensemble on one core and on two."""
    inputs, count = uniform_feature(36), 2 if quick else 48
    schedule = lpcnb.Schedule(growth=2) if quick else lpcnb.Schedule()

    def ensemble(workers, count):
        with mock.patch.dict(os.environ, LPCNB_WORKERS=str(workers)):
            start, used = time.perf_counter(), processor_time()
            networks = lpcnb.runs(
                inputs, count, entropy=-1.5, schedule=schedule, rng=0, progress=False
            )
            seconds, used = time.perf_counter() - start, processor_time() - used
        times = [f"{seconds:.1f}", f"{used:.1f}", f"{used / seconds / workers:.0%}"]
        return [network.weights.tobytes() for network in networks], seconds, times

    ensemble(1, 1)  # compiles
    expected, alone, times = ensemble(1, count)
    rows = [["one", *times, "", ""]]
    for name in ("two, starting the workers", "two, workers already started"):
        matrices, seconds, times = ensemble(2, count)
        same = "yes" if matrices == expected else "no"
        rows.append([name, *times, f"{alone / seconds:.2f}×", same])
    return table(
        ["cores", "wall time (s)", "processor time (s)", "busy", "speed-up", "same matrices"],
        rows,
        f"{count} annealing runs of {schedule.trials:,} trials at N = 36.",
    )


def clean_build(source, task):
    """Return the minutes on the clock and of processor time, and the peak memory in GB."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/numba", "PYTHONPATH": str(source)}
        environment.pop("LPCNB_WORKERS", None)
        command = [sys.executable, "-m", "lpcnb", *task, "--out", f"{folder}/build"]
        start, peak, used = time.perf_counter(), 0, {}
        with psutil.Popen(command, cwd=source, env=environment, stdout=sys.stderr) as build:
            while build.poll() is None:
                with suppress(psutil.NoSuchProcess):
                    family = [build, *build.children(recursive=True)]
                    peak = max(peak, sum(process.memory_info().rss for process in family))
                    used |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
                time.sleep(0.25)
    if build.returncode:
        raise subprocess.CalledProcessError(build.returncode, command)
    return (time.perf_counter() - start) / 60, sum(used.values()) / 60, peak / 1e9


def clean_book(quick):
    """A clean build of the book, against the last release."""
    task = ["preview", "notation"] if quick else ["build"]
    now, then = (clean_build(source, task) for source in (ROOT, exported()))
    names = ["on the clock (min)", "processor time (min)", "peak memory of all processes (GB)"]
    rows = [
        [name, f"{a:.1f}", f"{b:.1f}", f"{a / b:.2f}"]
        for name, a, b in zip(names, now, then, strict=True)
    ]
    return table(
        ["", "this book", "the release", "ratio"],
        rows,
        "One build of each, with nothing cached, not even compiled code.",
    )

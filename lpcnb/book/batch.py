"""Run the chapters of a build side by side, skipping those whose last pass still stands."""

import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, chdir, contextmanager
from dataclasses import replace
from pathlib import Path

import loky
import nbformat
from nbformat import NotebookNode
from tqdm import tqdm

import lpcnb
from lpcnb.book.chapters import BookError, Page
from lpcnb.book.execute import CELL_LIMIT, Unfinished, add_fault, claims, execute, failures, misses
from lpcnb.book.freshness import code_digest, digest, stamps, toolchain_digest
from lpcnb.book.startup import start_chapter_worker
from lpcnb.study.workers import WORKER_ENVIRONMENT, local_cores, setting

CELL_SECONDS = 1200  # the slowest cell takes under a minute, or three if it must compile


def execute_all(
    chapters: list[Page], folder: Path, draft: bool = False, twice: bool = False
) -> dict[str, NotebookNode]:
    """Return each chapter with its outputs, by name, keeping them in `folder` for the next build.

    A chapter is skipped only if it passed, and its source (which holds its parameters) and the
    `toolchain_digest` are unchanged. A `draft` disregards the prose. With `twice`, a chapter that
    fails a claim or warns has a second try, and only then is a pass at a second try kept.
    """
    cores, cell_seconds = limits()
    if not chapters:
        return {}
    root = chapters[0].root
    at_start, toolchain = stamps(root, folder), toolchain_digest(root, folder)
    keys = {p.name: digest(toolchain, code_digest(p) if draft else p.text()) for p in chapters}
    (folder / "executed").mkdir(parents=True, exist_ok=True)
    paths = {page.name: folder / "executed" / f"{page.name}.ipynb" for page in chapters}

    done, seconds = {}, {}
    for name, path in paths.items():
        if (last := _read(path)) is None:
            continue
        seconds[name] = last.metadata.run.seconds
        passed = not failures(name, last) and (twice or not first_try(last))
        if passed and last.metadata.run.key == keys[name]:
            done[name] = last
    # Slowest first. With no earlier times, last first: the book opens with its cheapest chapters.
    waiting = [page for page in reversed(chapters) if page.name not in done]
    waiting.sort(key=lambda page: -seconds.get(page.name, float("inf")))
    if done:
        print(f"Unchanged since they passed: {', '.join(done)}", flush=True)
    if not waiting:
        return done

    workers = min(len(waiting), cores)
    print(f"Running {len(waiting)} chapter(s), {workers} at a time", flush=True)
    running: dict[Future, tuple[str, float]] = {}
    live = sys.stdout.isatty() and os.environ.get("LPCNB_PROGRESS") != "0"
    line = tqdm(file=sys.stdout, bar_format="{desc}", leave=False, disable=not live)
    with line, chapter_pool(workers) as pool:
        if len(waiting) > workers > 1:
            compile_searches(pool)
        logged = None
        while waiting or running:
            while waiting and len(running) < workers:
                page = waiting.pop(0)
                future = pool.submit(run_chapter, page, cell_seconds, twice)
                running[future] = page.name, time.monotonic()
            elapsed = {name: time.monotonic() - start for name, start in running.values()}
            left = _time_left(elapsed, [page.name for page in waiting], seconds, workers)
            status = f"{len(done)} of {len(chapters)} done; running {', '.join(elapsed)}{left}"
            line.set_description_str(status)
            if not live and logged != len(done):
                print(status, flush=True)
                logged = len(done)
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                name, _ = running.pop(future)
                done[name] = notebook = future.result()
                notebook.metadata.run.update(key=keys[name], toolchain=toolchain)
                if changed := stamps(root, folder) ^ at_start:
                    file = min(changed)[0]
                    add_fault(notebook, f"{file} changed while chapter {name!r} ran: build again")
                seconds[name] = notebook.metadata.run.seconds
                nbformat.write(notebook, paths[name])
                line.write(f"  {name:<18}{_cpu(notebook):5.0f} CPU s  {_outcome(name, notebook)}")
    total = sum(map(_cpu, done.values()))
    print(f"The {len(done)} chapter(s) took {total:.0f} CPU seconds in all", flush=True)
    return {page.name: done[page.name] for page in chapters}


def limits() -> tuple[int, int]:
    """Return the number of cores to use, and the seconds that one cell may take."""
    try:
        return local_cores(), setting(CELL_LIMIT) or CELL_SECONDS
    except ValueError as error:
        raise BookError(str(error)) from None


@contextmanager
def chapter_pool(workers: int) -> Iterator[loky.ProcessPoolExecutor]:
    """Workers for `run_chapter`. An error, Ctrl-C or SIGTERM kills them and their kernels."""
    environment = WORKER_ENVIRONMENT | {"PYTHONWARNINGS": ""}
    pool = loky.ProcessPoolExecutor(
        workers, initializer=start_chapter_worker, initargs=(os.getpid(),), env=environment
    )
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            usual = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, usual)
        try:
            yield pool
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise
    pool.shutdown()


def compile_searches(pool: loky.ProcessPoolExecutor) -> None:
    """Fill Numba's cache once, so that the chapters do not each compile the same code."""
    print("Compiling the searches, unless that is done", flush=True)
    # A broken search is reported by the chapters that use it.
    wait([pool.submit(_compile, search) for search in ("solve", "anneal")])


def run_chapter(page: Page, cell_seconds: int, twice: bool = False) -> NotebookNode:
    """Run a chapter in an empty folder. With `twice`, a miss earns a try at the next seed."""
    start, cpu = time.perf_counter(), sum(os.times()[:4])  # with the kernel's, once it has ended
    seed = page.parameters().get("seed")
    run = {"code": code_digest(page), "seed": seed}
    notebook, by_chance = _try(page, cell_seconds)
    if twice and by_chance and isinstance(seed, int):
        again = replace(page, seed=seed + 1)
        if again.parameters()["seed"] != seed:
            notebook, _ = _try(again, cell_seconds)
            run |= {"seed": again.seed, "first_try": {"seed": seed, "missed": by_chance}}
    run |= {"seconds": time.perf_counter() - start, "cpu_seconds": sum(os.times()[:4]) - cpu}
    notebook.metadata["run"] = run
    return notebook


def first_try(notebook: NotebookNode) -> NotebookNode | None:
    """Return the ``seed`` and what ``missed`` at it, if this run is a second try."""
    return notebook.metadata.get("run", {}).get("first_try")


def last_run(page: Page, folder: Path, toolchain: str) -> NotebookNode | None:
    """Return the chapter as the build in `folder` ran it, if it passed with today's code."""
    last = _read(folder / "executed" / f"{page.name}.ipynb")
    if last is None or failures(page.name, last):
        return None
    run = last.metadata.run
    return (
        last if (run.get("code"), run.get("toolchain")) == (code_digest(page), toolchain) else None
    )


def _try(page: Page, cell_seconds: int) -> tuple[NotebookNode, list[str]]:
    """Return the executed chapter, and the misses for which another seed is worth a try."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, chdir(scratch):
        try:
            notebook = execute(page, cell_seconds=cell_seconds)
        except Unfinished as error:
            return error.notebook, []
    return notebook, misses(page.name, notebook)


def _outcome(name: str, notebook: NotebookNode) -> str:
    outcome = "FAILED" if failures(name, notebook) else f"{len(claims(notebook))} claims"
    return outcome + ", at the second try" * bool(first_try(notebook))


def _time_left(elapsed: dict[str, float], waiting: list[str], seconds: dict, workers: int) -> str:
    """Estimate from each chapter's last time, or failing that from the mean of the known times."""
    if not seconds:
        return ""
    usual = sum(seconds.values()) / len(seconds)
    rest = [max(seconds.get(n, usual) - elapsed.get(n, 0), 1) for n in [*elapsed, *waiting]]
    left = max(sum(rest) / workers, *rest)
    return f"; about {left:.0f} s left" if left < 100 else f"; about {left / 60:.0f} min left"


def _cpu(notebook: NotebookNode) -> float:
    return notebook.metadata.run.get("cpu_seconds", 0.0)


def _read(path: Path) -> NotebookNode | None:
    try:
        return nbformat.read(path, as_version=4)
    except (FileNotFoundError, ValueError):  # never run, or cut short while being written
        return None


def _compile(search: str) -> None:
    getattr(lpcnb, search)(lpcnb.HiddenFeatures([1, 1, 1], lpcnb.Ternary()), entropy=-1, rng=0)

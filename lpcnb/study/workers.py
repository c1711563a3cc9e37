"""Where jobs run: in this process, on the local cores, on any executor, or on Dask."""

import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from inspect import getattr_static
from queue import SimpleQueue
from typing import Any

import loky
import numpy as np
from tqdm import tqdm

from lpcnb.model.inputs import Inputs

LARGE_INPUTS = 4_000_000  # bytes; above it, inputs go once to each worker, not with each job
IDLE_SECONDS = 1800  # local workers stay for the next call, which then need not import anything
WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "LPCNB_WORKERS": "1",
    "LPCNB_PROGRESS": "0",
}

Job = Callable[[Inputs], Any]

_resident_inputs: Any = None  # in a local worker, the large inputs it was started with
_imports: dict[str, Any] = {}  # as they were when local workers were last asked for


def setting(variable: str) -> int | None:
    """Return the positive whole number in an environment variable, or None if it is not set."""
    text = os.environ.get(variable, "").strip()
    if text and (not text.isdecimal() or int(text) < 1):
        raise ValueError(f"{variable} must be a whole number of at least 1, got {text!r}")
    return int(text) if text else None


def local_cores() -> int:
    """Return the number of usable cores, capped by the environment variable LPCNB_WORKERS."""
    return min(loky.cpu_count(), setting("LPCNB_WORKERS") or loky.cpu_count())


class Workers:
    """Runs jobs on shared inputs. It closes what it opened, and never the caller's executor.

    Parameters
    ----------
    inputs : Inputs
    executor : None, concurrent.futures.Executor, distributed.Client or str
        None means the local cores, and text is the address of a Dask scheduler.
    """

    def __init__(self, inputs: Inputs, executor: Any) -> None:
        self._inputs, self._executor = inputs, executor
        self._dask = isinstance(executor, str) or hasattr(executor, "get_executor")
        if executor == "" or not (executor is None or self._dask or isinstance(executor, Executor)):
            raise ValueError(
                "executor must be None, a concurrent.futures.Executor, a Dask Client or the "
                f"address of a Dask scheduler, got {executor!r}"
            )
        self._cores = local_cores() if executor is None else 0
        self._pool_size = 0
        arrays = [value for value in vars(inputs).values() if isinstance(value, np.ndarray)]
        self._large = sum(array.nbytes for array in arrays) > LARGE_INPUTS
        self._opened = ExitStack()
        if isinstance(executor, str):
            self._executor = _connect(executor)
            self._opened.callback(self._executor.close)

    def close(self) -> None:
        self._opened.close()

    def count(self) -> int | None:
        """Return how many jobs run at once, or None if the executor does not say."""
        if self._dask:
            return sum(self._executor.nthreads().values()) or None
        return self._cores or getattr(self._executor, "_max_workers", None)

    def run(self, jobs: Mapping[int, Job]) -> Generator[tuple[int, Any], None, None]:
        """Yield each job's key and result as it ends. Closing the iterator cancels the rest."""
        if not jobs or (self._executor is None and min(self._cores, len(jobs)) == 1):
            yield from ((key, job(self._inputs)) for key, job in jobs.items())
            return
        executor, inputs = self._prepare(len(jobs))
        futures: dict[Future, int] = {}
        ended: SimpleQueue[Future] = SimpleQueue()  # as_completed misses those a shutdown cancels
        try:
            for key, job in jobs.items():
                futures[future := executor.submit(_call, job, inputs)] = key
                future.add_done_callback(ended.put)
            for _ in futures:
                if not (future := ended.get()).cancelled():
                    yield futures[future], future.result()
            if any(future.cancelled() for future in futures):
                raise RuntimeError(
                    "the executor cancelled a piece: it was shut down, or its scheduler was "
                    "lost. With a store, the same call resumes"
                )
        except BaseException as error:
            if isinstance(error, BrokenExecutor) and self._executor is not None:
                error.add_note(
                    "A worker ran out of memory, could not import your code, or ran a script that "
                    'lacks `if __name__ == "__main__":`. Mend that, or leave out executor='
                )
            if self._executor is None:
                executor.shutdown(kill_workers=True)
            else:
                for future in futures:
                    future.cancel()
            raise

    def _prepare(self, jobs: int) -> tuple[Any, Any]:
        """Return the executor, and what stands for the inputs in a call to it."""
        if self._dask:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                # A task, unlike scattered data, is made again if its worker dies.
                shared = self._executor.submit(_call, _same, self._inputs, pure=False)
            return self._executor.get_executor(pure=False), shared
        if isinstance(self._executor, ProcessPoolExecutor):
            # Plain pickle sends only the name of a notebook's class, which no worker can import.
            whole = loky.wrap_non_picklable_objects(self._inputs, keep_wrapper=False)
            with suppress(pickle.PicklingError, TypeError):
                pickle.dumps(whole)
                return self._executor, whole
        if self._executor is not None:
            return self._executor, self._inputs
        self._pool_size = max(self._pool_size, min(self._cores, jobs))
        pool = loky.get_reusable_executor(
            self._pool_size,
            timeout=IDLE_SECONDS,
            reuse=False if _imports_changed() else "auto",
            initializer=_start_worker,
            initargs=(os.getpid(), self._inputs if self._large else None),
            env=WORKER_ENVIRONMENT,
        )
        if self._large:
            self._opened.callback(pool.shutdown)
        return pool, None if self._large else self._inputs


def _imports_changed() -> bool:
    """Say whether, since the last call, a module was reloaded or the search for them has moved."""
    modules = sys.modules.copy()  # each import or reload gives a module a new spec
    now = {name: getattr_static(module, "__spec__", None) for name, module in modules.items()}
    reloaded = any(_imports.get(name, spec) is not spec for name, spec in now.items())
    moved = _imports.get("") != (places := [os.getcwd(), *sys.path])
    _imports.update(now | {"": places})
    return reloaded or moved


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "a scheduler's address needs Dask, which comes with the `cluster` extra: "
            "run pip install '.[cluster]' in a checkout of lpcnb"
        ) from None
    return Client(address, set_as_default=False)


def _same(inputs: Inputs) -> Inputs:
    return inputs


def _call(job: Job, inputs: Inputs | None) -> Any:
    return job(_resident_inputs if inputs is None else inputs)


def _start_worker(parent: int, inputs: Inputs | None) -> None:
    global _resident_inputs
    _resident_inputs = inputs
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    tqdm.set_lock(threading.RLock())  # its default is a semaphore, which a killed worker leaks
    exit_with(parent)


def exit_with(parent: int) -> None:
    """End this worker if its parent is killed, since nobody would collect its result."""

    def watch() -> None:
        while os.name != "posix" or os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

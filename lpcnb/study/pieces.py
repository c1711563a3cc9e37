"""A long computation cut into pieces, each with its own seed, run anywhere and kept at once."""

import os
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from lpcnb._numerics.consistency import has_our_cost
from lpcnb._numerics.progress import progress_bar
from lpcnb._numerics.validation import Seed, whole_number
from lpcnb.model.inputs import Inputs, checked_inputs
from lpcnb.model.network import Network
from lpcnb.storage.archive import Arrays
from lpcnb.storage.store import Store
from lpcnb.study.workers import Workers

PieceFunction = Callable[..., Sequence[Network]]

SAME_COST = 1e-6  # relative: above another machine's rounding, even in single precision
_PROCESS = uuid.uuid4()  # unlike a process's number, it differs between machines too
_listening: dict[int, list[warnings.WarningMessage]] = {}  # by thread


class Pieces:
    """A context in which `map` computes pieces, or reads them back from a store.

    A piece's seed depends only on `rng`, its stage and its index, and its linear algebra runs
    on one thread. So neither the workers nor an interruption can change a result.

    Parameters
    ----------
    inputs : Inputs
    description : dict
        Every setting that the results depend on, as JSON can hold it.
    rng : int, Generator or None
        None takes the store's seed if it has one.
    store : path, optional
    executor : Executor, distributed.Client or str, optional
    progress : bool, optional
    """

    def __init__(
        self,
        inputs: Inputs,
        description: dict[str, Any],
        rng: Seed,
        store: str | os.PathLike[str] | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> None:
        self.inputs, self._progress = checked_inputs(inputs), progress
        self.seed = _root_seed(rng)
        self._store = None
        with ExitStack() as opened:
            self.workers = opened.enter_context(closing(Workers(inputs, executor)))
            opened.enter_context(threadpool_limits(1))
            if store is not None:
                self._store = Store(store, inputs, description, self.seed, adopt_seed=rng is None)
                opened.callback(self._store.close)
                self.seed = self._store.seed
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._opened.close()

    def holds(self, stage: str) -> bool:
        """Say whether the store has any piece of this stage."""
        return self._store is not None and any(self._store.folder.glob(f"piece-{stage}-*"))

    def map(
        self,
        stage: str,
        function: PieceFunction,
        tasks: Sequence[tuple],
        before: Callable[[int], bool] | None = None,
        questions: Sequence[tuple] | None = None,
    ) -> list[list[Network]]:
        """Return ``function(inputs, rng, *task)``, a list of networks, for each task.

        `stage` is a name, fit for a file, that no other call uses. A task holds numbers, text
        and arrays. `before` is told how many pieces remain to be computed, if any do. If it
        answers that they will take long, the bar appears at once, not after the first piece.

        A store knows a piece by its entry in `questions`, which by default is its task. That must
        hold nothing that is computed afresh, or another release would not find the piece.
        """
        questions = tasks if questions is None else questions
        done, jobs = {}, {}
        for index, task in enumerate(tasks):
            if self._store and (stored := self._store.get(stage, index, questions[index])):
                done[index] = stored
            else:
                seed = np.random.SeedSequence(self.seed, spawn_key=(*stage.encode(), index))
                jobs[index] = partial(_compute, _PROCESS, function, seed, task)
        if jobs and self._store:
            self._store.reserve()
        progress = True if jobs and before and before(len(jobs)) else self._progress
        raised: list[Warning] = []
        with (
            progress_bar(len(tasks), stage, progress, "piece", initial=len(done)) as bar,
            closing(self.workers.run(jobs)) as results,
        ):
            for index, (arrays, messages) in results:
                if not has_our_cost(self.inputs):
                    self._refuse_other_code(arrays)
                if self._store:
                    self._store.put(stage, index, questions[index], arrays)
                done[index] = arrays
                raised += messages
                bar.update()
        for message in {str(message): message for message in raised}.values():
            warnings.warn(message, stacklevel=3)
        return [self._networks(done[index]) for index in range(len(tasks))]

    def _refuse_other_code(self, arrays: Arrays) -> None:
        """A worker imports a user's module for itself, and may have another version of it."""
        for weights, energy in zip(arrays["weights"], arrays["energies"], strict=True):
            here = self.inputs.energy(weights)
            # A cost that is estimated by sampling differs even from itself.
            if abs(here - energy) > SAME_COST * abs(here) and here == self.inputs.energy(weights):
                raise RuntimeError(
                    f"a worker has other code for the costs of {type(self.inputs).__name__} than "
                    "this process. Save and reload the module, keep parameters on the object and "
                    "not in the module, restart any executor of your own, and call again"
                )

    def _networks(self, arrays: Arrays) -> list[Network]:
        networks = []
        for k, temperature in enumerate(arrays["temperatures"]):
            temperature = None if np.isnan(temperature) else temperature
            networks.append(Network(self.inputs, arrays["weights"][k], temperature))
            # As they were found: their last bits decide which of two like states is the lowest.
            measured = {"energy": arrays["energies"][k], "entropy": arrays["entropies"][k]}
            vars(networks[-1]).update({name: float(value) for name, value in measured.items()})
        return networks


def _root_seed(rng: Seed) -> int:
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**53))  # exact in any reader of JSON
    return whole_number("rng, unless it is a Generator or None,", rng, minimum=0)


def _compute(
    caller: uuid.UUID,
    function: PieceFunction,
    seed: np.random.SeedSequence,
    task: tuple,
    inputs: Inputs,
) -> tuple[Arrays, list[Warning]]:
    """Run one piece, and return its matrices and its warnings, without the inputs."""
    # Not undone afterwards: another thread of this worker may be in the middle of a piece.
    threadpool_limits(1)
    with _caught_warnings(away=caller != _PROCESS) as caught:
        networks = function(inputs, np.random.default_rng(seed), *task)
    arrays = {
        "weights": np.array([net.weights for net in networks]).reshape(-1, inputs.n, inputs.n),
        "temperatures": np.array([net.temperature or np.nan for net in networks]),
        "energies": np.array([net.energy for net in networks]),
        "entropies": np.array([net.entropy for net in networks]),
    }
    return arrays, [warning.message for warning in caught]


@contextmanager
def _caught_warnings(away: bool) -> Iterator[list[Any]]:
    """Collect this thread's warnings, unless it is the caller's process that would show them."""
    if threading.current_thread() is threading.main_thread():
        with warnings.catch_warnings(record=True) as caught:
            yield caught
        return
    # catch_warnings is not thread-safe, so in a thread, as on Dask, a hook is left in place.
    if away:
        if getattr(warnings.showwarning, "func", None) is not _keep_or_show:
            warnings.showwarning = partial(_keep_or_show, warnings.showwarning)
        warnings.simplefilter("default", append=True)  # only forgets which were given before
    try:
        yield _listening.setdefault(threading.get_ident(), [])
    finally:
        del _listening[threading.get_ident()]


def _keep_or_show(show: Callable[..., None], *warning: Any, **details: Any) -> None:
    if (caught := _listening.get(threading.get_ident())) is None:
        show(*warning, **details)
    else:
        caught.append(warnings.WarningMessage(*warning, **details))

"""A long computation cut into pieces, each with its own seed, run anywhere and kept at once."""

import os
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from lpcnb._numerics.progress import progress_bar
from lpcnb._numerics.validation import Seed, whole_number
from lpcnb.model.inputs import Inputs, checked_inputs
from lpcnb.model.network import Network
from lpcnb.storage.archive import Arrays
from lpcnb.storage.store import Store
from lpcnb.study.workers import Workers

PieceFunction = Callable[..., Sequence[Network]]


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
                jobs[index] = partial(_compute, function, seed, task)
        if jobs and self._store:
            self._store.reserve()
        progress = True if jobs and before and before(len(jobs)) else self._progress
        raised: list[Warning] = []
        with (
            progress_bar(len(tasks), stage, progress, "piece", initial=len(done)) as bar,
            closing(self.workers.run(jobs)) as results,
        ):
            for index, (arrays, messages) in results:
                if self._store:
                    self._store.put(stage, index, questions[index], arrays)
                done[index] = arrays
                raised += messages
                bar.update()
        for message in {str(message): message for message in raised}.values():
            warnings.warn(message, stacklevel=3)
        return [self._networks(done[index]) for index in range(len(tasks))]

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
    function: PieceFunction, seed: np.random.SeedSequence, task: tuple, inputs: Inputs
) -> tuple[Arrays, list[Warning]]:
    """Run one piece, and return its matrices and its warnings, without the inputs."""
    # Not undone afterwards: another thread of this worker may be in the middle of a piece.
    threadpool_limits(1)
    caught: list[Any] = []
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():  # catching is not thread-safe
            caught = stack.enter_context(warnings.catch_warnings(record=True))
        networks = function(inputs, np.random.default_rng(seed), *task)
    arrays = {
        "weights": np.array([net.weights for net in networks]).reshape(-1, inputs.n, inputs.n),
        "temperatures": np.array([net.temperature or np.nan for net in networks]),
        "energies": np.array([net.energy for net in networks]),
        "entropies": np.array([net.entropy for net in networks]),
    }
    return arrays, [warning.message for warning in caught]

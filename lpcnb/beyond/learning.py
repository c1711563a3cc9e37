"""`learn`: weights that adapt to a stream of samples by a local rule."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from lpcnb._numerics.compilation import jit
from lpcnb._numerics.progress import progress_bar
from lpcnb._numerics.validation import (
    LAMBDA0_FLOOR,
    Array,
    Seed,
    finite_number,
    positive_number,
    weight_matrix,
    whole_number,
)
from lpcnb.beyond.absolute_cost import require_absolute_cost
from lpcnb.model.inputs import Inputs, checked_inputs
from lpcnb.model.network import Network
from lpcnb.model.priors import MEAN_ABS_GAUSSIAN

RECORDS = 200  # the most states kept in the history
RECORDED_WEIGHTS = 2**24  # and the most numbers in all of them
CHUNK = 2**20  # numbers drawn at once
TESTED_EVERY = 50  # steps, for stability
FINAL_RATE = 0.01  # as a fraction of the first
# The stabilising terms, tuned at 10 and 20 units. Weaker ones lose stability at T = 0.3, and
# stronger ones lengthen the wait.
DECAY = 0.15  # of the symmetric part of the weights
LEVELLING = 0.05  # of the antisymmetric part


@dataclass(frozen=True, eq=False, repr=False)
class Learned(Network):
    """The network that `learn` ended with.

    Attributes
    ----------
    history : tuple of Network
        Up to 201 evenly spaced states, from the start to this one. All are stable.
    steps : tuple of int
        The number of steps taken before each of them.
    finished : bool
        Whether all the steps were taken.
    stop_reason : str
        Why the run ended.
    """

    history: tuple[Network, ...] = ()
    steps: tuple[int, ...] = ()
    finished: bool = True
    stop_reason: str = ""


def learn(
    inputs: Inputs,
    temperature: float,
    *,
    steps: int = 10_000,
    rate: float = 0.1,
    batch: int = 128,
    settle: float = 0.3,
    stabilise: bool = False,
    start: ArrayLike | None = None,
    callback: Callable[[Network], bool | None] | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> Learned:
    """Adapt the weights to a stream of inputs, knowing no feature direction and no gradient.

    Each step draws a batch of inputs, takes the steady outputs x, and adds to each weight

        Δw_ij = rate · ⟨sign(x_i) x_j − (|x_j| − T) w_ji⟩.

    The rule rests where F is stationary, which may be a plateau or a local minimum. It finds a
    sparse feature in a window of T that narrows as N grows: for inputs of unit variance, about 0.6
    to 0.8 with 10 units, and close to 0.7 with 20. Colder, it loses stability at any rate, unless
    `stabilise` is set. Beyond 20 units, sampling noise lengthens the wait: 36 want a batch of 512.
    The hot phase needs T above 2.4, a lower rate, and luck.

    Parameters
    ----------
    inputs : Inputs
        The rule only draws from it. An ensemble whose cost is not ⟨|x|⟩ is refused.
    temperature : float
    steps : int
    rate : float
        The learning rate.
    batch : int
        The inputs averaged in one step. The noise in the weights grows with rate / batch.
    settle : float
        The last fraction of the run, in which the rate falls a hundredfold to calm that noise.
    stabilise : bool
        Add two terms, as local as the rule, that keep a cold network stable: with up to 10 units,
        most runs then find the feature down to T = 0.4. They slow it near T = 0.8. They fade with
        the rate, so with `settle=0` the run ends a little away from where F is stationary.
    start : array_like, shape (N, N), optional
        Stable weights to begin with. By default all are zero.
    callback : callable, optional
        Given each state that enters the history. If it returns True, the run ends there.
    progress : bool, optional
        Whether to show a progress bar. By default, only for a long run.
    rng : int or numpy.random.Generator, optional

    Returns
    -------
    Learned
        A stable `Network`, with the history of its run.

    Warns
    -----
    RuntimeWarning
        If the network loses stability, which is tested at least every 50 steps. The run then
        ends with the last state in its history.
    """
    # A stream need state no cost, so it is spared the checks that the searches make.
    n = (inputs if isinstance(inputs, Inputs) else checked_inputs(inputs)).n
    temperature = positive_number("temperature", temperature)
    steps, batch = whole_number("steps", steps), whole_number("batch", batch)
    rate, rng = positive_number("rate", rate), np.random.default_rng(rng)
    if not 0 <= finite_number("settle", settle) <= 1:
        raise ValueError(f"settle must be a fraction from 0 to 1, got {settle!r}")
    weights = np.zeros((n, n)) if start is None else weight_matrix(start, n, "start").copy()
    if not _is_stable(weights):
        raise ValueError("start is unstable, so it has no steady outputs to learn from")
    require_absolute_cost(inputs, "the rule of learn is that for the cost ⟨|x|⟩")

    def advance(first: int, end: int) -> bool:
        """Take these steps, and say whether the network stayed stable."""
        for begin in range(first, end, stride):
            now = np.arange(begin, min(begin + stride, end))
            late = np.maximum(now - (1 - settle) * steps, 0) / max(settle * steps, 1)
            samples = np.ascontiguousarray(inputs.sample(len(now) * batch, rng), float)
            batches, fading = samples.reshape(-1, batch, n), FINAL_RATE**late
            try:
                _adapt(weights, batches, rate * fading, bool(stabilise) * fading, temperature)
            except np.linalg.LinAlgError:
                return False
            bar.update(len(now))
            if not _is_stable(weights):
                return False
        return True

    stride = min(max(CHUNK // (batch * n), 1), TESTED_EVERY)
    records = min(math.ceil(steps / TESTED_EVERY), RECORDS, RECORDED_WEIGHTS // n**2)
    history, taken = [Network(inputs, weights, temperature)], [0]
    reason = f"took all {steps} steps"
    with threadpool_limits(1, "blas"), progress_bar(steps, "learn", progress) as bar:
        for end in (steps * k // records for k in range(1, records + 1)):
            if not advance(taken[-1], end):
                reason = (
                    f"the network lost stability between steps {taken[-1]} and {end}, so learning "
                    "stopped: lower the rate, or if it is cold, "
                    + ("raise the temperature" if stabilise else "pass stabilise=True")
                )
                warnings.warn(reason, RuntimeWarning, stacklevel=2)
                break
            history.append(Network(inputs, weights, temperature))
            taken.append(end)
            if callback is not None and callback(history[-1]):
                reason = "stopped by the callback"
                break
    record = tuple(history), tuple(taken), taken[-1] == steps, reason
    return Learned(inputs, history[-1].weights, temperature, *record)


def _is_stable(weights: Array) -> bool:
    finite = bool(np.isfinite(weights).all())
    return finite and 1 + np.linalg.eigvals(weights).real.min() >= LAMBDA0_FLOOR


@jit
def _adapt(
    weights: Array, samples: Array, rates: Array, stabilising: Array, temperature: float
) -> None:
    """Take one step, in place, for each batch in `samples`, shape (steps, batch, N)."""
    batch, n = samples.shape[1:]
    for step, rate in enumerate(rates):
        # The steady state stands in for the settling of the dynamics; the rule reads only outputs.
        outputs = samples[step] @ np.linalg.inv(np.eye(n) + weights).T
        hebbian = np.sign(outputs).T @ outputs / batch
        before = weights.copy()
        for i in range(n):
            for j in range(n):
                if i != j:
                    excess = hebbian[j, j] - temperature
                    weights[i, j] += rate * (hebbian[i, j] - excess * before[j, i])
        if stabilising[step]:
            input_output = samples[step].T @ outputs / batch
            _stabilise(weights, before, input_output, rate * stabilising[step], temperature)


@jit
def _stabilise(
    weights: Array, before: Array, input_output: Array, rate: float, temperature: float
) -> None:
    """Add the terms that draw the eigenvalues together. The chapter on learning derives them."""
    gain = MEAN_ABS_GAUSSIAN**2 / temperature
    for i in range(len(weights)):
        for j in range(i):
            decay = DECAY * (before[i, j] + before[j, i])
            turn = gain * (input_output[i, j] - input_output[j, i])
            turn -= temperature * (before[i, j] - before[j, i])
            weights[i, j] += rate * (LEVELLING * turn - decay)
            weights[j, i] -= rate * (LEVELLING * turn + decay)

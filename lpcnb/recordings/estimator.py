"""The network as a scikit-learn transformer. It needs scikit-learn, which `lpcnb` does not."""

import re
import warnings
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from lpcnb._numerics.validation import LAMBDA0_FLOOR, Array, checked_effort
from lpcnb.model.network import Network
from lpcnb.recordings.fitting import fit_network, independent_components
from lpcnb.recordings.samples import Samples
from lpcnb.recordings.separation import Separation
from lpcnb.solver.solve import solve

try:
    from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.utils.validation import (
        check_array,
        check_is_fitted,
        check_random_state,
        validate_data,
    )
except ImportError as error:
    raise ImportError(
        "lpcnb.estimator needs scikit-learn 1.6 or later: pip install -U scikit-learn"
    ) from error

__all__ = ["LateralPredictiveCoding"]

# The advice of `Samples`, and what a user of the estimator can do instead.
ADVICE = {
    "columns= can ask for it": "screen=False keeps it",
    "list the signals in columns=": "pass only the signals, with screen=False",
    "the sound columns with columns=": "the sound columns, which are ",
    "pass the array's .T": "pass X.T",
}


class LateralPredictiveCoding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Unmix signals with the lateral network of least free energy that `solve` finds.

    There is one output for each unit. The columns are screened as by `Samples`: one that is a
    clock or a marker is no unit, and gets a warning and zero weight.

    Parameters
    ----------
    temperature : float or "auto"
        The price of entropy, from 0.01 to 100, for columns scaled to a mean variance of one. One
        temperature seldom suits all sources. "auto" searches as `analyse` does, with a scan and a
        gain for each column, and is the choice for unmixing. Either way a `UserWarning` says if
        the outputs stay mixed.
    effort : float
        Scales the length of the search.
    min_lambda0 : float
        The floor on λ0, the margin of stability.
    screen : bool
        If False, every column is a unit.
    random_state : int, numpy.random.Generator or numpy.random.RandomState, optional
        By default, NumPy's global generator.

    Attributes
    ----------
    components_ : ndarray, shape (units, n_features_in_)
        The filters, in the units of X: the outputs are ``(X - mean_) @ components_.T``.
    mixing_ : ndarray, shape (n_features_in_, units)
        The pattern of each output over the columns: the pseudo-inverse of ``components_``.
    mean_ : ndarray, shape (n_features_in_,)
    network_ : Network
        With its weights, its observables and the samples that it was fitted to.
    temperature_ : float
        The one given, or the best of the scan.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if X had names.
    """

    def __init__(
        self,
        temperature: float | Literal["auto"] = 0.75,
        *,
        effort: float = 1.0,
        min_lambda0: float = LAMBDA0_FLOOR,
        screen: bool = True,
        random_state: int | np.random.Generator | np.random.RandomState | None = None,
    ) -> None:
        self.temperature = temperature
        self.effort = effort
        self.min_lambda0 = min_lambda0
        self.screen = screen
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Find the network for X, shape (samples, features). A failed fit changes nothing."""
        before = dict(vars(self))
        try:
            self._fit(X)
        except BaseException:  # validation has already recorded the new columns
            self.__dict__ = before
            raise
        return self

    def _fit(self, X: ArrayLike) -> None:
        values = validate_data(self, X, ensure_min_samples=3, ensure_min_features=2)
        inputs = _screened(values, getattr(self, "feature_names_in_", None), self.screen)
        self.network_, doubt = self._search(inputs)
        for note in filter(None, [*inputs.notes, doubt]):
            warnings.warn(note, stacklevel=3)
        units = np.eye(values.shape[1])[list(inputs.positions)]
        self.temperature_ = self.network_.temperature
        self.mean_ = values.mean(axis=0, dtype=float)
        self.components_ = self.network_.filters @ units / inputs.scale
        self.mixing_ = units.T @ (np.eye(inputs.n) + self.network_.weights) * inputs.scale
        self._n_features_out = inputs.n

    def _search(self, inputs: Samples) -> tuple[Network, str | None]:
        """Return the network, and any doubt that it unmixes the inputs."""
        seed, floor = self.random_state, self.min_lambda0
        if seed is None or isinstance(seed, np.random.RandomState):
            seed = int(check_random_state(seed).randint(2**31 - 1))
        effort, rng = checked_effort(self.effort), np.random.default_rng(seed)
        if not isinstance(self.temperature, str):
            found = solve(inputs, None, self.temperature, effort=effort, min_lambda0=floor, rng=rng)
            mixed = Separation(found, independent_components(inputs, rng)).mixed()
            advice = f'at temperature={self.temperature:g} {mixed}. Try temperature="auto"'
            return found, mixed and advice
        if self.temperature != "auto":
            raise ValueError(f'temperature must be a number or "auto", got {self.temperature!r}')
        fit = fit_network(inputs.data, None, effort, None, rng, floor)
        network = Network(inputs, fit.weights, fit.temperature)
        return network, Separation(network, fit.independent).limit(floor)

    def transform(self, X: ArrayLike) -> Array:
        """Return the steady outputs, shape (samples, units)."""
        check_is_fitted(self)
        values = validate_data(self, X, reset=False)
        self.network_.inputs.prepare(values)  # which warns of samples in other physical units
        return (values - self.mean_) @ self.components_.T

    def inverse_transform(self, X: ArrayLike) -> Array:
        """Return the inputs that give the outputs X. A column that is no unit gets its mean."""
        check_is_fitted(self)
        outputs = check_array(X)
        if outputs.shape[1] != self._n_features_out:
            raise ValueError(
                f"X has {outputs.shape[1]} columns, but there are {self._n_features_out} units"
            )
        return outputs @ self.mixing_.T + self.mean_


def _screened(values: Array, names: Any, screen: bool) -> Samples:
    """Return the samples, silently, with advice that fits the estimator in their notes."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            inputs = Samples(values, names, screen=screen)
    except ValueError as error:
        raise ValueError(_respelt(str(error))) from None
    inputs.notes = tuple(map(_respelt, inputs.notes))
    return inputs


def _respelt(message: str) -> str:
    return re.sub("|".join(map(re.escape, ADVICE)), lambda found: ADVICE[found[0]], message)

"""Checks that an ensemble of a user's own describes one problem, and not two at once.

σ and the signal ratios take s = Σ_k amplitude · a_k φ_k + noise, with independent a_k of unit
variance. No search assumes that, so it is tested only when such an observable is asked for.
"""

import warnings

import numpy as np

from lpcnb._numerics.consistency import (
    COST_METHODS,
    FORMULA_METHODS,
    altered,
    has_our_cost,
    once,
    priors_of,
    probe_filters,
)
from lpcnb._numerics.overrides import inherits, is_ours
from lpcnb._numerics.validation import Array, finite_array, unit_count
from lpcnb.model.inputs import Inputs

DRAWS, ERRORS = 20_000, 6.0  # a sampler is refused if it is this many standard errors off
EXACT = 1e-6  # relative: two formulas for one variance agree to this, even in single precision
LONG_TAIL = 0.05  # of a variance, allowed besides: a long tail's sampling error is underestimated
BATCHES = 10  # of samples, which must all disagree: a rare feature can be absent from one
FREQUENCIES = np.linspace(0.25, 6, 24)  # times 1/σ: by the last, Gaussian noise leaves nothing


def check_consistency(inputs: Inputs) -> None:
    """Raise a ValueError if a change would be ignored, or a method gives the wrong shapes."""
    name = type(inputs).__name__
    for part in [inputs, *priors_of(inputs)]:
        ignored = [key for key in altered(part) if key not in getattr(part, "_obeyed", ())]
        if ignored and is_ours(part, *COST_METHODS, *FORMULA_METHODS):
            raise ValueError(
                f"{type(part).__name__}.{ignored[0]} was changed, but its costs or samples would "
                "not follow. Give such values to the constructor, or else subclass lpcnb.Inputs"
            )
    if not has_our_cost(inputs):
        _check_shapes(inputs, name)
    elif not all(is_ours(part, "sample") for part in [inputs, *priors_of(inputs)]):
        _check_sampler(inputs, name)
    if not is_ours(inputs, "energy"):
        weights = 0.3 / inputs.n * (np.tri(inputs.n) - np.eye(inputs.n))
        costs = inputs.unit_costs(np.linalg.inv(np.eye(inputs.n) + weights))[0]
        if not np.isclose(inputs.energy(weights), costs.sum(), rtol=1e-9, atol=0):
            raise ValueError(
                f"{name}.energy is not the sum of its unit_costs, which are what every search "
                "minimises: to change the cost, override unit_costs and leave energy alone"
            )


def _check_shapes(inputs: Inputs, name: str) -> None:
    if not (hasattr(inputs, "n") and hasattr(inputs, "covariance")):
        raise ValueError(f"{name} must set the attributes n and covariance")
    n = unit_count(inputs.n)
    for attribute, shape in (("covariance", (n, n)), ("directions", (len(inputs.directions), n))):
        value = getattr(inputs, attribute)
        if not isinstance(value, np.ndarray) or value.shape != shape:
            raise ValueError(f"{name}.{attribute} must be an array with rows of {n} numbers")
    result = inputs.unit_costs(probe_filters(inputs))
    if not isinstance(result, tuple | list) or len(result) != 3 or np.shape(result[0]) != (n,):
        raise ValueError(
            f"{name}.unit_costs must return three things: one cost for each row of filters, "
            "the gradient, and the curvature"
        )
    finite_array(f"the costs from {name}.unit_costs", result[0])


def _check_sampler(inputs: Inputs, name: str) -> None:
    filters = np.vstack([inputs.directions[:4], probe_filters(inputs)[:4]])
    sampled = np.abs(inputs.sample(DRAWS, np.random.default_rng(0)) @ filters.T).mean(axis=0)
    error = np.sqrt(np.vecdot(filters @ inputs.covariance, filters) / DRAWS)
    if (np.abs(sampled - inputs.unit_costs(filters)[0]) > ERRORS * error).any():
        raise ValueError(
            f"the samples of this {name} do not have its energy. The searches use the formula, "
            "not the samples: where you override sample, override unit_costs or mean_abs to "
            "match, or else pass lpcnb.Samples of what it draws"
        )


def noise_of(inputs: Inputs, filters: Array) -> Array:
    """Return σ for each filter, once that is verified."""
    _check_noise(inputs)
    if inherits(inputs, Inputs, "noise") and _has_features(inputs):
        return _remainder(inputs, filters)
    return inputs.noise(filters)


@once
def _check_noise(inputs: Inputs) -> None:
    _check_covariance(inputs)
    filters = _trial_filters(inputs)
    noise = inputs.noise(filters)
    if _has_features(inputs) and is_ours(inputs, "noise"):
        check_amplitude(inputs)
    elif _hides_a_feature(inputs, filters, noise):
        raise ValueError(f"{type(inputs).__name__}.noise is larger than the noise in its samples")


@once
def check_amplitude(inputs: Inputs) -> None:
    """Raise a ValueError unless `amplitude` agrees with the covariance, `noise` and the samples."""
    _check_covariance(inputs)
    if not len(inputs.directions):
        return
    name, filters = type(inputs).__name__, _trial_filters(inputs)
    advice = (
        f"set {name}.amplitude to the standard deviation of the input that a feature carries, as "
        "one number or one for each direction"
    )
    if np.size(inputs.amplitude) not in (1, len(inputs.directions)):
        raise ValueError(advice)
    background = _background(inputs)
    least, noise = EXACT * np.abs(inputs.covariance).max(), _remainder(inputs, filters)
    wrong = f"with amplitude = {inputs.amplitude}, the features of {name} have"
    if np.linalg.eigvalsh(background)[0] < -least:
        raise ValueError(f"{wrong} more variance than its covariance holds: {advice}")
    if _has_features(inputs) and callable(inputs.noise) and not inherits(inputs, Inputs, "noise"):
        if not np.allclose(inputs.noise(filters) ** 2, noise**2, rtol=0, atol=10 * EXACT):
            raise ValueError(
                f"{wrong} a variance that, with its noise, does not add up to its covariance: "
                f"{advice}, and write a method noise(filters) for the deviation of the rest"
            )
    elif not (_is_stated(inputs) or _is_white(background, inputs.directions, least)):
        # No samples can settle this: a feature and some of the noise pass for a stronger feature.
        others = np.eye(inputs.n) - np.linalg.pinv(inputs.directions) @ inputs.directions
        plain = _is_white(others @ background @ others, inputs.directions, least)
        if plain or hasattr(inputs, "_as_built"):  # then the amplitude is surely wrong
            raise ValueError(f"σ and the signal ratios need the features' strength: {advice}")
        # In coloured noise the default may well be right, and programs rely on it.
        warnings.warn(f"{wrong} a strength that cannot be verified: {advice}", stacklevel=2)
    if _has_features(inputs) and _hides_a_feature(inputs, filters, noise):
        raise ValueError(f"{wrong} less variance than its samples show: {advice}")


@once
def _check_covariance(inputs: Inputs) -> None:
    filters, rng = _trial_filters(inputs), np.random.default_rng(0)
    for _ in range(BATCHES):
        squares = (inputs.sample(DRAWS, rng) @ filters.T) ** 2
        allowed = LONG_TAIL + ERRORS * squares.std(axis=0) / np.sqrt(len(squares))
        if (np.abs(squares.mean(axis=0) - 1) <= allowed).all():
            return
    raise ValueError(
        f"the samples of this {type(inputs).__name__} do not have its covariance: some output's "
        f"mean square is {max(squares.mean(axis=0), key=lambda x: abs(x - 1)):.3g} times what that "
        "says. Make covariance and sample agree, with zero mean (and unit variance for a prior)"
    )


def _hides_a_feature(inputs: Inputs, filters: Array, noise: Array) -> bool:
    """Say whether a feature's output has less Gaussian noise than stated, though the rest has not.

    Noise of deviation σ keeps |⟨exp(iωx)⟩| below exp(−ω²σ²/2), whatever it is added to.
    """
    if not _has_features(inputs):
        return False
    scaled = inputs.sample(DRAWS, np.random.default_rng(0)) @ filters.T / np.fmax(noise, EXACT)
    sizes = np.array([np.abs(np.exp(1j * w * scaled).mean(axis=0)) for w in FREQUENCIES])
    excess = (sizes.T - np.exp(-(FREQUENCIES**2) / 2)).max(axis=1) > ERRORS / np.sqrt(len(scaled))
    excess &= noise > np.sqrt(10 * EXACT)
    blind = np.abs(filters @ inputs.directions.T).max(axis=1) < EXACT * np.abs(filters).max()
    return bool(excess.any() and not excess[blind].any())  # else the noise itself is not Gaussian


def _trial_filters(inputs: Inputs) -> Array:
    """Return filters with outputs of unit variance: matched to features, general, and blind."""
    directions, general = inputs.directions, probe_filters(inputs)[:4]
    filters = [directions[:8] @ np.linalg.pinv(inputs.covariance, hermitian=True), general]
    if 0 < len(directions) < inputs.n:
        filters.append(general - general @ np.linalg.pinv(directions) @ directions)
    rows = np.vstack(filters)
    variances = np.vecdot(rows @ inputs.covariance, rows)
    heard = variances > EXACT**2 * np.abs(inputs.covariance).max() * np.vecdot(rows, rows)
    return rows[heard] / np.sqrt(variances[heard, None])


def _background(inputs: Inputs) -> Array:
    """Return the covariance of all that is no feature."""
    signals = np.reshape(inputs.amplitude, (-1, 1)) * inputs.directions
    return inputs.covariance - signals.T @ signals


def _remainder(inputs: Inputs, filters: Array) -> Array:
    return np.sqrt(np.maximum(np.vecdot(filters @ _background(inputs), filters), 0))


def _has_features(inputs: Inputs) -> bool:
    return len(inputs.directions) > 0 and inputs.features is not None and len(inputs.features) > 0


def _is_stated(inputs: Inputs) -> bool:
    """Say whether the amplitude was given for this covariance, and is no mere default."""
    if hasattr(inputs, "_as_built"):
        return "amplitude" in altered(inputs) or "covariance" not in altered(inputs)
    return sum("amplitude" in vars(owner) for owner in (inputs, *type(inputs).__mro__)) > 1


def _is_white(background: Array, directions: Array, error: float) -> bool:
    """Say whether white noise remains, in all directions or, as in the paper, in all the others."""
    identity = np.eye(len(background))
    shapes = identity, identity - np.linalg.pinv(directions) @ directions
    levels = (background.trace() / max(shape.trace(), 1) for shape in shapes)
    return any(
        np.abs(background - v * s).max() < error for v, s in zip(levels, shapes, strict=True)
    )

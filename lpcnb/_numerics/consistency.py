"""What a user has changed in an ensemble, and what the checks on such changes share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lpcnb._numerics.overrides import is_ours
from lpcnb._numerics.validation import Array

COST_METHODS = ("unit_costs", "noise", "_background")  # of an ensemble
FORMULA_METHODS = ("mean_abs", "atoms", "mixture", "is_few")  # of a prior
METHODS = ("noise", "energy", "sample", "unit_costs")  # that an attribute may hide by accident
STATE = ("n", "covariance", "directions", "amplitude", "prior", "c")  # what a check depends on


def priors_of(inputs: Any) -> list[Any]:
    """Return the ensemble's prior, if it has one, and any prior that this is made from."""
    prior = getattr(inputs, "prior", None)
    return [] if prior is None else [prior, *priors_of(prior)]


def altered(part: Any) -> list[str]:
    """Name the attributes that are not as our constructor left them, on the object or its class."""
    return [
        name
        for name, built in getattr(part, "_as_built", {}).items()
        if not all(_is_near(value, built) for value in _settings(part, name))
    ]


def _settings(part: Any, name: str) -> list[Any]:
    # The constructor's value would hide an array that a subclass gives in its body.
    hidden = getattr(type(part), name, None)
    return [getattr(part, name), *([hidden] if isinstance(hidden, np.ndarray) else [])]


def _is_near(value: Any, built: Any) -> bool:
    return np.shape(value) == np.shape(built) and bool(np.abs(value - built).max() < 1e-12)


def has_our_cost(inputs: Any) -> bool:
    """Say whether every formula behind the ensemble's energy is this package's own, as built."""
    ours = all(is_ours(prior, *FORMULA_METHODS) for prior in priors_of(inputs))
    return ours and is_ours(inputs, *COST_METHODS) and not altered(inputs)


def has_our_samples(inputs: Any) -> bool:
    """Say whether the ensemble is drawn, and split into signal and noise, as this package does."""
    parts = [inputs, *priors_of(inputs)]
    return all(is_ours(part, "sample", "noise") and not altered(part) for part in parts)


def once(check: Callable[[Any], None]) -> Callable[[Any], None]:
    """Make a check of an ensemble run until it passes, and again only if an attribute is set."""
    key = f"_passed_{check.__name__}"

    def checked(inputs: Any) -> None:
        known = vars(inputs)
        if key in known and all(known.get(name) is was for name, was in known[key].items()):
            return
        known[key] = {}  # first, as the check may call the user's methods, and they the check
        try:
            check(inputs)
        except BaseException as error:
            known.pop(key, None)
            hidden = [name for name in METHODS if not callable(getattr(inputs, name))]
            if hidden and isinstance(error, TypeError):
                raise ValueError(
                    f"{type(inputs).__name__} has an attribute called {hidden[0]}, which hides the "
                    "method of that name: call the attribute something else"
                ) from error
            raise
        known[key] = {name: known.get(name) for name in STATE}

    return checked


def probe_filters(inputs: Any, variant: int = 0) -> Array:
    """Return N filters with no symmetry, of which some lean towards each feature.

    They come from a formula, not a generator, since stored files know an ensemble by its costs
    at these filters.
    """
    n, directions = inputs.n, inputs.directions
    filters = np.eye(n) + np.sin(variant + np.arange(n * n) ** 1.5).reshape(n, n) / np.sqrt(8 * n)
    leanings = np.sin(variant + 1.0 + np.arange(n * len(directions)) ** 2)
    return filters + leanings.reshape(n, len(directions)) @ directions

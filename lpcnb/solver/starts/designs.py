"""The discrete choices that tell minima apart, and the start that each set of them describes."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from lpcnb._numerics.validation import MAX_ENTROPY_PER_UNIT, Array, Seed, finite_array, whole_number
from lpcnb.annealing.starts import random_start, rotor, two_groups, with_entropy
from lpcnb.model.inputs import HiddenFeatures, filters_of
from lpcnb.solver.descent.objective import normalise, weights_of
from lpcnb.solver.problem import Problem
from lpcnb.solver.starts.pursuit import candidate_filters

SELECTING = 0.8  # a unit this correlated with a feature is well on its way to selecting it
FAINT_GROUPS = 0.1  # groups whose eigenvalue of W is smaller hold under 0.005 of entropy

# Who selects what, in a first design.
SELECTIVE_SIZE = 1.2  # the deviation at which a selective output is cheapest, relative to the rest
LARGE_SHARE_BONUS = 0.3  # stability prefers the units that a feature drives most
JITTER = 0.3  # the spread of ln(share) that makes a later lap choose other units
SPLITS_DRAWN = 40  # for each feature, of which the best balanced is taken

# The entropy of a start, for each unit.
HOT_SHARE = 0.5  # in the heat S rises only about half as fast with ln T as in the cold
WEAKEST_ROTOR, WEAKEST_GROUPS = 0.03, 0.05  # weaker ones would be lost in the noise
STRONGEST = 4.0  # beyond it a start is ill-conditioned; descent goes the rest of the way
BLIND_SPREAD = 0.1  # so that random starts fall on both sides of S = 0 when that is near
START_NOISE = 0.02  # relative to the filters: enough to leave a saddle, too little for a valley
INSISTENCE = 1e4  # on facing the features, against everything else that a turn costs


class Design(NamedTuple):
    """The discrete choices that descent cannot undo."""

    units: tuple[int, ...]  # the unit that selects each feature, or −1 for none
    signs: tuple[int, ...] | None  # each unit's group, ±1; None for a rotor instead of groups


def keeps_groups(design: Design, directions: Array) -> bool:
    """Say whether the weights of a state still tell a design's two groups apart."""
    signs = np.array(design.signs, dtype=float)
    return bool(signs @ normalise(directions)[1] @ signs / len(signs) - 1 > FAINT_GROUPS)


def gentlest_turn(weights: Array, pull: Array) -> Array:
    """Return the rotation R of the filters with the greatest tr(Rᵀ pull) that least upsets W.

    This is the orthogonal Procrustes problem. Turning the axis of two groups costs the most.
    """
    stiffness = np.eye(len(weights)) + (weights + weights.T) / 2
    left, _, right = np.linalg.svd(stiffness + INSISTENCE * pull)
    if np.linalg.det(turn := left @ right) > 0:
        return turn
    return turn - 2 * np.outer(left[:, -1], right[-1])


class StartBuilder:
    """Builds the start that a `Design` describes.

    A start is made for white inputs, turned until the chosen units face their features, and then
    composed with the whitening of the real inputs. The features are the known ones, or for
    `Samples` whatever projection pursuit finds.

    Attributes
    ----------
    targets : ndarray, shape (K, N)
        For each feature, in whitened coordinates, the unit filter that passes it alone.
    patterns : ndarray, shape (K, N)
        How each feature appears in the inputs.
    bulk_entropy : float
        Roughly the entropy that the weights must add to that of whitening.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        inputs, self.n, self.rng = problem.inputs, problem.inputs.n, rng
        self.costs = costs = problem.costs
        self.root = root = costs.power(0.5)
        self.whitening, self.quarter = costs.power(-0.5), costs.power(0.25)
        self._unquarter = costs.power(-0.25)
        if problem.entropy is not None:
            self.bulk_entropy = problem.entropy - normalise(self.whitening)[3]
        else:
            self.bulk_entropy = self.n * costs.stretch_at(problem.temperature or 0.0)
            self.bulk_entropy *= HOT_SHARE if self.bulk_entropy > 0 else 1
        stretch = np.clip(self.bulk_entropy / self.n, -MAX_ENTROPY_PER_UNIT, MAX_ENTROPY_PER_UNIT)
        typical = np.exp(np.log(root.diagonal()).mean())
        size = typical * np.exp(stretch)
        self.ideal_size = SELECTIVE_SIZE * size

        features = inputs.features
        if features is not None and (len(features) or not costs.own):
            targets = features @ self.whitening
            self.targets = targets / np.linalg.norm(targets, axis=1, keepdims=True)
        else:
            self.targets = candidate_filters(costs, size, rng) @ root
        self.patterns = self.targets @ root

    def design(self, features: np.ndarray, grouped: bool, jitter: float = 0.0) -> Design:
        """Give each of these features to a unit that it drives strongly, and balance the groups."""
        # A selective unit's output is as large as its share of the feature, and is best at T.
        luck = np.exp(JITTER * jitter * self.rng.normal(size=self.patterns.shape))
        sizes = np.maximum(np.abs(self.patterns) * luck / self.ideal_size, 1e-9)[features]
        capped = np.minimum(sizes, 1)
        waste = capped - np.log(capped) - LARGE_SHARE_BONUS * sizes
        units = np.full(len(self.patterns), -1)
        units[features] = linear_sum_assignment(waste)[1]
        if not grouped:
            return Design(tuple(units.tolist()), None)
        splits = self.rng.choice([-1, 1], (SPLITS_DRAWN * len(units) + 1, self.n))
        counted = self.patterns * (1 + np.isin(np.arange(self.n), units))
        signs = splits[((splits @ counted.T) ** 2).sum(axis=1).argmin()]
        return Design(tuple(units.tolist()), tuple(signs.tolist()))

    def reached(self, design: Design, directions: Array) -> Design:
        """Correct a design for what changed on the way down: new selective units, or new groups."""
        units = list(design.units)
        for feature, shares in enumerate(np.abs(self.patterns @ directions.T)):
            if units[feature] < 0 and shares.max() > SELECTING and shares.argmax() not in units:
                units[feature] = int(shares.argmax())
        if design.signs is None:
            return Design(tuple(units), None)
        signs, matrix = np.array(design.signs), normalise(directions)[1]
        ties = (matrix + matrix.T) @ signs / 2 - signs  # to one group, less those to the other
        if signs @ ties / self.n > FAINT_GROUPS:
            signs = np.where(ties < 0, -1, 1)
        return Design(tuple(units), tuple(signs.tolist()))

    def filters(self, design: Design) -> Array:
        """Return the start of a design, with a little noise so that it can leave a saddle."""
        n = self.n
        if design.signs is None:
            entropy = np.clip(self.bulk_entropy, -STRONGEST * n, -WEAKEST_ROTOR * n)
            planes = []
            for unit, target in zip(design.units, self.targets @ self.quarter, strict=True):
                if unit >= 0:  # a rotor that already turns the unit the right way stays stable
                    planes += [self.quarter[unit], np.copysign(1, target[unit]) * target]
            if not planes and n % 2 and len(self.costs.metric):  # spare the widest axis its turn
                planes = list(
                    self.rng.normal(size=(n - 1, n - 1)) @ np.linalg.eigh(self.root)[1].T[:-1]
                )
            weights = np.sqrt(np.expm1(-2 * entropy / n)) * rotor(n, self.rng, planes)
        else:
            weights = self._inhibition * two_groups(np.array(design.signs, dtype=float))
        filters = self._whitened(weights)
        noise = self.rng.standard_normal((n, n)) / max(1, np.linalg.norm(weights) / np.sqrt(n))
        filters += START_NOISE * np.linalg.norm(filters) / n * noise
        return self._facing(filters, weights, design.units) @ self.whitening

    def blind_filters(self) -> Array:
        """Return a random start that knows nothing of the features."""
        entropy = self.bulk_entropy + self.rng.normal(0, BLIND_SPREAD * self.n)
        entropy = np.clip(entropy, -STRONGEST * self.n, self.n)
        return self._whitened(random_start(self.n, entropy, self.rng)) @ self.whitening

    @cached_property
    def _inhibition(self) -> float:
        """The weight within two groups that gives the entropy, which no split changes."""
        entropy = np.clip(self.bulk_entropy, WEAKEST_GROUPS * self.n, STRONGEST * self.n)
        group = two_groups(np.ones(self.n))
        return with_entropy(entropy, 0 * group, group, group)[0, 1]

    def _whitened(self, weights: Array) -> Array:
        """The filters of H(I + W)H, H⁴ = C, on whitened inputs. Unlike H²(I + W) it is stable."""
        return self._unquarter @ filters_of(weights) @ self.quarter

    def _facing(self, filters: Array, weights: Array, units: tuple[int, ...]) -> Array:
        """Turn all the filters, as little as will bring the chosen ones to face their features."""
        features = [feature for feature, unit in enumerate(units) if unit >= 0]
        if not features:
            return filters
        chosen = [units[feature] for feature in features]
        sides = np.copysign(1, self.patterns[features, chosen])
        targets = sides[:, None] * self.targets[features]
        pull = (filters[chosen].T / np.linalg.norm(filters[chosen], axis=1)) @ targets
        filters = filters @ gentlest_turn(weights, pull)
        if self.costs.own:  # for a smooth cost, passing no noise at all can be a saddle
            targets = targets + START_NOISE / self.n**0.5 * self.rng.standard_normal(targets.shape)
        filters[chosen] = targets
        return filters


def designed_start(
    inputs: HiddenFeatures,
    entropy: float,
    units: Sequence[int],
    signs: ArrayLike | None = None,
    rng: Seed = None,
) -> Array:
    """Return weights, shape (N, N), in which given units already select the features.

    Parameters
    ----------
    inputs : HiddenFeatures
    entropy : float
        The start has roughly this entropy; `descend` makes it exact.
    units : sequence of int
        For each feature the unit that selects it, or −1 for none.
    signs : array_like, shape (N,), optional
        Each unit's group, +1 or −1. Without them the weights are antisymmetric.
    rng : int or numpy.random.Generator, optional
    """
    builder = StartBuilder(Problem(inputs, entropy), np.random.default_rng(rng))
    chosen = [unit for unit in units if whole_number("each unit", unit, -1) >= 0]
    if len(units) != len(builder.patterns) or len(set(chosen) & set(range(inputs.n))) < len(chosen):
        raise ValueError(
            f"units must give each of {len(builder.patterns)} features its own unit below "
            f"{inputs.n}, or -1; got {units!r}"
        )
    groups = None if signs is None else finite_array("signs", signs)
    if groups is not None and (groups.shape != (inputs.n,) or (np.abs(groups) != 1).any()):
        raise ValueError(f"signs must be {inputs.n} numbers, each +1 or -1")
    design = Design(tuple(units), None if groups is None else tuple(groups))
    return weights_of(builder.filters(design))

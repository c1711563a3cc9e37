"""A fingerprint of the package's results, which tells whether a fault changes any.

It compares the faulty package with the sound one, and shares no check with the chapters.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

QUANTITIES = [
    *("energy", "entropy", "filters", "lambda0", "spectrum", "mu", "sigma"),
    *("responsiveness", "overlaps", "signal_ratios", "detected"),
]


class Roughly(NamedTuple):
    """A result that the package promises only to within a tolerance."""

    value: ArrayLike
    tolerance: float = 1e-7


def agree(faulty: list, sound: list) -> bool:
    """Say whether a fingerprint, as far as it goes, is the sound one to about six digits."""
    for pair in zip(faulty, sound, strict=False):
        (a, _), (b, tolerance) = (x if isinstance(x, Roughly) else Roughly(x) for x in pair)
        if np.shape(a) != np.shape(b) or not np.allclose(a, b, rtol=1e-6, atol=tolerance):
            return False
    return True


def of_model() -> Iterator[ArrayLike]:
    """Yield the results of public calls on fixed inputs that have no symmetry."""
    import lpcnb  # only now, so that it is the copy with the fault
    from lpcnb.toolkit import Chain, DiscretePrior, descend, random_start

    rng = np.random.default_rng(1)
    W, directions = random_start(4, -0.4, rng), rng.normal(size=(2, 4))
    skewed = DiscretePrior([-2, 1, 3], [4, 5, 1])
    priors = [lpcnb.Laplace(), skewed, lpcnb.Ternary(0.6), lpcnb.PowerLaw(1.5)]
    priors += [lpcnb.Admixed(q, 0.2) for q in priors[:2]]
    ensembles = [lpcnb.CorrelatedGaussian(4, 0.3)]
    ensembles += [lpcnb.HiddenFeatures(directions[:k], q) for q in priors for k in (1, 2)]
    ensembles += [lpcnb.Samples(rng.laplace(size=(51, 4)), screen=False)]

    for inputs in ensembles:
        net, s = lpcnb.evaluate(inputs, W), inputs.sample(5, rng=2)
        yield from (getattr(net, name) for name in QUANTITIES)
        yield from (s, net.transform(s), net.free_energy(0.7))
        yield from (inputs.covariance, inputs.energy(W), inputs.gradient(W))
        yield from inputs.unit_costs(net.filters, smoothing=0.2)[:2]

    for prior, features in (skewed, 8), (priors[-1], 5):
        yield from prior.mean_abs(rng.normal(size=(features, 3)), np.array([0.05, 0.3, 2.0]))

    for inputs in [*ensembles[:5], *ensembles[-4:]]:
        walk = Chain(inputs, W, -0.4, step=0.1, rng=np.random.default_rng(3))
        walk.advance(kappa=50, trials=30)
        yield from (walk.weights, walk.energy)

    # A search may reach the same minimum by another path, so only the value there counts.
    for inputs in ensembles[:3]:
        yield descend(inputs, W, temperature=0.75, tolerance=1e-10).free_energy()
    yield descend(ensembles[3], W, entropy=-0.5, tolerance=1e-10).energy

    for kernel in "exponential", "bell":
        for activation, memory_time in ("linear", 0.0), ("tanh", 0.5), ("relu", 0.5):
            options = {"kernel": kernel, "activation": activation, "memory_time": memory_time}
            yield lpcnb.integrate(W, directions[0], [1.0], start=directions[1], **options)


def of_samples() -> Iterator[ArrayLike]:
    """Yield what `Samples` makes of a table, and of new rows."""
    import lpcnb

    rng = np.random.default_rng(1)
    rows = 7 + rng.laplace(size=(70, 4)) * [1, 20, 3, 0.5]
    samples = lpcnb.Samples(rows[:60], screen=False)
    yield from (samples.data, samples.mean, samples.scale, samples.covariance)
    yield from (samples.prepare(rows[60:]), samples.sample(5, rng=2))
    yield samples.prepare(lpcnb.Samples(rows[60:], screen=False))


def of_study() -> Iterator[ArrayLike | Roughly]:
    """Yield what sweeps find, each to the accuracy that the manual gives."""
    import lpcnb
    from lpcnb.toolkit import coexisting, fill_in

    inputs = lpcnb.HiddenFeatures(np.linspace(1, 1.2, 8), lpcnb.Ternary(0.7))
    grids = {"entropies": [4, -2, -1, -0.5, 0.5, 2, 3], "temperatures": [1.7, 0.7, 0.8, 1.1]}
    for name, grid in grids.items():
        curve = lpcnb.sweep(inputs, **{name: grid}, rng=1)
        energies = curve.free_energy([0.75, 1.2, 1.4])
        yield from (Roughly(x, 1e-3) for x in (curve.energies, curve.envelope, energies))
        yield from (Roughly(x, 5e-3) for x in (curve.entropies, curve.overlaps, curve.temperatures))
        yield [transition.continuous for transition in curve.transitions]
        yield Roughly([transition.temperature for transition in curve.transitions], 2e-4)
        yield [any(net in branch for branch in curve.branches) for net in curve.networks]
    hot, cold, _, quiet = known = curve.networks
    yield Roughly([coexisting(net, quiet)[0] for net in (cold, hot)], 2e-4)
    yield Roughly([net.energy for net in fill_in(known, entropies=[-1.2, 3.5])], 1e-3)
    yield Roughly([net.free_energy() for net in fill_in(known, None, [0.72, 1, 1.65])], 1e-3)


def of_bound() -> Iterator[Roughly]:
    """Yield floors, each to the width of its enclosure. A floor that falls counts as wrong too."""
    import lpcnb

    rng = np.random.default_rng(1)
    several = lpcnb.HiddenFeatures(rng.normal(size=(3, 6)), lpcnb.Laplace())
    recorded = lpcnb.Samples(rng.laplace(size=(90, 4)), screen=False)
    for inputs in lpcnb.CorrelatedGaussian(7, 0.4), several, recorded:
        yield from (Roughly(lpcnb.lower_bound(inputs, T), 1e-5) for T in (0.4, 1.6))
    one = lpcnb.HiddenFeatures(rng.uniform(0.9, 1.1, 24), lpcnb.Ternary(0.75))
    yield Roughly(lpcnb.lower_bound(one, 0.68), 2e-4)
    yield Roughly(lpcnb.lower_bound(one, 1.0, selective=True), 3e-3)
    for T in 0.83, 1.4:
        yield Roughly(lpcnb.lower_bound(one, T, unselective=True), 3e-3)

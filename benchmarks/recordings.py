"""`solve` on samples, beside Picard."""

import warnings

import numpy as np
from picard import picard

from benchmarks.measure import ROOT, spread, table, timed
from benchmarks.release import solved


def mixture(n, count, seed, strong):
    """Laplace sources, each mostly in a channel of its own or, if `strong`, mixed at random."""
    rng = np.random.default_rng(seed)
    mixing = rng.normal(size=(n, n)) / np.sqrt(n)
    return rng.laplace(size=(count, n)) @ (mixing if strong else np.eye(n) + mixing / 2).T


def picard_seconds(samples):
    """The faster of Picard's two variants for sparse sources."""
    with warnings.catch_warnings(action="ignore"):  # on few samples it may not converge
        return min(
            timed(picard, samples.T, ortho=ortho, extended=False, random_state=0)[1]
            for ortho in (True, False)
        )


def against_picard(quick):
    """`solve` on samples, against Picard."""
    cases = [(n, 20_000, strong, 3) for strong in (False, True) for n in (8, 16, 32)]
    picard_seconds(mixture(3, 300, 0, False))  # its first call is slow
    rows = []
    for n, count, strong, seeds in [(4, 2000, False, 1)] if quick else cases:
        tables = [mixture(n, count, seed, strong) for seed in range(seeds)]
        options = {"temperature": 0.5 if strong else 0.7, "rng": 0}
        jobs = [(("samples", samples, None), options) for samples in tables]
        new, now, _ = solved(ROOT, jobs)
        row = [n, f"{count:,}", "random" if strong else "mild", f"{np.median(now):.2g}"]
        row.append(spread(now / [picard_seconds(samples) for samples in tables]))
        harder = [(problem, options | {"effort": 3, "rng": 1}) for problem, _ in jobs]
        gaps = new - np.minimum(new, solved(ROOT, harder)[0])
        rows.append([*row, f"{gaps.max():.4f}"])
    headings = ["N", "samples", "mixing", "time (s)", "ratio to Picard", "most above the lowest"]
    note = "The lowest found is that of this search and of one with `effort=3` and another seed."
    return table(headings, rows, note)

"""How often a default `solve` ends as low as longer searches, on random problems."""

from benchmarks import problems
from benchmarks.measure import ROOT, table
from benchmarks.release import solved
from benchmarks.rivals import TOLERANCE

DRAW = 4  # the solver was tuned on other problems; after tuning on these, draw new ones
TRIES, LONGER = 2, 3  # seeds of the default for each problem, and the effort of a longer search
FAMILIES = {
    "one feature": (problems.one_feature, 100),
    "2 to 5 features": (problems.several_features, 24),
    "own costs": (problems.own_cost, 24),
    "a floor on λ0": (problems.under_a_floor, 20),
}


def against_longer_searches(quick, references=1):
    """The default against longer searches."""
    efforts, rows = [1] * TRIES + [LONGER] * references, []
    for name, (family, count) in list(FAMILIES.items())[: 1 if quick else None]:
        drawn = problems.drawn(family, 2 if quick else count, DRAW)
        jobs = [
            (problem, options | {"effort": effort, "rng": seed})
            for problem, options in drawn
            for seed, effort in enumerate(efforts)
        ]
        values, times, agreement = solved(ROOT, jobs).reshape(3, -1, len(efforts))
        gaps = (values - values.min(axis=1, keepdims=True))[:, :TRIES]
        hits, doubted = gaps < TOLERANCE, agreement[:, :TRIES] == 1
        counts = [f"{part.sum()} of {part.size}" for part in (hits[::2], hits[1::2])]
        warned = [f"{doubted[part].sum()} of {part.sum()}" for part in (~hits, hits)]
        rows.append([name, *counts, f"{gaps.max():.0e}", *warned, f"{times[:, :TRIES].mean():.2g}"])
    headings = ["problems", "hits at fixed S", "at fixed T", "worst gap"]
    return table(
        [*headings, "misses that said they were unsure", "hits that said so", "mean time (s)"],
        rows,
        f"Each problem is solved with {TRIES} seeds, and with {references} more at "
        f"`effort={LONGER}`.",
    )

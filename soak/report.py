"""What the runs of a soak say: today's failures, and tomorrow's."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import fmean, stdev

SAFE = 4  # standard deviations; a Gaussian margin of this size fails once in 30,000 runs
FEWEST = 5  # runs from which a spread is worth estimating


def thin_margins(runs: list[dict]) -> Iterator[tuple[float, str]]:
    """Yield each margin under `SAFE` of its own standard deviations, and a line about it."""
    margins = defaultdict(list)
    for run in runs:
        for name, claim in run["claims"].items():
            for side, room in _relative(claim["margins"]).items():
                margins[name, side].append(room)
    for (name, side), rooms in margins.items():
        if len(rooms) >= FEWEST and (mean := fmean(rooms)) < SAFE * (spread := stdev(rooms)) > 0:
            numbers = f"mean {mean:.2g}, deviation {spread:.2g}, least {min(rooms):.2g}"
            yield mean / spread, f"{name} ({side}): {numbers}"


def _relative(margins: dict[str, float]) -> dict[str, float]:
    """Measure the two margins of an interval in its half-width, which may vary with the seed."""
    scaled = dict(margins)
    for low in margins:
        high = low.replace("lower", "upper").replace("above", "below")
        if high != low and high in margins and (half := (margins[low] + margins[high]) / 2) > 0:
            scaled[low], scaled[high] = margins[low] / half, margins[high] / half
    return scaled


def changed_verdicts(runs: list[dict]) -> list[str]:
    """Return the claims that are absent from a green run, or have another verdict in one."""
    green = [run["claims"] for run in runs if not run["failures"]]
    return [
        name
        for name in sorted({name for claims in green for name in claims})
        if len({claims.get(name, {"verdict": "absent"})["verdict"] for claims in green}) > 1
    ]


def report(chapters: dict[str, list[dict]]) -> bool:
    """Print the findings, and say whether every run was green with the same verdicts."""
    red = changed = thin = 0
    for chapter, runs in chapters.items():
        for run in runs:
            if run["failures"]:
                red += 1
                print(f"\nFAILED  lpcnb preview {chapter} --seed {run['seed']}")
                print(*(f"    {message[-600:]}" for message in run["failures"]), sep="\n")
        for name in changed_verdicts(runs):
            changed += 1
            print(f"VERDICT {chapter}/{name} depends on the seed")
        for deviations, line in sorted(thin_margins(runs)):
            thin += 1
            print(f"THIN    {deviations:4.1f} σ  {chapter}/{line}")
    counts = [len(runs) for runs in chapters.values()]
    cpu = sum(fmean(run["cpu_seconds"] for run in runs) for runs in chapters.values() if runs)
    print(f"\n{sum(counts) - red} of {sum(counts)} runs were green at the first try:", end=" ")
    print(f"{len(chapters)} chapter(s), at {min(counts)} or more seeds, {cpu:.0f} CPU s a round.")
    print(f"{changed} verdict(s) depend on the seed; {thin} margin(s) are under {SAFE} σ.")
    return not red and not changed

"""Measure the package's speed, and print the results as Markdown tables."""

import argparse
import cProfile
import pstats
from contextlib import nullcontext

from threadpoolctl import threadpool_limits

from benchmarks import annealing, scaling, solving
from benchmarks.measure import machine

# `solve` reports the peak memory of the whole process, so it comes first.
SECTIONS = {
    "solve": solving.default_solves,
    "trial": annealing.trial_cost,
    "mixing": annealing.equal_time,
    "optimum": solving.against_annealing,
    "scipy": solving.against_scipy,
    "size": scaling.with_units,
    "samples": scaling.with_samples,
    "cores": scaling.with_cores,
    "book": scaling.clean_book,
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; all by default"
    )
    parser.add_argument("--skip", action="append", default=[], choices=SECTIONS, metavar="SECTION")
    parser.add_argument("--quick", action="store_true", help="small problems, to try the harness")
    parser.add_argument("--profile", action="store_true", help="also show where the time goes")
    options = parser.parse_args(arguments)
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()!r}: choose from {', '.join(SECTIONS)}")

    print(machine())
    if options.quick or options.profile:
        print("\nA quick or profiled run: its figures do not compare with the targets.")
    for name, section in SECTIONS.items():
        if name in options.skip or name not in (options.sections or SECTIONS):
            continue
        print(f"\n### {section.__doc__.splitlines()[0].rstrip('.')}\n", flush=True)
        with threadpool_limits(1), cProfile.Profile() if options.profile else nullcontext() as run:
            print(section(options.quick), flush=True)
        if options.profile:
            pstats.Stats(run).strip_dirs().sort_stats("tottime").print_stats(15)


if __name__ == "__main__":
    main()

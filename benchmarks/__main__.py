"""Measure the package's speed, and write the tables of the manual's page of benchmarks."""

import argparse
import cProfile
import pstats
from contextlib import nullcontext

from threadpoolctl import threadpool_limits

from benchmarks import (
    annealing,
    in_page,
    recordings,
    release,
    reliability,
    scaling,
    solving,
    wiring,
)
from benchmarks.measure import ROOT, machine

PAGE = ROOT / "book" / "reference" / "benchmarks.md"
SECTIONS = {
    "solve": release.against_release,
    "sure": reliability.against_longer_searches,
    "picard": recordings.against_picard,
    "trial": annealing.trial_cost,
    "mixing": annealing.equal_time,
    "page": in_page.trial_rate,
    "reach": in_page.against_solve,
    "optimum": solving.against_annealing,
    "scipy": solving.against_scipy,
    "wiring": wiring.under_dales_law,
    "size": scaling.with_units,
    "samples": scaling.with_samples,
    "cores": scaling.with_cores,
    "book": scaling.clean_book,
}
UNPUBLISHED = {"solve", "book"}  # the manual describes today, so it compares with no release


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; all by default"
    )
    parser.add_argument("--skip", action="append", default=[], choices=SECTIONS, metavar="SECTION")
    parser.add_argument("--quick", action="store_true", help="small problems, to try the harness")
    parser.add_argument("--profile", action="store_true", help="also show where the time goes")
    parser.add_argument(
        "--references", type=int, default=1, help="longer searches for each problem of `sure`"
    )
    options = parser.parse_args(arguments)
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()!r}: choose from {', '.join(SECTIONS)}")

    print(machine())
    trial_run = options.quick or options.profile
    if trial_run:
        print("\nA quick or profiled run, whose figures are not written to the manual.")
    for name, section in SECTIONS.items():
        if name in options.skip or name not in (options.sections or SECTIONS):
            continue
        print(heading := f"### {section.__doc__.splitlines()[0].rstrip('.')}", flush=True)
        arguments = [options.quick, options.references][: 1 + (name == "sure")]
        with threadpool_limits(1), cProfile.Profile() if options.profile else nullcontext() as run:
            print(text := section(*arguments), end="\n\n", flush=True)
        if options.profile:
            pstats.Stats(run).strip_dirs().sort_stats("tottime").print_stats(15)
        if not trial_run and name not in UNPUBLISHED:
            publish("machine", machine())
            publish(name, f"{heading}\n\n{text}")


def publish(name: str, text: str) -> None:
    """Replace what stands between the page's two markers of this name."""
    marker = f"<!-- {name} -->"
    before, _, after = PAGE.read_text("utf-8").split(marker)
    PAGE.write_text(f"{before}{marker}\n{text}\n\n{marker}{after}", "utf-8")


if __name__ == "__main__":
    main()

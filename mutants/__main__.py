"""Plant faults at random in the package, and see whether a named claim fails."""

import argparse
import random
import re
import tempfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from lpcnb.book.chapters import find_page
from mutants import probe
from mutants.faults import Fault, faults_of
from mutants.sandbox import ROOT, Sandbox, chapter

STUDY = ("curve", "continuation", "sweep", "transitions")
BOUND = ("__init__", "boxes", "costs", "leader", "runner_up", "trace")
# Each file, and the chapters that should notice a fault in it, the cheapest first.
WATCHERS = {
    "model/dynamics.py": ["model", "memory"],
    "model/network.py": ["energy", "model", "gradient", "gaussian"],
    "model/priors.py": ["energy", "gradient"],
    "_numerics/many_features.py": ["gradient"],
    "model/inputs.py": ["energy", "gradient", "gaussian", "annealing"],
    "recordings/sample_energy.py": ["gradient", "annealing"],
    "solver/costs/compiled.py": ["gradient", "annealing"],
    "solver/descent/objective.py": ["gradient", "annealing"],
    "_numerics/mean_abs.py": ["energy", "gradient", "annealing"],
    "_numerics/several_laplace.py": ["gradient", "energy"],
    "annealing/trials.py": ["annealing"],
    "annealing/kernel.py": ["annealing"],
    "recordings/samples.py": ["discovery"],
}
WATCHERS |= {f"study/{name}.py": ["transitions", "gaussian"] for name in STUDY}
WATCHERS |= {f"beyond/bound/{name}.py": ["bound"] for name in BOUND}
# Beside the model's, by the start of the path. No fault in these files touches a kernel.
PROBES = {
    "study": probe.of_study,
    "beyond": probe.of_bound,
    "recordings/samples": probe.of_samples,
}
COMPILED = {"memory", "transitions"}  # they begin with a search, so no cell of theirs is quick
NAMED, UNNAMED, SURVIVES = "fails a named claim", "dies without a named claim", "survives"
HARMLESS, BROKEN = "changes no result", "only raises an error or hangs"


class Trial:
    """What the sound package does, against which each fault is judged."""

    def __init__(self, sandbox: Sandbox) -> None:
        self.sandbox, self.cells, self.quick_cells = sandbox, {}, {}
        self.sound: dict[Callable, list] = {}

    def prepare(self, name: str) -> None:
        """Choose the cells of a chapter that are quick enough, and see that they pass."""
        every = [c.source for c in find_page(name).notebook().cells if c.cell_type == "code"]
        cells, trouble = every, ""
        if name not in COMPILED:
            cells, trouble = self.sandbox.run(partial(chapter, every, skip_slow=True))
        self.cells[name], self.quick_cells[name] = every, [cell for cell in cells if cell]
        if trouble := trouble or self._trouble_in(name, whole=False):
            raise SystemExit(f"chapter {name} fails with no fault planted: {trouble}")
        print(f"{name}: {len(self.quick_cells[name])} of {len(every)} cells are quick", flush=True)

    def judge(self, fault: Fault) -> tuple[str, str]:
        """Return the fault's fate, and the claim or error that decided it."""
        own = [job for start, job in PROBES.items() if fault.path.startswith(start)]
        job, compiled = (own[0], True) if own else (probe.of_model, False)
        if job not in self.sound:
            self.sound[job], trouble = self.sandbox.run(job, compiled)
            if trouble:
                raise SystemExit(f"the probe fails with no fault planted: {trouble}")
        with self.sandbox.planted(fault):
            results, error = self.sandbox.run(job, compiled)
            right_so_far = probe.agree(results, self.sound[job])
            if right_so_far and not error:
                return HARMLESS, ""
            crash, watchers = "", WATCHERS[fault.path]
            # What the quick cells let through meets the chapters as the book runs them.
            stages = [(name, name in COMPILED) for name in watchers]
            for name, whole in dict.fromkeys(stages + [(name, True) for name in watchers]):
                trouble = self._trouble_in(name, whole)
                if claim := re.search(r"ClaimError: claim '(.+?)'", trouble):
                    return NAMED, f"{name}/{claim[1]}"
                crash = crash or (trouble and f"{name}: {trouble}")
        if not crash:
            return SURVIVES, error
        return BROKEN if right_so_far else UNNAMED, crash

    def _trouble_in(self, name: str, whole: bool) -> str:
        cells = (self.cells if whole else self.quick_cells)[name]
        return self.sandbox.run(partial(chapter, cells), whole or name in COMPILED)[1]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m mutants", description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="faults to plant (default 100)")
    parser.add_argument("--seed", type=int, default=0, help="which ones (default 0)")
    parser.add_argument("--file", choices=WATCHERS, action="append", help="only in this file")
    options = parser.parse_args(arguments)
    if options.count < 1:
        parser.error("--count must be at least 1")

    sources = {
        path: (ROOT / "lpcnb" / path).read_text("utf-8") for path in options.file or WATCHERS
    }
    possible = [fault for path, source in sources.items() for fault in faults_of(path, source)]
    faults = random.Random(options.seed).sample(possible, min(options.count, len(possible)))
    print(f"Planting {len(faults)} of {len(possible)} possible faults, one at a time.", flush=True)

    fates = []
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        trial = Trial(Sandbox(Path(folder)))
        try:
            for name in dict.fromkeys(name for fault in faults for name in WATCHERS[fault.path]):
                trial.prepare(name)
            for k, fault in enumerate(faults, 1):
                fate, reason = trial.judge(fault)
                fates.append((fate, fault, reason))
                print(f"{k:4} {fault.path}:{fault.old.lineno} {fate}  {reason[:70]}", flush=True)
        except KeyboardInterrupt:
            print("Interrupted.")
    report(fates)


def report(fates: list[tuple[str, Fault, str]]) -> None:
    """List the faults that no claim names, and count the fates."""
    for heading in BROKEN, UNNAMED, SURVIVES:
        for fate, fault, reason in fates:
            if fate == heading:
                print(f"\n{fate}: {fault}\n    {reason}".rstrip())
    counts = Counter(fate for fate, _, _ in fates)
    print()
    for fate in HARMLESS, BROKEN, NAMED, UNNAMED, SURVIVES:
        print(f"{counts[fate]:4}  {fate}")
    if wrong := counts[NAMED] + counts[UNNAMED] + counts[SURVIVES]:
        print(
            f"Of {wrong} that give a wrong result, {counts[NAMED] / wrong:.0%} fail a named claim;"
        )
        print(f"counting those that only raise, {counts[NAMED] / (wrong + counts[BROKEN]):.0%}.")


if __name__ == "__main__":
    main()

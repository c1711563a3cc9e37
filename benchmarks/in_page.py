"""The annealer that runs in the reader's page, in a real browser."""

from contextlib import contextmanager

import numpy as np
from playwright.sync_api import sync_playwright

import lpcnb
from benchmarks.annealing import run, seconds_per_trial
from benchmarks.measure import spread, table, timed, uniform_feature
from lpcnb.book.pdf import OFFLINE, find_browser
from lpcnb.display.annealer import SCRIPT
from lpcnb.display.explore import FRONT_END

TRIALS = 2000  # at each κ, as the page starts out
SECONDS, CLOSE = 10, 0.01
# Go on for so many trials of any walker, or to the end.
ADVANCE = """trials => {
    for (const end = run.trials + trials; run.trials < end && !run.finished; ) run.advance();
    return [run.trials, run.finished, Math.min(...run.results().map((net) => net.energy))];
}"""


@contextmanager
def browser_runs():
    """Yield a function that starts a run, and yields its progress with the processor's seconds."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=OFFLINE)
        page = browser.new_page()
        page.add_script_tag(content=f"{FRONT_END}\nconst Run = (() => {{{SCRIPT}; return Run}})()")
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable")

        def clock():
            metrics = session.send("Performance.getMetrics")["metrics"]
            return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")

        def progress(**setting):
            start, finished = clock(), False
            page.evaluate("setting => { window.run = new Run(setting) }", setting)
            while not finished:
                trials, finished, energy = page.evaluate(ADVANCE, 200_000)
                yield trials, clock() - start, energy

        yield progress


def trial_rate(quick):
    """A trial in the page."""
    schedule, rows = lpcnb.Schedule(50 if quick else TRIALS), []
    with browser_runs() as progress:
        for n in 10, 36:
            rates = []
            for seed in range(1 if quick else 3):
                setting = {"n": n, "p0": 0.7, "S": -1.5, "trials": schedule.trials_per_stage}
                *_, (trials, seconds, _) = progress(**setting, seed=seed)
                kernel = 1 / seconds_per_trial(n, -1.5, quick)
                alike = schedule.trials / timed(run, uniform_feature(n), -1.5, schedule, seed)[1]
                rates.append((trials / seconds, alike, kernel))
            page, alike, kernel = np.array(rates).T
            median = f"{np.median(page) / 1e6:.2f}"
            rows.append([n, median, spread(page / alike), spread(page / kernel)])
    ratios = ["ratio to `anneal`, same schedule", "ratio to `anneal`, long stages"]
    return table(["N", "million trials a second", *ratios], rows)


def seconds_to_reach(progress, n, p0, entropy, seed):
    """Return when the lowest walker of one run came close to `solve`; infinity if it did not."""
    inputs = lpcnb.HiddenFeatures(np.ones(n), lpcnb.Ternary(p0))
    goal = lpcnb.solve(inputs, entropy=entropy, progress=False, rng=seed).energy + CLOSE
    for _, seconds, energy in progress(n=n, p0=p0, S=entropy, trials=TRIALS, seed=seed):
        if seconds > SECONDS:
            break
        if energy < goal:
            return seconds
    return np.inf


def against_solve(quick):
    """How near the page's walkers come to `solve`."""
    rng, settings = np.random.default_rng(0), []
    for _ in range(2 if quick else 40):  # among the stops of the sliders
        n, p0 = int(rng.integers(3, 5 if quick else 17)), int(rng.integers(20)) / 20
        settings.append((n, p0, -int(rng.integers(1, 13)) / 2))
    families = {"0.7": [(n, 0.7, entropy) for n, _, entropy in settings], "0 to 0.95": settings}
    rows = []
    with browser_runs() as progress:
        for name, family in families.items():
            times = np.array([seconds_to_reach(progress, *at, k) for k, at in enumerate(family)])
            hit = np.isfinite(times)
            missed = ", ".join(f"{p0:g}" for p0 in np.unique(np.array(family)[~hit, 1]))
            rows.append([name, f"{hit.sum()} of {len(hit)}", spread(times[hit]), missed])
    headings = ["p₀", f"within {CLOSE} in {SECONDS} s", "time to get there (s)", "p₀ of the misses"]
    return table(headings, rows)

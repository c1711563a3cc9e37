"""The JavaScript annealer's mathematics, in a real browser, against the package's."""

import json

import numpy as np
import pytest

import lpcnb
from lpcnb.book import sigmas
from lpcnb.book.chapters import SOURCE
from lpcnb.display.annealer import ENGINE, PAGE, SCRIPT
from lpcnb.display.explore import FRONT_END
from lpcnb.toolkit import Chain, random_start

WHOLE_RUN = """setting => {
    const run = new Run(setting);
    while (!run.finished) run.advance();
    return run.results().map((net, w) => ({ ...net, running: run.walkers[w].lowest.energy }));
}"""
MEAN_ENERGIES = """({ starts, S, kappa, step, blocks, trials, seed }) => {
    const cost = new Cost(0.7);
    return starts.map((weights, w) => {
        const walker = new Walker(weights, S, cost, step, new Random(seed, w));
        walker.state = settled(shifted(weights, 1), walker.determinant);
        walker.outcome = walker.begin().outcome;
        let sum = 0;
        for (let block = 0; block < blocks; block++) {
            walker.advance(kappa, trials, false);
            sum += walker.outcome.energy;
        }
        return sum / blocks;
    });
}"""


@pytest.fixture
def call(browser):
    """Call a JavaScript function that sees every name of the annealer."""
    with browser.new_context() as context:
        page = context.new_page()
        page.add_script_tag(content=FRONT_END)
        yield lambda function, argument=None: page.evaluate(
            f"argument => {{ 'use strict'; {SCRIPT}; return ({function})(argument) }}", argument
        )


def uniform(n, p0=0.7):
    return lpcnb.HiddenFeatures(np.ones(n), lpcnb.Ternary(p0))


def test_the_ladder_is_the_papers(call):
    assert call("() => LADDER") == pytest.approx(lpcnb.Schedule.paper().kappas, rel=1e-12)


@pytest.mark.parametrize(
    ("n", "p0", "entropy"),
    [(3, 0.0, -6), (3, 0.95, 9), (4, 0.7, 0), (10, 0.7, -1), (36, 0.95, -6), (36, 0.0, 9)],
)
def test_every_walker_ends_as_the_package_measures_it(call, seed, n, p0, entropy):
    ends = call(WHOLE_RUN, {"n": n, "p0": p0, "S": entropy, "trials": 20, "seed": seed})
    assert len({end["energy"] for end in ends}) > 1
    for end in ends:
        net = lpcnb.evaluate(uniform(n, p0), end["weights"])
        assert not np.diagonal(end["weights"]).any()
        assert net.lambda0 >= 1e-5
        assert (end["energy"], end["entropy"]) == pytest.approx((net.energy, entropy), abs=1e-9)
        assert net.entropy == pytest.approx(entropy, abs=1e-9)
        assert end["shares"] == pytest.approx(net.signal_ratios[0] ** 2, abs=1e-9)
        assert end["selective"] == net.detected[0]
        # Trials update σ², so at the tip of the cone σ has only half the digits.
        assert end["running"] == pytest.approx(net.energy, rel=1e-6)


@pytest.mark.parametrize(
    ("entropy", "kappa"), [(-0.5, 30), (1, 2)], ids=["inside", "against the floor"]
)
def test_at_fixed_kappa_the_mean_energy_is_that_of_the_packages_chain(call, seed, entropy, kappa):
    """Both start from the same networks, so they share one law whether or not they have mixed."""
    rng, pairs = np.random.default_rng(seed), 100
    walk = {"S": entropy, "step": 0.15, "blocks": 60, "trials": 200, "seed": seed}
    starts = [random_start(4, entropy, rng) for _ in range(pairs)]
    expected = np.zeros(pairs)
    for pair, start in enumerate(starts):
        chain = Chain(uniform(4), start, entropy, walk["step"], rng, confined=True)
        for _ in range(walk["blocks"]):
            chain.advance(kappa, walk["trials"], adapt=False)
            expected[pair] += chain.energy / walk["blocks"]

    def standard_errors(kappa):
        found = call(MEAN_ENERGIES, walk | {"kappa": kappa, "starts": np.array(starts).tolist()})
        gaps = found - expected
        return abs(gaps.mean()) / gaps.std(ddof=1) * np.sqrt(pairs)

    assert standard_errors(kappa) < sigmas(1, dof=pairs - 1) < standard_errors(1.5 * kappa)


def test_the_floor_is_where_the_eigenvalues_put_it(call, seed):
    rng, cases = np.random.default_rng(seed), []
    for n in 3, 4, 10, 36:
        for margin in 1, 1e-3, 1e-6:
            noise = rng.standard_normal((n, n)) / np.sqrt(n)
            for matrix in noise, noise + noise.T, noise + 5 * (noise - noise.T):
                edge = matrix + (1e-5 - np.linalg.eigvals(matrix).real.min()) * np.eye(n)
                cases += [(edge + sign * margin * np.eye(n)).tolist() for sign in (1, -1)]
    assert call("cases => cases.map(isStable)", cases) == [True, False] * (len(cases) // 2)


def test_a_run_depends_on_its_seed_but_not_on_a_browsers_last_bit(call):
    # A fixed seed: at about one in a thousand, a last bit does decide a rounding or a trial.
    setting = {"n": 5, "p0": 0.7, "S": -1, "trials": 20, "seed": 3}

    def weights(**changes):
        return [end["weights"] for end in call(WHOLE_RUN, setting | changes)]

    first = weights()
    assert weights(seed=4) != first
    call("() => { const exp = Math.exp; Math.exp = (x) => exp(x) * (1 + Number.EPSILON) }")
    assert weights() == first


def test_every_module_is_linked_and_the_checkers_lock_names_no_registry():
    modules = {path.stem for path in (SOURCE / "lpcnb/display/annealer").glob("*.js")}
    assert modules == {*ENGINE.split(), *PAGE.split()}
    lock = json.loads((SOURCE / ".ci/javascript/package-lock.json").read_text("utf-8"))
    for name, package in lock["packages"].items():
        assert "resolved" not in package and ("integrity" in package or not name)

"""Every search against every method that a researcher can replace."""

import json
import math

import numpy as np
import pytest
from scipy.special import erf, gamma

import lpcnb
from lpcnb.annealing import kernel, trials
from lpcnb.toolkit import Chain, DiscretePrior, descend, random_start
from seeds import SEED

N, ENTROPY = 4, -0.8
DIRECTIONS = np.array([[1.0, 0.8, 1.2, 0.5], [1.0, -0.7, 0.1, 0.3]])
QUICK = lpcnb.Schedule(150, kappa_start=30, kappa_end=1e6, growth=1.35)


@pytest.fixture(autouse=True)
def in_process(monkeypatch):
    monkeypatch.setenv("LPCNB_WORKERS", "1")


def squares(self, filters, smoothing=0.0):
    shaped = filters @ self.covariance
    return np.vecdot(shaped, filters), 2 * shaped, np.full(len(filters), 2.0)


def squares_of_prior(self, mu, sigma):
    return (mu**2).sum(axis=0) + sigma**2, 2 * mu, np.ones_like(sigma)


def replaced(parent, **methods):
    return type("Mine", (parent,), methods)


class White(lpcnb.Inputs):
    """White Gaussian inputs, with the cost |x|^p."""

    def __init__(self, n, p):
        self.n, self.p, self.covariance = n, p, np.eye(n)
        self.moment = 2 ** (p / 2) * gamma((p + 1) / 2) / math.sqrt(math.pi)

    def sample(self, count, rng=None):
        return np.random.default_rng(rng).standard_normal((count, self.n))

    def unit_costs(self, filters, smoothing=0.0):
        variance = np.vecdot(filters, filters)
        cost = self.moment * variance ** (self.p / 2)
        return cost, (self.p * cost / variance)[:, None] * filters, self.p * cost / variance


class Binary(lpcnb.Prior):
    """±1, written out as a user would, for any number of features."""

    def sample(self, shape, rng=None):
        return np.random.default_rng(rng).choice([-1.0, 1.0], shape)

    def mean_abs(self, mu, sigma):
        signs = 1.0 - 2 * np.array(list(np.ndindex((2,) * len(mu))))
        sigma, mean = np.maximum(sigma, 1e-100), signs @ mu
        slope = erf(mean / (math.sqrt(2) * sigma))
        density = np.exp(-((mean / sigma) ** 2) / 2).mean(axis=0) / (math.sqrt(2 * math.pi) * sigma)
        value = (mean * slope).mean(axis=0) + 2 * sigma**2 * density
        return value, signs.T @ slope / len(signs), density


def patched():
    inputs = lpcnb.HiddenFeatures(DIRECTIONS[0], lpcnb.Ternary())
    inputs.unit_costs = squares.__get__(inputs)
    return inputs


def with_prior(prior, features=1):
    return lpcnb.HiddenFeatures(DIRECTIONS[:features], prior)


def white_samples():
    return np.linalg.qr(np.c_[np.ones(300), np.random.default_rng(SEED).laplace(size=(300, N))])[0][
        :, 1:
    ]


# All of these cost ⟨x²⟩ of white inputs, so the least energy is N exp(2S/N).
SQUARE_TERNARY = replaced(lpcnb.Ternary, mean_abs=squares_of_prior)
QUADRATIC = {
    "Inputs": lambda: White(N, 2),
    "HiddenFeatures": lambda: replaced(lpcnb.HiddenFeatures, unit_costs=squares)(
        DIRECTIONS[0], lpcnb.Ternary()
    ),
    "two features": lambda: replaced(lpcnb.HiddenFeatures, unit_costs=squares)(
        np.eye(N)[:2], lpcnb.Laplace()
    ),
    "CorrelatedGaussian": lambda: replaced(lpcnb.CorrelatedGaussian, unit_costs=squares)(N, 0.0),
    "Samples": lambda: replaced(lpcnb.Samples, unit_costs=squares)(white_samples(), screen=False),
    "on the object": patched,
    "Ternary": lambda: with_prior(SQUARE_TERNARY()),
    "Laplace": lambda: with_prior(replaced(lpcnb.Laplace, mean_abs=squares_of_prior)()),
    "Admixed": lambda: with_prior(
        replaced(lpcnb.Admixed, mean_abs=squares_of_prior)(lpcnb.Ternary(), 0.2)
    ),
    "inside Admixed": lambda: lpcnb.HiddenFeatures(
        np.eye(N)[:2], lpcnb.Admixed(SQUARE_TERNARY(), 0.2)
    ),
}
SEARCHES = {
    "solve": lambda inputs: lpcnb.solve(inputs, ENTROPY, effort=0.3, rng=SEED),
    "bounded": lambda inputs: lpcnb.solve(inputs, ENTROPY, bounds=(-5, 5), effort=0.1, rng=SEED),
    "descend": lambda inputs: descend(inputs, random_start(N, ENTROPY, SEED), entropy=ENTROPY),
    "anneal": lambda inputs: lpcnb.anneal(inputs, ENTROPY, schedule=QUICK, rng=SEED),
    "sweep": lambda inputs: lpcnb.sweep(inputs, [ENTROPY, -1.0], effort=0.1, rng=SEED).networks[0],
    "runs": lambda inputs: lpcnb.runs(inputs, 1, entropy=ENTROPY, method="descent", rng=SEED)[0],
}


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("name", QUADRATIC)
def test_every_search_minimises_the_cost_that_was_written(name, search):
    least = N * math.exp(2 * ENTROPY / N)
    # A quick anneal freezes a few parts in 10⁴ above the bottom.
    tolerance = 2e-3 if search == "anneal" else 1e-4
    assert SEARCHES[search](QUADRATIC[name]()).energy == pytest.approx(least, rel=tolerance)


@pytest.mark.parametrize("name", QUADRATIC)
def test_what_is_derived_for_the_papers_cost_refuses_another(name, seed):
    with pytest.raises(ValueError, match=r"cost|⟨\|x\|⟩"):
        lpcnb.lower_bound(QUADRATIC[name](), temperature=0.1)
    with pytest.raises(ValueError, match=r"cost|⟨\|x\|⟩"):
        lpcnb.learn(QUADRATIC[name](), temperature=0.7, rng=seed)


def binary_atoms(self, features):
    return lpcnb.Ternary(0.0).atoms(features)


# Each is the binary prior, or an admixture of it, by another route.
BINARY = {
    "Prior": (lambda: Binary(), 0.0),
    "Prior in Admixed": (lambda: lpcnb.Admixed(Binary(), 0.3), 0.3),
    "atoms": (lambda: replaced(lpcnb.Ternary, atoms=binary_atoms)(0.9), 0.0),
    "atoms in Admixed": (
        lambda: lpcnb.Admixed(replaced(lpcnb.Ternary, atoms=binary_atoms)(0.9), 0.3),
        0.3,
    ),
    "DiscretePrior": (lambda: DiscretePrior([-1, 1], [1, 1]), 0.0),
}


@pytest.mark.parametrize("features", [1, 2])
@pytest.mark.parametrize("name", BINARY)
def test_a_prior_of_ones_own_gives_what_its_twin_does(name, features, seed):
    make, p_gauss = BINARY[name]
    ours = with_prior(make(), features)
    twin = with_prior(lpcnb.Admixed(lpcnb.Ternary(0.0), p_gauss), features)
    filters = np.random.default_rng(seed).normal(size=(N, N))
    for mine, theirs in zip(ours.unit_costs(filters), twin.unit_costs(filters), strict=True):
        np.testing.assert_allclose(mine, theirs, atol=1e-7)
    best = lpcnb.solve(twin, ENTROPY, rng=seed)
    if name == "Prior" and features == 1:
        found = lpcnb.solve(ours, ENTROPY, rng=seed)
    else:  # a whole search in NumPy takes many seconds
        found = descend(ours, 0.9 * best.weights, entropy=ENTROPY)
    assert found.energy == pytest.approx(best.energy, abs=2e-4)
    chain = Chain(ours, best.weights, ENTROPY, 0.1, np.random.default_rng(seed))
    assert chain.advance(100.0, 200)[1] > 10
    assert chain.energy == pytest.approx(twin.energy(chain.weights), abs=1e-7)


@pytest.mark.parametrize("method", ["split", "noise"])
def test_a_replaced_helper_cannot_mislead_the_annealer(method, seed):
    def doubled(self, filters):
        return getattr(lpcnb.CorrelatedGaussian, method)(self, 2 * filters)

    inputs = replaced(lpcnb.HiddenFeatures, **{method: doubled})(DIRECTIONS[0], lpcnb.Ternary())
    chain = Chain(inputs, random_start(N, ENTROPY, seed), ENTROPY, 0.1, np.random.default_rng(seed))
    chain.advance(100.0, 200)
    assert chain.energy == pytest.approx(inputs.energy(chain.weights), abs=1e-9)


def test_the_compiled_trials_are_the_plain_ones(seed):
    inputs, start = with_prior(lpcnb.Ternary()), random_start(N, ENTROPY, seed)
    chain = Chain(inputs, start, ENTROPY, 0.1, np.random.default_rng(seed))
    state, matrix, rng = chain.state(), np.eye(N) + start, np.random.default_rng(seed + 1)
    rng.random(2)  # the kernel spends these on measuring its start
    trials.run_trials(inputs, matrix, chain.steps, 50.0, 300, rng)
    kernel.run_trials(state, chain.formula, chain.steps, 50.0, 300, np.random.default_rng(seed + 1))
    np.testing.assert_allclose(state.matrix, matrix, atol=1e-9)
    assert np.abs(matrix - np.eye(N) - start).max() > 0.1


def laplace_draws(self, shape, rng=None):
    return lpcnb.Laplace().sample(shape, rng)


def gaussian_inputs(self, count, rng=None):
    return np.random.default_rng(rng).standard_normal((count, self.n))


IGNORED = {
    "energy": lambda: replaced(lpcnb.HiddenFeatures, energy=lambda self, w: 1.0)(
        DIRECTIONS[0], lpcnb.Ternary()
    ),
    "sample": lambda: replaced(lpcnb.HiddenFeatures, sample=gaussian_inputs)(
        DIRECTIONS[0], lpcnb.Ternary()
    ),
    "mean_abs": lambda: with_prior(replaced(lpcnb.Ternary, sample=laplace_draws)()),
}


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("name", IGNORED)
def test_a_change_that_a_search_would_ignore_is_refused(name, search):
    with pytest.raises(ValueError, match=name):
        SEARCHES[search](IGNORED[name]())


@pytest.mark.parametrize("p", [1, 1.5, 3])
def test_a_power_reaches_its_closed_form(p, seed):
    inputs = White(6, p)
    temperature = 0.6 * p * inputs.moment
    least = 6 * temperature / p * (1 - math.log(0.6))
    assert lpcnb.solve(inputs, temperature=temperature, rng=seed).free_energy() == pytest.approx(
        least
    )


@pytest.mark.parametrize("slip", [lambda g: g / 2, lambda g: -g, lambda g: g.T, lambda g: g[0]])
@pytest.mark.parametrize("search", ["solve", "bounded", "descend", "sweep", "runs"])
def test_a_wrong_gradient_is_named(search, slip):
    def unit_costs(self, filters, smoothing=0.0):
        cost, gradient, curvature = squares(self, filters)
        return cost, slip(gradient), curvature

    with pytest.raises(ValueError, match="gradient"):
        SEARCHES[search](replaced(White, unit_costs=unit_costs)(N, 2))


def test_an_incomplete_ensemble_is_told_what_it_lacks():
    with pytest.raises(ValueError, match="n and covariance"):
        lpcnb.evaluate(replaced(White, __init__=lambda self: None)(), np.zeros((N, N)))
    with pytest.raises(ValueError, match="three things"):
        lpcnb.evaluate(replaced(White, unit_costs=lambda self, m: m[0])(N, 2), np.zeros((N, N)))


@pytest.mark.parametrize("name", QUADRATIC)
def test_a_file_is_reopened_given_its_ensemble_and_no_other(name, tmp_path, seed):
    path, network = (
        tmp_path / "net.npz",
        lpcnb.evaluate(QUADRATIC[name](), random_start(N, -1, seed)),
    )
    network.save(path)
    with np.load(path, allow_pickle=False) as file:
        assert (file["energy"], json.loads(file["lpcnb"].item())["format"]) == (network.energy, 3)
    assert np.array_equal(lpcnb.load(path, QUADRATIC[name]()).weights, network.weights)
    with pytest.raises(ValueError, match="pass it again"):
        lpcnb.load(path)
    for other in (White(N, 2.001), White(N + 1, 2), with_prior(lpcnb.Ternary())):
        with pytest.raises(ValueError, match="another cost"):
            lpcnb.load(path, other)


def test_a_store_never_serves_another_cost(tmp_path, monkeypatch, seed):
    def study(inputs):
        return lpcnb.runs(inputs, 2, entropy=-1, method="descent", rng=seed, store=tmp_path)

    first = study(White(N, 1.5))
    monkeypatch.setattr("lpcnb.storage.store.Store.put", lambda *_: pytest.fail("computed again"))
    assert np.array_equal(study(White(N, 1.5))[1].weights, first[1].weights)
    for other in (White(N, 1.5 + 1e-6), lpcnb.CorrelatedGaussian(N, 0.0)):
        with pytest.raises(ValueError, match="another problem"):
            study(other)
    # Even a cost that agrees at every filter by which the store knows it.
    monkeypatch.setattr("lpcnb.storage.own.same_ensemble", lambda *_: True)
    with pytest.raises(ValueError, match="other energies"):
        study(White(N, 3))


def test_local_workers_take_a_class_that_they_cannot_import(monkeypatch, seed):
    inputs = QUADRATIC["HiddenFeatures"]()
    alone = lpcnb.runs(inputs, 2, entropy=-1, method="descent", rng=seed)
    monkeypatch.setattr("lpcnb.study.workers.local_cores", lambda: 2)
    monkeypatch.setattr(squares, "__qualname__", "<locals>.squares")  # so it travels by value
    shared = lpcnb.runs(inputs, 2, entropy=-1, method="descent", rng=seed)
    assert np.array_equal(shared[1].weights, alone[1].weights)


def test_features_that_fill_the_space_leave_a_right_gradient(seed):
    def doubled(self, filters, smoothing=0.0):
        return tuple(2 * part for part in lpcnb.HiddenFeatures.unit_costs(self, filters, smoothing))

    directions = np.random.default_rng(seed).normal(size=(3, 3))
    plain, twice = (
        kind(directions, lpcnb.Ternary())
        for kind in (lpcnb.HiddenFeatures, replaced(lpcnb.HiddenFeatures, unit_costs=doubled))
    )
    best = lpcnb.solve(plain, ENTROPY, rng=seed)
    found = descend(twice, best.weights, entropy=ENTROPY)
    assert found.energy == pytest.approx(2 * best.energy, abs=1e-3)

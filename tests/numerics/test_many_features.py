"""Many features and the Gaussian admixture, against plain sums over every joint value."""

from itertools import product

import numpy as np
import pytest
from scipy.special import erf

import lpcnb
from lpcnb.model.priors import DiscretePrior
from lpcnb.solver.costs.compiled import flattened
from lpcnb.storage import archive
from lpcnb.toolkit import Chain, random_start, relax
from seeds import SEED

TERNARY, SKEWED = lpcnb.Ternary(0.7), DiscretePrior([-1, 3], [3, 1])
FAINT = lpcnb.Admixed(TERNARY, 0.4)
NOISES = [0, 1e-9, 1e-6, 1e-4, 1e-2, 1]


def listed(prior, mu, sigma):
    """⟨|x|⟩ for one unit, from every joint value of the coefficients."""
    mean, weight = np.zeros(1), np.ones(1)
    for response in mu:
        mean = np.add.outer(mean, response * prior.values).ravel()
        weight = np.outer(weight, prior.probabilities).ravel()
    if sigma == 0:
        return weight @ np.abs(mean)
    z = mean / (np.sqrt(2) * sigma)
    return weight @ (mean * erf(z) + sigma * np.sqrt(2 / np.pi) * np.exp(-z * z))


def responses(count, seed=SEED):
    """Columns of unit length: generic, tied, graded, and one or two features above the rest."""
    rng = np.random.default_rng(seed)
    columns = [rng.normal(size=count), np.ones(count), 0.4 ** rng.permutation(count)]
    for strong, faint in product([1, 2], [0, 1e-7, 1e-3, 0.1]):
        columns.append(rng.permutation([*[-1] * strong, *faint * rng.normal(size=count - strong)]))
    return np.transpose(columns) / np.linalg.norm(columns, axis=1)


@pytest.mark.parametrize("sigma", NOISES)
@pytest.mark.parametrize(
    ("prior", "count"),
    [(TERNARY, 7), (TERNARY, 10), (lpcnb.Ternary(0), 9), (lpcnb.PowerLaw(1.5), 4), (SKEWED, 14)],
)
def test_energy_equals_the_full_sum(prior, count, sigma):
    mu = responses(count)
    value = prior.mean_abs(mu, np.full(mu.shape[1], sigma))[0]
    np.testing.assert_allclose(value, [listed(prior, m, sigma) for m in mu.T], atol=1e-9, rtol=0)


def test_past_the_work_allowed_the_error_stays_small():
    mu = responses(13)
    value = TERNARY.mean_abs(mu, np.zeros(mu.shape[1]))[0]
    np.testing.assert_allclose(value, [listed(TERNARY, m, 0) for m in mu.T], atol=1e-6, rtol=0)


@pytest.mark.parametrize("sigma", [0, 1e-5, 0.05, 1])
@pytest.mark.parametrize("p_gauss", [0, 0.3, 1])
@pytest.mark.parametrize(("prior", "count"), [(TERNARY, 1), (SKEWED, 5), (lpcnb.Laplace(), 3)])
def test_admixture_is_an_average_over_which_features_are_gaussian(
    prior, count, p_gauss, sigma, seed
):
    mu, expected = np.random.default_rng(seed + 1).normal(size=(count, 4)), 0
    for gaussian in map(np.array, product([False, True], repeat=count)):
        noise = np.sqrt(sigma**2 + (mu[gaussian] ** 2).sum(axis=0))
        chance = np.where(gaussian, p_gauss, 1 - p_gauss).prod()
        expected += chance * prior.mean_abs(mu * ~gaussian[:, None], noise)[0]
    value = lpcnb.Admixed(prior, p_gauss).mean_abs(mu, np.full(4, sigma))[0]
    np.testing.assert_allclose(value, expected, atol=1e-8, rtol=0)


CASES = [
    (TERNARY, 12),
    (SKEWED, 11),
    (lpcnb.PowerLaw(1.5), 4),
    (FAINT, 1),
    (FAINT, 6),
    (lpcnb.Admixed(lpcnb.Laplace(), 0.5), 1),
    (lpcnb.Admixed(lpcnb.Laplace(), 0.5), 3),
]


def ensemble(prior, count):
    return lpcnb.HiddenFeatures(
        np.random.default_rng(SEED + 2).normal(size=(count, count + 4)), prior
    )


@pytest.mark.parametrize(("prior", "count"), CASES)
def test_gradient_and_compiled_twin(prior, count, seed):
    inputs, rng = ensemble(prior, count), np.random.default_rng(seed + 3)
    filters, step = rng.normal(size=(2, 3, inputs.n))
    filters[0] = np.linalg.pinv(inputs.directions)[:, 0] + 1e-2 * filters[0]  # nearly selective
    costs = inputs.unit_costs(filters, 0.01)
    up, down = (inputs.unit_costs(filters + h * step, 0.01)[0] for h in (1e-5, -1e-5))
    np.testing.assert_allclose((costs[1] * step).sum(axis=1), (up - down) / 2e-5, atol=1e-4)
    twin = flattened(inputs).unit_costs(filters, 0.01)
    for ours, expected in zip(twin, costs, strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-8)


@pytest.mark.parametrize(("prior", "count"), CASES)
def test_annealer_and_sampling_agree_with_the_energy(prior, count, seed):
    inputs, rng = ensemble(prior, count), np.random.default_rng(seed + 4)
    chain = Chain(inputs, random_start(inputs.n, -1, rng), -1, 0.01, rng)
    assert chain.advance(100.0, 50)[1] > 0
    net = lpcnb.evaluate(inputs, chain.weights)
    assert chain.energy == pytest.approx(net.energy, abs=1e-7)
    bills = np.abs(net.transform(inputs.sample(50_000, rng))).sum(axis=1)
    assert abs(bills.mean() - net.energy) < 5 * bills.std() / np.sqrt(len(bills))


def test_an_admixture_goes_wherever_a_prior_does(seed):
    inputs = lpcnb.HiddenFeatures(np.ones(6), FAINT)
    best = lpcnb.solve(inputs, temperature=0.65, rng=seed)
    assert 0 < best.free_energy() - lpcnb.lower_bound(inputs, 0.65) < 0.03
    assert lpcnb.learn(inputs, 0.65, rng=seed).free_energy() == pytest.approx(
        best.free_energy(), abs=0.03
    )
    uniform = relax(FAINT, [6], [[1]], 1.0)
    assert uniform.entropy == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(
    ("prior", "count", "version"), [(TERNARY, 9, 1), (TERNARY, 10, 2), (FAINT, 1, 2)]
)
def test_files_have_the_oldest_format_that_can_hold_them(tmp_path, prior, count, version, seed):
    inputs, schedule = ensemble(prior, count), lpcnb.Schedule(10, growth=10)
    first, again = (
        lpcnb.runs(inputs, 1, entropy=-1, schedule=schedule, store=tmp_path, rng=seed)[0]
        for _ in "12"
    )
    np.testing.assert_array_equal(first.weights, again.weights)
    first.save(tmp_path / "net.npz")
    loaded = lpcnb.load(tmp_path / "net.npz")
    assert (repr(loaded.inputs), loaded.energy) == (repr(inputs), first.energy)
    assert {archive.read(file)[0]["format"] for file in tmp_path.iterdir()} == {version}


def test_admixing_twice_adds_up():
    assert repr(lpcnb.Admixed(FAINT, 0.5)) == "Admixed(Ternary(p0=0.7), p_gauss=0.7)"


@pytest.mark.parametrize(
    ("prior", "p_gauss", "cause"),
    [(TERNARY, 1.1, "p_gauss"), (TERNARY, np.nan, "p_gauss"), (lpcnb.Laplace, 0.5, "prior")],
)
def test_bad_admixture_names_its_cause(prior, p_gauss, cause):
    with pytest.raises(ValueError, match=cause):
        lpcnb.Admixed(prior, p_gauss)

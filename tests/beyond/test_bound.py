"""Attempts to get below the bound, and the places where it must be close."""

import numpy as np
import pytest
from scipy.optimize import minimize

import lpcnb
from lpcnb.beyond.bound import lower_bound
from lpcnb.beyond.bound.boxes import CELLS, WIDTH, enclose
from lpcnb.beyond.bound.costs import SLACK, ellipsoid, least_costs
from lpcnb.beyond.bound.leader import FORBIDDEN, Leader
from lpcnb.beyond.bound.trace import price
from lpcnb.model.priors import MEAN_ABS_GAUSSIAN as G
from lpcnb.toolkit import DiscretePrior

PRIORS = [
    lpcnb.Ternary(0.0),
    lpcnb.Ternary(0.5),  # its cost is not monotonic in the feature's share
    lpcnb.Ternary(0.7),
    lpcnb.Ternary(0.99),
    lpcnb.Laplace(),
    lpcnb.PowerLaw(1.0),
    DiscretePrior([-1, 9], [9, 1]),
    lpcnb.Admixed(lpcnb.Ternary(0.7), 0.6),
]
EVERY_SHARE = np.array([0.0, 1.0])


def random_prior(rng):
    values, probabilities = rng.standard_normal(4) ** 3, rng.dirichlet(np.ones(4))
    return DiscretePrior(values - probabilities @ values, probabilities)


def optimised(inputs, temperature, rng, shares=None):
    """Descend with SciPy, ignoring stability: the bound covers unstable networks too.

    `shares` is the least and the most of each unit's variance that the feature may make up.
    """
    free = ~np.eye(inputs.n, dtype=bool)

    def network(entries):
        weights = np.zeros(free.shape)
        weights[free] = entries
        return lpcnb.evaluate(inputs, weights)

    def cost(entries):
        net = network(entries)
        slope = inputs.gradient(net.weights) + temperature * net.filters.T
        return net.free_energy(temperature), slope[free]

    def room(entries):
        share = network(entries).signal_ratios[0] ** 2
        return np.append(share - shares[0], shares[1] - share)

    start = rng.standard_normal(free.sum()) * rng.choice([0.2, 1])
    limits = {"type": "ineq", "fun": room} if shares else ()
    options = {"maxiter": 60}
    found = minimize(cost, start, jac=True, method="SLSQP", constraints=limits, options=options)
    return network(found.x)


def angle(u, v):
    return np.arccos(min(abs(u @ v) / np.linalg.norm(u) / np.linalg.norm(v), 1))


def angles_of(net):
    """The leader, and its θ, α, β and γ."""
    leader, phi = net.signal_ratios.argmax(), net.inputs.directions[0]
    axis = np.eye(len(phi))[leader]
    row, column = net.filters[leader], axis + net.weights[:, leader]
    return leader, angle(row, phi), angle(column, phi), angle(row, column), angle(column, axis)


@pytest.mark.parametrize("case", range(24))
def test_no_network_goes_below_with_one_feature(case, seed):
    rng = np.random.default_rng(seed + case)
    prior = PRIORS[case % 8] if case < 16 else random_prior(rng)
    n, temperature = rng.integers(2, 6), np.exp(rng.uniform(-2.5, 1.2))
    inputs = lpcnb.HiddenFeatures(rng.standard_normal(n) ** (case % 3), prior)
    floor = lower_bound(inputs, temperature)
    for _ in range(4):
        assert optimised(inputs, temperature, rng).free_energy(temperature) >= floor


@pytest.mark.parametrize("option", ["selective", "unselective"])
@pytest.mark.parametrize("case", range(12))
def test_no_network_goes_below_under_a_restriction(case, option, seed):
    rng = np.random.default_rng(seed + case)
    n, temperature = rng.integers(2, 6), [0.4, 0.85, 1.0, 1.4][case % 4]
    inputs = lpcnb.HiddenFeatures(rng.uniform(0.5, 1, n) ** (case % 3), PRIORS[(case + 1) % 7])
    shares = (0.9001 * np.eye(n)[0], 2) if option == "selective" else (0, 0.8999)
    nets = [optimised(inputs, temperature, rng, shares) for _ in range(4)]
    allowed = [net for net in nets if net.detected[0] == (option == "selective")]
    lowest = min(net.free_energy(temperature) for net in allowed)
    assert lowest >= lower_bound(inputs, temperature, **{option: True})


@pytest.mark.parametrize("temperature", [0.85, 1.0])
def test_an_attack_comes_close_to_the_selective_floor(temperature, seed):
    """So that the attacks above would notice a floor that is a little too high."""
    inputs, rng = lpcnb.HiddenFeatures(np.ones(5), lpcnb.Ternary(0.6)), np.random.default_rng(seed)
    nets = [optimised(inputs, temperature, rng, (0.9001 * np.eye(5)[0], 2)) for _ in range(6)]
    lowest = min(net.free_energy(temperature) for net in nets if net.detected[0])
    assert 0 < lowest - lower_bound(inputs, temperature, selective=True) < 0.03


def share_of(net):
    return min(net.signal_ratios.max() ** 2, 1)


@pytest.mark.parametrize("case", range(16))
def test_no_network_goes_below_the_floor_of_its_own_share(case, seed):
    rng = np.random.default_rng(seed + case)
    n, temperature = rng.integers(2, 6), [0.5, 0.83, 1.1, 1.6][case % 4]
    prior = PRIORS[case // 2] if case % 2 else random_prior(rng)
    inputs = lpcnb.HiddenFeatures(rng.standard_normal(n) ** (case % 3), prior)
    target, first = rng.uniform(0.05, 0.99), np.eye(n)[np.abs(inputs.directions).argmax()]
    net = optimised(inputs, temperature, rng, (target * first, target))
    share = share_of(net)  # whether or not the descent got there
    for band in (share, share), [(share / 2, share), (share, 1)][rng.integers(2)]:
        assert net.free_energy(temperature) >= lower_bound(inputs, temperature, share=band)


@pytest.mark.parametrize("share", [0.8, 0.9, 0.97])
def test_two_units_come_close_to_the_floor_of_their_share(share):
    """With φ on the first unit, one weight sets its share, and the other is free."""
    inputs, turn = lpcnb.HiddenFeatures([1, 0], lpcnb.Ternary(0.7)), np.sqrt(1 / share - 1)
    nets = [lpcnb.evaluate(inputs, [[0, turn], [w, 0]]) for w in np.linspace(-1, 0, 200)]
    lowest = min(net.free_energy(0.6) for net in nets)
    assert 0 < lowest - lower_bound(inputs, 0.6, share=(share, share)) < 0.03


@pytest.mark.parametrize("cell", [0, 1, 1000, CELLS // 4, CELLS // 2, CELLS - 2])
def test_a_band_is_rounded_outwards_to_whole_cells(cell):
    inputs = lpcnb.HiddenFeatures(np.ones(3), lpcnb.Ternary(0.7))

    def cells(*places):
        band = np.cos(WIDTH * np.array(places)) ** 2
        return np.flatnonzero(Leader(inputs, 1.0, band).costs[1] < FORBIDDEN).tolist()

    assert cells(cell + 0.9, cell + 0.9) == [cell]
    assert cells(cell + 1.1, cell + 0.9) == [cell, cell + 1]
    assert cells(cell + 1, cell + 1) == [cell, cell + 1]


def test_selective_and_unselective_are_bands():
    inputs = lpcnb.HiddenFeatures(np.ones(5), lpcnb.Ternary(0.7))
    for options, band in (
        ({}, (0, 1)),
        ({"selective": True}, [0.9, 1]),
        ({"unselective": True}, np.array([0, 0.9])),
    ):
        assert lower_bound(inputs, 0.85, **options) == lower_bound(inputs, 0.85, share=band)


@pytest.mark.parametrize(("temperature", "band"), [(0.832, (0.7, 0.98)), (1.127, (0.5, 0.8))])
def test_it_rules_out_a_band_where_the_phases_meet(temperature, band):
    inputs = lpcnb.HiddenFeatures(np.ones(36), lpcnb.Ternary(0.7))
    unwired = inputs.energy(np.zeros((36, 36)))
    assert lower_bound(inputs, temperature) < unwired < lower_bound(inputs, temperature, share=band)


@pytest.mark.parametrize("band", [(0, 1e-300), (1, 1), (1 - 1e-16, 1)])
def test_extreme_bands_give_a_finite_bound(band):
    inputs = lpcnb.HiddenFeatures(np.ones(3), lpcnb.Ternary(0.7))
    assert lower_bound(inputs, 0.9) - 0.01 < lower_bound(inputs, 0.9, share=band) < np.inf


@pytest.mark.parametrize("case", range(9))
def test_no_network_goes_below_with_other_inputs(case, seed):
    rng = np.random.default_rng(seed + case)
    inputs = [
        lpcnb.HiddenFeatures(rng.standard_normal((2 + case % 2, 3)), PRIORS[case % 8]),
        lpcnb.CorrelatedGaussian(4, rng.random()),
        lpcnb.Samples(rng.standard_normal((300, 3)) ** 3 @ rng.standard_normal((3, 3))),
    ][case % 3]
    for temperature in (0.2, 1.5):
        found = optimised(inputs, temperature, rng).free_energy(temperature)
        assert -np.inf < lower_bound(inputs, temperature) <= found


@pytest.mark.parametrize("features", [2, 3, 9])
@pytest.mark.parametrize("prior", PRIORS)
def test_the_ellipsoid_lies_under_the_cost_of_mixing_features(prior, features):
    """Equal parts of two binary features are the cheapest mixture that there is."""
    inputs = lpcnb.HiddenFeatures(np.eye(features), prior)
    mixtures = np.tril(np.ones((features, features)))
    least = G * ellipsoid(inputs).max() * np.linalg.norm(mixtures, axis=1)
    assert (inputs.unit_costs(mixtures)[0] >= least).all()


@pytest.mark.parametrize("case", range(8))
def test_a_good_network_is_above_every_box_that_holds_it(case, seed):
    """Optima for sparser priors crowd the feature into a second unit, as the proof forbids."""
    rng = np.random.default_rng(seed + case)
    n, temperature = rng.integers(4, 13), rng.uniform(*[(0.5, 0.79), (0.8, 1.6)][case > 4])
    direction = 1 + 0.3 * (case % 2) * rng.standard_normal(n)
    inputs = lpcnb.HiddenFeatures(direction, lpcnb.Ternary(0.75))
    leader = Leader(inputs, temperature / G, EVERY_SHARE)
    for p0 in (0.75, 0.85, 0.95):
        sparser = lpcnb.HiddenFeatures(direction, lpcnb.Ternary(p0))
        weights = lpcnb.solve(sparser, temperature=temperature, effort=0.02, rng=rng).weights
        net = lpcnb.evaluate(inputs, weights)
        _, theta, alpha, beta, gamma = angles_of(net)
        spare = max(gamma - max(leader.nearest_axis - theta - beta, 0), 0)
        excess = net.free_energy(temperature) / temperature - n * (1 + np.log(G / temperature))
        for floor, angles in (
            (leader.cold_floor, [theta, alpha]),
            (leader.warm_floor, [theta, beta, spare]),
        ):
            cells = (np.array(angles) / WIDTH).astype(int)[:, None]
            for size in (1, 64, 4096):
                assert excess >= floor(cells // size * size, size, np.inf)[0] - n * SLACK


@pytest.mark.parametrize("n", [3, 4, 9])
def test_the_weights_allow_the_other_filters_their_length(n, seed):
    rng = np.random.default_rng(seed + n)
    inputs = lpcnb.HiddenFeatures(rng.standard_normal(n), lpcnb.Ternary(0.7))
    boxes = Leader(inputs, 1.0, EVERY_SHARE)
    for size in np.geomspace(1e-3, 5, 300):
        net = lpcnb.evaluate(inputs, size * rng.standard_normal((n, n)) * (1 - np.eye(n)))
        leader, theta, _, beta, gamma = angles_of(net)
        largest, least = boxes._weights(*np.tile([[theta], [beta], [gamma]], 2))
        others = np.delete(net.filters, leader, axis=0)
        lengths = np.linalg.norm(others, axis=1)
        s = np.linalg.svd(others / lengths[:, None], compute_uv=False)
        assert lengths.sum() <= largest / s[-1] + (1 / s[1:-1]).sum() + least / s[0]


@pytest.mark.parametrize("case", range(12))
def test_the_price_is_the_least_over_spectra_of_any_shape(case, seed):
    rng = np.random.default_rng(seed + case)
    n, heat = [2, 3, 5, 12][case % 4], np.exp(rng.uniform(0, 1))
    weights = np.array([1 + case % 3 * rng.random(), *np.ones(n - 2), rng.random()])

    def cost(logs):
        s = np.sort(np.exp(logs)) * np.sqrt(n / np.exp(2 * logs).sum())
        length = min(weights @ (1 / s) / (n * heat), 1)
        return n * (length - 1 - np.log(length)) - np.log(s).sum()

    starts = [0.01 * rng.standard_normal(n), *rng.standard_normal((5, n)), -3 * np.eye(n)[0]]
    lowest = min(minimize(cost, start, bounds=[(-9, 9)] * n).fun for start in starts)
    assert -1e-12 < lowest - price(n, heat, weights[:1], weights[-1:], 1e-7)[0] < 1e-5


def test_an_enclosure_finds_a_dip_that_no_grid_would():
    def floor(boxes, size, enough):
        distance = np.abs(boxes + size / 2 - [[123_456], [7_890]]) - size / 2
        return np.minimum(distance.clip(0).sum(axis=0) - 3, WIDTH * boxes[0])

    assert enclose(floor, 2, 1e-6) == -3


@pytest.mark.parametrize("prior", PRIORS)
def test_the_table_of_costs_is_a_close_floor(prior, seed):
    theta = np.random.default_rng(seed).uniform(0, np.pi / 2, 5000)
    cost = prior.mean_abs(np.cos(theta)[None], np.sin(theta))[0] / G
    excess = cost - least_costs(prior)[(theta / WIDTH).astype(int)]
    assert excess.min() > -1e-13 and excess.max() < 2e-5


def test_it_is_the_minimum_for_cold_gaussian_inputs(seed):
    inputs = lpcnb.CorrelatedGaussian(10, 0.6)
    found = lpcnb.solve(inputs, temperature=0.5, effort=0.1, rng=seed).free_energy()
    assert 0 <= found - lower_bound(inputs, 0.5) < 1e-6


def test_it_is_the_minimum_for_a_cold_feature_on_one_unit():
    """With φ on the first unit, the other two can be turned and shortened freely."""
    inputs, temperature = lpcnb.HiddenFeatures([1, 0, 0], lpcnb.Ternary(0.7)), 0.3**0.5
    turn = np.sqrt((G / temperature) ** 2 - 1)
    net = lpcnb.evaluate(inputs, [[0, 0, 0], [0, 0, turn], [0, -turn, 0]])
    assert 0 <= net.free_energy(temperature) - lower_bound(inputs, temperature) < 2e-5


@pytest.mark.parametrize(("temperature", "gap"), [(0.7, 2e-4), (0.79, 3e-3)])
def test_it_proves_the_papers_optimum_selective(temperature, gap, seed):
    inputs = lpcnb.HiddenFeatures(np.ones(36), lpcnb.Ternary(0.7))
    found = lpcnb.solve(inputs, temperature=temperature, effort=0.3, rng=seed).free_energy()
    assert 0 <= found - lower_bound(inputs, temperature) < gap
    assert lower_bound(inputs, temperature, unselective=True) > found


def test_it_proves_the_middle_phase_unselective_and_the_hot_one_selective(seed):
    inputs = lpcnb.HiddenFeatures(np.ones(36), lpcnb.Ternary(0.7))
    unwired = inputs.energy(np.zeros((36, 36)))
    assert all(lower_bound(inputs, T, selective=True) > unwired for T in (0.84, 0.9, 1.0))
    hot = lpcnb.solve(inputs, temperature=1.2, effort=0.02, rng=seed).free_energy()
    assert 27.9 < lower_bound(inputs, 1.2) < hot < 28.2 < lower_bound(inputs, 1.2, unselective=True)


@pytest.mark.parametrize("n", [2, 3, 36, 2000])
@pytest.mark.parametrize("temperature", [0.9, 1.2, 3.0, 50.0])
def test_it_is_the_minimum_for_warm_white_noise(n, temperature):
    """The best networks have one weight throughout, so I + W has the eigenvalues below."""
    rest = np.geomspace(1e-6, 1, 1_000_000)
    shared = n - (n - 1) * rest
    energy = G * np.sqrt(n * (shared**-2 + (n - 1) * rest**-2))
    least = (energy + temperature * (np.log(shared) + (n - 1) * np.log(rest))).min()
    assert 0 <= least - lower_bound(lpcnb.CorrelatedGaussian(n, 0), temperature) < 1e-3


@pytest.mark.parametrize("temperature", [1e-12, 1e12])
@pytest.mark.parametrize("p0", [0.0, 1 - 1e-12])
def test_extremes_give_a_finite_bound(temperature, p0):
    inputs = lpcnb.HiddenFeatures(np.ones(3), lpcnb.Ternary(p0))
    assert -np.inf < lower_bound(inputs, temperature) <= inputs.energy(np.zeros((3, 3)))


def test_bad_arguments_are_named():
    gaussian = lpcnb.CorrelatedGaussian(3, 0.5)
    with pytest.raises(ValueError, match="temperature must be positive"):
        lower_bound(gaussian, 0)
    with pytest.raises(ValueError, match="inputs must be"):
        lower_bound(np.eye(3), 1.0)
    for option in ("selective", "unselective"):
        with pytest.raises(ValueError, match=f"^{option}=True needs .* one feature"):
            lower_bound(gaussian, 1.0, **{option: True})
    with pytest.raises(ValueError, match="both selective and unselective"):
        lower_bound(gaussian, 1.0, selective=True, unselective=True)
    with pytest.raises(ValueError, match=r"^ask for one band"):
        lower_bound(gaussian, 1.0, selective=True, share=(0.9, 1))
    for inputs in gaussian, lpcnb.HiddenFeatures(np.eye(2), lpcnb.Laplace()):
        with pytest.raises(ValueError, match=r"^share needs .* one feature"):
            lower_bound(inputs, 1.0, share=(0, 1))


@pytest.mark.parametrize(
    ("band", "reason"),
    [
        ((0.9, 0.7), "is empty"),
        ((0, 0), "is empty"),
        ((-0.1, 0.5), "between 0 and 1"),
        ((70, 90), "between 0 and 1"),
        (0.5, "a pair"),
        ((), "a pair"),
        ((0.1, 0.2, 0.3), "a pair"),
        ((0.1, np.nan), "finite"),
        ("low", "real numbers"),
    ],
)
def test_a_bad_band_is_named(band, reason):
    with pytest.raises(ValueError, match=f"^share.*{reason}"):
        lower_bound(lpcnb.HiddenFeatures(np.ones(3), lpcnb.Laplace()), 1.0, share=band)

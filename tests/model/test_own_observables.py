"""Each observable of an ensemble of one's own is right, or is refused with the remedy."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import lpcnb
from lpcnb.display import plot_responses
from lpcnb.toolkit import DiscretePrior, random_start

N = 5
PHI = np.full((1, N), N**-0.5)
TWO = np.linalg.qr(np.vander(np.arange(N), 2))[0].T + np.array([[0], [0.1]])
TWO /= np.linalg.norm(TWO, axis=1, keepdims=True)
TERNARY = lpcnb.Ternary(0.7)
COLOURED = np.diag(np.linspace(0.5, 2, N))
ZERO = np.zeros((N, N))


class Added(lpcnb.Inputs):
    """Features of the given strengths, added to the noise `mixing` z. The cost is ⟨x²⟩."""

    def __init__(self, strength, directions=PHI, mixing=None, prior=TERNARY, **attributes):
        self.n, self.directions, self.law = N, directions, prior
        self.signals = np.reshape(strength, (-1, 1)) * directions
        self.mixing = np.eye(N) if mixing is None else mixing
        self.covariance = self.mixing @ self.mixing.T + self.signals.T @ self.signals
        vars(self).update(attributes)

    def background(self, count, rng):
        return rng.standard_normal((count, N))

    def sample(self, count, rng=None):
        rng = np.random.default_rng(rng)
        features = self.law.sample((count, len(self.signals)), rng) @ self.signals
        return features + self.background(count, rng) @ self.mixing.T

    def unit_costs(self, filters, smoothing=0.0):
        shaped = filters @ self.covariance
        return np.vecdot(shaped, filters), 2 * shaped, np.full(len(filters), 2.0)


class WithNoise(Added):
    def noise(self, filters):
        return np.linalg.norm(filters @ self.mixing, axis=1)


class InLaplaceNoise(Added):
    def background(self, count, rng):
        return lpcnb.Laplace().sample((count, N), rng)


def replaced(parent, **members):
    return type("Mine", (parent,), members)


RIGHT = {
    "strong": lambda: Added(5, amplitude=5),
    "weak": lambda: Added(0.3, amplitude=0.3),
    "in the class": lambda: replaced(Added, amplitude=5)(5),
    "unequal": lambda: Added([4, 0.5], TWO, amplitude=[4, 0.5]),
    "coloured noise": lambda: Added(1, mixing=COLOURED, amplitude=1.0),
    "Laplace noise": lambda: InLaplaceNoise(2, amplitude=2),
    "no noise": lambda: Added(2, mixing=ZERO, amplitude=2),
    "rare": lambda: Added(5, prior=lpcnb.Ternary(0.9999), amplitude=5),
    "long tail": lambda: Added(5, prior=lpcnb.PowerLaw(2.0), amplitude=5),
    "tiny units": lambda: Added(5e-6, mixing=1e-6 * np.eye(N), amplitude=5e-6),
    "own noise": lambda: WithNoise(5, amplitude=5),
    # The covariance or the method noise confirms the default amplitude.
    "added to white": lambda: Added(1, TWO, 0.5 * np.eye(N)),
    "as in the paper": lambda: Added(1, mixing=np.eye(N) - PHI.T @ PHI),
    "confirmed by noise": lambda: WithNoise(1, mixing=COLOURED),
}


@pytest.mark.parametrize("name", RIGHT)
def test_the_observables_are_those_of_the_parts(name, seed):
    inputs = RIGHT[name]()
    net = lpcnb.evaluate(inputs, random_start(N, -1, seed))
    signal = np.abs(inputs.signals @ net.filters.T)
    noise = np.linalg.norm(net.filters @ inputs.mixing, axis=1)
    whole = np.sqrt(noise**2 + (signal**2).sum(axis=0))
    np.testing.assert_allclose(net.signal_ratios, signal / whole)
    np.testing.assert_allclose(net.sigma, noise, atol=1e-6 * whole.max())


def test_a_picture_draws_each_feature_at_its_own_strength():
    net = lpcnb.evaluate(Added([4, 0.5], np.eye(N)[:2], amplitude=[4, 0.5]), ZERO)
    ax = Figure().add_subplot()
    plot_responses(ax, net)
    assert [max(bars.lines[0].get_ydata()) for bars in ax.containers] == [4, 0.5]


def test_a_unit_that_a_strong_feature_fills_is_selective():
    net = lpcnb.evaluate(Added(5, np.eye(N)[:1], amplitude=5), ZERO)
    assert net.signal_ratios[0, 0] == pytest.approx(5 / 26**0.5)
    assert net.detected[0] and net.sigma == pytest.approx(np.ones(N))


REFUSED = {
    "strong": (lambda: Added(5), "set Added.amplitude"),
    "weak": (lambda: Added(0.3), "set Added.amplitude"),
    "weak in faint noise": (lambda: Added(0.3, mixing=0.1 * np.eye(N)), "more variance"),
    "too large": (lambda: Added(2, amplitude=5), "more variance"),
    "too small": (lambda: Added(5, amplitude=3), "less variance than its samples"),
    "too small for Laplace": (lambda: Added(5, prior=lpcnb.Laplace(), amplitude=1), "less var"),
    "too many": (lambda: Added(5, amplitude=[5, 5]), "one for each direction"),
    "forgot the noise": (lambda: Added(5, amplitude=5, covariance=26 * np.eye(N)), "covariance"),
    "forgot the feature": (lambda: Added(1, covariance=np.eye(N)), "do not have its covariance"),
}


@pytest.mark.parametrize("observable", ["sigma", "signal_ratios", "detected"])
@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_right_names_the_remedy_every_time(name, observable):
    make, remedy = REFUSED[name]
    net = lpcnb.evaluate(make(), ZERO)
    for _ in range(2):
        with pytest.raises(ValueError, match=remedy):
            getattr(net, observable)


def test_a_search_needs_no_amplitude_and_the_advice_can_be_followed(tmp_path, seed):
    inputs = Added(5)
    net = lpcnb.solve(inputs, -3, effort=0.1, rng=seed)
    assert "E=" in repr(net)
    net.save(tmp_path / "net.npz")
    assert lpcnb.load(tmp_path / "net.npz", inputs).energy == net.energy
    inputs.amplitude = 5
    assert net.sigma == pytest.approx(np.linalg.norm(net.filters, axis=1))
    inputs.amplitude = 6
    with pytest.raises(ValueError, match="more variance"):
        _ = net.signal_ratios


def test_a_method_for_the_noise_gives_sigma_alone_and_is_checked():
    net = lpcnb.evaluate(WithNoise(5), ZERO)
    assert net.sigma == pytest.approx(np.ones(N))
    with pytest.raises(ValueError, match="does not add up"):
        _ = net.signal_ratios
    whole = replaced(Added, noise=lambda self, filters: lpcnb.Inputs.noise(self, filters))
    with pytest.raises(ValueError, match="larger than the noise in its samples"):
        _ = lpcnb.evaluate(whole(5), ZERO).sigma


def test_the_samples_are_drawn_once():
    inputs = Added(5, amplitude=5)
    first = lpcnb.evaluate(inputs, ZERO)
    expected = first.sigma, first.signal_ratios
    inputs.law = None
    again = lpcnb.evaluate(inputs, ZERO)
    np.testing.assert_equal((again.sigma, again.signal_ratios), expected)


def test_the_default_amplitude_in_coloured_noise_still_serves_but_warns():
    stated = lpcnb.evaluate(Added(1, mixing=COLOURED, amplitude=1.0), ZERO)
    with pytest.warns(UserWarning, match="cannot be verified: set Added.amplitude"):
        ratios = lpcnb.evaluate(Added(1, mixing=COLOURED), ZERO).signal_ratios
    np.testing.assert_array_equal(ratios, stated.signal_ratios)


def hidden(prior=None):
    return lpcnb.HiddenFeatures(PHI, prior or lpcnb.Ternary(0.7))


@pytest.mark.parametrize(
    ("make", "owner", "name", "value"),
    [
        (hidden, None, "covariance", COLOURED),
        (hidden, None, "directions", np.eye(N)[:1]),
        (hidden, None, "amplitude", 5),
        (hidden, "prior", "p0", 0.9),
        (lambda: hidden(lpcnb.PowerLaw()), "prior", "gamma", 2.0),
        (lambda: lpcnb.CorrelatedGaussian(N, 0.2), None, "c", 0.5),
        (lambda: lpcnb.Samples(hidden().sample(99, 0), screen=False), None, "covariance", COLOURED),
    ],
)
def test_an_attribute_that_would_be_half_obeyed_is_refused(make, owner, name, value):
    inputs = make()
    if owner is None:  # a change after the first use is seen too
        lpcnb.evaluate(inputs, ZERO)
    setattr(getattr(inputs, owner) if owner else inputs, name, value)
    with pytest.raises(ValueError, match=rf"\.{name} was changed"):
        lpcnb.solve(inputs, -1)


def test_a_subclass_may_only_repeat_its_parents_covariance():
    class Coloured(lpcnb.HiddenFeatures):
        def __init__(self, covariance):
            super().__init__(PHI, TERNARY)
            self.covariance = covariance

    assert lpcnb.evaluate(Coloured(np.eye(N)), ZERO).energy == hidden().energy(ZERO)
    in_the_body = replaced(lpcnb.HiddenFeatures, covariance=COLOURED)(PHI, TERNARY)
    for inputs in Coloured(COLOURED), in_the_body:
        with pytest.raises(ValueError, match="covariance was changed"):
            lpcnb.evaluate(inputs, ZERO)
    net = lpcnb.evaluate(replaced(Coloured, unit_costs=Added.unit_costs)(COLOURED), ZERO)
    assert net.energy == pytest.approx(COLOURED.trace())
    with pytest.raises(ValueError, match="do not have its covariance"):
        _ = net.signal_ratios


def test_a_prior_without_unit_variance_is_found_out():
    prior = DiscretePrior([-1, 1], [1, 1])
    prior.values = 5 * prior.values
    with pytest.raises(ValueError, match="unit variance for a prior"):
        _ = lpcnb.evaluate(hidden(prior), ZERO).detected


def test_a_gaussian_obeys_another_covariance_in_its_samples_and_its_file(tmp_path, seed):
    inputs = lpcnb.CorrelatedGaussian(N, 0.1)
    inputs.covariance = COLOURED
    net = lpcnb.evaluate(inputs, ZERO)
    assert net.sigma**2 == pytest.approx(COLOURED.diagonal())
    # A variance from 10⁵ samples is good to 0.45%.
    assert inputs.sample(10**5, seed).var(axis=0) == pytest.approx(COLOURED.diagonal(), rel=0.03)
    with pytest.raises(ValueError, match="amplitude"):
        _ = net.signal_ratios
    net.save(tmp_path / "net.npz")
    with pytest.raises(ValueError, match="pass it again"):
        lpcnb.load(tmp_path / "net.npz")


def test_an_attribute_called_noise_is_named():
    net = lpcnb.evaluate(Added(5, amplitude=5, noise=1.0), ZERO)
    assert net.signal_ratios == pytest.approx(np.full((1, N), (5 / 6) ** 0.5))
    with pytest.raises(ValueError, match="attribute called noise, which hides the method"):
        _ = net.sigma
    with pytest.raises(ValueError, match="attribute called noise, which hides the method"):
        lpcnb.solve(replaced(lpcnb.CorrelatedGaussian, noise=0.1)(N, 0.2), -1)


@pytest.mark.parametrize("with_gradient", [False, True])
def test_a_penalty_on_the_weights_is_named(with_gradient):
    class Wired(Added):
        def unit_costs(self, filters, smoothing=0.0):
            cost, gradient, curvature = super().unit_costs(filters)
            matrix = np.linalg.inv(filters)
            weights = matrix - np.eye(N)
            gradient = gradient - with_gradient * 0.2 * matrix.T @ weights @ matrix.T
            return cost + 0.1 * (weights**2).sum(axis=1), gradient, curvature

    with pytest.raises(ValueError, match=r"penalty on the weights.*bounds="):
        lpcnb.solve(Wired(1), -1)


def test_a_list_of_priors_is_named():
    priors = [TERNARY, lpcnb.Laplace()]
    for make in lambda: lpcnb.HiddenFeatures(TWO, priors), lambda: lpcnb.Admixed(priors, 0.1):
        with pytest.raises(ValueError, match="all features share, and not a list"):
            make()
    with pytest.raises(ValueError, match="all features share"):
        DiscretePrior([[-1, 0, 1]] * 2, [[1, 2, 1], [1, 8, 1]])


def test_a_prior_that_differs_by_feature_is_served_but_not_by_the_bound():
    class Unlike(lpcnb.Prior):
        """The first feature is ±1, and the second Gaussian."""

        def sample(self, shape, rng=None):
            draws = np.random.default_rng(rng).standard_normal(shape)
            return np.c_[np.sign(draws[:, 0]), draws[:, 1]]

        def mean_abs(self, mu, sigma):
            binary, gaussian = mu
            value, d_mu, d_var = lpcnb.Ternary(0).mean_abs(binary[None], np.hypot(sigma, gaussian))
            return value, np.vstack([d_mu, 2 * gaussian * d_var]), d_var

    inputs = lpcnb.HiddenFeatures(np.eye(N)[:2], Unlike())
    net = lpcnb.evaluate(inputs, ZERO)
    assert net.energy == pytest.approx(1 + (N - 1) * (2 / np.pi) ** 0.5) and net.detected.all()
    with pytest.raises(ValueError, match="differs from feature to feature"):
        lpcnb.lower_bound(inputs, 0.6)

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import lpcnb
from lpcnb.annealing.starts import random_start
from lpcnb.display import (
    gallery,
    panels,
    plot_conditional,
    plot_network,
    plot_responses,
    plot_spectrum,
    plot_weights,
    unit_order,
)
from lpcnb.display.circuit import MOST_LINKS, ring
from seeds import SEED

AMPLITUDE = 1 / np.sqrt(1 - 0.7)


@pytest.fixture
def ax():
    return Figure().subplots()


def random_network(n=6, seed=SEED, features=1):
    directions = np.random.default_rng(seed).standard_normal((features, n))
    inputs = lpcnb.HiddenFeatures(directions, lpcnb.Ternary(0.7))
    return lpcnb.evaluate(inputs, random_start(n, -1.0, seed))


def detector(network, *units):
    """The same weights, facing the features that these units alone respond to."""
    columns = (np.eye(network.inputs.n) + network.weights)[:, units].T
    return lpcnb.evaluate(lpcnb.HiddenFeatures(columns, lpcnb.Ternary(0.7)), network.weights)


def test_panels_are_lettered_row_by_row():
    figure, axes = panels(2, 2)
    plt.close(figure)
    assert [ax.texts[0].get_text() for ax in axes] == ["(a)", "(b)", "(c)", "(d)"]
    assert axes[1].get_subplotspec().colspan.start == 1
    assert not axes[0].spines["top"].get_visible()


@settings(max_examples=20, deadline=None)
@given(n=st.integers(3, 9), seed=st.integers(0, 99), features=st.integers(1, 2))
def test_unit_order_is_a_permutation(n, seed, features):
    assert sorted(unit_order(random_network(n, seed, features))) == list(range(n))


def test_selective_units_come_first_feature_by_feature():
    network = detector(random_network(8), 5, 2)
    assert list(unit_order(network)[:2]) == [5, 2]


def test_groups_are_gathered_when_no_unit_is_selective():
    signs = np.array([1, -1, 1, -1, -1, 1, 1, -1])
    inputs = lpcnb.HiddenFeatures(np.ones(8), lpcnb.Ternary(0.7))
    network = lpcnb.evaluate(inputs, 0.2 * (np.outer(signs, signs) - np.eye(8)))
    assert np.count_nonzero(np.diff(signs[unit_order(network)])) == 1


def test_weights_keep_their_direction_and_a_scale_centred_on_zero(ax):
    network = detector(random_network(), 4)
    image = plot_weights(ax, network)
    assert image.get_array()[0, 1] == network.weights[4, unit_order(network)[1]]
    assert image.norm(0) == 0.5


def test_conditional_densities_match_sampled_outputs(ax, seed):
    network = random_network()
    plot_conditional(ax, network, unit=2)
    samples = network.inputs.sample(40_000, rng=seed)
    coefficients = samples @ network.inputs.directions[0]
    for line, a in zip(ax.lines, [0, np.sign(network.mu[0, 2]) * AMPLITUDE], strict=True):
        outputs = network.transform(samples[np.isclose(coefficients, a)])[:, 2]
        x, density = line.get_data()
        mean = np.trapezoid(x * density, x)
        spread = np.sqrt(np.trapezoid((x - mean) ** 2 * density, x))
        error = 4 * outputs.std() / np.sqrt(len(outputs))
        assert (mean, spread) == pytest.approx((outputs.mean(), outputs.std()), abs=error)


def test_a_noiseless_unit_is_drawn_as_two_spikes(ax):
    plot_conditional(
        ax, lpcnb.evaluate(lpcnb.HiddenFeatures([0, 1], lpcnb.Ternary()), [[0] * 2] * 2)
    )
    positions = np.array([line.get_xdata() for line in ax.lines])
    assert positions == pytest.approx(np.array([[0, 0], [AMPLITUDE, AMPLITUDE]]))


def test_responses_are_the_outputs_for_each_feature_alone(ax):
    network = random_network(features=2)
    plot_responses(ax, network)
    outputs = network.transform(AMPLITUDE * network.inputs.directions)[:, unit_order(network)]
    for bars, expected in zip(ax.containers, outputs, strict=True):
        assert list(bars.lines[0].get_ydata()) == pytest.approx(expected)


def test_plotted_eigenvalues_multiply_to_the_determinant(ax):
    plot_spectrum(ax, random_network(), marker="^")
    real, imaginary = ax.lines[0].get_data()
    assert np.prod(real + 1j * imaginary) == pytest.approx(np.e)


def test_samples_have_weights_to_show_but_no_feature(ax, seed):
    samples = lpcnb.Samples(np.random.default_rng(seed).laplace(size=(200, 4)))
    network = lpcnb.evaluate(samples, random_start(4, -1.0, seed))
    assert plot_weights(ax, network).get_array().shape == (4, 4)
    assert len(plot_network(network, ax).collections[1].get_offsets()) == 4
    with pytest.raises(ValueError, match="known feature"):
        plot_responses(ax, network)


@pytest.mark.parametrize(("weight", "reddish"), [(0.5, True), (-0.5, False)])
def test_a_link_has_the_colour_of_its_sign_and_tapers_towards_its_target(ax, weight, reddish):
    weights = np.zeros((3, 3))
    weights[2, 1] = weight
    network = lpcnb.evaluate(lpcnb.CorrelatedGaussian(3, 0.1), weights)
    links, units = plot_network(network, ax).collections
    (outline,), ((red, _, blue, _),) = links.get_paths(), links.get_facecolors()
    assert (red > blue) == reddish
    places = units.get_offsets()[np.argsort(ring(network).order)]
    sender, target = (np.linalg.norm(outline.vertices - places[i], axis=1).min() for i in (1, 2))
    assert target < 0.2 * sender < 0.02


@settings(max_examples=25, deadline=None)
@given(n=st.integers(3, 40), seed=st.integers(0, 99), leak=st.floats(0, 0.3))
def test_the_ring_marks_a_unit_exactly_when_a_feature_is_detected(n, seed, leak):
    weights = random_start(n, -1.0, seed)
    direction = (np.eye(n) + weights)[:, 1] + leak * np.random.default_rng(seed).normal(size=n)
    network = lpcnb.evaluate(lpcnb.HiddenFeatures(direction, lpcnb.Ternary(0.7)), weights)
    layout = ring(network)
    assert bool(layout.selective) == network.detected[0]
    assert sorted(layout.order) == list(range(n))
    assert np.all(np.diff(layout.angles) > 0) and np.ptp(layout.angles) < 2 * np.pi
    drawn = layout.weights != 0
    assert drawn.sum() == min(n * (n - 1), MOST_LINKS)
    assert np.array_equal(layout.weights[drawn], weights[np.ix_(layout.order, layout.order)][drawn])


def test_the_ring_gathers_two_groups_and_keeps_their_weaker_links(seed):
    signs = np.random.default_rng(seed).choice([-1, 1], 60)
    pattern = np.outer(signs, signs) - np.eye(60)
    inputs = lpcnb.HiddenFeatures(np.ones(60), lpcnb.Ternary(0.7))
    layout = ring(lpcnb.evaluate(inputs, np.where(pattern > 0, 0.2, 0.3) * pattern))
    assert [abs(signs[layout.order[a : b + 1]].mean()) for a, b in layout.groups] == [1, 1]
    assert (layout.weights > 0).sum() > MOST_LINKS / 4
    assert ring(random_network(12)).groups == []


@pytest.mark.parametrize("kind", ["circuit", "weights", "responses", "conditional"])
def test_a_gallery_titles_a_panel_for_each_network(kind):
    figure = gallery(kind, {title: random_network() for title in "abc"}, rows=2)
    plt.close(figure)
    assert [ax.get_title() for ax in figure.axes] == ["a", "b", "c", ""]
    assert [ax.has_data() for ax in figure.axes] == [True, True, True, False]


def test_a_gallery_refuses_what_it_cannot_draw():
    with pytest.raises(ValueError, match="one of circuit"):
        gallery("matrix", {"a": random_network()})
    with pytest.raises(ValueError, match="0 network"):
        gallery("circuit", {})


@pytest.mark.parametrize(("suffix", "type_3"), [("pdf", b"/Type3"), ("ps", b"/FontType 3")])
def test_a_saved_figure_has_no_type_3_font(tmp_path, suffix, type_3):
    figure, (ax,) = panels()
    ax.set_xlabel("entropy $S$")
    figure.savefig(tmp_path / f"figure.{suffix}")
    plt.close(figure)
    assert type_3 not in (tmp_path / f"figure.{suffix}").read_bytes()

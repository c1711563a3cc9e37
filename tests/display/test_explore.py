"""The explorables as static HTML in a browser, and their JavaScript against the Python."""

import io
import json
import re

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.colors import to_hex
from matplotlib.image import imread
from playwright.sync_api import expect

import lpcnb
from lpcnb.annealing.starts import random_start
from lpcnb.display import PHASE_COLOURS, explore, packing, unit_order
from lpcnb.display.circuit import ring
from seeds import SEED

N = 6
ODD_NAME = "</script><i>*a*_{1}"


def networks(entropies, features=1):
    directions = np.random.default_rng(SEED).standard_normal((features, N))
    inputs = lpcnb.HiddenFeatures(directions, lpcnb.Ternary(0.7))
    return [lpcnb.evaluate(inputs, random_start(N, S, SEED)) for S in entropies]


ALONG_S = networks([2, -3, 0, -1, 1, -2, 3])
GRID = [networks([-2, 0, 2]), networks([-1, 0.5, 3])]
PHASES = [["β", "δ", "α"], ["β", "δ", ODD_NAME]]


# The feature lies along the first filter of WIRING, which therefore passes no noise.
WIRING = random_start(N, -1.0, SEED)
WATCHED = lpcnb.HiddenFeatures(np.linalg.inv(np.eye(N) + WIRING)[0], lpcnb.Ternary(0.7))
ALONG_T = [
    lpcnb.Network(WATCHED, W, T) for T, W in [(1.5, WIRING.T), (0.5, WIRING), (1, 0 * WIRING)]
]
PATCHES = [
    lpcnb.Network(lpcnb.CorrelatedGaussian(4, 0.5), random_start(4, -T, SEED), T)
    for T in (0.1, 0.3, 1)
]
# The third pair, which is lopsided, lies above the chord of its neighbours in the (S, E) plane.
PAIRS = [
    lpcnb.evaluate(lpcnb.CorrelatedGaussian(2, 0.9), [[0, w], [v, 0]])
    for w, v in [(0.5, 0.5), (0.6, 0.6), (1.0, 0.45), (0.75, 0.75), (0.85, 0.85)]
]
EXPLORABLES = {
    "two-units": lambda: explore.two_units(rng=SEED, start={"w21": -0.4}),
    "prior": lambda: explore.prior(rng=SEED),
    "temperature": lambda: explore.temperature(ALONG_S),
    "tangent": lambda: explore.tangent(PAIRS),
    "spectrum": lambda: explore.spectrum(ALONG_S),
    "settling": lambda: explore.settling(ALONG_S, rng=SEED),
    "phase-diagram": lambda: explore.phase_diagram(
        GRID, PHASES, [0.5, 0.7], [0.8, 1.0, 1.5], presets={"corner": (0.7, 9), "cold": {"T": 0}}
    ),
    "two-features": lambda: explore.two_features(
        networks([2, 0, -2], 2), ["hot", "warm", "cold"], [1.4, 1.0, 0.7]
    ),
    "images": lambda: explore.images(PATCHES),
    "circuit": lambda: explore.circuit(
        ALONG_T,
        [100, 1, 10],
        "<b>step $",
        curves={"gap": [1e-4, 3, np.nan], "x": {"<i>one": np.eye(3), "_{2}": np.ones((3, 3))}},
        x=[0, 1, 2],
        log=["<b>step $", "gap"],
        look="<img src=x>",
    ),
    "living": lambda: explore.living(ALONG_T, rng=SEED),
}
KINDS = list(EXPLORABLES)


@pytest.fixture(scope="module")
def html_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("explorables") / "all.html"
    body = "".join(make()._repr_html_() for make in EXPLORABLES.values())
    path.write_text(f'<!doctype html><meta charset="utf-8">{body}', encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def page(browser, html_file):
    """All on one phone-sized page, opened from disk, for a reader who asks for less motion."""
    context = browser.new_context(
        viewport={"width": 360, "height": 740},
        has_touch=True,
        reduced_motion="reduce",
        offline=True,
    )
    page, errors = context.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda sent: sent.url.startswith(("file:", "data:")) or errors.append(sent))
    page.clock.install(time=0)
    page.goto(html_file.as_uri())
    page.wait_for_selector('[data-kind="living"][data-ready]')
    page.clock.pause_at(86_400)  # from here, time passes only when a test says so
    page.add_script_tag(content=explore.FRONT_END)
    yield page
    context.close()
    assert not errors


def explorable(page, kind):
    return page.locator(f'.lpcnb-explorable[data-kind="{kind}"]')


def readout(root):
    """The numbers that the read-out shows, by name."""
    text = "\n".join(root.locator(".lpcnb-readout > span").all_text_contents()).replace("−", "-")
    return {name: float(value) for name, value in re.findall(r"(.+) = (\S+)", text)}


@pytest.mark.parametrize("kind", KINDS)
def test_every_slider_redraws_the_picture_by_keyboard(page, kind):
    root = explorable(page, kind)
    sliders = root.get_by_role("slider", name=re.compile(r"\w")).all()
    assert len(sliders) == root.locator("input").count() > 0
    for slider in sliders:
        pictures = []
        for key in "Home", "ArrowRight", "End":
            slider.press(key)
            pictures.append(root.locator(".lpcnb-picture").inner_html())
            assert not re.search("NaN|Infinity|undefined", re.sub('href=".*?"', "", pictures[-1]))
        assert pictures[0] not in pictures[1:]


@pytest.mark.parametrize("kind", KINDS)
def test_each_has_guidance_presets_and_a_play_button_that_sweeps(page, kind):
    root = explorable(page, kind)
    assert root.locator(".lpcnb-look").inner_text()
    presets = root.locator(".lpcnb-preset").all()
    pictures = set()
    for preset in presets:
        preset.press("Enter")
        assert preset.get_attribute("aria-pressed") == "true"
        pictures.add(root.locator(".lpcnb-picture").inner_html())
    assert len(pictures) == len(presets) > 1

    def states():
        return root.locator("input").evaluate_all("all => all.map((one) => one.value)")

    for slider in root.get_by_role("slider").all():
        slider.press("Home")
    before = states()
    root.get_by_role("button", name="Play").press("Enter")
    for _ in range(60):
        page.clock.run_for(500)
        if states() != before:
            break
    assert states() != before
    root.get_by_role("button", name="Pause").press("Enter")
    paused = root.locator(".lpcnb-picture").inner_html()
    page.clock.run_for(2000)
    assert root.locator(".lpcnb-picture").inner_html() == paused


def test_play_at_the_end_starts_again_and_stops_at_the_end(page):
    root = explorable(page, "spectrum")
    root.get_by_role("slider").press("End")
    root.get_by_role("button", name="Play").click()
    seen = []
    while root.get_by_role("button", name="Pause").count() and len(seen) < 60:
        page.clock.run_for(1000)
        seen.append(readout(root)["S"])
    assert sorted(set(seen)) != [3] and seen[-1] == 3 and len(seen) < 60


@pytest.mark.parametrize("kind", KINDS)
def test_each_carries_a_still_picture(kind):
    bundle, _ = DisplayFormatter().format(EXPLORABLES[kind]())
    assert "text/html" in bundle
    pixels = imread(io.BytesIO(bundle["image/png"]))
    assert (np.ptp(pixels[..., :3], axis=2) > 0.2).mean() > 0.002  # something is drawn in colour


@pytest.mark.parametrize("motion", ["no-preference", "reduce"])
def test_the_living_circuit_plays_by_itself_unless_the_reader_asks_for_calm(browser, motion):
    with browser.new_context(reduced_motion=motion) as context:
        page = context.new_page()
        page.clock.install()
        page.set_content(EXPLORABLES["living"]()._repr_html_())
        root = page.locator("[data-ready]")
        first = root.locator(".lpcnb-picture").inner_html()
        if motion == "reduce":
            page.clock.run_for(2000)
            assert root.locator(".lpcnb-picture").inner_html() == first
            return
        page.wait_for_function(
            "old => document.querySelector('.lpcnb-picture').innerHTML != old", arg=first
        )
        # Taking the slider ends the sweep, but not the stream.
        root.get_by_role("slider").press("Home")
        held = root.locator(".lpcnb-picture").inner_html()
        page.clock.run_for(1000)
        expect(root.get_by_role("slider")).to_have_value("0")
        assert root.locator(".lpcnb-picture").inner_html() != held


def test_the_selective_unit_s_trace_is_flat_between_features(page):
    root = explorable(page, "living")

    def tallest(colour):
        path = root.locator(f"path.bars.{colour}").nth(1).get_attribute("d")
        return np.abs(np.array(re.findall(r"v(-?[\d.]+)", path), dtype=float)).max()

    root.get_by_role("button", name="cold").click()
    assert tallest("grey") <= 0.1 and tallest("amber") > 10
    assert root.locator(".watching").count() == 1
    root.get_by_role("button", name="between").click()
    assert tallest("grey") > 3
    assert root.locator(".watching, .link").count() == 0


def test_streamed_inputs_have_the_feature_s_coefficient_and_keep_the_rest_of_the_noise(page, seed):
    direction, noise = WATCHED.directions[0], np.random.default_rng(seed).standard_normal(N)
    signal = page.evaluate("all => hiddenInput(...all)", [direction.tolist(), 1.5, noise.tolist()])
    assert signal @ direction == pytest.approx(1.5)
    assert WATCHED.noise((signal - noise)[None]) == pytest.approx(0, abs=1e-12)


def test_the_links_on_screen_have_the_signs_of_the_weights(page):
    root = explorable(page, "circuit")
    root.get_by_role("slider").press("Home")
    weights = ring(ALONG_T[1]).weights / np.abs(WIRING).max()
    assert root.locator(".link.red").count() == (weights >= 0.02).sum()
    assert root.locator(".link.blue").count() == (weights <= -0.02).sum()
    assert readout(root)["gap"] == 3


def test_labels_stay_text(page):
    root = explorable(page, "circuit")
    assert all(text in root.inner_text() for text in ("<img src=x>", "<b>step $", "<i>one"))


def test_the_tangent_touches_both_ends_of_a_gap_at_their_chord_s_slope(page):
    root = explorable(page, "tangent")
    left, right = PAIRS[1], PAIRS[3]
    root.get_by_role("button", name="tie at").click()
    slope = (right.energy - left.energy) / (right.entropy - left.entropy)
    assert float(root.get_by_role("slider").input_value()) == pytest.approx(slope, abs=1e-3)
    line = np.array(re.findall(r"-?[\d.]+", root.locator(".tangent").get_attribute("d")), float)
    touches = root.locator('[data-panel="energy"] .cursor').all()
    assert len(touches) == 2
    for touch in touches:
        x, y = (float(touch.get_attribute(name)) for name in ("cx", "cy"))
        assert np.interp(x, line[::2], line[1::2]) == pytest.approx(y, abs=1)
    for key, side in ("ArrowRight", right), ("ArrowLeft", left):
        root.get_by_role("button", name="tie at").click()
        for _ in range(2):
            root.get_by_role("slider").press(key)
        assert readout(root)["S"] == pytest.approx(side.entropy, abs=0.005)


def test_settling_is_the_integrated_dynamics():
    net, signal, times = ALONG_S[1], np.arange(N) - 2.0, np.linspace(0, 8, 41)
    shown = packing.step_response(net, signal, times)
    outputs, steady = lpcnb.integrate(net.weights, signal, times), net.transform(signal)
    for values, end in zip(shown["outputs"], shown["steady"], strict=True):
        assert values == pytest.approx(outputs[:, np.abs(steady - end).argmin()], abs=1e-3)
    distance = np.linalg.norm(outputs - steady, axis=1) / np.linalg.norm(steady)
    assert shown["distance"] == pytest.approx(distance, abs=packing.CLOSEST)


def test_a_filter_s_patch_stands_at_its_unit_s_pixel():
    filters = PATCHES[2].filters[1]
    patch = packing.mosaic(PATCHES[2], 2)[:2, 2:]
    assert patch.ravel() == pytest.approx(filters / filters[np.abs(filters).argmax()])


def test_the_phase_map_has_the_colours_of_the_static_figure(page):
    cells = explorable(page, "phase-diagram").locator(".phase").all()
    fills = [cell.get_attribute("style") for cell in cells]
    assert fills.count(f"fill:{to_hex(PHASE_COLOURS['β'], keep_alpha=True)}") == 2
    assert packing.phase_colours("ab", {"a": "C1", "b": ("C0", 1)}) == [
        ["a", "#d55e0059"],
        ["b", "#0072b2ff"],
    ]


def test_the_temperature_starts_at_one_unless_told():
    assert explore.temperature(ALONG_S).data["guide"]["start"] == {"T": 1}
    assert explore.tangent(ALONG_S, start=0.8).data["guide"]["start"] == {"T": 0.8}


def test_nothing_spills_over_the_side_of_a_phone(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_tap_picks_a_point_of_the_phase_diagram(page):
    root = explorable(page, "phase-diagram")
    diagram = root.locator(".pickable")
    diagram.tap(position={"x": 60, "y": 140})
    assert readout(root)["S"] == -2
    diagram.tap(position={"x": 290, "y": 20})
    assert readout(root)["S"] == 3
    assert ODD_NAME in root.get_by_role("status").inner_text()


def test_scrolling_over_a_chart_or_a_slider_changes_nothing_but_a_sideways_drag_does(browser):
    phone = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
    with browser.new_context(**phone) as context:
        page = context.new_page()
        head, room = '<meta name="viewport" content="width=360">', '<p style="height: 2000px">.</p>'
        page.set_content(head + room + EXPLORABLES["temperature"]()._repr_html_() + room)
        slider, touch = page.get_by_role("slider"), context.new_cdp_session(page)
        slider.press("Home")
        before = slider.input_value()

        def swipe(target, dx, dy):
            target.evaluate("target => target.scrollIntoView({block: 'center'})")
            box = target.bounding_box()
            x, y = box["x"] + 0.6 * box["width"], box["y"] + box["height"] / 2
            for k, kind in enumerate(["touchStart", *["touchMove"] * 8, "touchEnd"]):
                points = [{"x": x + k * dx, "y": y + k * dy}] * (kind != "touchEnd")
                touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
                page.evaluate("new Promise(requestAnimationFrame)")

        for target in page.locator(".pickable"), slider:
            swipe(target, 1, -12)
            expect(slider).to_have_value(before)
            swipe(target, 8, 0)
            expect(slider).not_to_have_value(before)
            slider.press("Home")


def test_a_preset_named_after_a_phase_stays_on_its_side_of_the_border(browser):
    nets = networks([2, 0, -2], 2)
    widgets = [
        explore.phase_diagram(GRID, PHASES, [0.5, 0.7], [0.8, 1, 1.5], presets={"β": (0.5, 0.95)}),
        explore.two_features(nets, ["α", "δ", "β"], [1.4, 1, 0.7], presets={"β": 0.95}),
        explore.circuit(nets, [1.4, 1, 0.7], "T", names=["α", "δ", "β"], presets={"β": 0.95}),
    ]
    with browser.new_context() as context:
        page = context.new_page()
        page.set_content("".join(widget._repr_html_() for widget in widgets))
        expect(page.locator("[data-ready]")).to_have_count(3)
        for button in page.get_by_role("button", name="β").all():
            button.click()
        assert page.locator(".lpcnb-readout b").all_inner_texts() == ["β"] * 3


def test_equal_weights_make_the_two_outputs_round(page):
    root = explorable(page, "two-units")
    root.get_by_role("button", name="no links").click()
    assert readout(root)["correlation"] == 0.6
    root.get_by_role("button", name="round output").click()
    assert abs(readout(root)["correlation"]) <= 0.01
    for slider, value in zip(root.get_by_role("slider").all(), ["0.7", "-0.3"], strict=True):
        slider.fill(value)
    net = lpcnb.evaluate(lpcnb.CorrelatedGaussian(2, 0.6), [[0, 0.7], [-0.3, 0]])
    (a, b), (_, d) = net.filters @ net.inputs.covariance @ net.filters.T
    assert readout(root)["correlation"] == pytest.approx(b / np.sqrt(a * d), abs=0.005)


@pytest.mark.parametrize("explorable", [explore.temperature, explore.tangent])
def test_the_slider_ends_where_the_optimum_leaves_the_curve(explorable):
    convex = [PAIRS[k] for k in (0, 1, 3, 4)]
    slopes = np.diff([net.energy for net in convex]) / np.diff([net.entropy for net in convex])
    ends = [max(slopes[0], 0.01), slopes[-1]]
    assert explorable(convex).data["temperatures"] == pytest.approx(ends, abs=0.0015)


def test_the_html_shows_the_still_until_its_script_runs(browser, page):
    assert page.locator(".lpcnb-host > img").count() == 0
    with browser.new_context(java_script_enabled=False) as context:
        export = context.new_page()
        export.set_content(EXPLORABLES["prior"]()._repr_html_())
        assert export.get_by_role("img").bounding_box()["width"] > 500


def test_two_unit_formulas_match_python(page, seed):
    cases = np.random.default_rng(seed).uniform([-2, -2, 0], [2, 2, 0.95], (60, 3)).tolist()
    results = page.evaluate(
        """cases => cases.map((c) => twoUnitNetwork(...c))
                         .map((n) => [n.lambda0, n.energy, n.entropy, ...n.respond([0.3, -1])])""",
        cases,
    )
    for (w12, w21, c), (lambda0, *steady) in zip(cases, results, strict=True):
        net = lpcnb.evaluate(lpcnb.CorrelatedGaussian(2, c), [[0, w12], [w21, 0]])
        assert lambda0 == pytest.approx(net.lambda0, abs=1e-10)
        if lambda0 > 0:
            expected = [net.energy, net.entropy, *net.transform([0.3, -1])]
            assert steady == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("p0", [0, 0.3, 0.7, 0.95])
def test_prior_formulas_match_python(page, p0):
    prior = lpcnb.Ternary(p0)
    inputs = lpcnb.HiddenFeatures([1, 0], prior)
    angles = np.radians([0, 1, 9, 15, 45, 80, 90])
    filters = 1.3 * np.column_stack([np.cos(angles), np.sin(angles)])
    sizes = page.evaluate(
        "([p0, ms]) => [meanAbs, rootMeanSquare].map((f) => ms.map((m) => f(ternary(p0), ...m)))",
        [p0, filters.tolist()],
    )
    assert sizes[0] == pytest.approx(inputs.unit_costs(filters)[0], rel=1e-10)
    assert sizes[1] == pytest.approx(np.sqrt(np.diag(filters @ inputs.covariance @ filters.T)))

    step, count = 0.005, 1000
    x = np.arange(-10, 10, step)
    density, draws = page.evaluate(
        """([p0, m, xs, us]) => [xs.map((x) => density(ternary(p0), ...m, x)),
                                us.map((u) => quantile(ternary(p0), u))]""",
        [p0, filters[4].tolist(), x.tolist(), ((np.arange(count) + 0.5) / count).tolist()],
    )
    assert step * np.abs(x) @ density == pytest.approx(sizes[0][4], abs=step**2)
    shares = [np.isclose(draws, value).mean() for value in prior.values]
    assert shares == pytest.approx(prior.probabilities, abs=1 / count)


def test_temperature_shows_the_network_of_least_free_energy(page):
    root = explorable(page, "temperature")
    slider, seen = root.get_by_role("slider"), []
    for key in ["Home", *["PageUp"] * 10, "End"]:
        slider.press(key)
        temperature = float(slider.input_value())
        best = min(ALONG_S, key=lambda net: net.free_energy(temperature))
        expected = {"lowest F": best.free_energy(temperature), "E": best.energy}
        expected |= {"S": best.entropy, "Q": best.overlaps[0]}
        assert readout(root) == pytest.approx(expected, abs=1e-3)
        seen.append(best.entropy)
    assert (seen[0], seen[-1]) == pytest.approx((-3, 3))


def test_the_matrix_on_screen_is_the_network_s(page):
    root = explorable(page, "two-features")
    root.get_by_role("slider").press("Home")
    pixels = root.locator("image").first.evaluate(
        """async (element) => {
          const image = Object.assign(new Image(), { src: element.href.baseVal });
          await image.decode();
          const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
          context.drawImage(image, 0, 0);
          return [...context.getImageData(0, 0, image.width, image.height).data];
        }"""
    )
    red, _, blue, opacity = np.reshape(pixels, (N, N, 4)).transpose(2, 0, 1)
    shown = (np.sign(red - blue) * opacity).ravel()
    (coldest,) = networks([-2], 2)
    order = unit_order(coldest)
    weights = coldest.weights[np.ix_(order, order)].ravel()
    assert np.all(np.diff(shown[np.argsort(weights)]) >= 0)
    assert shown.min() < 0 < shown.max()


def test_the_same_seed_gives_the_same_html(seed):
    assert (
        explore.two_units(rng=seed + 1)._repr_html_()
        == explore.two_units(rng=seed + 1)._repr_html_()
    )


def test_a_large_sweep_stays_light(seed):
    inputs = lpcnb.HiddenFeatures(np.ones(36), lpcnb.Ternary(0.7))
    sweep = [lpcnb.evaluate(inputs, random_start(36, S, seed)) for S in np.linspace(-6, 9, 100)]
    assert len(json.dumps(explore.temperature(sweep).data)) < 300_000


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: explore.two_units(c=1), "c must"),
        (lambda: explore.prior(p0=1), "p0 must"),
        (lambda: explore.spectrum([]), "empty"),
        (lambda: explore.temperature(networks([1, 1])), "two different entropies"),
        (lambda: explore.two_features(networks([0]), ["a"], [1]), "2 hidden feature"),
        (lambda: explore.phase_diagram(GRID, PHASES, [0.5, 0.7], [1, 2]), "2 temperatures"),
        (lambda: explore.phase_diagram(GRID, PHASES, [0.5, 0.5], [1, 2, 3]), "distinct"),
        (lambda: explore.two_units(start=1), "one value for each"),
        (lambda: explore.prior(presets={"a": {"T": 1}}), "no slider 'T'"),
        (lambda: explore.spectrum(ALONG_S, start=np.nan), "start"),
        (lambda: explore.living(ALONG_S), "needs a temperature"),
        (lambda: explore.images(ALONG_T), "square"),
        (lambda: explore.settling([lpcnb.evaluate(PAIRS[0].inputs, [[0, 2], [2, 0]])]), "stable"),
        (lambda: explore.circuit(None, [1, 2], "a"), "networks, curves or both"),
        (lambda: explore.circuit(None, [1, 2], "a", curves={"b": [1]}), "shapes"),
        (lambda: explore.circuit(None, [0, 2], "a", curves={"b": [1, 2]}, log="a"), "positive"),
        (lambda: explore.circuit(ALONG_T, [1, 2, 3], "a", log="c"), "no axis"),
    ],
)
def test_bad_input_names_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("explorable", [explore.temperature, explore.tangent])
def test_every_network_that_a_tangent_can_touch_has_its_picture(explorable):
    inputs = lpcnb.HiddenFeatures(np.ones(5), lpcnb.Ternary(0.7))
    sweep = [lpcnb.evaluate(inputs, random_start(5, S, k)) for k, S in enumerate(np.r_[-2:2:40j])]
    data = explorable(sweep).data
    for T in np.linspace(*data["temperatures"], 500):
        best = min(data["networks"], key=lambda net: net["energy"] - T * net["entropy"])
        assert {"weights", "circuit"} & set(best)
    assert any(set(net) == {"energy", "entropy"} for net in data["networks"])

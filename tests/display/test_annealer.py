"""The live annealer as a reader uses it: from disk, with no network, on a phone's screen."""

import re
from urllib.parse import parse_qsl, quote, urlsplit

import numpy as np
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import expect

import lpcnb
from lpcnb.display.annealer import PROGRAM, LiveAnnealer

PATIENCE = 240_000  # ms
ENDLESS = "trials=1000000"
DATA = {
    "look": "Press Run. </script><img src=x>",
    "start": {"n": 5, "p0": 0.7, "S": -1, "trials": 10, "seed": 1},
    "presets": [("warm", {"n": 4, "p0": 0.5, "S": 2})],
    # Made up, to be recognised.
    "known": [{"n": 5, "p0": 0.7, "solved": [(-1, 3.125)], "floors": [(0.5, 3.5009), (2, 4)]}],
}


@pytest.fixture
def visit(browser, tmp_path):
    path = tmp_path / "annealing.html"
    html = LiveAnnealer(Figure, kind="annealer", data=DATA)._repr_html_()
    path.write_text(f'<!doctype html><meta charset="utf-8">{html}', encoding="utf-8")
    errors = []
    with browser.new_context(viewport={"width": 360, "height": 740}, offline=True) as context:
        context.set_default_timeout(PATIENCE)

        def open_page(query=""):
            page = context.new_page()
            page.on("pageerror", lambda error: errors.append(error))
            page.on("console", lambda message: errors.append(message.text))
            page.goto(f"{path.as_uri()}?{query}")
            page.wait_for_selector("[data-ready]")
            return page

        yield open_page
    assert not errors


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def finish(page, by="Run"):
    button(page, by).press("Enter")
    button(page, "Run again").wait_for()


def enter(page, name, text):
    page.locator(f'input[name="{name}"]').fill(text)
    page.keyboard.press("Enter")


def address(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def saved(page):
    with page.expect_download() as started:
        button(page, "Save").press("Enter")
    return started.value


def weights(page):
    return np.loadtxt(saved(page).path(), delimiter=",")


def readout(page):
    return page.locator(".lpcnb-readout").inner_text()


def marks(page, panel, style="dots:is(.blue, .amber)"):
    return page.locator(f'[data-panel="{panel}"] path.{style}').count()


def test_the_two_lines_of_python_load_what_the_page_says_it_saved(
    visit, seed, tmp_path, monkeypatch
):
    page = visit(f"n=7&p0=0.85&S=-2.25&trials=50&seed={seed}")
    finish(page)
    download = saved(page)
    download.save_as(tmp_path / download.suggested_filename)
    monkeypatch.chdir(tmp_path)
    names = {"np": np, "lpcnb": lpcnb}
    exec(page.locator(".lpcnb-python").inner_text(), names)
    net, note = names["net"], page.locator(".lpcnb-saved").inner_text().replace("−", "-")
    shown = [float(number) for number in re.findall(r"[ES] = (-?\d+\.\d{10})", note)]
    assert shown == pytest.approx([net.energy, net.entropy], abs=1e-9)
    assert net.entropy == pytest.approx(-2.25, abs=1e-9)
    assert (net.inputs.n, net.inputs.prior.p0) == (7, 0.85)
    assert net.lambda0 >= 1e-5 and not np.loadtxt(download.path(), delimiter=",").diagonal().any()
    assert f"lowest found in this run: E = {net.energy:.4f}" in readout(page)
    assert page.locator(".unit").count() == marks(page, "shares", "share") == 7
    assert page.locator(".unit.selective").count() == net.detected[0]
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert not re.search("NaN|Infinity|undefined", page.locator(".lpcnb-picture").inner_html())


def test_the_address_holds_the_setting_and_repeats_the_run(visit, seed):
    page = visit(f"seed={seed}&lesson=4")
    page.get_by_role("slider", name="entropy S").press("ArrowLeft")
    enter(page, "p0", "0.625")
    setting = {"n": "5", "p0": "0.625", "S": "-1.5", "trials": "10", "seed": str(seed)}
    assert address(page) == setting | {"lesson": "4"}
    finish(page)
    first = weights(page)

    other = visit(urlsplit(page.url).query)
    button(other, "Run").evaluate("run => { run.click(); run.click() }")  # and at once, Pause
    finish(other)
    assert (weights(other) == first).all()
    finish(other, by="Run again")
    assert address(other)["seed"] == str(seed + 1) and (weights(other) != first).any()


def test_a_bad_value_gets_a_message_beside_it_stays_text_and_runs_nothing(visit):
    bad = {"n": "<img src=x>", "p0": "1", "S": "", "trials": "0x10", "seed": "1.5"}
    page = visit("&".join(f"{name}={quote(text)}" for name, text in bad.items()))
    for name, text in bad.items():
        field = page.locator(f'input[name="{name}"]')
        assert (field.input_value(), field.get_attribute("aria-invalid")) == (text, "true")
        assert "number from" in field.locator("xpath=..").get_by_role("alert").inner_text()
    assert not page.locator(".lpcnb-explorable img").count()
    button(page, "Run").press("Enter")
    assert page.evaluate("document.activeElement.name") == "n" and button(page, "Run").count()

    for name, text in {"n": "36", "p0": " .95", "S": "−6", "trials": "1e6", "seed": "0"}.items():
        page.locator(f'input[name="{name}"]').fill(text)
    assert not "".join(page.get_by_role("alert").all_inner_texts())
    button(page, "Run").click()
    assert button(page, "Pause").count()
    enter(page, "n", "37")
    assert page.get_by_text("from 3 to 36").count() and not button(page, "Pause").count()
    assert address(page)["n"] == "36"


def test_a_run_pauses_and_its_walkers_meet_a_change_from_where_they_stand(visit):
    page = visit(ENDLESS)
    start = weights(page)
    assert button(page, "Reheat").is_disabled()
    button(page, "Run").press("Enter")
    expect(page.locator(".lpcnb-readout")).not_to_contain_text("0.0 million", timeout=PATIENCE)
    button(page, "Pause").press("Enter")
    paused = readout(page)
    page.wait_for_timeout(300)
    assert readout(page) == paused and (weights(page) != start).any()

    enter(page, "S", "3")
    assert "since reheating" in readout(page) and button(page, "Resume").count()
    carried = weights(page)
    assert np.linalg.slogdet(np.eye(5) + carried)[1] == pytest.approx(-3, abs=1e-9)
    assert (carried != weights(visit("S=3"))).any()
    page.bring_to_front()
    button(page, "Resume").press("Enter")
    enter(page, "n", "6")
    assert button(page, "Pause").count() and weights(page).shape == (6, 6)
    assert "since reheating" not in readout(page)


def test_finished_runs_leave_points_and_reheating_loses_nothing(visit, seed):
    page = visit(f"seed={seed}")
    assert "solve: 3.1250" in readout(page) and "proved floor: 3.000" in readout(page)
    assert marks(page, "cooling", "dash") == marks(page, "cooling", "area") == 1
    assert marks(page, "plane") == 0
    finish(page)
    inputs = lpcnb.HiddenFeatures(np.ones(5), lpcnb.Ternary(0.7))
    before = inputs.energy(weights(page))
    finish(page, by="Reheat")
    assert inputs.energy(weights(page)) < before + 1e-6
    assert (marks(page, "plane", "lowest"), marks(page, "valleys")) == (1, 8)
    finish(page, by="Run again")
    assert (marks(page, "plane", "lowest"), marks(page, "valleys")) == (2, 16)
    enter(page, "S", "1")
    finish(page)
    assert (marks(page, "plane", "lowest"), marks(page, "valleys")) == (3, 8)
    assert "solve" not in readout(page) and "proved floor: 6.000" in readout(page)

    finish(page, by="warm")
    assert button(page, "warm").get_attribute("aria-pressed") == "true"
    assert (address(page)["n"], marks(page, "plane", "lowest")) == ("4", 1)
    assert "floor" not in readout(page) and not marks(page, "cooling", "area")


def test_it_starts_nothing_and_rests_out_of_view(visit):
    page = visit(ENDLESS)
    page.set_content("")
    page.add_script_tag(content=PROGRAM)
    page.evaluate("data => { window.live = new Annealer(document.body, data, true) }", DATA)

    def rests():
        before = page.evaluate("live.run.trials")
        page.wait_for_timeout(300)
        return page.evaluate("live.run.trials") == before

    assert rests() and page.evaluate("live.run.trials") == 0
    button(page, "Run").click()
    page.wait_for_function("live.run.trials > 0")
    page.evaluate("document.body.style.marginTop = '9000px'; scrollTo(0, 0)")
    page.wait_for_function("!live.pace.inView")
    assert rests()
    resting = page.evaluate("live.run.trials")
    page.evaluate("live.root.scrollIntoView()")
    page.wait_for_function("resting => live.run.trials > resting", arg=resting)
    page.evaluate("live.close()")
    assert rests()


def test_paper_gets_the_still(visit):
    page = visit()
    for media in "screen", "print":
        page.emulate_media(media=media)
        assert page.locator("img").is_visible() == (media == "print")
        assert page.locator(".lpcnb-explorable").is_visible() == (media == "screen")


def test_as_a_widget_it_leaves_the_notebooks_address_alone(visit):
    page, widget = visit("n=9"), LiveAnnealer(kind="annealer", data=DATA)
    page.evaluate(
        """async ([source, data]) => {
            const module = await import(`data:text/javascript,${encodeURIComponent(source)}`);
            document.querySelector(".lpcnb-explorable").remove();
            const model = { get: () => data };
            window.takeDown = module.default.render({ model, el: document.body });
        }""",
        [widget._esm, widget.data],
    )
    finish(page)
    assert weights(page).shape == (5, 5) and address(page) == {"n": "9"}
    page.evaluate("takeDown()")
    assert not page.locator(".lpcnb-explorable").count()

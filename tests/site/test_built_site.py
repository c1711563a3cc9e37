"""The built site, opened from disk in a real browser. LPCNB_SITE names another build."""

import io
import json
import os
import re
from functools import cache
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import numpy as np
import pytest
from matplotlib.image import imread
from pypdf import PdfReader

import lpcnb
from lpcnb.book.cards import DISAGREEMENTS
from lpcnb.book.chapters import pages
from lpcnb.book.claims import RECORD, VERDICTS
from lpcnb.book.execute import outputs
from lpcnb.book.ledger import PAPER_FIGURES, figures_cited
from lpcnb.display.style import COLOURS

SITE = Path(os.environ.get("LPCNB_SITE", Path(__file__).parents[2] / "_build" / "html")).resolve()
PAGES = sorted(path.relative_to(SITE).as_posix() for path in SITE.glob("book/**/*.html"))
EXPLORABLES = {
    "two-units": "theory/model",
    "prior": "theory/energy",
    "temperature": "results/transitions",
    "spectrum": "results/semicircle",
    "phase-diagram": "results/phase-diagram",
    "two-features": "results/two-features",
    "tangent": "results/transitions",
    "settling": "beyond/response-time",
    "images": "beyond/images",
}
CHAPTERS = [f"{page.docname}.html" for page in pages() if page.is_chapter()]
CHAPTERS = [name for name in CHAPTERS if name in PAGES and "/reference/" not in name]
LEDGER = "book/reference/ledger.html"
LAPTOP = {"width": 1280, "height": 800}
PHONE = {"width": 390, "height": 800}

pytestmark = pytest.mark.skipif(not PAGES, reason="no built site: run `make book` first")

PROSE = """() => {
    const copy = document.querySelector("article.bd-article").cloneNode(true);
    copy.querySelectorAll("pre, code, script, style, mjx-container").forEach(e => e.remove());
    return copy.textContent;
}"""


# Formulas that are cut off: wider than their box or the screen, yet not marked as scrolling.
CUT_OFF = """() => [...document.querySelectorAll("article .math mjx-container:not(.scrolls)")]
    .filter(box => box.checkVisibility() && !box.closest("table"))
    .filter(box => box.firstChild.getBoundingClientRect().right > innerWidth
        || (box.matches("[display]") && box.scrollWidth > box.clientWidth + 2))
    .map(box => box.textContent)"""


CARDS = """cards => cards.map(card => ({
    id: card.id, badge: card.firstChild.textContent, folded: !!card.closest(".fold-checks")
}))"""


def ledger_file():
    return json.loads((SITE / "claims.json").read_text("utf-8"))


def local_path(url):
    return Path(url2pathname(urlsplit(url).path))


@cache
def anchors(path):
    return set(re.findall(r'\bid="([^"]+)"', path.read_text(encoding="utf-8")))


@pytest.fixture
def visit(browser):
    """Open a page; afterwards, require that it logged no error and asked for local files only."""
    context = browser.new_context()
    context.set_default_timeout(120_000)
    errors, requests = [], []
    context.route(re.compile("^https?:"), lambda route: route.abort())

    def open_page(name, viewport=None, scheme="light"):
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.emulate_media(color_scheme=scheme)
        if viewport:
            page.set_viewport_size(viewport)
        page.goto(f"{SITE.as_uri()}/{name}")
        page.evaluate("formulasReady")
        return page, requests

    yield open_page
    context.close()
    assert not errors
    assert not [url for url in requests if not url.startswith(("file:", "data:", "blob:"))]


@pytest.mark.parametrize("name", PAGES)
def test_page_is_whole_light_and_fits_a_phone(visit, name):
    page, requests = visit(name, PHONE)

    broken = page.eval_on_selector_all("mjx-merror", "all => all.map(e => e.dataset.mjxError)")
    assert not broken
    assert page.locator("article .math:not(:has(mjx-container))").count() == 0
    raw_markup = r"\$|\\[a-zA-Z(\[]|\{(?:glue|eq|ref|numref|cite)[\w:]*\}"
    assert not re.findall(f".{{0,30}}(?:{raw_markup}).{{0,30}}", page.evaluate(PROSE))

    for url in page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)"):
        if url.startswith("file:"):
            target, fragment = local_path(url), unquote(urlsplit(url).fragment)
            assert target.is_file(), url
            assert not fragment or fragment in anchors(target), url

    for image in page.locator("article img").all():
        assert image.evaluate("image => image.naturalWidth") > 0
        assert " " in image.get_attribute("alt"), "alt text must be words, not a file name"

    files = {local_path(url) for url in requests if url.startswith("file:")}
    assert sum(path.stat().st_size for path in files) < 3_000_000
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert not page.evaluate(CUT_OFF)

    for card in page.locator(".claim").evaluate_all(CARDS):
        assert card["folded"] != (card["badge"] in DISAGREEMENTS), card
    assert not page.locator(".tag_parameters pre:visible, .fold[open]").count()

    if name in CHAPTERS:
        page.set_viewport_size(LAPTOP)
        picture = page.locator("article figure img, article .lpcnb-explorable").first
        assert picture.bounding_box()["y"] < 1.5 * LAPTOP["height"], "the main picture comes late"


@pytest.mark.parametrize("screen", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_the_first_screen_holds_the_title_and_the_living_circuit(visit, screen):
    page, _ = visit("book/intro.html", screen)
    circuit = page.locator('.lpcnb-explorable[data-kind="living"][data-ready]').first
    parts = [page.locator("article h1"), circuit.locator(".lpcnb-picture")]
    for part in [*parts, circuit.locator("input[type=range]")]:
        box = part.first.bounding_box()
        assert 0 <= box["y"] < box["y"] + box["height"] <= screen["height"]


def test_a_formula_that_cannot_fit_scrolls_by_keyboard(visit):
    page, _ = visit("book/theory/energy.html", {"width": 200, "height": 800})
    formulas = page.locator("div.math .scrolls:visible").all()
    formula = max(formulas, key=lambda formula: formula.evaluate("box => box.scrollWidth"))
    assert "gradient" in formula.evaluate("box => getComputedStyle(box).backgroundImage")
    formula.press("ArrowRight")
    page.wait_for_function("box => box.scrollLeft > 0", arg=formula.element_handle())


def test_a_fold_counts_its_checks_and_opens_by_keyboard(visit):
    page, _ = visit("book/theory/energy.html")
    fold = page.locator(".fold-checks").first
    count = fold.locator(".claim").count()
    assert re.search(rf"\b{count} checks? passed", fold.inner_text())
    fold.locator("summary").first.press("Enter")
    assert fold.locator(".claim:visible").count() == count > 0


@pytest.mark.parametrize(("kind", "chapter"), EXPLORABLES.items())
def test_each_control_redraws_its_explorable(visit, kind, chapter):
    page, _ = visit(f"book/{chapter}.html")
    explorable = page.locator(f'.lpcnb-explorable[data-kind="{kind}"][data-ready]').first
    explorable.wait_for()
    picture = explorable.locator(".lpcnb-picture")
    sliders = explorable.locator("input[type=range]").all()
    assert sliders
    for slider in sliders:
        assert re.search(r'slider "\S', slider.aria_snapshot()), "a slider has no label"
        # Not Home against End: the two ends of an angle may give the same picture.
        slider.press("Home")
        before = picture.screenshot()
        for _ in range(3):
            slider.press("PageUp")
        assert picture.screenshot() != before


def test_search_finds_a_chapter_and_quotes_it(visit):
    page, _ = visit("search.html")
    page.goto(page.url + "?q=Jensen")
    page.locator(
        "#search-results li:has(a[href*='theory/']) .context", has_text="Jensen"
    ).first.wait_for()


def search(visit, text):
    """Return the results that are found by number, once all are there."""
    page, _ = visit(f"search.html?q={quote(text)}")
    page.locator("#by-number[data-done]").wait_for(state="attached")
    return page, page.locator("#by-number li")


@pytest.mark.parametrize(
    ("text", "target"),
    [
        ("1.1283", "transitions.html#claim-"),
        ("27.4955", "one-feature.html#claim-"),
        ("Figure 5", ".html#fig-"),
        ("fig. S9", "two-features.html#fig-"),
        ("Eq. (15)", "energy.html#equation-eq-energy-ternary"),
        ("equation C8", "gaussian.html#equation-eq-gaussian-bound"),
        ("Sec. III B", ".html#claim-"),
    ],
)
def test_the_first_result_leads_from_the_paper_to_its_counterpart(visit, text, target):
    page, results = search(visit, text)
    links = results.get_by_role("link").evaluate_all("all => all.map(a => a.href)")
    assert any(target in link for link in links)
    results.first.get_by_role("link").first.click()
    page.wait_for_url(re.compile(re.escape(target[target.index(".html") :])))
    page.evaluate("formulasReady")
    assert page.locator(":target").count() == 1


def test_search_finds_a_number_in_the_prose_and_quotes_no_code(visit):
    page, results = search(visit, "T = 1.1283")
    assert results.filter(has=page.locator(".context", has_text="1.1283")).count()
    page.goto(page.url.partition("?")[0] + "?q=entropy")
    page.get_by_text("Search finished").wait_for()
    page.locator("#search-results .context").nth(9).wait_for()
    for excerpt in page.locator("#search-results .context").all_inner_texts():
        assert not re.search(r"rng=rng|claims\.\w+\(|\\[a-z]", excerpt)


def test_the_ledger_s_filter_reads_what_a_referee_types(visit):
    page, _ = visit(LEDGER)
    claims = ledger_file()

    def count(text, found="table.ledger tbody tr:visible"):
        page.get_by_label("Text", exact=True).fill(text)
        return page.locator(found).count()

    for number in PAPER_FIGURES:
        cited = sum(number in figures_cited(claim["source"]) for claim in claims)
        assert count(f"Figure {number}") == count(f"fig.{number}b") == cited > 0, number
    assert count("T=1.1283") == count("T = 1.1283") > 0
    assert count("λ0") == count("λ₀") == count("lambda_0") > 0
    in_section = sum(bool(re.search(r"Sec\. II\b", claim["source"])) for claim in claims)
    assert in_section <= count("Section II") < count("Sec. III")
    for letter, last in {"": 21, "A": 3, "B": 5, "C": 13, "D": 4, "E": 6, "F": 4, "S": 42}.items():
        rows = "n => mapRows(document, parseQuery(`Eq. (${n})`)).length"
        found = [page.evaluate(rows, f"{letter}{k + 1}") for k in range(last + 1)]
        assert found == [1] * last + [0], letter
    assert count("Eq. (15)", ".counterparts a") == 1


def test_transitions_shows_the_optimum_at_each_end_and_preset(visit, seed):
    page, _ = visit("book/results/transitions.html")
    inputs, shown = lpcnb.HiddenFeatures(np.ones(36), lpcnb.Ternary(0.7)), {}
    for kind in "tangent", "temperature":
        root = page.locator(f'[data-kind="{kind}"][data-ready]').first
        slider = root.get_by_role("slider")
        presets = [(button, "Enter") for button in root.locator(".lpcnb-preset").all()]
        for control, key in [(slider, "Home"), (slider, "End"), *presets]:
            control.press(key)
            free_energy = re.search(r"F = (\S+)", root.get_by_role("status").text_content())[1]
            shown[float(slider.input_value())] = float(free_energy)
    for temperature, free_energy in shown.items():
        found = lpcnb.solve(inputs, temperature=temperature, rng=seed, progress=False)
        # Half a printed digit, and as much again for the grid of S and the solver's 2e-4.
        assert free_energy < found.free_energy() + 1e-3, temperature


@pytest.mark.parametrize("chapter", ["phase-diagram", "two-features"])
def test_a_preset_lands_in_the_phase_that_it_names(visit, chapter):
    page, _ = visit(f"book/results/{chapter}.html")
    root = page.locator(f'[data-kind="{chapter}"][data-ready]').first
    root.wait_for()
    for preset in root.locator(".lpcnb-preset").all():
        preset.click()
        assert root.locator(".lpcnb-readout b").inner_text() == preset.inner_text()


def test_a_tap_anywhere_on_a_title_folds_that_box_and_no_other(visit):
    name = max(CHAPTERS, key=lambda name: (SITE / name).read_text("utf-8").count("Solution to"))
    page, _ = visit(name, PHONE)
    address, boxes = page.url, page.locator(".admonition.dropdown")
    box = page.locator(".solution.dropdown").last
    title = box.locator(".admonition-title").first
    for share in 0.1, 0.3, 0.45, 0.6, 0.93:
        for unfolded in 1, 0:
            size = title.bounding_box()
            title.click(position={"x": share * size["width"], "y": size["height"] / 2})
            assert page.locator(".dropdown.toggle-hidden").count() == boxes.count() - unfolded
            assert ("toggle-hidden" in box.get_attribute("class")) != unfolded
    assert page.url == address


@pytest.mark.parametrize(("button", "suffix"), [("notebook", "ipynb"), ("source", "md")])
def test_the_download_button_saves_the_file(visit, button, suffix):
    page, _ = visit("book/theory/energy.html")
    page.locator(".dropdown-download-buttons > button").hover()
    with page.expect_download() as started:
        page.locator(f".btn-download-{button}-button").click()
    assert started.value.suggested_filename == f"energy.{suffix}"
    source = SITE / f"_sources/book/theory/energy.{suffix}"
    assert started.value.path().read_text("utf-8") == source.read_text("utf-8")


def test_menu_opens_on_a_phone(visit):
    page, _ = visit(PAGES[0], PHONE)
    page.locator(".primary-toggle:visible").click()
    page.locator("dialog[open] .bd-sidenav a").first.click(trial=True)


def test_the_drawer_closes_when_its_link_is_followed(visit):
    page, _ = visit("book/theory/energy.html", PHONE)
    page.locator(".secondary-toggle:visible").click()
    page.locator("dialog[open] a[href^='#']").nth(2).click()
    assert page.locator("dialog[open]").count() == 0
    assert "#" in page.url


def test_the_api_is_in_the_sidebar_of_every_page(visit):
    page, _ = visit("book/intro.html", LAPTOP)
    assert page.locator(".bd-sidenav .toctree-l1 > a", has_text="API").is_visible()


def test_wide_code_and_output_have_a_shadow_where_there_is_more(visit):
    page, _ = visit("book/results/one-feature.html", PHONE)
    boxes = page.locator("article pre:visible").all()
    wide = [box for box in boxes if box.evaluate("box => box.scrollWidth > box.clientWidth + 50")]
    assert wide
    for box in wide[0], wide[-1]:
        row = imread(io.BytesIO(box.screenshot()))[7, :, 0]  # above the text
        assert row[-5] < row[5] - 0.1


def test_in_the_dark_every_colour_of_a_figure_can_be_seen(visit):
    page, _ = visit("book/theory/energy.html", scheme="dark")
    image = page.locator("article figure:not(.photograph) img").first
    colours = ["#fff", "#e0e0e0", *COLOURS]
    stripes = "".join(
        f'<rect x="{k}" width="1" height="1" fill="{colour}"/>' for k, colour in enumerate(colours)
    )
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" width="500" viewBox="0 0 {len(colours)} 1">'
    source = f"data:image/svg+xml,{quote(svg + stripes)}</svg>"
    image.evaluate("(image, source) => (image.src = source, image.decode())", source)
    pixels = imread(io.BytesIO(image.screenshot()))[..., :3]
    middles = (np.arange(len(colours)) + 0.5) / len(colours) * pixels.shape[1]
    linear = ((pixels[len(pixels) // 2, middles.astype(int)] + 0.055) / 1.055) ** 2.4
    paper, pale, *lines = linear @ [0.2126, 0.7152, 0.0722] + 0.05
    assert pale / paper > 1.2
    assert min(lines) / paper > 3  # the contrast that WCAG asks of graphics


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_claims_and_figures_follow_the_colour_scheme(visit, scheme):
    page, _ = visit("book/theory/energy.html", scheme=scheme)
    assert page.locator("html").get_attribute("data-theme") == scheme
    colour = page.locator(".claim").first.evaluate("claim => getComputedStyle(claim).color")
    assert (int(re.findall(r"\d+", colour)[1]) > 128) == (scheme == "dark")
    shot = page.locator("article figure:not(.photograph) img").first.screenshot()
    paper = np.median(imread(io.BytesIO(shot))[..., :3], axis=(0, 1))
    background = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert 255 * paper == pytest.approx([int(n) for n in re.findall(r"\d+", background)], abs=2)


def test_each_chapter_offers_a_notebook_in_plain_markdown():
    assert CHAPTERS
    for name in CHAPTERS:
        download = f"_sources/{name.removesuffix('.html')}.ipynb"
        assert download in (SITE / name).read_text("utf-8")
        notebook = nbformat.read(SITE / download, as_version=4)
        nbformat.validate(notebook)
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        assert not re.findall(r"\{[a-z:]+\}`.*|```\{.*|\(eq-.*", prose), name
        for output in outputs(notebook):
            assert "lpcnb-explorable" not in output.get("data", {}).get("text/html", ""), name
        assert 'pip install ".[book]"' in prose
        for formula in re.findall(r"\$\$.+?\$\$", prose, flags=re.S):
            assert "\n> " not in formula, name


@pytest.mark.parametrize("name", CHAPTERS)
def test_in_a_notebook_each_figure_is_an_output_with_its_caption_under_it(name):
    labels = re.findall(
        r"\{glue:figure\} +(\S+)", (SITE / "_sources" / name).with_suffix(".md").read_text("utf-8")
    )
    cells = nbformat.read((SITE / "_sources" / name).with_suffix(".ipynb"), as_version=4).cells
    drawn = []
    for k, cell in enumerate(cells):
        assert not cell.get("attachments")
        records = [output.get("metadata", {}).get(RECORD, {}) for output in cell.get("outputs", [])]
        figures = [record["name"] for record in records if record.get("kind") == "figure"]
        for figure, under in zip(figures, cells[k + 1 :], strict=False):
            assert under.source.startswith(f"**Figure {labels.index(figure) + 1}.**"), figure
        drawn += figures
    assert sorted(drawn) == sorted(labels)


def test_ledger_file_lists_the_papers_statements():
    claims = ledger_file()
    assert len({claim["id"] for claim in claims}) == len(claims) > 100
    for claim in claims:
        assert (
            " ".join(claim) == "id chapter statement paper computed tolerance verdict source note"
        )
        assert claim["verdict"] in VERDICTS
        assert claim["chapter"] and claim["statement"]
        if claim["paper"] is not None and claim["verdict"] != "not comparable":
            agrees = abs(claim["computed"] - claim["paper"]) <= claim["tolerance"] * (1 + 1e-9)
            assert agrees == (claim["verdict"] == "reproduced"), claim["id"]


def test_the_ledger_opens_with_a_summary_and_is_a_table_without_javascript(browser):
    with browser.new_context(java_script_enabled=False, viewport=LAPTOP) as context:
        page = context.new_page()
        page.goto((SITE / LEDGER).as_uri())
        assert page.locator(".headlines li").first.bounding_box()["y"] < LAPTOP["height"]
        assert page.locator("table.ledger tbody tr:visible").count() == len(ledger_file())
        assert not page.locator(".ledger-filters").is_visible()


def test_the_ledger_filters_and_leads_to_the_evidence(visit):
    page, _ = visit(LEDGER)
    claims, rows = ledger_file(), page.locator("table.ledger tbody tr:visible")
    page.locator('.verdicts a[data-verdict="reproduced"]').click()
    claims = [claim for claim in claims if claim["verdict"] == "reproduced"]
    assert rows.count() == len(claims)
    claim = next(claim for claim in claims if re.search(r"Fig\. 3", claim["source"]))
    page.get_by_label("Chapter", exact=True).select_option(claim["chapter"])
    assert rows.count() == sum(other["chapter"] == claim["chapter"] for other in claims)
    page.get_by_label("Figure", exact=True).select_option("S9")
    assert rows.count() == 0
    page.get_by_label("Figure", exact=True).select_option("3")
    page.get_by_label("Text", exact=True).fill("no-such-words")
    assert rows.count() == 0
    page.get_by_label("Text", exact=True).fill(claim["statement"].upper())

    anchor = "#claim-" + claim["id"].partition("/")[2]
    rows.locator(f'a[href$="{anchor}"]').click()
    page.wait_for_url(f"**/{claim['chapter']}.html{anchor}")
    page.evaluate("formulasReady")
    assert page.locator(".claim:target").is_visible()
    assert 0 < page.locator(".claim:target").bounding_box()["y"] < page.viewport_size["height"]


def test_the_pdf_is_linked_if_it_exists_and_holds_every_page():
    path = SITE / "book.pdf"
    assert ('../book.pdf"' in (SITE / "book/intro.html").read_text("utf-8")) == path.exists()
    assert path.exists() or not os.environ.get("CI")
    if path.exists():
        book = PdfReader(path)
        assert sum(not isinstance(entry, list) for entry in book.outline) == len(PAGES) + 2
        assert "Huang" in book.pages[0].extract_text()
        # Each line of the contents ends in the page on which that chapter's bookmark falls.
        starts = [entry for entry in book.outline if not isinstance(entry, list)][2:]
        listed = re.findall(r"(\d+)\s*$", book.pages[1].extract_text(), flags=re.M)
        numbers = [str(book.get_destination_page_number(entry) + 1) for entry in starts]
        assert listed[: len(numbers)] == numbers
        for sheet in book.pages[::10]:
            assert not re.findall(r"\\[(\[]|\\frac|gure needs JavaScript", sheet.extract_text())
        assert b"file://" not in path.read_bytes()

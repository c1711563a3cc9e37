"""The built site, opened from disk in a real browser. LPCNB_SITE names another build."""

import json
import os
import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import nbformat
import pytest

from lpcnb.book.claims import VERDICTS

SITE = Path(os.environ.get("LPCNB_SITE", Path(__file__).parents[2] / "_build" / "html")).resolve()
PAGES = sorted(path.relative_to(SITE).as_posix() for path in SITE.glob("book/**/*.html"))
EXPLORABLES = {
    "two-units": "theory/model",
    "prior": "theory/energy",
    "temperature": "results/transitions",
    "spectrum": "results/semicircle",
    "phase-diagram": "results/phase-diagram",
    "two-features": "results/two-features",
}
PHONE = {"width": 390, "height": 800}

pytestmark = pytest.mark.skipif(not PAGES, reason="no built site: run `make book` first")

PROSE = """() => {
    const copy = document.querySelector("article.bd-article").cloneNode(true);
    copy.querySelectorAll("pre, code, script, style, mjx-container").forEach(e => e.remove());
    return copy.textContent;
}"""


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
        page.goto((SITE / name).as_uri())
        if page.locator("article .math").count():
            page.wait_for_function("window.MathJax?.startup?.document")
            page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready).then(() => 0)")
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


@pytest.mark.parametrize(("kind", "chapter"), EXPLORABLES.items())
def test_each_control_redraws_its_explorable(visit, kind, chapter):
    page, _ = visit(f"book/{chapter}.html")
    explorable = page.locator(f'.lpcnb-explorable[data-kind="{kind}"][data-ready]').first
    explorable.wait_for()
    picture = explorable.locator(".lpcnb-picture")
    sliders = explorable.locator("input[type=range]").all()
    assert sliders
    for slider in sliders:
        # Not Home against End: the two ends of an angle may give the same picture.
        slider.press("Home")
        before = picture.screenshot()
        for _ in range(3):
            slider.press("PageUp")
        assert picture.screenshot() != before


def test_search_finds_a_chapter(visit):
    page, _ = visit("search.html")
    page.goto(page.url + "?q=Jensen")
    page.locator('#search-results a[href*="theory/gaussian.html"]').first.wait_for()


def test_menu_opens_on_a_phone(visit):
    page, _ = visit(PAGES[0], PHONE)
    page.locator(".primary-toggle:visible").click()
    page.locator("dialog[open] .bd-sidenav a").first.click(trial=True)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_claims_follow_the_colour_scheme(visit, scheme):
    page, _ = visit("book/theory/gaussian.html", scheme=scheme)
    assert page.locator("html").get_attribute("data-theme") == scheme
    colour = page.locator(".claim").first.evaluate("claim => getComputedStyle(claim).color")
    assert (int(re.findall(r"\d+", colour)[1]) > 128) == (scheme == "dark")


def test_each_chapter_offers_a_notebook_in_plain_markdown():
    chapters = [name for name in PAGES if "tag_parameters" in (SITE / name).read_text("utf-8")]
    assert chapters
    for name in chapters:
        download = f"_sources/{name.removesuffix('.html')}.ipynb"
        assert download in (SITE / name).read_text("utf-8")
        notebook = nbformat.read(SITE / download, as_version=4)
        nbformat.validate(notebook)
        prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        assert not re.findall(r"\{[a-z:]+\}`.*|```\{.*|\(eq-.*", prose), name


def test_ledger_file_lists_the_papers_statements():
    claims = json.loads((SITE / "claims.json").read_text("utf-8"))
    assert len({claim["id"] for claim in claims}) == len(claims) > 100
    for claim in claims:
        assert claim["verdict"] in VERDICTS
        assert claim["chapter"] and claim["statement"]
        if claim["paper"] is not None and claim["verdict"] != "not comparable":
            agrees = abs(claim["computed"] - claim["paper"]) <= claim["tolerance"] * (1 + 1e-9)
            assert agrees == (claim["verdict"] == "reproduced"), claim["id"]
    page = (SITE / "book/reference/ledger.html").read_text("utf-8")
    assert page.count('class="claim"') == len(claims)

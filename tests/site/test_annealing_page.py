"""The live annealer on its page of the built site."""

import os
from pathlib import Path

import pytest

SITE = Path(os.environ.get("LPCNB_SITE", Path(__file__).parents[2] / "_build" / "html")).resolve()
PAGE = SITE / "book/search/annealing.html"
LAPTOP = {"width": 1280, "height": 800}

pytestmark = pytest.mark.skipif(not PAGE.exists(), reason="no built site: run `make book` first")


def test_an_address_runs_on_the_first_screen_beside_the_builds_values(browser):
    page = browser.new_page(viewport=LAPTOP, offline=True)
    page.set_default_timeout(240_000)
    page.goto(f"{PAGE.as_uri()}?n=10&p0=0.7&S=-2&seed=3&trials=10")
    annealer = page.locator('[data-kind="annealer"][data-ready]')
    box = annealer.locator('[data-panel="cooling"]').bounding_box()
    assert box["y"] + box["height"] < LAPTOP["height"]
    annealer.get_by_role("button", name="Run", exact=True).click()
    annealer.get_by_role("button", name="Run again").wait_for()
    phrases = annealer.locator(".lpcnb-readout > :last-child > span").all_inner_texts()
    found, solved, floor = (float(phrase.split()[-1]) for phrase in phrases)
    assert floor <= min(found, solved) and abs(found - solved) < 0.5

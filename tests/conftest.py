"""The seed and the browser that the tests share, and the rule that CI skips nothing."""

import os

import hypothesis
import pytest

import seeds
from lpcnb.book.startup import skip_iri_grammar

skip_iri_grammar()

# Under CI, Hypothesis would otherwise ignore the seed.
hypothesis.settings.register_profile("seeded", derandomize=False, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_addoption(parser):
    meaning = f"add K to every seed of the tests (default: ${seeds.VARIABLE}, or 0)"
    parser.addoption("--seed-shift", type=int, default=seeds.SEED, metavar="K", help=meaning)


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    seeds.SEED = config.getoption("seed_shift")
    if seeds.SEED < 0:
        raise pytest.UsageError("--seed-shift must not be negative")
    config.option.hypothesis_seed = config.option.hypothesis_seed or str(seeds.SEED)


def pytest_report_header():
    return f"seeds: --seed-shift {seeds.SEED}"


@pytest.fixture(scope="session")
def seed():
    """Another processor acts like another seed, so a test must pass whatever this is."""
    return seeds.SEED


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium. Module scope, as Playwright's event loop would trouble other tests."""
    from playwright.sync_api import sync_playwright

    from lpcnb.book.chapters import BookError
    from lpcnb.book.pdf import OFFLINE, find_browser

    try:
        path = find_browser()
    except BookError as error:
        pytest.skip(str(error))
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=OFFLINE)
        yield chromium
        chromium.close()


def _fail_if_skipped_in_ci(report):
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skipped test. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped_in_ci((yield))

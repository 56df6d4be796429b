import os
from importlib.util import find_spec

import pytest

from tests.maps.page.browser import LIBRARY, Tab, find_chromium, launch


@pytest.fixture(scope="module")
def playwright():
    needs = {
        "Playwright is not installed: pip install playwright": find_spec("playwright"),
        "MapLibre is not installed: run `npm ci`, or `make test`": LIBRARY.exists(),
        "Chromium was not found: install it, or set KDEHEAT_CHROMIUM to its path": find_chromium(),
    }
    if missing := [reason for reason, is_met in needs.items() if not is_met]:
        stop = pytest.fail if os.environ.get("KDEHEAT_REQUIRE_BROWSER") else pytest.skip
        stop(f"The page is not tested in a browser. {'. '.join(missing)}.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as started:
        yield started


@pytest.fixture(scope="module")
def chromium(playwright):
    with launch(playwright) as browser:
        yield browser


@pytest.fixture
def visit(chromium):
    """Opens a page from disk. No script in it may fail."""
    tabs = []

    def opened(path, answers=None, browser=chromium, **settings):
        tabs.append(Tab(browser, path, answers, **settings))
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.context.close()
        assert not tab.errors

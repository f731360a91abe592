"""Chromium, for the tests of pages."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 390, "height": 844}
PATIENCE_MS = 120_000
_LOCAL = ("file:", "data:", "blob:", "http://127.0.0.1:")

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def chromium():
    """Not for the whole session: Playwright's event loop would be in the way of tests that run their own."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=path, args=quiet)
        yield browser
        browser.close()


@pytest.fixture
def page(chromium):
    """Fails the test if a script raises, or if the page asks another machine for anything."""
    context = chromium.new_context(viewport=LAPTOP, timezone_id="UTC", locale="en-GB")
    context.set_default_timeout(PATIENCE_MS)
    page, problems = context.new_page(), []
    page.on("pageerror", lambda error: problems.append(error.stack))
    page.on("request", lambda request: request.url.startswith(_LOCAL) or problems.append(request.url))
    yield page
    context.close()
    assert problems == []


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")

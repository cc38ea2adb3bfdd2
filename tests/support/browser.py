"""The system's Chromium, driven by Playwright, watched for errors and outside requests."""

import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

DEADLINE_MS = 1000 * float(os.environ.get("GROUNDHUM_TEST_DEADLINE_S", 180))
DESKTOP, PHONE = {"width": 1440, "height": 900}, {"width": 390, "height": 844}

_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_ALL_DRAWN = """() => [...document.querySelectorAll(".dash-graph, .figure")].every(
    (graph) => graph.querySelector(".trace, .hm, .annotation") !== null)"""
_FITS = "() => document.documentElement.scrollWidth <= innerWidth"


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("chromium is not on PATH")
    expect.set_options(timeout=DEADLINE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS, timeout=DEADLINE_MS)
        yield browser
        browser.close()


class Visit:
    """One tab. `errors` and `outside` collect what should never happen."""

    def __init__(self, browser, url, viewport=DESKTOP, **options):
        # Far from UTC, so that a time drawn in the browser's zone shows.
        self.context = browser.new_context(viewport=viewport, timezone_id="Asia/Tokyo", **options)
        self.page = self.context.new_page()
        self.page.set_default_timeout(DEADLINE_MS)
        self.errors, self.outside = [], []
        self._host = urlsplit(url).netloc
        self.page.on("console", lambda m: m.type == "error" and self.errors.append(m.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", self._note)
        self.page.goto(url)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.context.close()

    def _note(self, request):
        address = urlsplit(request.url)
        if address.scheme not in ("data", "blob") and address.netloc != self._host:
            self.outside.append(request.url)

    def open(self, title):
        self.page.get_by_role("link", name=title, exact=True).click()
        self.drawn(title)

    def drawn(self, title):
        expect(self.page.locator("h1").first).to_contain_text(title)
        self.page.wait_for_function(_ALL_DRAWN, polling=100)
        self.page.wait_for_function(_FITS, polling=100)

    def plot(self, card, expression):
        """A JavaScript expression of `plot`, the Plotly element in that card, once it is truthy."""
        element = f"document.querySelector('#card-{card} .js-plotly-plot')"
        function = f"() => ((plot) => plot?._fullData?.length && ({expression}))({element})"
        return self.page.wait_for_function(function, polling=100).json_value()

    def choose(self, control, label):
        box = self.page.locator(f"#control-{control}")
        if "switch" in box.get_attribute("class"):
            box.get_by_text(label, exact=True).click()
        else:
            box.locator("input").first.click()
            self.page.get_by_role("option", name=label, exact=True).click()

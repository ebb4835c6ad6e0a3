"""A real browser, and what must hold on every page that it opens."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

NASTY = "<script>window.hacked=1</script><img src=x>"
DESKTOP = 1280
PHONE = 390
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-sync",
    "--disable-quic",
]
_MARKS = "charts => charts.map(chart => chart.querySelectorAll('.js-line, .point').length)"
_OFF_SCREEN = """cells => cells
    .filter(cell => cell.getBoundingClientRect().right > window.innerWidth + 1)
    .map(cell => cell.innerText)"""


@contextmanager
def chromium():
    executable = shutil.which("chromium") or shutil.which("google-chrome")
    if not executable:
        pytest.skip("neither chromium nor google-chrome is on PATH")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=_QUIET) as browser,
    ):
        yield browser


class Visit:
    def __init__(self, browser, width, **settings):
        self.page = browser.new_page(viewport={"width": width, "height": 800}, **settings)
        self.page.set_default_timeout(120_000)  # a report draws slowly on a busy machine
        self.problems = []
        self.requests = []
        self.page.on("console", lambda message: self.problems.append(message.text))
        self.page.on("pageerror", lambda error: self.problems.append(error))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def unfold(self):
        self.page.eval_on_selector_all(
            "details", "folds => folds.forEach(fold => fold.open = true)"
        )

    def check_charts(self):
        self.page.wait_for_function(
            "() => [...document.querySelectorAll('.chart')].every(chart => chart.querySelector('.main-svg'))"
        )
        marks = self.page.eval_on_selector_all(".chart", _MARKS)
        assert marks
        assert all(marks)

    def check_clean(self):
        assert self.problems == [], self.problems
        assert self.page.evaluate("window.hacked") is None
        assert self.page.locator("img").count() == 0
        assert self.page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
        assert self.page.eval_on_selector_all("td", _OFF_SCREEN) == []

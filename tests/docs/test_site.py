import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import riskvol
from riskvol.common.results import Result

ROOT = Path(__file__).parents[2]


class Page(HTMLParser):
    """A page's anchors, and the addresses that a browser loads for it without a click."""

    def __init__(self, path):
        super().__init__()
        self.anchors = set()
        self.loads = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        for name, value in attrs:
            if name == "id":
                self.anchors.add(value)
            elif name in ("src", "srcset", "data", "poster") or (name == "href" and tag != "a"):
                self.loads.append(value)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr
    return folder


# One test, so that parallel workers do not each build the site.
@pytest.mark.slow
def test_the_site_builds_is_complete_and_works_offline(site):
    check_only_own_files_are_loaded(site)
    check_reference(site / "api.html", riskvol)
    assert "Days between refits" in (site / "api.html").read_text(encoding="utf-8")
    check_reference(site / "api-evaluation.html", riskvol.evaluation)
    if browser := shutil.which("chromium") or shutil.which("google-chrome"):
        check_search_from_a_folder(site, browser)


def check_only_own_files_are_loaded(site):
    for path in site.rglob("*.html"):
        loads = Page(path).loads
        assert loads
        for address in loads:
            assert not urlsplit(address).netloc, f"{path.name} loads {address}"
        # With a repository link, the theme asks the repository's host for its stars.
        assert 'data-md-component="source"' not in path.read_text(encoding="utf-8")
    for path in site.rglob("*.css"):
        outside = r"""(url\(|@import)\s*["']?(https?:)?//"""
        assert not re.search(outside, path.read_text(encoding="utf-8")), path.name


def check_reference(path, package):
    anchors = Page(path).anchors
    for name in set(package.__all__) - {"evaluation"}:
        anchor = f"{package.__name__}.{name}"
        assert anchor in anchors
        found = getattr(package, name)
        if isinstance(found, type) and issubclass(found, Result):
            assert {f"{anchor}.plot", f"{anchor}.to_html", f"{anchor}.to_excel"} <= anchors


def check_search_from_a_folder(site, browser):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser)
        page = chromium.new_context(offline=True).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((site / "index.html").as_uri())
        page.get_by_placeholder("Search").press_sequentially("kupiec")
        page.locator(".md-search-result__link").first.wait_for()
    assert {urlsplit(url).scheme for url in requests} <= {"file", "data"}

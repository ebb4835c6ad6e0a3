"""The board and an index's page in a real browser, on a real Postgres."""

import re

import pytest

from tests.board.desk import NAMES, ODD_NAMES, finished_page
from tests.browsing import DESKTOP, PHONE, Visit

pytestmark = pytest.mark.slow

X_RANGE = "chart => chart.layout.xaxis.range"


def names(page):
    return page.locator("tbody th a").all_text_contents()


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_a_morning(site, browser, width):
    finished_page(site, "spx")
    visit = Visit(browser, width)
    page = visit.page
    page.goto(str(site.base_url))
    visit.check_clean()
    assert names(page)[0] == "held"
    assert page.locator("polyline").count() == len(NAMES) - 1  # the vendor has never answered
    assert "breach -9.22%" in page.locator("tr", has_text="spx").inner_text()

    page.get_by_role("link", name="name", exact=True).click()
    assert names(page) == sorted(NAMES, key=str.casefold)
    page.get_by_label("Filter by name").fill("SPX")
    page.get_by_role("button", name="Filter").click()
    page.wait_for_url(re.compile("q=SPX"))
    assert names(page) == ["spx"]
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert len(download.value.path().read_text().splitlines()) == 2

    page.get_by_role("link", name="spx").click()
    visit.check_charts()
    assert page.locator("h2").all_inner_texts() == [
        "Why it moved",
        "Returns against VaR",
        "Term structure",
        "Verdicts",
        "Models compared",
        "Data events",
    ]
    assert "2008-09-30" in page.locator("dt").first.inner_text()
    assert "the last day's trading (-9.22%) raised" in page.inner_text("#why-it-moved")

    chart = page.locator(".chart").first
    chart.scroll_into_view_if_needed()
    first, last = chart.evaluate(X_RANGE)
    box = chart.locator(".nsewdrag").bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 50, steps=5)
    page.mouse.up()
    start, end = chart.evaluate(X_RANGE)
    assert first < start < end < last

    visit.check_clean()
    assert all(url.startswith(str(site.base_url)) for url in visit.requests)


def test_odd_names_stay_text_and_lead_to_their_pages(site, browser):
    visit = Visit(browser, PHONE)
    for name in ODD_NAMES:
        visit.page.goto(str(site.base_url))
        visit.page.get_by_role("link", name=name, exact=True).click()
        visit.check_charts()
        visit.check_clean()
        assert visit.page.inner_text("h1") == name
        with visit.page.expect_response(re.compile("/api/")) as answer:
            visit.page.get_by_role("link", name="JSON").click()
        assert answer.value.json()[0]["index_name"] == name


def test_the_board_prints_on_one_page_and_a_browser_can_give_the_token(serve, desk_url, browser):
    token = "correct horse battery"
    site = serve(desk_url, token=token)
    visit = Visit(browser, DESKTOP, http_credentials={"username": "", "password": token})
    visit.page.goto(str(site.base_url))
    assert len(names(visit.page)) == len(NAMES)
    assert len(re.findall(rb"/Type /Page\b", visit.page.pdf(prefer_css_page_size=True))) == 1

"""The reports in a real browser."""

import re

import pandas as pd
import pytest

import riskvol
from riskvol.service.demo import sample_closes
from tests.browsing import DESKTOP, NASTY, PHONE, Visit
from tests.support import FakeClock, cli

pytestmark = pytest.mark.slow


@pytest.fixture
def open_report(browser):
    def open_page(path, width=DESKTOP):
        visit = Visit(browser, width, offline=True)
        visit.page.goto(path.as_uri())
        visit.unfold()
        visit.check_charts()
        visit.check_clean()
        assert visit.requests == [path.as_uri()]
        return visit.page

    return open_page


def test_a_stored_report_of_several_indices(open_report, prices_file, tmp_path):
    for name in NASTY, "plain":
        riskvol.track(
            name,
            prices_file,
            window=250,
            calendar="XNYS",
            models=["egarch-set", f"{NASTY}: ewma"],
            horizon=5,
            since="2008-06-01",
        )
    for day in "2008-09-12", "2008-09-15":
        riskvol.run(clock=FakeClock(f"{day} 22:00"))
    cli("report", "--output", tmp_path / "report.html")
    page = open_report(tmp_path / "report.html")
    assert page.locator("h3").first.inner_text() == "Overview"
    assert page.locator("main > details > summary").all_inner_texts() == [NASTY, "plain"]
    legends = page.locator(".legendtext").all_text_contents()
    assert {NASTY, "breach, live", "breach, backfilled", "red from 10"} <= set(legends)
    assert "Weights" not in page.locator("h2").all_inner_texts()  # the default's hardly move
    assert page.locator("tr", has_text="2008-09-15").first.inner_text().endswith("live")


def test_twenty_years_of_five_models_stay_under_10_mb(open_report, closes, tmp_path):
    closes.to_csv(tmp_path / "spx.csv")
    models = [
        part
        for name in ("gjr-set", "egarch", "garch", "ewma", "historical")
        for part in ("-m", name)
    ]
    cli(
        "backtest",
        tmp_path / "spx.csv",
        "--window",
        250,
        *models,
        "--report",
        tmp_path / "report.html",
    )
    assert (tmp_path / "report.html").stat().st_size < 10e6
    page = open_report(tmp_path / "report.html")
    hits = int(page.locator('td[data-label="breaches"]').first.inner_text())
    assert page.locator(".chart").first.locator(".scatterlayer path.point").count() == hits
    assert page.locator(".chart").count() == 11


def test_reports_of_evaluate_diagnose_and_study(open_report, returns, prices_file, tmp_path):
    pd.DataFrame({"pnl": 1e6 * returns["2008"], "var99": 5e4}).to_csv(tmp_path / "desk.csv")
    cli("evaluate", tmp_path / "desk.csv", "--report", tmp_path / "desk.html")
    assert "fails: too many breaches" in open_report(tmp_path / "desk.html").inner_text("table")
    cli("diagnose", prices_file, "-m", "gjr(dist=skewt)", "--report", tmp_path / "diagnosis.html")
    assert open_report(tmp_path / "diagnosis.html").locator(".chart").count() == 9
    cli("study", prices_file, "--replications", 20, "--report", tmp_path / "study.html")
    assert "The best penalty" in open_report(tmp_path / "study.html").inner_text("main")


def test_a_tracked_portfolios_report(open_report, prices_file, tmp_path):
    sample_closes("nasdaq")["2006":"2008"].to_csv(tmp_path / "nasdaq.csv")
    for name, path in (NASTY, prices_file), ("ndx", tmp_path / "nasdaq.csv"):
        cli("track", name, "--source", path, "--window", 250, "-m", "ewma")
    cli(
        "track",
        "book",
        "--asset",
        NASTY,
        "--asset",
        "ndx",
        "--allocation",
        "min-variance",
        "--window",
        250,
        "--refit-every",
        50,
    )
    cli("run")
    cli("report", "book", "--output", tmp_path / "book.html")
    page = open_report(tmp_path / "book.html")
    assert {"Weights over time: dcc", "Correlations over time: dcc", "Performance"} <= set(
        page.locator("h3").all_inner_texts()
    )
    assert NASTY in page.locator(".legendtext").all_text_contents()


def test_a_stored_report_leads_with_dated_figures_and_fits_a_phone(open_report, closes, tmp_path):
    for name, last in ("current", "2008-12-31"), ("abandoned", "2008-02-29"):
        closes["2006":last].to_csv(tmp_path / f"{name}.csv")
        riskvol.track(
            name,
            tmp_path / f"{name}.csv",
            window=250,
            models=["ewma", "historical"],
            since="2007-06",
        )
    riskvol.run()
    cli("report", "--output", tmp_path / "full.html")
    cli("report", "--brief", "--output", tmp_path / "brief.html")

    page = open_report(tmp_path / "full.html", PHONE)
    old = page.locator("table").first.locator("tr", has_text="abandoned").first
    assert old.locator(".warn").first.inner_text() == "2008-03-03 (stale)"
    assert sorted(page.locator("main > details > summary").all_inner_texts()) == [
        "abandoned",
        "current",
    ]

    brief = open_report(tmp_path / "brief.html")
    assert brief.locator(".chart").count() == 2
    assert len(re.findall(rb"/Type /Page\b", brief.pdf(format="A4"))) <= 3


def test_a_report_opens_on_one_screen_and_unfolds_on_request(browser, closes, tmp_path):
    closes.to_csv(tmp_path / "spx.csv")
    path = tmp_path / "report.html"
    cli("backtest", tmp_path / "spx.csv", "-m", "garch", "-m", "historical", "--report", path)
    for width in PHONE, DESKTOP:
        visit = Visit(browser, width, offline=True)
        page = visit.page
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollHeight") < 3000
    chart = page.locator(".chart").first.bounding_box()
    assert chart["y"] + chart["height"] < page.viewport_size["height"]
    assert "garch, and its lead is unlikely to be luck" in page.inner_text("main")

    page.get_by_text("Volatility", exact=True).click()
    drawn = page.locator("details[open] .main-svg").first
    assert drawn.bounding_box()["width"] == chart["width"]
    page.get_by_role("button", name="Unfold all").click()
    visit.check_charts()
    visit.check_clean()
    assert not re.search("MAPE|matrix", page.inner_text("main"))


def test_many_series_open_on_those_of_most_concern(browser, returns, tmp_path):
    calm = {f"calm {count}": returns["2003":"2006"] for count in range(19)}
    result = riskvol.backtest(
        {**calm, "crash": returns["2005":"2008"]}, "historical", 500, levels=0.99
    )
    result.to_html(tmp_path / "many.html")
    page = Visit(browser, PHONE, offline=True).page
    page.goto((tmp_path / "many.html").as_uri())
    assert page.evaluate("document.documentElement.scrollHeight") < 3000
    assert page.locator("td").first.inner_text() == "crash"
    page.get_by_text("The whole overview").click()
    assert page.locator("details[open] tbody tr").count() == 20


def test_a_holdings_name_stays_text_in_a_chart(open_report, closes, tmp_path):
    prices = pd.DataFrame({"<b>a</b>": closes["2017":], "7203": closes["2017":] ** 2})
    found = riskvol.Book(prices, dict.fromkeys(prices, 1e6)).forecast(model="historical")
    found.to_html(tmp_path / "book.html")
    page = open_report(tmp_path / "book.html", PHONE)
    assert {each.strip() for each in page.locator(".ytick").all_text_contents()} == set(prices)

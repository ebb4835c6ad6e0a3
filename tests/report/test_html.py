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
    assert page.locator("h2").all_inner_texts()[:4] == [
        "Overview",
        "Next forecast",
        "Verdict",
        "Returns against VaR",
    ]
    assert page.locator("article > h1").first.inner_text() == NASTY
    legends = page.locator(".legendtext").all_text_contents()
    assert {NASTY, "breach, live", "breach, backfilled", "egarch(3,3,2)"} <= set(legends)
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
    assert page.locator(".chart").count() == 12


def test_reports_of_evaluate_diagnose_and_study(open_report, returns, prices_file, tmp_path):
    pd.DataFrame({"pnl": 1e6 * returns["2008"], "var99": 5e4}).to_csv(tmp_path / "desk.csv")
    cli("evaluate", tmp_path / "desk.csv", "--report", tmp_path / "desk.html")
    assert "fails: too many breaches" in open_report(tmp_path / "desk.html").inner_text("table")
    cli("diagnose", prices_file, "-m", "gjr(dist=skewt)", "--report", tmp_path / "diagnosis.html")
    assert open_report(tmp_path / "diagnosis.html").locator(".chart").count() == 9
    cli("study", prices_file, "--replications", 20, "--report", tmp_path / "study.html")
    assert "The best penalty" in open_report(tmp_path / "study.html").inner_text("section")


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
    targets = page.eval_on_selector_all("nav a", "links => links.map(link => link.hash.slice(1))")
    assert len(targets) == len(set(targets)) > 6
    assert all(page.locator(f'[id="{target}"]').count() == 1 for target in targets)

    brief = open_report(tmp_path / "brief.html")
    assert brief.locator(".chart").count() == 2
    assert len(re.findall(rb"/Type /Page\b", brief.pdf(format="A4"))) <= 3

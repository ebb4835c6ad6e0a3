"""A tracked book on the board, on its page and in the API."""

import json
import re
import uuid

import psycopg
import pytest
import sqlalchemy as sa

import riskvol
from tests.browsing import DESKTOP, NASTY, PHONE, Visit
from tests.postgres import temporary_database
from tests.service.fund import MONTH, WINDOW, Fund
from tests.support import cli


@pytest.fixture(scope="module")
def fund_url(postgres_admin_url, postgres_template, tmp_path_factory):
    with (
        temporary_database(
            postgres_admin_url, f"fund_{uuid.uuid4().hex}", postgres_template
        ) as url,
        riskvol.connect(url) as db,
    ):
        fund = Fund(db, tmp_path_factory.mktemp("fund"))
        fund.positions.write_text(fund.positions.read_text().replace("Retail", NASTY))
        with pytest.warns(riskvol.DataWarning, match="read as asset 'Ticker'"):
            fund.track(limits=["ucits", "100k"], since="2021-02-24", fx={"mine": "eurusd"})
        source = fund.prices / "bank.csv"
        riskvol.track("bank", source, db=db, model="ewma", window=WINDOW, limits="1%")
        fund.run()
        fund.publish(MONTH[1])
        source.unlink()  # so the index is the more worrying
        fund.run()
        yield url


@pytest.mark.slow
def test_show_the_api_and_the_views_agree_for_a_read_only_role(serve, fund_url):
    url = sa.make_url(fund_url)
    role = f"{url.database}_reader"
    reader = url.set(username=role, password="reader").render_as_string(False)
    with psycopg.connect(fund_url, autocommit=True) as admin:
        admin.execute(f"CREATE ROLE {role} LOGIN PASSWORD 'reader'")
        for (view,) in admin.execute("SELECT viewname FROM pg_views WHERE schemaname = 'public'"):
            admin.execute(f"GRANT SELECT ON {view} TO {role}")
        try:
            site = serve(reader)
            served = site.get("/api/books/fund").raise_for_status().json()
            shown = json.loads(cli("show", "fund", "--format", "json", "--db", reader).stdout)
            for name in "parts", "limits", "stress", "coverage":
                assert served[name] == shown[name] != []
            in_view = admin.execute(
                "SELECT label, name, var_amount FROM book_parts WHERE as_of = %s AND horizon = 1",
                [served["as_of"]],
            )
            assert set(in_view) == {
                (x["label"], x["name"], x["var_amount"]) for x in served["parts"]
            }
            assert len(site.get("/api/limits").json()) == 4
            assert site.get("/api/books/bank").status_code == 404
            assert "1% at 99%" in site.get("/indices/bank").raise_for_status().text
            assert (
                "Parts by asset" in site.get("/indices/fund?holdings=all").raise_for_status().text
            )
        finally:
            admin.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")


def test_the_board_has_books_first_with_their_change_in_money(fund_url):
    with riskvol.connect(fund_url) as db:
        board = riskvol.board(db=db)
        daily = db.forecasts("fund").query("horizon == 1")["var_amount"]
    assert list(board["index_name"]) == ["fund", "bank"]
    assert board["change_amount"][0] == pytest.approx(daily.diff().iloc[-1])
    assert board["limit_used"][0] == pytest.approx(daily.iloc[-1] / 1e5)


@pytest.mark.filterwarnings("ignore::riskvol.DataWarning")
def test_the_latest_alert_of_a_day_is_on_top(serve, db, url, tmp_path):
    fund = Fund(db, tmp_path)
    fund.track()
    for limit in "1k", "2k", "3k":
        riskvol.track_book("fund", limits=limit, db=db)
        fund.clock.advance(minutes=1)
        fund.run()
    told = re.findall(r"the limit of (\d),000", serve(url).get("/indices/fund").text)
    assert told == ["3", "2", "1"]


@pytest.mark.slow
@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_a_books_page_leads_with_its_holdings(serve, fund_url, browser, width):
    visit = Visit(browser, width)
    page = visit.page
    page.goto(str(serve(fund_url).base_url))
    visit.check_clean()
    assert "breached" in page.locator("tbody tr").first.inner_text()
    page.get_by_role("link", name="fund").click()
    visit.check_charts()
    visit.check_clean()
    assert page.locator("h2").all_inner_texts()[:4] == ["Holdings", "Limits", "Stress", "Coverage"]
    assert NASTY in page.locator("#holdings").inner_text()

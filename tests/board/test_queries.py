"""The JSON API, and the board's sorting, paging and downloads."""

import html
import io
import re

import openpyxl
import pandas as pd
import pytest

import riskvol
from riskvol.web import board_page
from tests.board.desk import NAMES, finished_page

FORECASTS = "/api/indices/spx/forecasts"


def names(answer):
    return [
        html.unescape(each) for each in re.findall(r'scope="row"><a [^>]*>(.*?)</a>', answer.text)
    ]


def test_pages_of_the_api_add_up_to_the_view(site, desk_url):
    rows = []
    answer = site.get(FORECASTS, params={"limit": 700})
    while "next" in answer.links:
        assert len(answer.json()) == 700
        rows += answer.json()
        answer = site.get(answer.url.join(answer.links["next"]["url"]))
    served = pd.DataFrame(rows + answer.json())
    view = pd.read_sql(
        "SELECT * FROM forecast_history WHERE index_name = 'spx'",
        desk_url.replace("postgresql:", "postgresql+psycopg:"),
    )
    assert list(served) == list(view)
    assert len(served) == len(view) > 2000
    assert sorted(served["var"]) == sorted(view["var"])


def test_filters_and_date_ranges(site):
    chosen = {
        "start": "2008-09-15",
        "end": "2008-09-19",
        "model": "ewma",
        "level": 0.99,
        "horizon": 1,
    }
    rows = site.get(FORECASTS, params=chosen).json()
    assert [row["target_date"] for row in rows] == [f"2008-09-{day}" for day in range(15, 20)]
    latest = site.get("/api/latest", params={"level": 0.99, "horizon": 1, "model": "ewma"}).json()
    assert sorted(row["index_name"] for row in latest) == sorted(set(NAMES) - {"vendor"})
    assert site.get(FORECASTS, params={"model": "' OR 1=1 --\0"}).json() == []


def test_openapi_lists_the_routes_and_their_limits(site):
    paths = site.get("/openapi.json").json()["paths"]
    assert set(paths) == {
        "/api/latest",
        "/api/indices/{name}/forecasts",
        "/api/books/{book}",
        "/api/limits",
    }
    parameters = {each["name"]: each for each in paths["/api/latest"]["get"]["parameters"]}
    assert parameters["limit"]["schema"]["maximum"] == 10_000


def test_a_bad_value_is_refused_by_name(site):
    bad = {
        FORECASTS: "limit=0 limit=10001 limit=x offset=-1 offset=1e30 start=2008-02-30 end=soon "
        "level=99 level=nan horizon=0 horizon=99999999999999999999 strat=2008-01-01 "
        "start=2008-02-01&end=2008-01-01",
        "/": f"sort=marks order=up show=none page=0 page=x page=99999999 q={'x' * 201}",
        "/indices/spx": "span=2y",
    }
    for path, queries in bad.items():
        for query in queries.split():
            answer = site.get(f"{path}?{query}")
            assert answer.status_code == 422, query
            assert query.partition("=")[0] in answer.text


@pytest.mark.parametrize(
    "name", ["none", "%00", "%ff", "<i>", "x" * 5000, ""], ids=lambda name: name[:5]
)
def test_an_unknown_name_is_a_404(site, name):
    for path in f"/indices/{name}", f"/api/indices/{name}/forecasts", f"/static/{name}":
        answer = site.get(path)
        assert answer.status_code == 404
        assert "<i>" not in answer.text


def test_the_board_is_sorted_and_paged(site, monkeypatch):
    monkeypatch.setattr(board_page, "PAGE_SIZE", 4)
    pages = [
        names(site.get("/", params={"sort": "var_amount", "page": page})) for page in (1, 2, 3, 9)
    ]
    assert pages[0][0] == "spx"
    assert sorted(pages[0] + pages[1] + pages[2]) == sorted(NAMES)
    assert pages[3] == pages[2]
    assert "short" not in names(site.get("/?show=attention&q=s"))
    assert "<i>" not in site.get("/", params={"q": '"><i>'}).text


def test_a_name_is_no_formula_in_a_download(site):
    assert "\n'=1+1," in site.get("/board.csv").text
    sheet = openpyxl.load_workbook(io.BytesIO(site.get("/board.xlsx").content)).active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert sheet.max_row == len(NAMES) + 1


def test_pages_say_what_is_wrong(site):
    assert "out of date: they were made from the close of 2008-08-29" in finished_page(
        site, "stale"
    )
    assert "the portfolio has 1 chance in 100" in finished_page(site, "book")
    assert "close: pending" in finished_page(site, "held")
    assert "The last pass failed" in finished_page(site, "vendor")


def test_a_new_database_and_a_first_forecast_have_pages(serve, blank_url, prices_file):
    riskvol.connect(blank_url).close()
    riskvol.track("spx", prices_file, model="ewma", window=250, since="2009-01-01", db=blank_url)
    site = serve(blank_url)
    assert names(site.get("/")) == ["spx"]
    assert "Data events" in finished_page(site, "spx")
    riskvol.run(db=blank_url)
    assert "No forecast has met its return yet" in finished_page(site, "spx")
    riskvol.untrack("spx", db=blank_url)
    assert "Nothing is tracked yet" in site.get("/").text


def test_the_api_takes_levels_and_horizons_as_tables_print_them(site):
    written = site.get(FORECASTS, params={"level": "99%", "horizon": "10d"}).json()
    assert written == site.get(FORECASTS, params={"level": 0.99, "horizon": 10}).json()
    assert {(row["level"], row["horizon"]) for row in written} == {(0.99, 10)}
    assert site.get(FORECASTS, params={"horizon": "2w"}).status_code == 422

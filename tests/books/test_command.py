import io
import json

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol import Book
from tests.books.markets import DAYS, stocks, var_of
from tests.support import cli, write_prices

AMOUNTS = {"s0": 5e6, "s1": -2e6, "s2": 1e6}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prices").mkdir()
    prices = stocks()
    prices.loc[: DAYS[700], "s2"] = np.nan
    write_prices(tmp_path / "wide.csv", prices)
    for name, closes in prices.items():
        write_prices(tmp_path / "prices" / f"{name}.csv", closes.dropna())
    (tmp_path / "prices" / "unrelated.csv").write_text("not prices at all")
    (tmp_path / "fund.csv").write_text("Asset,Amount\ns0,5m\ns1,-2m\ns2,1m\n")
    return prices


def forecasts(*arguments):
    text = cli("book", "fund.csv", *arguments, "--level", 0.99, "--format", "json").stdout
    return pd.DataFrame(json.loads(text)["forecasts"])


@pytest.mark.parametrize(
    "sources", [["wide.csv"], ["prices"], ["prices/s0.csv", "prices/s1.csv", "prices/s2.csv"]]
)
def test_a_file_a_folder_and_several_files_give_the_same(folder, sources):
    expected = var_of(Book(folder, AMOUNTS))
    assert forecasts("--prices", *sources)["var_amount"][0] == pytest.approx(expected)
    assert var_of(Book(sources, "fund.csv")) == pytest.approx(expected)


def test_one_screen_has_the_risk_the_parts_and_what_was_filled(folder):
    shown = " ".join(cli("book", "fund.csv", "--prices", "prices", "--nav", "4m").stdout.split())
    var = var_of(Book(folder, AMOUNTS))
    assert f"the book has 1 chance in 100 of losing more than {var:,.0f}" in shown
    for words in (
        "Parts by asset",
        f"{var / 4e6:.2%}",
        "filled in for s2",
        "the other holdings",
        "stressed VaR",
    ):
        assert words in shown


def test_a_trade_is_tried_and_a_change_explained(folder):
    after = forecasts("--prices", "prices", "--trade", "s3=-1m", "--trade", "s0=-1m")
    assert after["var_amount"][0] == pytest.approx(
        var_of(Book(folder, AMOUNTS | {"s0": 4e6, "s3": -1e6}))
    )
    shown = cli("book", "fund.csv", "--prices", "prices", "--since", f"{DAYS[-5]:%Y-%m-%d}").stdout
    assert "The part of s0" in shown


@pytest.mark.parametrize(
    ("name", "ratio", "status"), [("s0", 10, "degraded"), ("s0", 2, "degraded"), ("s3", 10, "ok")]
)
def test_a_doubted_split_does_not_stop_the_book(folder, tmp_path, name, ratio, status):
    (tmp_path / "fund.csv").write_text("Asset,Amount\ns0,5m\ns3,5k\n")
    split = folder[name].where(folder.index < DAYS[850], folder[name] / ratio)
    write_prices(tmp_path / "prices" / f"{name}.csv", split)
    with pytest.warns(riskvol.DataWarning, match="adjust"):
        found = Book("prices", "fund.csv").forecast(levels=0.99)
    assert found.forecasts["status"][0] == status
    assert f"in doubt for {name}" in found.remarks[0]
    adjusted = forecasts("--prices", "prices", "--adjust", f"{DAYS[850]:%Y-%m-%d}")
    assert adjusted["status"][0] == "ok"
    assert adjusted["var_amount"][0] == pytest.approx(
        var_of(Book(folder, {"s0": 5e6, "s3": 5e3})), 0.01
    )


def test_it_backtests_and_writes_reports(folder, tmp_path):
    start = f"{DAYS[-30]:%Y-%m-%d}"
    arguments = "book", "fund.csv", "--prices", "wide.csv", "--window", 300
    table = cli(*arguments, "--start", start, "--table", "verdicts", "--report", "old.html").stdout
    assert set(pd.read_csv(io.StringIO(table))["days"]) == {30}
    assert "log returns" not in (tmp_path / "old.html").read_text()
    cli(*arguments, "--report", "now.xlsx")
    assert {"forecasts", "contributions", "coverage"} <= set(pd.ExcelFile("now.xlsx").sheet_names)
    cli(*arguments, "--report", "now.html")
    assert "Parts by asset" in (tmp_path / "now.html").read_text()


def test_the_result_shows_itself(folder):
    found = Book(folder, AMOUNTS).forecast()
    assert "Parts by asset" in found._repr_html_()
    assert list(found.plot().data[0].y) == list(found.contributions["asset"][:3])

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol import DataError, DataWarning
from riskvol.data.calendars.exchanges import get_calendar
from riskvol.data.checks.prices import check_prices
from tests.support import cli, reference_path, write_prices

DAY = "2006-06-15"


@pytest.fixture
def calm(closes):
    return closes["2005":"2006"].copy()


def found(prices, **options):
    return [(str(each.day), each.kind, each.action) for each in check_prices(prices, **options)]


@pytest.mark.parametrize(
    ("factor", "kind", "action"),
    [
        (0, "not_positive", "dropped"),
        (-1, "not_positive", "dropped"),
        (0.01, "unit_slip", "dropped"),
        (1000, "unit_slip", "dropped"),
        (0.5, "spike", "dropped"),
        (1.3, "spike", "dropped"),
        (0.88, "spike", "used"),
    ],
)
def test_one_bad_close(factor, kind, action, calm):
    calm[DAY] *= factor
    assert [each for each in found(calm) if each[0] == DAY] == [(DAY, kind, action)]
    assert all(each[2] == "used" for each in found(calm) if each[0] != DAY)


def test_unit_slips_of_several_days_and_at_either_end(calm):
    calm.iloc[[0, 100, 101, 102, -1]] /= 100
    assert found(calm) == [
        (f"{day:%F}", "unit_slip", "dropped") for day in calm.index[[0, 100, 101, 102, -1]]
    ]


@pytest.mark.parametrize(
    ("factor", "kind", "action"),
    [
        (0.62, "huge_move", "used"),
        (0.5, "split", "used"),
        (4, "split", "used"),
        (0.01, "unit_slip", "blocks"),
    ],
)
def test_a_lasting_jump(factor, kind, action, calm):
    calm[DAY:] *= factor
    assert found(calm) == [(DAY, kind, action)]


def test_stale_runs_gaps_and_closed_days(calm):
    calm["2005-03-01":"2005-03-10"] = calm["2005-03-01"]
    calm[pd.Timestamp("2006-07-04")] = calm[pd.Timestamp("2006-07-08")] = 1270.0
    prices = calm.sort_index().drop(calm.sort_index()["2005-08"].index)
    expected = [
        ("2005-03-01", "stale", "used"),
        ("2005-09-01", "gap", "used"),
        ("2006-07-08", "non_trading_day", "used"),
    ]
    assert found(prices) == expected
    assert ("2006-07-04", "non_trading_day", "used") in found(prices, calendar=get_calendar("XNYS"))


def test_weekly_and_monthly_closes_raise_no_false_alarm(closes):
    for rule in "W-FRI", "ME":
        assert {each[1:] for each in found(closes.resample(rule).last().dropna())} <= {
            ("huge_move", "used")
        }


def test_a_change_of_unit_stops_until_a_flag_settles_it(calm, tmp_path):
    path, changed = tmp_path / "prices.csv", calm.where(calm.index < DAY, calm * 100)
    write_prices(path, changed)
    with pytest.raises(DataError, match=f'adjust="{DAY}".*accept="{DAY}"'):
        riskvol.read_prices(path)
    np.testing.assert_allclose(riskvol.read_prices(path, adjust=DAY), calm * 100)
    assert list(riskvol.read_prices(path, accept=[dt.date(2006, 6, 15)])) == list(changed)


def test_commands_name_a_dropped_close_and_forecast_without_it(calm, tmp_path):
    write_prices(tmp_path / "clean.csv", calm.drop(DAY))
    write_prices(tmp_path / "slip.csv", calm.mask(calm.index == DAY, calm / 100))
    clean, slip = (
        cli("forecast", tmp_path / name, "--format", "csv") for name in ("clean.csv", "slip.csv")
    )
    assert slip.stdout == clean.stdout
    assert DAY in slip.stderr
    assert DAY in cli("inspect", tmp_path / "slip.csv").stdout
    report = json.loads(cli("inspect", tmp_path / "slip.csv", "--format", "json").stdout)
    assert (report["encoding"], report["column"], report["rows"]) == (
        "utf-8",
        "close",
        len(calm) - 1,
    )


def test_mervals_vendor_errors_go_and_its_crash_stays():
    with pytest.warns(DataWarning) as warnings:
        prices = riskvol.read_prices(reference_path("series", "merval_vendor_errors.csv"))
    assert "2020-07-18" in str(warnings[0].message)
    assert not prices.index.isin(pd.to_datetime(["2020-07-18", "2023-10-14"])).any()
    assert riskvol.log_returns(prices).min() == pytest.approx(-0.477, abs=1e-3)


@pytest.mark.parametrize(
    "name", ["sp500", "dax", "ftse100", "nikkei225", "bovespa", "merval", "iyf", "iye", "idu"]
)
def test_real_history_loses_nothing(name):
    path = reference_path("series", f"{name}.csv")
    assert len(riskvol.read_prices(path)) == len(pd.read_csv(path))
    prices = riskvol.read_prices(path)
    assert {each[2] for each in found(prices, wary_after=prices.index[0].date())} == {"used"}

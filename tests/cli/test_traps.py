"""What a new user types first, from habits with other tools or from our own tables."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol.service.demo import sample_closes
from tests.support import cli, write_prices

QUICK = ["-m", "ewma", "--window", 250]


@pytest.fixture(scope="module")
def prices():
    return pd.DataFrame({name: sample_closes(name)["2017":] for name in ("sp500", "nasdaq")})


@pytest.fixture(scope="module")
def assets(prices):
    return np.log(prices).diff().dropna()


@pytest.fixture
def folder(prices, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(prices, tmp_path)
    return tmp_path


def write_files(prices, folder):
    write_prices(folder / "a.csv", prices["sp500"])
    write_prices(folder / "b.csv", prices["nasdaq"])
    write_prices(folder / "wide.csv", prices)
    (folder / "book.csv").write_text("Asset,Amount\nsp500,5m\nnasdaq,-3m\n")


def printed(*arguments):
    return json.loads(cli(*arguments, "--format", "json").stdout)


def words(result):
    return " ".join(result.stdout.split())


HELD = {"positions": {"sp500": 5e6, "nasdaq": -3e6}}
IN_MONEY = {
    "forecast": lambda r, **unit: riskvol.forecast(r["sp500"], "ewma", position=1e7, **unit)[
        "var_amount"
    ],
    "several": lambda r, **unit: riskvol.forecast(dict(r), "ewma", position=1e7, **unit)[
        "var_amount"
    ],
    "array": lambda r, **unit: riskvol.forecast(
        r["sp500"].to_numpy(), "ewma", position=1e7, **unit
    )["var_amount"],
    "backtest": lambda r, **unit: riskvol.backtest(
        r["sp500"], "ewma", 450, position=1e7, **unit
    ).forecasts["var_amount"],
    "stressed": lambda r, **unit: riskvol.stressed(r["sp500"], position=1e7, **unit).var_amount,
    "explain": lambda r, **unit: riskvol.explain(r["sp500"], "ewma", position=1e7, **unit).after,
    "portfolio": lambda r, **unit: riskvol.portfolio_forecast(r, "ewma", **HELD, **unit).forecasts[
        "var_amount"
    ],
    "portfolio_backtest": lambda r, **unit: riskvol.portfolio_backtest(
        r, "ewma", 495, **HELD, **unit
    ).forecasts["var_amount"],
}


@pytest.mark.parametrize("name", IN_MONEY)
def test_percent_returns_never_become_money_unasked(name, assets):
    amount = IN_MONEY[name]
    with pytest.raises(riskvol.DataError, match=r"look like percent.*unit=.percent"):
        amount(100 * assets)
    np.testing.assert_allclose(amount(100 * assets, unit="percent"), amount(assets), rtol=1e-6)


def test_without_money_any_unit_goes_and_large_decimals_can_be_vouched_for(assets):
    returns = assets["sp500"]
    var = riskvol.forecast(returns, "ewma")["var"]
    np.testing.assert_allclose(riskvol.forecast(100 * returns, "ewma")["var"], 100 * var)
    wild = riskvol.forecast(20 * returns, "ewma", position=1e7, unit="decimal")
    np.testing.assert_allclose(wild["var_amount"], 1e7 * (1 - np.exp(-20 * var)))
    with pytest.raises(riskvol.UsageError, match="percent"):
        riskvol.forecast(returns, "ewma", unit="bp")


def test_a_wild_monthly_series_is_not_taken_for_percent(returns):
    monthly = 4 * returns.resample("ME").sum()
    assert monthly.abs().mean() > 0.1
    assert riskvol.forecast(monthly, "ewma", position=1e6)["var_amount"].max() < 1e6


FORECASTING = [
    ["forecast", "a.csv", *QUICK],
    ["forecast", "a.csv", "--horizon", 10, *QUICK],
    ["forecast", "a.csv", "b.csv", *QUICK],
    ["portfolio", "a.csv", "b.csv", "-m", "ewma"],
    ["book", "book.csv", "--prices", "wide.csv", "-m", "historical"],
    ["stress", "a.csv"],
    ["explain", "a.csv", *QUICK],
]


@pytest.mark.parametrize("command", FORECASTING, ids=lambda command: " ".join(command[:3]))
def test_old_prices_are_called_stale_and_current_ones_are_not(command, prices, folder):
    assert "stale: the prices end on 2018-12-31" in words(cli(*command))
    assert "stale: the prices end on 2018-12-31" in cli(*command, "--format", "csv").stderr
    today = pd.Timestamp.now("UTC").tz_localize(None).normalize()
    write_files(prices.set_axis(pd.bdate_range(end=today, periods=len(prices))), folder)
    assert "is stale" not in cli(*command).output


def test_a_forecast_of_an_earlier_day_is_not_stale(assets, folder):
    assert "stale: the prices end on 2018-12-31" in str(riskvol.forecast(assets["sp500"], "ewma"))
    assert "stale" not in str(riskvol.forecast(assets["sp500"], "ewma", as_of="2018-06-01"))
    for command in "forecast", "explain":
        assert "stale" not in cli(command, "a.csv", "--as-of", "2018-06-01", *QUICK).output


@pytest.mark.parametrize(
    "command",
    [
        ["forecast", "a.csv", *QUICK],
        ["backtest", "a.csv", "--table", "verdicts", "--start", "2018-11", *QUICK],
        ["portfolio", "a.csv", "b.csv", "-m", "ewma"],
        ["book", "book.csv", "--prices", "wide.csv", "-m", "historical"],
        ["stress", "a.csv"],
        ["explain", "a.csv", *QUICK],
    ],
    ids=lambda command: command[0],
)
def test_flags_take_levels_and_horizons_as_tables_print_them(command, folder):
    written = printed(*command, "--level", "97.5%", "--horizon", "5d")
    assert written == printed(*command, "--level", 0.975, "--horizon", 5)
    assert re.search(r'"level": 0.975\b', json.dumps(written))


def test_a_desks_flags_take_them_too(assets, folder):
    pd.DataFrame({"pnl": assets["sp500"], "var": 0.02}).to_csv("desk.csv")
    found = printed("evaluate", "desk.csv", "--level", "97.5%", "--horizon", "2d")["summary"][0]
    assert (found["level"], found["horizon"]) == (0.975, 2)


def test_python_and_config_files_take_them_too(assets, prices, folder):
    returns = assets["sp500"]
    rows = riskvol.forecast(returns, "ewma", levels="99.9%", horizon=["1d", "10d"])
    assert rows[["level", "horizon"]].to_numpy().tolist() == [[0.999, 1], [0.999, 10]]
    assert set(riskvol.evaluate(returns, 0.02, "99%", horizon="2d")["level"]) == {0.99}
    assert "5.0 expected" in riskvol.evaluation.kupiec(returns < -0.02, "99%").note
    why = riskvol.Book(prices, HELD["positions"]).explain(
        level="95%", horizon="2d", model="historical"
    )
    assert (why.level, why.horizon) == (0.95, 2)
    (folder / "riskvol.toml").write_text(
        '[indices.a]\nsource = "a.csv"\nwindow = 250\nlevels = ["99%", 0.95]\nhorizon = "10d"'
    )
    cli("apply", "riskvol.toml")
    tracked = riskvol.track("a")
    assert (tracked.levels, tracked.horizons) == ((0.99, 0.95), (1, 10))


def test_a_horizons_letter_must_be_the_datas_period(returns):
    weekly = returns.resample("W-FRI").sum()
    assert set(riskvol.forecast(weekly, "ewma", horizon="4w")["horizon"]) == {4}
    for series, horizon in (weekly, "10d"), (returns, "2w"):
        with pytest.raises(riskvol.UsageError, match=f"The horizon {horizon} is not in"):
            riskvol.forecast(series, "ewma", horizon=horizon)


@pytest.mark.parametrize(
    ("flag", "value", "advice"),
    [
        ("--level", "99", "0.99"),
        ("--level", "high", "0.99 or 99%"),
        ("--level", "100%", "below 1"),
        ("--horizon", "1.5d", "whole number"),
        ("--horizon", "0d", "whole number"),
    ],
)
def test_other_levels_and_horizons_are_refused(flag, value, advice, folder):
    assert advice in cli("forecast", "a.csv", flag, value, code=2).stderr


def test_several_files_each_get_their_own_forecast(folder):
    rows = pd.DataFrame(printed("forecast", "a.csv", "b.csv", *QUICK))
    for name in "a", "b":
        alone = [row["var"] for row in printed("forecast", f"{name}.csv", *QUICK)]
        assert list(rows["var"][rows["series"] == name]) == alone
    verdicts = printed("backtest", "a.csv", "b.csv", "--table", "verdicts", *QUICK)
    assert {row["series"] for row in verdicts} == {"a", "b"}
    assert "Two series are called 'a'" in cli("forecast", "a.csv", "a.csv", code=2).stderr


def test_a_short_is_tracked_from_a_plain_source_and_shown_as_short(folder):
    cli("track", "up", "a.csv", "--position", "1m", "--since", "2018-12", *QUICK)
    cli("track", "down", "a.csv", "--position=-1m", "--since", "2018-12", *QUICK)
    assert "twice" in cli("track", "up", "a.csv", "--source", "b.csv", code=2).stderr
    cli("run")
    assert words(cli("show")).count("short") == 1
    assert "short" in cli("show", "down").stdout
    assert "short" not in cli("show", "up").stdout
    assert "stale: the prices end on 2018-12-31" in words(cli("explain", "up", "--level", "99%"))


@pytest.mark.parametrize("line", ['window = "300"', 'refit_every = "5"'])
def test_a_quoted_number_in_a_config_file_is_blamed_on_its_quotes(line, folder):
    (folder / "riskvol.toml").write_text(f'[indices.a]\nsource = "a.csv"\n{line}')
    assert "Quotes make it text. Leave them out." in cli("apply", "riskvol.toml", code=2).stderr


@pytest.mark.parametrize("amount", [1e6, -1e6])
def test_each_stress_percentage_is_its_amount_over_the_position(amount, folder):
    table = cli("stress", "a.csv", f"--position={amount}").stdout
    rows = re.findall(r"(?:stressed \w+|liquidity horizon) .* ([\d.]+)% +([\d,]+)", table)
    assert len(rows) == 3
    for percent, money in rows:
        assert math.isclose(float(percent), int(money.replace(",", "")) / 1e4, abs_tol=0.005)

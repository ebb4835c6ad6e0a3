"""Young, suspended, constant and explosive holdings, through the commands and functions of portfolios.

Each case runs on real stocks, and on made-up twins of them.
"""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import riskvol
from tests.support import cli, reference_path, reference_prices

CORE = {"SPY": 6e6, "QQQ": 4e6}
pytestmark = pytest.mark.filterwarnings("ignore::riskvol.DataWarning")


def made_up_stocks(prices):
    """Later by 4,165 days, so that the crash of October 2008 falls in March 2020."""
    moves = prices[["spx", "ndx"]].pct_change().set_axis(prices.index + pd.Timedelta(days=4165))
    spx, ndx = moves["spx"], moves["ndx"]
    noise = np.random.default_rng(0).normal(0, 1, (4, len(moves))) * [
        [0.02],
        [0.02],
        [4e-4],
        [4e-4],
    ]
    changes = {
        "SPY": spx,
        "QQQ": ndx,
        "KSS": spx + noise[0],
        "CRWV": ndx + noise[1],
        "TQQQ": 3 * ndx + noise[2],
        "SQQQ": -3 * ndx + noise[3],
        "UVXY": np.expm1(-6 * spx),
    }
    table = 100 * (1 + pd.DataFrame(changes).fillna(0)).cumprod()[:"2026-08-03"]
    table.loc[:"2025-03-27", "CRWV"] = np.nan
    return table.assign(MDLN=table["KSS"].iloc[-156:] * table["CRWV"] ** 0.5)


@pytest.fixture(scope="module", params=["made up", "real"])
def stocks(request, prices):
    if request.param == "made up":
        return made_up_stocks(prices)
    return pd.read_csv(reference_path("us_stocks.csv"), index_col=0, parse_dates=True)


@pytest.fixture
def run(tmp_path):
    def run(command, table, positions, *flags, shown=False):
        table[list(positions)].to_csv(tmp_path / "wide.csv")
        held = [f"--position={name}={amount}" for name, amount in positions.items()]
        call = [command, tmp_path / "wide.csv", *held, *flags]
        return cli(*call) if shown else json.loads(cli(*call, "--format", "json").stdout)

    return run


def suspended(stocks, first, last="2020-04-15"):
    table = stocks.copy()
    table.loc[first:last, "KSS"] = np.nan
    return table


def march(scenarios):
    return pd.DataFrame(scenarios).set_index("scenario").loc["March 2020"]


def test_a_small_suspended_holding_leaves_a_replay_alone(stocks, run):
    table = suspended(stocks, "2020-03-05")
    held = CORE | {"KSS": 1e4}
    changes = stocks.loc[:"2020-03-31"].iloc[-1] / stocks.loc[:"2020-02-29"].iloc[-1] - 1
    expected = pytest.approx(changes[list(held)] @ list(held.values()), abs=held["KSS"])
    found = riskvol.Book(table, held).stress()
    assert march(found.scenarios)["pnl"] == expected
    assert found.status == "ok"
    assert "KSS" in found.remarks[-1]
    assert march(run("stress", table, held)["scenarios"])["pnl"] == expected

    with pytest.warns(riskvol.DataWarning, match="2020-03-04 and 2020-04-16 .* lack of KSS"):
        aligned = riskvol.align(table[list(held)])
    found = riskvol.stressed(aligned, positions=held)
    assert found.status == "degraded"
    assert "KSS" in found.reason
    assert "KSS" in march(found.scenarios)["note"]


def test_a_large_suspended_holding_degrades_a_stress_test(stocks, run):
    table = suspended(stocks, "2020-03-05")
    held = CORE | {"KSS": 3e6}
    found = riskvol.Book(table, held).stress()
    assert found.figures()["status"][0] == "degraded"
    assert "filled in for KSS" in found.reason
    assert "KSS" in march(found.scenarios)["note"]
    assert "filled in for KSS" in run("stress", table, held)["reason"]
    assert "This stress test is degraded" in run("stress", table, held, shown=True).stdout


@pytest.mark.parametrize("since", ["2020-02-21", "2020-03-10", "2020-03-16"])
def test_a_small_suspended_holding_leaves_the_last_date_alone(since, stocks, run):
    table = suspended(stocks, since)[:"2020-03-16"]
    held = CORE | {"KSS": 1e4}
    expected = riskvol.portfolio_forecast(riskvol.align(table[list(CORE)]), positions=CORE)
    [found, *_] = run("portfolio", table, held)["forecasts"]
    assert found["as_of"].startswith("2020-03-16")
    assert found["var_amount"] == pytest.approx(expected.forecasts["var_amount"][0], rel=0.03)
    assert run("explain", table, held)["after"] == pytest.approx(found["var_amount"])


@pytest.mark.parametrize("since", ["2020-02-21", "2020-03-10"])
def test_a_suspension_that_matters_is_named(since, stocks, run):
    table = suspended(stocks, since)[:"2020-03-16"]
    held = CORE | {"KSS": 3e6}
    with pytest.warns(riskvol.DataWarning, match="not 2020-03-16, for lack of KSS"):
        aligned = riskvol.align(table[list(held)])
    for found in (
        run("portfolio", table, held, "-m", "ewma")["forecasts"][0],
        run("explain", table, held, "-m", "ewma"),
        riskvol.portfolio_forecast(aligned, "ewma", positions=held).forecasts.iloc[0],
        {name: getattr(riskvol.explain(aligned, "ewma"), name) for name in ("status", "reason")},
    ):
        assert found["status"] == "degraded"
        assert "KSS" in found["reason"]
    assert "KSS" not in riskvol.portfolio_forecast(aligned[:"2019"], "ewma").forecasts["reason"][0]


def test_a_backtest_is_degraded_from_a_gap_on(stocks):
    aligned = riskvol.align(suspended(stocks, "2020-03-05")[["SPY", "KSS"]])
    rows = riskvol.portfolio_backtest(aligned, "ewma", start="2020-02", end="2020-05").forecasts
    assert list(rows["reason"].str.contains("lack of KSS")) == list(rows["as_of"] >= "2020-03-04")


def test_a_backtest_ends_with_a_large_holding(stocks, run):
    table = suspended(stocks, "2019-07-01", "2030")[:"2019"]
    found = run(
        "portfolio", table, CORE | {"KSS": 3e6}, "-m", "ewma", "--start=2019-06", shown=True
    )
    assert "ends on 2019-06-28, as the closes of 'KSS' do" in found.stderr


def test_a_young_holding_leaves_the_worst_year_alone(stocks, run):
    held = CORE | {"CRWV": 1e4}
    expected = riskvol.stressed(riskvol.align(stocks[list(CORE)]), positions=CORE)
    for found in riskvol.Book(stocks, held).stress().figures().iloc[0], run("stress", stocks, held):
        assert found["var_amount"] == pytest.approx(expected.var_amount, rel=0.01)
        assert found["status"] == "ok"
    with pytest.warns(riskvol.DataWarning, match="CRWV starts on 2025-03-28"):
        aligned = riskvol.align(stocks[list(held)])
    assert "CRWV starts" in riskvol.stressed(aligned, positions=held).reason


def test_a_young_holding_leaves_the_window_alone(stocks, run):
    held = CORE | {"MDLN": 1e4}
    expected = run("portfolio", stocks, CORE)["forecasts"][0]["var_amount"]
    [found, *_] = run("portfolio", stocks, held)["forecasts"]
    assert found["var_amount"] == pytest.approx(expected, rel=0.03)
    assert "MDLN" not in found["reason"]
    said = run("portfolio", stocks, held, "-m", "ewma", shown=True).stderr
    assert "filled in for MDLN" in said
    assert f"MDLN on {stocks['MDLN'].first_valid_index():%Y-%m-%d}" in said
    [found, *_] = run("portfolio", stocks, CORE | {"MDLN": 2e6}, "-m", "ewma")["forecasts"]
    assert "filled in for MDLN" in found["reason"]

    aligned = riskvol.align(stocks[list(held)])
    assert "MDLN starts" in riskvol.portfolio_forecast(aligned, "ewma").forecasts["reason"][0]
    with pytest.raises(riskvol.DataError, match="because MDLN starts"):
        riskvol.portfolio_forecast(aligned[:59])


def test_a_young_holding_does_not_get_a_large_portfolio_refused(stocks, run):
    noise = np.random.default_rng(1).normal(0, 0.01, (600, 40)).cumsum(axis=0)
    table = pd.DataFrame(np.exp(noise), stocks.index[-600:]).add_prefix("stock")
    table = table.mul(stocks["SPY"].iloc[-600:], axis=0).join(stocks["MDLN"])
    held = dict.fromkeys(table, 1e5)
    assert (
        len(
            run("portfolio", table, held, "-m", "ewma(decay=0.99)", "--level=0.99")["contributions"]
        )
        == 41
    )


def test_a_constant_price_is_cash(stocks, run):
    table = stocks.loc["2023":, list(CORE)].assign(MMF=1.0)
    held = {"SPY": 1e6, "MMF": 2e5}
    expected = run("portfolio", table, {"SPY": 1e6, "QQQ": 1})["forecasts"][0]["var_amount"]
    assert run("portfolio", table, held)["forecasts"][0]["var_amount"] == pytest.approx(
        expected, rel=0.02
    )
    assert "MMF is constant" in run("explain", table, held, shown=True).stderr
    assert run("stress", table, held, "--shock=-20%")["scenarios"][-1]["pnl"] == pytest.approx(-2e5)


def test_a_stressed_loss_may_exceed_the_gross_amount(stocks, run):
    held = {"SPY": 1e6, "UVXY": -1e6}
    table = stocks[list(held)].dropna()
    pnl = table.pct_change(10).dropna() @ list(held.values())
    expected = (
        -pnl.rolling(241)
        .apply(lambda year: np.quantile(year, 0.01, method="weibull"), raw=True)
        .min()
    )
    assert expected > 2e6
    for found in (
        riskvol.Book(table, held).stress().figures().iloc[0],
        riskvol.stressed(riskvol.align(table), positions=held).figures().iloc[0],
        run("stress", stocks, held),
    ):
        assert found["var_amount"] == pytest.approx(expected)
        assert (found["var"], found["unit"]) == (pytest.approx(expected / 2e6), "share of gross")


def test_a_large_holding_that_cuts_off_2008_is_named(stocks, run):
    table = stocks.assign(KSS=stocks["KSS"]["2012":])
    found = run("stress", table, {"SPY": 1e6, "KSS": 1e6})
    assert "KSS starts on 2012" in found["reason"]


def test_a_portfolio_that_loses_more_than_all_is_degraded(stocks):
    held = {"SPY": 2e5, "UVXY": -1e6}
    returns = riskvol.align(stocks[list(held)])
    span = {"start": "2020-03", "end": "2020-03", "refit_every": 50}
    rows = riskvol.portfolio_backtest(
        returns, positions=held, horizon=10, levels=0.99, **span
    ).forecasts
    closes = stocks[list(held)]
    changes = closes.loc[rows["target_date"]].to_numpy() / closes.loc[rows["as_of"]].to_numpy() - 1
    is_ruin = changes @ list(held.values()) < -1.2e6
    assert is_ruin.any()
    assert list(rows["reason"].str.contains("in the outcome, UVXY")) == list(is_ruin)
    assert rows["hit"][is_ruin & (rows["var"] < 5)].all()

    rows = riskvol.portfolio_forecast(returns[:"2020-03-16"], positions=held, horizon=10).forecasts
    assert (rows["status"] != "ok").all()
    assert rows["reason"].str.contains("on some paths, UVXY .*riskvol book").all()


def test_the_backstop_leaves_a_hedge_that_comes_apart_to_its_model(stocks):
    """Short both, one day's moves cancel. Over ten days, any trend is a loss."""
    held = {"TQQQ": -1e6, "SQQQ": -1e6}
    returns = riskvol.align(stocks[list(held)])
    span = {"start": "2022", "end": "2024", "refit_every": 100}
    rows = riskvol.portfolio_backtest(
        returns, positions=held, horizon=10, levels=0.99, **span
    ).forecasts
    assert rows["hit"].mean() < 0.03
    assert (rows["status"] == "fallback").mean() < 0.05


def test_explain_does_not_call_a_crash_calm(stocks):
    returns = riskvol.align(stocks[list(CORE)])[:"2019"].copy()
    returns.iloc[-1] = -0.05
    found = riskvol.explain(returns, "ewma", positions={"SPY": 1e6, "QQQ": -1e6})
    assert found.change < 0
    assert found.sentence.endswith("the new returns lowered the portfolio's volatility forecast.")


def across_zones(kind):
    if kind == "real":
        closes = {"late": reference_prices("sp500"), "early": reference_prices("nikkei225")}
        return riskvol.align(closes)[:"2024-06-28"]
    news = np.random.default_rng(2).normal(0, 0.007, (1001, 3))
    return pd.DataFrame(
        {"late": news[1:, 0] + news[1:, 1] / 3, "early": 1.5 * news[:-1, 0] + news[1:, 2]}
    )


@pytest.mark.parametrize("kind", ["made up", "real"])
def test_parts_over_ten_days_are_those_of_ten_days(kind):
    """The market that closes early hedges nothing on the day, and much over ten."""
    returns = across_zones(kind)

    def forecast(early):
        held = {"late": 10e6, "early": early}
        return riskvol.portfolio_forecast(returns, positions=held, horizon=[1, 10], levels=0.99)

    found = forecast(-3e6)
    parts = found.contributions.set_index(["horizon", "asset"])
    more, less = (forecast(-3e6 * each).forecasts.iloc[1] for each in (1.1, 0.9))
    for figure in "var_amount", "es_amount":
        slope = (more[figure] - less[figure]) / 0.2
        assert parts[figure][1, "early"] > 0 > slope
        assert parts[figure][10, "early"] == pytest.approx(
            slope, abs=0.03 * parts[figure][10, "late"]
        )
        assert parts[figure][10].sum() == pytest.approx(found.forecasts[figure][1])


def markets(kind, prices):
    if kind == "real":
        files = sorted(reference_path("panel").glob("index_*.csv"))
        closes = {each.stem: pd.read_csv(each, index_col=0, parse_dates=True) for each in files}
        return pd.DataFrame({name: each["close"] for name, each in closes.items()})["2016":"2019"]
    random = np.random.default_rng(3)
    index = prices["spx"]["2015":]
    own = np.exp(random.normal(0, 0.007, (len(index), 11)).cumsum(axis=0))
    table = pd.DataFrame(own, index.index).add_prefix("market").mul(index, axis=0)
    return table.mask(random.random(table.shape) < 0.03)


@pytest.mark.parametrize("kind", ["made up", "real"])
def test_many_markets_keep_their_days(kind, prices, run, tmp_path):
    table = markets(kind, prices)
    flags = ["-m", "ewma(decay=0.99)", "--window=250", "--level=0.99", "--start=2018", "--end=2018"]
    run("portfolio", table, dict.fromkeys(table, 1e6), *flags, "--forecasts", tmp_path / "rows.csv")
    assert len(table.loc["2018"].dropna()) < 210
    assert len(pd.read_csv(tmp_path / "rows.csv")) >= 250
    with pytest.warns(riskvol.DataWarning, match="of the days are merged .* for lack of"):
        aligned = riskvol.align(table)
    assert (
        "merged" in riskvol.portfolio_forecast(aligned, "ewma(decay=0.99)").forecasts["reason"][0]
    )


def test_large_holdings_that_never_met_are_refused(prices, tmp_path):
    prices["spx"][:"2010"].to_csv(tmp_path / "early.csv")
    prices["ndx"]["2012":].to_csv(tmp_path / "late.csv")
    refused = cli("portfolio", tmp_path / "early.csv", tmp_path / "late.csv", code=1)
    assert "Too little overlap" in refused.stderr


def test_a_few_holidays_are_aligned_as_ever(prices, run):
    table = prices["2015":].mask(np.random.default_rng(4).random((1006, 3)) < 0.03)
    held = {"spx": 5e6, "ndx": -3e6}
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "On common days")
        aligned = riskvol.align(table[list(held)])
    expected = riskvol.portfolio_forecast(aligned, positions=held).forecasts
    found = pd.DataFrame(run("portfolio", table, held)["forecasts"])
    assert list(found["var"]) == pytest.approx(list(expected["var"]), rel=1e-6)
    assert list(found["status"]) == list(expected["status"])
    assert run("stress", table, held)["var"] == pytest.approx(
        riskvol.stressed(aligned, positions=held).var
    )


@pytest.mark.slow
def test_stress_takes_hundreds_of_assets(prices, run):
    closes = prices["spx"]["2017":]
    table = pd.DataFrame({f"copy{n}": closes * (1 + n) for n in range(450)})
    held = dict.fromkeys(table, 1e3)
    expected = riskvol.stressed(riskvol.log_returns(closes), position=450e3).var_amount
    assert run("stress", table, held)["var_amount"] == pytest.approx(expected)
    assert riskvol.stressed(riskvol.align(table), positions=held).var_amount == pytest.approx(
        expected
    )


def test_a_tracked_book_is_stressed_on_all_its_days(prices, tmp_path):
    db = tmp_path / "risk.db"
    for name, closes in ("spx", prices["spx"]), ("ndx", prices["ndx"]["2017":]):
        closes.to_csv(tmp_path / f"{name}.csv")
        riskvol.track(
            name, tmp_path / f"{name}.csv", model="ewma", window=250, since="2018-12-28", db=db
        )
    held = {"spx": 1e7, "ndx": 1e4}
    riskvol.track_portfolio(
        "book", positions=held, model="ewma", window=250, since="2018-12-28", db=db
    )
    riskvol.run(db=db)
    found = riskvol.stored_stress("book", db=db)
    expected = riskvol.stressed(riskvol.log_returns(prices["spx"]), position=1e7)
    assert found.var_amount == pytest.approx(expected.var_amount, rel=0.01)
    assert "filled in for ndx" in found.remarks[-1]

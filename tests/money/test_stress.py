import json

import numpy as np
import pandas as pd
import pytest

import riskvol
from tests.support import cli

BOOK = {"spx": 5e6, "ndx": -3e6}


def naive_worst_year(pnl, level):
    """`pnl` is over each ten days. Returns the highest VaR of any year, and those years' ES."""
    years = []
    for first in range(len(pnl) - 240):
        year = np.sort(pnl[first : first + 241])
        var = -np.quantile(year, 1 - level, method="weibull")
        years.append((var, -year[: int((1 - level) * 242)].mean()))
    worst = max(years)[0]
    return worst, [es for var, es in years if var == worst]


@pytest.mark.parametrize("side", [1, -1])
def test_the_worst_year_against_a_naive_search(side, returns):
    found = riskvol.stressed(returns, position=side * 1e7)
    var, es = naive_worst_year((side * returns).rolling(10).sum().dropna().to_numpy(), 0.99)
    assert found.var == pytest.approx(var)
    assert any(found.es == pytest.approx(each) for each in es)
    assert found.var_amount == pytest.approx(1e7 * abs(np.exp(-side * var) - 1))
    assert len(returns[found.start : found.end]) == 250
    assert found.start < pd.Timestamp("2008-12-05") < found.end


def test_a_books_worst_year_is_its_own(assets, prices):
    found = riskvol.stressed(assets, positions=BOOK)
    pnl = (prices[list(BOOK)].pct_change(10).dropna() @ list(BOOK.values())).to_numpy()
    assert found.var_amount == pytest.approx(naive_worst_year(pnl, 0.99)[0], rel=1e-3)
    hedged = riskvol.stressed(assets, positions={"spx": -5e6, "ndx": 5e6})
    assert hedged.end.year < 2003  # the NASDAQ's own crash, and not 2008


def test_liquidity_horizons_by_hand(assets, prices):
    found = riskvol.stressed(assets, positions=BOOK, liquidity={"ndx": 40})
    changes = prices.pct_change(10).dropna()

    def es(pnl):
        return -pnl.rolling(241).apply(lambda year: np.sort(year)[:6].mean(), raw=True)

    both = es(5e6 * changes["spx"] - 3e6 * changes["ndx"])
    slow = es(-3e6 * changes["ndx"])
    by_year = np.sqrt(both**2 + slow**2 * (20 - 10) / 10 + slow**2 * (40 - 20) / 10)
    assert found.liquidity_es_amount == pytest.approx(by_year.max())
    assert by_year[found.liquidity_end] == pytest.approx(by_year.max())
    assert by_year[found.end] < 0.8 * by_year.max()  # the year of VaR would understate it
    plain = riskvol.stressed(assets, positions=BOOK).liquidity_es
    assert riskvol.stressed(assets, positions=BOOK, liquidity=120).liquidity_es == pytest.approx(
        plain * 12**0.5
    )


def test_replays_and_shocks_by_hand(assets, prices):
    found = riskvol.stressed(
        assets, positions=BOOK, periods=["2018-02-02:2018-02-08"], shocks=[-0.2, {"ndx": 0.1}]
    )
    rows = found.scenarios.set_index("scenario")

    def pnl(before, last):
        return (prices.loc[last] / prices.loc[before] - 1)[list(BOOK)] @ list(BOOK.values())

    assert rows["pnl"]["October 2008"] == pytest.approx(pnl("2008-09-30", "2008-10-31"))
    assert rows["worst_pnl"]["October 2008"] == pytest.approx(
        min(pnl("2008-09-30", day) for day in prices["2008-10":"2008-10"].index)
    )
    assert rows["pnl"]["2018-02-02 to 2018-02-08"] == pytest.approx(pnl("2018-02-01", "2018-02-08"))
    assert list(rows["pnl"][-2:]) == pytest.approx([-0.4e6, -0.3e6])
    assert "ends on 2018-12-31" in rows["note"]["March 2020"]
    assert "starts on 1999" in rows["note"]["October 1987"]


def test_a_shock_may_name_an_exchange_rate(assets, prices):
    shocks = [{"rate": 0.1}, {"ndx": -0.2, "rate": 0.1}, -0.2]
    for rate, factor in ("rate", 1.1), ("1/rate", 1 / 1.1):
        expected = [-3e6 * (factor - 1), -3e6 * (0.8 * factor - 1), -0.4e6]
        for found in (
            riskvol.stressed(assets, positions=BOOK, fx={"ndx": rate}, shocks=shocks),
            riskvol.Book(prices, BOOK, fx={"ndx": rate}).stress(shocks=shocks),
        ):
            assert list(found.scenarios["pnl"][-3:]) == pytest.approx(expected)
    with pytest.raises(riskvol.UsageError, match="cannot fall by 100%"):
        riskvol.stressed(assets, positions=BOOK, fx={"ndx": "1/rate"}, shocks={"rate": -1})


def test_a_shock_spreads_by_betas(returns):
    noise = np.random.default_rng(0).normal(0, 0.001, (len(returns), 2))
    table = pd.DataFrame({"a": returns, "b": 2 * returns + noise[:, 0], "c": noise[:, 1]})
    held = {"a": 1e6, "b": 1e6, "c": 1e6}

    def pnl(shock, spread=True):
        found = riskvol.stressed(table, positions=held, shocks=shock, spread=spread)
        return found.scenarios["pnl"].iloc[-1]

    assert pnl({"a": -0.1}, spread=False) == pytest.approx(-1e5)
    assert pnl({"a": -0.1}) == pytest.approx(-3e5, rel=0.02)
    assert pnl({"a": -0.1, "b": 0.0}) > -1.2e5
    assert pnl({"a": -0.8}) == pytest.approx(-1.8e6, rel=0.02)  # b can lose no more than all
    with pytest.raises(riskvol.UsageError, match="names some series"):
        pnl(-0.1)


def test_a_book_and_its_returns_agree(assets, prices):
    rows = pd.DataFrame(
        {"asset": list(BOOK), "amount": list(BOOK.values()), "liquidity": ["", "40"]}
    )
    found = riskvol.Book(prices, rows, fx={"ndx": "rate"}).stress()
    expected = riskvol.stressed(assets, positions=BOOK, fx={"ndx": "rate"}, liquidity={"ndx": 40})
    pd.testing.assert_frame_equal(found.figures(), expected.figures())
    pd.testing.assert_frame_equal(found.scenarios, expected.scenarios)


def test_the_command_shocks_a_rate_by_the_name_of_its_file(prices, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in prices:
        prices[name]["2017":].to_csv(f"{name}.csv")
    call = "stress spx.csv ndx.csv --position spx=5m --position ndx=-3m --fx ndx=rate.csv"

    def pnl(flags):
        found = json.loads(cli(*f"{call} {flags} --format json".split()).stdout)
        return found["scenarios"][-1]["pnl"]

    assert pnl("--shock rate.csv=10%") == pytest.approx(-3e5)
    assert -2e5 < pnl("--shock spx=-10% --spread") < -1e5  # the NASDAQ's beta is about 1.15


def test_a_short_history_is_said(returns):
    assert riskvol.stressed(returns).remarks == ()
    assert "worse year may lie before" in riskvol.stressed(returns["2012":]).remarks[0]
    with pytest.raises(riskvol.DataError, match="needs 250 returns"):
        riskvol.stressed(returns[-249:])
    with pytest.raises(riskvol.UsageError, match="too few for the level"):
        riskvol.stressed(returns, level=0.999)


def test_the_command(prices_file, closes):
    flags = ["--position", "-1m", "--shock", "-20%", "--period", "2007-08"]
    found = json.loads(cli("stress", prices_file, *flags, "--format", "json").stdout)
    expected = riskvol.stressed(riskvol.log_returns(closes["2006":"2008"]), position=-1e6)
    assert found["var_amount"] == pytest.approx(expected.var_amount)
    assert found["scenarios"][-1]["pnl"] == pytest.approx(200_000)
    assert "Not replayed" in cli("stress", prices_file, *flags).stdout
    assert "write -20%" in cli("stress", prices_file, "--shock", "-20", code=2).stderr
    assert "10, 20, 40" in cli("stress", prices_file, "--liquidity", "30", code=2).stderr
    assert "neither a file nor" in cli("stress", "nothing", code=1).stderr

import numpy as np
import pandas as pd
import pytest

import riskvol
from tests.support import assert_same_forecasts, cli, moment, sql, write_prices

DAY = "2006-12-14"


class Feed:
    def __init__(self, db, prices, path):
        self.db, self.prices, self.path = db, prices, path
        write_prices(path, prices[:"2006-12-13"])
        riskvol.track(
            "spx", path, db=db, models="garch", window=250, since="2006-12-01", calendar="XNYS"
        )
        riskvol.run(db=db)

    def run(self, prices, **options):
        write_prices(self.path, prices)
        return riskvol.run(db=self.db, **options).iloc[0]

    def scaled(self, factor, first=DAY, last=None):
        prices = self.prices.copy()
        prices[first:last] *= factor
        return prices

    def expected(self, prices):
        return riskvol.backtest(
            riskvol.log_returns(prices), "garch", 250, start="2006-12-01"
        ).forecasts


@pytest.fixture
def feed(db, closes, tmp_path):
    return Feed(db, closes["2005":"2006"], tmp_path / "feed.csv")


@pytest.mark.parametrize("factor", [0.01, 0, 3])
def test_an_impossible_close_is_held_with_one_alert_and_later_days_go_on(factor, feed, db):
    bad = feed.scaled(factor, DAY, DAY)
    for _ in range(2):
        result = feed.run(bad[:DAY])
        assert (result["new_forecasts"], str(result["last_close"])) == (0, "2006-12-13")
        assert f"riskvol {'accept' if factor else 'reject'} spx {DAY}" in result["message"]
    feed.run(bad)
    assert_same_forecasts(db.forecasts(), feed.expected(feed.prices.drop(DAY)))
    assert len(sql(db, "SELECT * FROM alert_log WHERE kind = 'held'")) == 1
    assert list(riskvol.held(db=db)["decision"]) == ["pending"]


def test_a_corrected_close_clears_its_hold(feed, db):
    assert feed.run(feed.scaled(0.01)[:DAY])["outcome"] == "held"
    feed.run(feed.prices)
    assert riskvol.held(db=db).empty
    assert_same_forecasts(db.forecasts(), feed.expected(feed.prices))


def test_a_real_crash_is_not_held(feed):
    assert feed.run(feed.scaled(0.62)[:DAY])["new_forecasts"] == 1


def test_a_halving_waits_until_it_is_accepted(feed, db, url):
    halved = feed.scaled(0.5)
    write_prices(feed.path, halved)
    assert "held back" in cli("run", "--db", url, code=1).stderr
    assert "blocks later closes" in cli("held", "--db", url).stdout
    cli("accept", "spx", DAY, "--db", url)
    feed.run(halved)
    assert_same_forecasts(db.forecasts(), feed.expected(halved))


@pytest.mark.parametrize("first_row", [None, "2006-12-11", DAY])
def test_a_split_is_undone_whether_or_not_the_vendor_follows(first_row, feed, db):
    assert feed.run(feed.scaled(0.5)[first_row:"2006-12-18"])["outcome"] == "held"
    riskvol.accept("spx", DAY, split=True, db=db)
    for prices in (
        feed.scaled(0.5)[first_row:"2006-12-20"],
        feed.scaled(0.5)[:"2006-12-22"],
        feed.prices / 2,
    ):
        assert feed.run(prices)["restated_closes"] == 0
    np.testing.assert_allclose(db.forecasts()["var"], feed.expected(feed.prices)["var"], rtol=1e-9)


def test_a_stored_close_can_be_rejected_until_the_vendor_corrects_it(feed, db, url):
    wrong = feed.scaled(1.03, DAY, DAY)
    feed.run(wrong)
    cli("reject", "spx", DAY, "--db", url)
    feed.run(wrong * 0.9, restate=True)
    feed.run(wrong * 0.9)
    current = db.forecasts()
    kept = current[current["as_of"] != DAY]
    np.testing.assert_allclose(kept["var"], feed.expected(wrong.drop(DAY))["var"], rtol=1e-9)
    assert current[current["as_of"] == DAY]["realized"].isna().all()

    feed.run(feed.prices * 0.9, restate=True)
    np.testing.assert_allclose(db.forecasts()["var"], feed.expected(feed.prices)["var"], rtol=1e-9)


def test_a_source_that_spoils_an_old_close_does_not_spoil_ours(feed, db):
    feed.run(feed.scaled(100, "2006-06-15", "2006-06-15"))
    assert_same_forecasts(db.forecasts(), feed.expected(feed.prices))
    assert list(riskvol.held(db=db)["day"].map(str)) == ["2006-06-15"]


def test_a_decision_needs_a_close(feed, url):
    assert "no held close" in cli("accept", "spx", "2006-12-09", "--db", url, code=1).stderr


def test_a_file_of_returns_can_be_tracked(db, returns, tmp_path):
    sample = returns["2005":"2006"]
    (100 * sample).rename("return").to_csv(tmp_path / "returns.csv")
    riskvol.track(
        "desk", tmp_path / "returns.csv", db=db, input="returns", models="ewma", window=250
    )
    riskvol.run(db=db)
    np.testing.assert_allclose(
        db.latest()["var"], riskvol.forecast(sample, "ewma", 250)["var"], rtol=1e-9
    )
    assert db.latest()["as_of"][0] == pd.Timestamp("2006-12-29")


def test_a_halving_is_held_when_it_comes_as_a_correction(feed, db):
    feed.run(feed.prices[:DAY])
    assert feed.run(feed.scaled(0.5)[:"2006-12-15"])["outcome"] == "held"
    assert_same_forecasts(
        db.forecasts().dropna(subset="realized"),
        feed.expected(feed.prices[:DAY]).dropna(subset="realized"),
    )


def test_an_acceptance_does_not_cover_another_value(feed, db):
    feed.run(feed.scaled(0.5)[:DAY])
    riskvol.accept("spx", DAY, db=db)
    assert feed.run(feed.scaled(500)[:DAY])["outcome"] == "held"


def test_a_rejection_outlasts_a_rounded_dividend_adjustment(db, closes, tmp_path):
    feed = Feed(db, (closes["2005":"2006"] / 110).round(2), tmp_path / "feed.csv")
    feed.run(feed.prices)
    riskvol.reject("spx", DAY, db=db)
    for factor in 1, 0.9931, 0.9931, 0.9877:
        feed.run((feed.prices * factor).round(2))
        assert not sql(db, f"SELECT * FROM price_history WHERE day = '{DAY}'")


def test_the_latest_forecast_is_never_from_a_rejected_close(feed, db):
    wrong = feed.scaled(0.8)[:DAY]
    feed.run(wrong)
    riskvol.reject("spx", DAY, db=db)
    feed.run(wrong)
    assert set(db.latest()["as_of"]) == {pd.Timestamp("2006-12-13")}


def test_decisions_reach_closes_that_a_short_source_no_longer_has(feed, db):
    halved = feed.scaled(0.5)
    feed.run(halved)
    riskvol.accept("spx", DAY, db=db)
    feed.run(halved)
    riskvol.accept("spx", DAY, split=True, db=db)
    riskvol.reject("spx", "2006-12-19", db=db)
    feed.run(halved[-5:])
    riskvol.accept("spx", "2006-12-19", db=db)
    feed.run(halved[-5:])
    stored = [value for (value,) in sql(db, "SELECT log_return FROM price_history ORDER BY day")]
    np.testing.assert_allclose(stored[1:], riskvol.log_returns(feed.prices), atol=1e-12)


def test_a_few_days_of_another_instrument_are_refused(feed, closes):
    feed.run(feed.prices)
    other = pd.Series(5 * closes["2008-10"].to_numpy()[:6], feed.prices.index[-6:])
    assert feed.run(other)["failure"] == "mismatch"


@pytest.mark.parametrize("restate", [False, True])
def test_a_breach_that_a_correction_reveals_is_reported(restate, feed, db):
    for day in DAY, "2006-12-15", "2006-12-18":
        feed.run(feed.prices[:day], clock=lambda day=day: moment(f"{day} 23:00"))
    corrected = feed.scaled(0.95, "2006-12-15")
    corrected["2006-06-15"] *= 1.001
    feed.run(corrected[:"2006-12-19"], restate=restate, clock=lambda: moment("2006-12-19 23:00"))
    days = sql(db, "SELECT day FROM alert_log WHERE kind = 'breach'")
    assert [str(day) for (day,) in days] == ["2006-12-15"]

"""Ordinary vendor events that would make a VaR wrong: each is put right, or reported."""

import datetime as dt
import os

import numpy as np
import pandas as pd
import pytest

import riskvol
from riskvol.service.demo import sample_closes
from tests.support import FakeClock, cli, moment, sql, write_prices

WINDOW = 250


class Desk:
    """One tracked index, whose vendor the test plays."""

    def __init__(self, db, path, prices, calendar="XNYS"):
        self.db, self.path, self.clock = db, path, FakeClock("2000-01-01")
        write_prices(path, prices)
        since = prices.index[-3]
        riskvol.track(
            "spx", path, db=db, models="garch", window=WINDOW, calendar=calendar, since=since
        )
        self.publish(prices)

    def publish(self, prices, at=None, written=None, **options):
        write_prices(self.path, prices)
        if written:
            os.utime(self.path, (moment(written).timestamp(),) * 2)
        self.clock.now = moment(at or f"{prices.index[-1].date()} 23:00")
        return self.run(**options)

    def run(self, **options):
        return riskvol.run(db=self.db, clock=self.clock, **options).iloc[0]

    def closes(self):
        rows = sql(self.db, "SELECT day, close FROM price_history ORDER BY day")
        return pd.Series({pd.Timestamp(day): close for day, close in rows})

    def alerts(self):
        return [kind for (kind,) in sql(self.db, "SELECT kind FROM riskvol_alerts ORDER BY id")]

    def doubts(self):
        return riskvol.status(db=self.db, clock=self.clock)["doubts"][0]

    def latest(self):
        return self.db.latest().iloc[0]

    def assert_true_to(self, prices):
        returns = riskvol.log_returns(prices)
        np.testing.assert_allclose(riskvol.log_returns(self.closes()), returns, atol=1e-12)
        expected = riskvol.forecast(returns, "garch", window=WINDOW)
        np.testing.assert_allclose(self.db.latest()["var"], expected["var"], rtol=1e-6)
        assert self.doubts() == self.latest()["reason"] == ""


@pytest.fixture
def prices(closes):
    return closes["2005":"2006"].copy()


@pytest.fixture
def desk(db, prices, tmp_path):
    return Desk(db, tmp_path / "spx.csv", prices[:"2006-10-02"])


def after_split(prices, day, ratio):
    return prices.where(prices.index < day, prices / ratio)


def test_restating_to_another_instrument_keeps_none_of_the_old_closes(desk):
    other = sample_closes("nasdaq")["2005":"2006-10-03"]
    other = other.drop(other.index[20:-5:20])  # another exchange's holidays
    assert desk.publish(other)["failure"] == "mismatch"
    assert desk.publish(other, restate=True)["outcome"] == "ok"
    desk.assert_true_to(other)


@pytest.mark.parametrize("given", [{"split": True}, {"ratio": "3:2"}])
def test_a_possible_split_is_marked_until_someone_decides(desk, prices, given):
    published = after_split(prices, "2006-10-03", 1.5)
    assert desk.publish(published[:"2006-10-03"])["outcome"] == "ok"
    assert "doubt" in desk.alerts()
    desk.publish(published[:"2006-10-04"])
    assert "2006-10-03 may be a split" in desk.latest()["reason"]
    assert "riskvol accept spx 2006-10-03" in desk.doubts()
    assert desk.alerts().count("doubt") == 1

    riskvol.accept("spx", "2006-10-03", db=desk.db, **given)
    desk.run()
    desk.assert_true_to(prices[:"2006-10-04"])
    assert sql(desk.db, "SELECT kind FROM restatements") == [("rescaled",)]
    assert list(riskvol.held(db=desk.db)["close"]) == [published["2006-10-03"]]
    desk.publish(published[:"2006-10-05"])
    desk.assert_true_to(prices[:"2006-10-05"])


def test_a_rejected_close_stays_out_when_a_later_split_is_accepted(desk, prices):
    riskvol.reject("spx", "2006-09-20", db=desk.db)
    desk.publish(after_split(prices, "2006-10-03", 1.5)[:"2006-10-04"])
    riskvol.accept("spx", "2006-10-03", ratio="3:2", db=desk.db)
    for _ in range(2):
        desk.run()
        desk.assert_true_to(prices[:"2006-10-04"].drop("2006-09-20"))


@pytest.mark.parametrize("ratio", [4 / 3, 5 / 4, 2 / 3])
def test_other_small_splits_are_doubted_too(desk, prices, ratio):
    desk.publish(after_split(prices, "2006-10-03", ratio)[:"2006-10-03"])
    assert "a real move, or a split" in desk.doubts()


def test_a_crash_that_is_accepted_loses_its_mark(desk, prices, url):
    crashed = after_split(prices, "2006-10-03", 1.3)[:"2006-10-03"]
    desk.publish(crashed)
    assert "a real move, or a split" in " ".join(cli("status", "--db", url, code=1).output.split())
    with pytest.raises(riskvol.UsageError, match="does not explain"):
        riskvol.accept("spx", "2006-10-03", ratio="2:3", db=desk.db)
    riskvol.accept("spx", "2006-10-03", db=desk.db)
    desk.run()
    assert desk.doubts() == ""
    assert "in doubt" not in desk.latest()["reason"]
    assert desk.closes().iloc[-2:].tolist() == crashed.iloc[-2:].tolist()


class TestACorrectedLatestClose:
    @pytest.fixture(autouse=True)
    def misprinted(self, desk, prices):
        desk.publish(after_split(prices, "2006-10-03", 1.1)[:"2006-10-03"])

    def test_is_looked_for_before_the_open_and_revised_live(self, desk, prices):
        misprints_var = desk.latest()["var"]
        next_run = riskvol.status(db=desk.db, clock=desk.clock)["next_run"][0]
        assert next_run < moment("2006-10-04 13:30")
        desk.publish(prices[:"2006-10-03"], at=str(next_run.tz_convert(None)))
        desk.assert_true_to(prices[:"2006-10-03"])
        assert list(desk.latest()[["revision", "origin"]]) == [2, "live"]
        assert misprints_var > 1.3 * desk.latest()["var"]
        assert sorted(desk.alerts()[-3:]) == ["revision", "traffic_light", "withdrawn"]

    def test_too_late_to_revise_is_a_doubt(self, desk, prices):
        desk.publish(prices[:"2006-10-03"], at="2006-10-04 20:10")
        assert "riskvol run spx --restate" in desk.doubts()
        assert sorted(desk.alerts()[-3:]) == ["doubt", "traffic_light", "withdrawn"]
        desk.run(restate=True)
        desk.assert_true_to(prices[:"2006-10-03"])


def test_two_missing_months_are_no_daily_return(desk, prices):
    holed = pd.concat([prices[:"2006-10-02"], prices["2006-12-04":"2006-12-05"]])
    desk.publish(holed)
    assert "doubt" in desk.alerts()
    assert "2006-12-04 follows a gap" in desk.latest()["reason"]
    assert "63 days count as one return" in desk.doubts()
    desk.publish(prices[:"2006-12-05"])
    desk.assert_true_to(prices[:"2006-12-05"])


def test_a_file_written_at_midday_breaches_nothing_and_is_read_again(db, prices, tmp_path):
    desk = Desk(db, tmp_path / "spx.csv", prices[:"2006-10-02"], calendar="weekdays")
    desk.publish(prices[:"2006-10-02"], at="2006-10-03 07:00")
    midday = after_split(prices, "2006-10-03", 1.04)[:"2006-10-03"]
    desk.publish(midday, at="2006-10-04 07:00", written="2006-10-03 12:00")
    assert "breach" not in desk.alerts()
    assert "before the market closed" in desk.doubts()
    next_run = riskvol.status(db=db, clock=desk.clock)["next_run"][0]
    assert next_run <= desk.clock.now + dt.timedelta(hours=1)
    desk.publish(prices[:"2006-10-03"], at="2006-10-04 08:00", written="2006-10-04 07:30")
    desk.assert_true_to(prices[:"2006-10-03"])
    assert "breach" not in desk.alerts()


def test_one_shared_day_that_differs_rescales_no_history(desk, prices):
    prices["2006-10-02"] *= 1.01
    desk.publish(prices["2006-10-02":"2006-10-03"])
    assert desk.closes().tolist() == prices[:"2006-10-03"].tolist()
    assert "reaches back no further" in desk.doubts()
    desk.publish(prices["2006-09-25":"2006-10-03"])
    desk.assert_true_to(prices[:"2006-10-03"])


def test_closes_behind_a_hold_outlive_a_short_source(desk, prices):
    published = after_split(prices, "2006-10-03", 2)
    for day in published["2006-10-03":"2006-10-20"].index:
        assert desk.publish(published[:day][-4:])["outcome"] == "held"
    riskvol.accept("spx", "2006-10-03", split=True, db=desk.db)
    assert desk.run()["outcome"] == "ok"
    desk.assert_true_to(prices[:"2006-10-20"])


def test_accepting_a_close_that_the_source_dropped_is_a_restatement(desk, prices):
    spiked = prices.copy()
    spiked["2006-10-03"] *= 3
    desk.publish(spiked[:"2006-10-05"])
    desk.publish(prices["2006-10-04":"2006-10-06"])
    assert "has left the source" in desk.doubts()
    riskvol.accept("spx", "2006-10-03", db=desk.db)
    desk.run()
    assert desk.closes()["2006-10-03"] == spiked["2006-10-03"]
    days = sql(desk.db, "SELECT day FROM restatements")
    assert [str(day) for (day,) in days] == ["2006-10-03"]


def test_a_portfolio_is_marked_with_its_assets_doubts(desk, prices, tmp_path):
    other = sample_closes("nasdaq")["2005":"2006-10-03"]
    write_prices(tmp_path / "other.csv", other)
    options = {"db": desk.db, "models": "ewma", "window": WINDOW, "since": "2006-10-02"}
    riskvol.track("other", tmp_path / "other.csv", calendar="XNYS", **options)
    riskvol.track_portfolio("both", {"spx": 0.5, "other": 0.5}, **options)
    desk.publish(after_split(prices, "2006-10-03", 1.5)[:"2006-10-03"])
    assert "spx's close of 2006-10-03 may be a split" in desk.db.latest("both")["reason"][0]

"""When the data change under an alert, another one says so."""

import pytest

import riskvol
from tests.support import FakeClock, moment, sql, write_prices

DAY = "2006-12-14"
QUICK = {"models": "ewma", "window": 250, "levels": 0.99, "since": "2006-01-01"}


class Desk:
    """An index and a portfolio that holds it, both live from the day before `DAY`."""

    def __init__(self, db, path, prices):
        self.db, self.path, self.prices = db, path, prices.copy()
        self.clock = FakeClock("2000-01-01")
        write_prices(path, prices[:"2006-12-13"])
        riskvol.track("spx", path, db=db, calendar="XNYS", position="10m", **QUICK)
        riskvol.track_portfolio("book", positions={"spx": 1e7}, db=db, **QUICK)
        self.publish("2006-12-13")

    def publish(self, day, **options):
        write_prices(self.path, self.prices[:day])
        self.clock.now = moment(f"{day} 23:00")
        self.run(**options)

    def run(self, **options):
        assert set(riskvol.run(db=self.db, clock=self.clock, **options)["outcome"]) == {"ok"}

    def said(self, name, *kinds):
        rows = sql(self.db, "SELECT kind, message FROM riskvol_alerts ORDER BY id")
        return [text for kind, text in rows if kind in kinds and text.startswith(name)]

    def of_breaches(self, name):
        return self.said(name, "breach", "withdrawn")


@pytest.fixture
def desk(db, closes, tmp_path):
    return Desk(db, tmp_path / "spx.csv", closes["2004-12":"2007-02-20"])


@pytest.mark.parametrize("decided_on", [DAY, "2007-02-20"])
def test_a_breach_by_a_doubted_split_says_so_and_is_withdrawn(desk, db, decided_on):
    real_return = riskvol.log_returns(desk.prices)[DAY]
    desk.prices[DAY:] /= 1.5
    desk.publish(DAY)
    desk.publish(decided_on)
    riskvol.accept("spx", DAY, ratio="3:2", db=db)
    desk.run()
    desk.run(restate=True)
    for name in "spx", "book":
        told, taken_back = desk.of_breaches(name)
        assert "breached" in told
        assert f"close of {DAY} may be a split" in told
        assert f"on {DAY} is withdrawn: that day's return is now {real_return:+.2%}" in taken_back


def test_a_crash_that_is_accepted_is_confirmed(desk, db):
    desk.prices[DAY:] /= 1.5
    desk.publish(DAY)
    riskvol.accept("spx", DAY, db=db)
    desk.run()
    for name in "spx", "book":
        _, confirmed = desk.of_breaches(name)
        assert "confirmed: the loss" in confirmed
        assert "doubt" not in confirmed


def test_a_breach_follows_each_correction_of_its_close(desk, db):
    before = desk.prices["2006-12-13"]
    for move in 0.95, 0.95, 0.97, 1.0, 0.96:
        desk.prices[DAY] = move * before
        desk.publish(DAY)
    riskvol.reject("spx", DAY, db=db)
    riskvol.run(db=db, clock=desk.clock)
    expected = ["loss of 500,000", "corrected: the loss of 300,000", "is withdrawn"]
    expected += [": the loss of 400,000", "is withdrawn: that day's close is no longer used"]
    for name in "spx", "book":
        for words, text in zip(expected, desk.of_breaches(name), strict=True):
            assert words in text


def test_a_light_that_corrections_turn_is_told_each_time(desk, db):
    def light():
        return riskvol.status(db=db).set_index("index_name").loc["spx", "traffic_light"]

    original = desk.prices.copy()
    first = light()
    assert first != "red"
    desk.prices.iloc[300:480:15] *= 0.975
    desk.publish("2006-12-13")
    assert light() == "red"
    desk.prices = original
    desk.publish("2006-12-13")
    there, back = desk.said("spx", "traffic_light")
    assert f"from {first} to red" in there
    assert f"from red to {first}" in back


def test_a_limit_that_is_breached_by_a_doubted_split_says_so(desk, db):
    riskvol.track("spx", limits="500k", db=db)
    desk.prices[DAY:] /= 1.5
    desk.publish(DAY)
    riskvol.accept("spx", DAY, ratio="3:2", db=db)
    desk.run()
    told, back = desk.said("spx", "limit")
    assert "is breached" in told
    assert "may be a split" in told
    assert "is back under" in back


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::riskvol.DataWarning")
def test_a_book_on_tracked_indices_takes_on_their_doubts(desk, db, tmp_path):
    (tmp_path / "held.csv").write_text("Asset,Amount\nspx,10000000\n")
    riskvol.track_book("fund", tmp_path / "held.csv", db=db, window=250, calendar="XNYS")
    desk.run()
    desk.prices[DAY:] /= 1.5
    desk.publish(DAY)
    riskvol.accept("spx", DAY, ratio="3:2", db=db)
    desk.run()
    told, taken_back = desk.of_breaches("fund")
    assert f"spx's close of {DAY} may be a split" in told
    assert "is withdrawn" in taken_back

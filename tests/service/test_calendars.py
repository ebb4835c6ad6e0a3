"""The daily pass and the backtest see the same days ahead."""

import pytest

import riskvol
from tests.support import FakeClock, assert_same_forecasts, cli, write_prices

OPTIONS = {"window": 250, "levels": 0.99, "horizon": [1, 5]}
CALENDAR_COLUMNS = ["calendar_factor", "closed_days"]


@pytest.fixture
def source(closes, tmp_path):
    """New York shut without notice on 29 and 30 October 2012, and for Thanksgiving."""
    write_prices(tmp_path / "prices.csv", closes["2011":"2012-11-30"])
    return tmp_path / "prices.csv"


def run_day_by_day(db, source, days):
    whole = riskvol.read_prices(source)
    for day in whole[days].index:
        write_prices(source, whole[:day])
        riskvol.run(db=db, clock=FakeClock(f"{day:%Y-%m-%d} 23:59"), through=day)
    return riskvol.log_returns(riskvol.read_prices(source))


@pytest.mark.parametrize("refit_every", [1, 4])
def test_given_a_calendar_they_agree_exactly(db, source, refit_every):
    options = OPTIONS | {"calendar": "XNYS", "refit_every": refit_every}
    riskvol.track("spx", source, db=db, since="2012-11-16", **options)
    returns = run_day_by_day(db, source, slice("2012-11-15", "2012-11-27"))
    expected = riskvol.backtest(returns, start="2012-11-16", **options).forecasts
    stored = db.forecasts()
    assert_same_forecasts(stored, expected)
    assert list(stored["target_date"]) == list(expected["target_date"])
    assert (stored[CALENDAR_COLUMNS] == expected[CALENDAR_COLUMNS]).all(axis=None)
    assert stored["closed_days"].sum() == 6
    assert not riskvol.run(db=db, restate=True)["new_forecasts"].any()


def test_a_holiday_that_is_entered_late_revises_the_open_forecast(db, url, source, closes):
    write_prices(source, closes["2011":"2012-10-26"])
    clock = FakeClock("2012-10-27 12:00")
    riskvol.track("spx", source, db=db, since="2012-10-26", **OPTIONS)
    riskvol.run(db=db, clock=clock)
    before = db.latest().iloc[0]
    riskvol.track("spx", db=db, holidays=["2012-10-29", "2012-10-30"])
    riskvol.run(db=db, clock=clock)
    after = db.latest().iloc[0]
    assert (after["revision"], after["closed_days"], after["target_date"].day) == (2, 2, 31)
    assert after["var"] > 1.15 * before["var"]
    assert "shut for 2 trading days" in cli("show", "spx", "--db", url).stdout


def test_a_holiday_that_was_not_known_is_not_explained_as_corrected_data(db, source, closes):
    riskvol.track("spx", source, db=db, since="2012-10-26", calendar="weekdays", **OPTIONS)
    for last in "2012-10-26", "2012-10-31":
        write_prices(source, closes["2011":last])
        riskvol.run(db=db)
    found = riskvol.stored_explanation("spx", db=db)
    assert "weekday and holidays" in found.parts
    assert "corrected data" not in found.parts

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from riskvol import UsageError
from riskvol.data.calendars.exchanges import get_calendar, week_name
from riskvol.data.calendars.periods import period_of, periods_per_year
from riskvol.data.calendars.trading_week import trading_week
from riskvol.forecasting.targets import with_future

SUNDAY_TO_THURSDAY = "Sun Mon Tue Wed Thu"


def dates(week, start="2022-01-01", end="2024-06-30"):
    return pd.bdate_range(start, end, freq="C", weekmask=week)


def thinned(days, share, seed=0):
    return days[np.random.default_rng(seed).random(len(days)) >= share]


def week_of(days):
    return week_name(trading_week(days.to_numpy().astype("datetime64[D]")))


@pytest.mark.parametrize(
    ("days", "count", "name"),
    [
        (dates("1111111"), 365, "day"),
        (thinned(dates("1111111"), 0.04), 365, "day"),
        (dates("1111111")[:20], 365, "day"),
        (dates("1111110"), 313, "day"),
        (dates("1111100"), 252, "day"),
        (dates("1111100")[:4], 252, "day"),
        (dates("1111100").delete(slice(100, 300)), 252, "day"),
        (thinned(dates(SUNDAY_TO_THURSDAY), 0.06), 252, "day"),
        (pd.date_range("2015", periods=200, freq="W-SUN"), 52, "week"),
        (pd.date_range("2015", periods=200, freq="2W-FRI"), 26, "period"),
        (pd.date_range("2000", periods=200, freq="BME"), 12, "month"),
        (pd.date_range("1970", periods=200, freq="QE"), 4, "quarter"),
        (pd.date_range("1900", periods=100, freq="YE"), 1, "year"),
        (pd.RangeIndex(300), 252, "day"),
    ],
)
def test_periods_are_counted_and_named(days, count, name):
    assert periods_per_year(days) == count
    assert period_of(days).name == name


@pytest.mark.parametrize("week", ["1111100", "1111001", "1110011", "1111011", "1111111", "1010100"])
def test_future_dates_keep_the_week_whichever_day_is_last(week):
    days = dates(week)
    for last in range(-20, -10):
        assert list(with_future(days[:last], 10)[-10:]) == list(days[last:][:10])


def test_holidays_and_stray_rows_leave_the_week_as_it_is(closes):
    assert {week_of(closes.index[:end]) for end in range(1, len(closes), 7)} == {"weekdays"}
    stray = dates(SUNDAY_TO_THURSDAY).union(pd.to_datetime(["2024-06-21"]))
    assert week_of(stray.drop(pd.to_datetime(["2024-06-16", "2024-06-23"]))) == "sun-thu"


def test_a_market_that_changes_its_week_is_followed_from_the_second_week():
    days = dates(SUNDAY_TO_THURSDAY, end="2023-12-31").union(dates("1111100", "2024-01-01"))
    for last in pd.bdate_range("2024-01-15", "2024-04-30"):
        assert week_of(days[days <= last]) == "weekdays"


def test_a_plain_calendar_takes_any_run_of_days():
    calendar = get_calendar("sun-thu@15:00 Asia/Riyadh")
    assert calendar.next_session(dt.date(2024, 7, 11)) == dt.date(2024, 7, 14)
    assert calendar.close_time(dt.date(2024, 7, 14)).hour == 12
    with pytest.raises(UsageError, match="share no day"):
        get_calendar("sat-sun & weekdays")


def test_an_exchange_keeps_its_week_beyond_the_years_of_its_holidays():
    riyadh = get_calendar("XSAU")
    assert riyadh.next_session(dt.date(2015, 7, 9)) == dt.date(2015, 7, 12)

import datetime as dt

import pytest

from riskvol import UsageError
from riskvol.data.calendars.exchanges import get_calendar
from tests.support import moment


@pytest.mark.parametrize(
    ("name", "day", "close", "following"),
    [
        ("XNYS", "2024-03-08", "2024-03-08 21:00", "2024-03-11"),
        ("xnys", "2024-03-11", "2024-03-11 20:00", "2024-03-12"),
        ("XNYS", "2024-07-03", "2024-07-03 17:00", "2024-07-05"),
        ("XNYS", "2049-12-31", "2049-12-31 21:00", "2050-01-03"),
        ("XTKS", "2019-04-26", "2019-04-26 06:00", "2019-05-07"),
        ("weekdays", "2024-03-08", "2024-03-09 00:00", "2024-03-11"),
        ("everyday", "2024-03-08", "2024-03-09 00:00", "2024-03-09"),
        ("weekdays@17:30 Europe/Berlin", "2024-07-01", "2024-07-01 15:30", "2024-07-02"),
    ],
)
def test_closes_and_next_sessions(name, day, close, following):
    calendar, date = get_calendar(name), dt.date.fromisoformat(day)
    assert calendar.close_time(date) == moment(close)
    assert str(calendar.next_session(date)) == following
    assert calendar.last_settled_day(moment(close) + dt.timedelta(minutes=20)) == date
    assert calendar.last_settled_day(moment(close) + dt.timedelta(minutes=19)) < date


def test_years_that_the_library_lacks_are_weekdays():
    assert get_calendar("XTKS").next_session(dt.date(1980, 1, 4)) == dt.date(1980, 1, 7)


@pytest.mark.parametrize("name", ["Wall Street", "weekdays@25:00", "weekdays@17:00 Mars/Olympus"])
def test_an_unknown_calendar_is_explained(name):
    with pytest.raises(UsageError, match="weekdays@17:30"):
        get_calendar(name)

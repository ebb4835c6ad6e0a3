"""The trading days that follow a close."""

import datetime as dt
import functools

import numpy as np

from riskvol.common.arrays import Days, Ints
from riskvol.data.calendars.days import as_days
from riskvol.data.calendars.exchanges import Calendar
from riskvol.data.calendars.trading_week import trading_week


def next_days(days: Days, count: int, calendar: Calendar | None) -> Days:
    """Those after the last of `days`. Without a calendar they follow its trading week."""
    if calendar is not None:
        sessions: Days = sessions_after(days[-1:], count, calendar)[0]
        return sessions
    week = trading_week(days)
    mask = [weekday in week for weekday in range(7)]
    return np.busday_offset(days[-1], 1 + np.arange(count), "backward", mask)


def days_ahead(days: Days, ends: Ints, count: int, calendar: Calendar | None) -> Days:
    """A row per forecast, with the `count` days that follow days[end - 1].

    A calendar that knows its holidays has the last word, as it had on the day. Otherwise only the
    series shows when its market was shut, as far as it goes.
    """
    known = np.append(days, next_days(days, count, calendar))
    ahead: Days = known[ends[:, None] + np.arange(count)]
    if calendar is None:
        return ahead
    closes = days[ends - 1]
    years, year_of = np.unique(_years(closes), return_inverse=True)
    listed = np.array([calendar.knows_holidays(dt.date(year, 12, 31)) for year in years.tolist()])
    if listed.any():
        ahead[listed[year_of]] = sessions_after(closes[listed[year_of]], count, calendar)
    return ahead


def sessions_after(closes: Days, count: int, calendar: Calendar) -> Days:
    """A row for each close."""
    last = calendar.next_session(closes.max().item(), count)
    years = range(_years(closes).min(), last.year + 1)
    sessions: Days = np.concatenate([_sessions(calendar, year) for year in years])
    first: Ints = sessions.searchsorted(closes, "right")
    return sessions.take(first[:, None] + np.arange(count))


@functools.lru_cache(maxsize=4096)
def _sessions(calendar: Calendar, year: int) -> Days:
    days = np.arange(f"{year}", f"{year + 1}", dtype="datetime64[D]")
    return as_days([day for day in days.tolist() if calendar.is_session(day)])


def _years(days: Days) -> Ints:
    return days.astype("datetime64[Y]").astype(np.int64) + 1970

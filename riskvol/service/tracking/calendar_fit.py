"""Whether a tracked index's calendar has the week that its closes have."""

import calendar as gregorian
import datetime as dt
import shlex

from riskvol.common.arrays import Days
from riskvol.data.calendars.exchanges import Calendar, week_name
from riskvol.data.calendars.trading_week import MONDAY_TO_FRIDAY, trading_week

_WEEKS_TO_LOOK_BACK = 8  # no run of holidays is as long


def default_calendar(days: Days) -> str:
    week = trading_week(days)
    return week_name(MONDAY_TO_FRIDAY if week <= MONDAY_TO_FRIDAY else week)


def calendar_advice(name: str, calendar: Calendar, days: Days) -> str:
    """Empty unless the closes regularly fall on a weekday that the calendar skips."""
    if not len(days):
        return ""
    last = days[-1].item()
    lacking = [
        gregorian.day_name[weekday]
        for weekday in sorted(trading_week(days))
        if not _has_sessions(calendar, weekday, last)
    ]
    if not lacking:
        return ""
    return (
        f"Its closes fall on {' and '.join(lacking)} too, which its calendar skips, so target "
        f"dates are wrong. Give the exchange's code, or run `riskvol track {shlex.quote(name)} "
        f"--calendar {default_calendar(days)}`."
    )


def _has_sessions(calendar: Calendar, weekday: int, last: dt.date) -> bool:
    latest = last - dt.timedelta(days=(last.weekday() - weekday) % 7)
    return any(
        calendar.is_session(latest - dt.timedelta(weeks=back))
        for back in range(_WEEKS_TO_LOOK_BACK)
    )

"""Time is a parameter everywhere in the service."""

import datetime as dt
from collections.abc import Callable

from riskvol.data.calendars.days import as_date
from riskvol.errors import Option

Clock = Callable[[], dt.datetime]


def utc_now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def clock_for(today: str | None) -> Clock:
    """The real one, or one that stands still at 06:00 UTC on that day."""
    if today is None:
        return utc_now
    morning = dt.datetime.combine(as_date(today, Option("today")), dt.time(6), dt.UTC)
    return lambda: morning

"""When a market trades and when its day is over. Times are timezone-aware."""

import datetime as dt
import difflib
import functools
import re
import threading
from zoneinfo import ZoneInfo

from riskvol.errors import UsageError

# Vendors go on revising a close for some minutes after the bell.
SETTLING_TIME = dt.timedelta(minutes=20)

JOINER = " & "
_DAY = dt.timedelta(days=1)
_PLAIN = re.compile(r"(weekdays|everyday)(?:@(\d\d:\d\d(?::\d\d)?)(?:[ ,]+(\S+))?)?", re.IGNORECASE)


class Calendar:
    """Trades on weekdays or on every day. Without a closing time, a day ends at midnight."""

    def __init__(self, name: str, weekends: bool, close: dt.time | None, zone: dt.tzinfo) -> None:
        self.name = name
        self.knows_close = close is not None
        self._weekends = weekends
        self._close = close
        self._zone = zone

    def is_session(self, day: dt.date) -> bool:
        return self._weekends or day.weekday() < 5

    def knows_holidays(self, day: dt.date) -> bool:
        return False

    def close_time(self, day: dt.date) -> dt.datetime:
        """The close, or the usual closing time on a day without a session."""
        if self._close is None:
            return dt.datetime.combine(day + _DAY, dt.time(), self._zone).astimezone(dt.UTC)
        return dt.datetime.combine(day, self._close, self._zone).astimezone(dt.UTC)

    def settled_time(self, day: dt.date) -> dt.datetime:
        return self.close_time(day) + SETTLING_TIME

    def next_session(self, day: dt.date, steps: int = 1) -> dt.date:
        while steps:
            day += _DAY
            steps -= self.is_session(day)
        return day

    def last_settled_day(self, now: dt.datetime) -> dt.date:
        """The latest day, session or not, whose close is final."""
        day = now.date() + _DAY
        while self.settled_time(day) > now:
            day -= _DAY
        return day

    def last_settled_session(self, now: dt.datetime) -> dt.date:
        day = self.last_settled_day(now)
        while not self.is_session(day):
            day -= _DAY
        return day


class ExchangeCalendar(Calendar):
    """Holidays and early closes from exchange_calendars; weekdays outside the years it covers."""

    def __init__(self, code: str) -> None:
        import exchange_calendars

        sample = exchange_calendars.get_calendar(code)
        super().__init__(sample.name, False, sample.close_times[-1][1], sample.tz)
        self._kind = type(sample)
        self._first = (sample.bound_min() or dt.datetime(1950, 1, 1, tzinfo=dt.UTC)).date()
        self._last = (sample.bound_max() or dt.datetime(2200, 1, 1, tzinfo=dt.UTC)).date()
        self._decades: dict[int, dict[dt.date, dt.datetime]] = {}

    def knows_holidays(self, day: dt.date) -> bool:
        return self._first <= day <= self._last

    def is_session(self, day: dt.date) -> bool:
        return day in self._closes(day) if self.knows_holidays(day) else super().is_session(day)

    def close_time(self, day: dt.date) -> dt.datetime:
        listed = self._closes(day).get(day) if self.knows_holidays(day) else None
        return listed or super().close_time(day)

    def _closes(self, day: dt.date) -> dict[dt.date, dt.datetime]:
        """Built by decade on demand: the library's default bounds would expire under a daemon."""
        decade = day.year // 10 * 10
        if decade not in self._decades:
            with _building:
                if decade not in self._decades:
                    start = max(dt.date(decade, 1, 1), self._first)
                    end = min(dt.date(decade + 9, 12, 31), self._last)
                    closes = self._kind(start=start, end=end).closes
                    self._decades[decade] = {
                        d.date(): at.to_pydatetime() for d, at in closes.items()
                    }
        return self._decades[decade]


class JointCalendar(Calendar):
    """Trades when all of its markets do, and closes with the last of them."""

    def __init__(self, markets: list[Calendar]) -> None:
        super().__init__(JOINER.join(each.name for each in markets), False, None, dt.UTC)
        self._markets = markets

    def is_session(self, day: dt.date) -> bool:
        return all(each.is_session(day) for each in self._markets)

    def close_time(self, day: dt.date) -> dt.datetime:
        return max(each.close_time(day) for each in self._markets)


_building = threading.RLock()


def get_calendar(name: str) -> Calendar:
    """An exchange code such as XNYS, `weekdays`, `everyday`, or `weekdays@17:30 Europe/Berlin`."""
    with _building:
        return _build(name.strip())


@functools.cache
def _build(name: str) -> Calendar:
    if JOINER in name:
        return JointCalendar([_build(each) for each in name.split(JOINER)])
    if plain := _PLAIN.fullmatch(name):
        days, time, zone = plain.groups()
        try:
            close = dt.time.fromisoformat(time) if time else None
            return Calendar(name, days.lower() == "everyday", close, ZoneInfo(zone or "UTC"))
        except (ValueError, KeyError, OSError):
            raise UsageError(
                f"Cannot read the time or zone in {name!r}. Write 'weekdays@17:30 Europe/Berlin'."
            ) from None
    import exchange_calendars

    codes = exchange_calendars.get_calendar_names()
    for code in codes:
        if code.upper() == name.upper():
            return ExchangeCalendar(code)
    nearest = "".join(
        f" Did you mean {code}?" for code in difflib.get_close_matches(name.upper(), codes, 1)
    )
    raise UsageError(
        f"Unknown calendar {name!r}.{nearest} Use an exchange code (XNYS, XETR, XLON, XTKS, BVMF, "
        "XBUE, ...), 'weekdays', 'everyday', or 'weekdays@17:30 Europe/Berlin'."
    )

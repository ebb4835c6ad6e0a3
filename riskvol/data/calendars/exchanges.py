"""When a market trades and when its day is over. Times are timezone-aware."""

import datetime as dt
import difflib
import functools
import re
import threading
from collections.abc import Collection
from typing import Any
from zoneinfo import ZoneInfo

from riskvol.data.calendars.days import as_date, days_of
from riskvol.data.calendars.trading_week import (
    DAY_NAMES,
    EVERY_DAY,
    MONDAY_TO_FRIDAY,
    Week,
    trading_week,
)
from riskvol.errors import UsageError

# Vendors go on revising a close for some minutes after the bell.
SETTLING_TIME = dt.timedelta(minutes=20)

MAX_HOLIDAYS = 2000
JOINER = " & "
_DAY = dt.timedelta(days=1)
_SESSION = dt.timedelta(hours=9)
_FROM_EUROPES_OPEN = dt.timedelta(hours=17)
_EXCEPT = " except "
_NAMED_WEEKS = {"weekdays": MONDAY_TO_FRIDAY, "everyday": EVERY_DAY}
_DAY_NAME = f"(?:{'|'.join(DAY_NAMES)})"
_PLAIN = re.compile(
    rf"(weekdays|everyday|{_DAY_NAME}-{_DAY_NAME})(?:@(\d\d:\d\d(?::\d\d)?)(?:[ ,]+(\S+))?)?",
    re.IGNORECASE,
)


class Calendar:
    """Trades on the same days of every week. Without a closing time, a day ends at midnight."""

    holidays: frozenset[dt.date] = frozenset()  # those that the operator added

    def __init__(self, name: str, week: Week, close: dt.time | None, zone: dt.tzinfo) -> None:
        self.name = name
        self.knows_close = close is not None
        self._week = week
        self._close = close
        self._zone = zone

    def is_session(self, day: dt.date) -> bool:
        return day.weekday() in self._week

    def knows_holidays(self, day: dt.date) -> bool:
        return False

    def holidays_end(self) -> dt.date | None:
        """The last day whose holidays are known, for a calendar that has any."""
        return None

    def open_time(self, day: dt.date) -> dt.datetime:
        """A guess that is early for most markets."""
        return self.close_time(day) - (_SESSION if self.knows_close else _FROM_EUROPES_OPEN)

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
            if self.is_session(day):
                steps -= 1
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
    """Holidays and early closes from exchange_calendars; its plain week outside the years it covers."""

    def __init__(self, code: str) -> None:
        import exchange_calendars  # slow to load, and a plain week needs none of it

        sample = exchange_calendars.get_calendar(code)
        week = trading_week(days_of(sample.sessions))
        super().__init__(sample.name, week, sample.close_times[-1][1], sample.tz)
        self._kind = type(sample)
        self._open = sample.open_times[-1][1]
        self._open_offset = sample.open_offset
        self._first = (sample.bound_min() or dt.datetime(1950, 1, 1, tzinfo=dt.UTC)).date()
        self._last = (sample.bound_max() or dt.datetime(2200, 1, 1, tzinfo=dt.UTC)).date()
        self._recent = _close_times(sample)
        self._recent_span = min(self._recent), max(self._recent)
        self._decades: dict[int, dict[dt.date, dt.datetime]] = {}

    def knows_holidays(self, day: dt.date) -> bool:
        return self._first <= day <= self._last

    def holidays_end(self) -> dt.date | None:
        return self._last

    def open_time(self, day: dt.date) -> dt.datetime:
        local = dt.datetime.combine(day + self._open_offset * _DAY, self._open, self._zone)
        return local.astimezone(dt.UTC)

    def is_session(self, day: dt.date) -> bool:
        return day in self._closes(day) if self.knows_holidays(day) else super().is_session(day)

    def close_time(self, day: dt.date) -> dt.datetime:
        listed = self._closes(day).get(day) if self.knows_holidays(day) else None
        return listed or super().close_time(day)

    def _closes(self, day: dt.date) -> dict[dt.date, dt.datetime]:
        """Built by decade on demand: the library's default bounds would expire under a daemon."""
        first, last = self._recent_span
        if first <= day <= last:
            return self._recent
        decade = day.year // 10 * 10
        if decade not in self._decades:
            with _building:
                if decade not in self._decades:
                    start = max(dt.date(decade, 1, 1), self._first)
                    end = min(dt.date(decade + 9, 12, 31), self._last)
                    self._decades[decade] = _close_times(self._kind(start=start, end=end))
        return self._decades[decade]


def _close_times(listed: Any) -> dict[dt.date, dt.datetime]:
    """By session, from one of the library's calendars."""
    closes = listed.closes
    return dict(zip(closes.index.date, closes.array.to_pydatetime(), strict=True))


class JointCalendar(Calendar):
    """Trades when all of its markets do, and closes with the last of them."""

    def __init__(self, markets: list[Calendar]) -> None:
        super().__init__(JOINER.join(each.name for each in markets), EVERY_DAY, None, dt.UTC)
        self._markets = markets
        if not EVERY_DAY.intersection(*(each._week for each in markets)):
            raise UsageError(f"The calendars {self.name} share no day of the week. Change one.")

    def is_session(self, day: dt.date) -> bool:
        return all(each.is_session(day) for each in self._markets)

    def knows_holidays(self, day: dt.date) -> bool:
        return all(each.knows_holidays(day) for each in self._markets)

    def close_time(self, day: dt.date) -> dt.datetime:
        return max(each.close_time(day) for each in self._markets)

    def open_time(self, day: dt.date) -> dt.datetime:
        return min(each.open_time(day) for each in self._markets)


class AmendedCalendar(Calendar):
    """Another calendar, less the operator's holidays. Those are taken to complete their years."""

    def __init__(self, base: Calendar, holidays: Collection[dt.date]) -> None:
        listed = ",".join(map(str, sorted(holidays)))
        super().__init__(f"{base.name}{_EXCEPT}{listed}", base._week, None, dt.UTC)
        self.base = base
        self.holidays = frozenset(holidays)
        self.knows_close = base.knows_close

    def is_session(self, day: dt.date) -> bool:
        return day not in self.holidays and self.base.is_session(day)

    def knows_holidays(self, day: dt.date) -> bool:
        end = self.holidays_end()
        return end is not None and day <= end

    def holidays_end(self) -> dt.date | None:
        end = self.base.holidays_end()
        years = {day.year for day in self.holidays}
        while end is not None and (end + _DAY).year in years:
            end = dt.date((end + _DAY).year, 12, 31)
        return end

    def open_time(self, day: dt.date) -> dt.datetime:
        return self.base.open_time(day)

    def close_time(self, day: dt.date) -> dt.datetime:
        return self.base.close_time(day)


def with_holidays(name: str, holidays: Collection[dt.date]) -> Calendar:
    """The calendar with these holidays besides those that it has."""
    calendar = get_calendar(name)
    every = calendar.holidays | set(holidays)
    base = calendar.base if isinstance(calendar, AmendedCalendar) else calendar
    if len(every) > MAX_HOLIDAYS:
        raise UsageError(f"A calendar takes up to {MAX_HOLIDAYS:,} holidays; got {len(every):,}.")
    return AmendedCalendar(base, every) if every else base


def week_name(week: Week) -> str:
    """The plain calendar with the fewest days that holds these."""
    runs = (f"{first}-{last}" for first in DAY_NAMES for last in DAY_NAMES)
    holding = (name for name in (*_NAMED_WEEKS, *runs) if week <= _named_week(name))
    return min(holding, key=lambda name: len(_named_week(name)))


def _named_week(name: str) -> Week:
    if name in _NAMED_WEEKS:
        return _NAMED_WEEKS[name]
    first, last = map(DAY_NAMES.index, name.split("-"))
    return frozenset((first + step) % 7 for step in range((last - first) % 7 + 1))


_building = threading.RLock()


def get_calendar(name: str) -> Calendar:
    """An exchange code such as XNYS, `weekdays`, `everyday`, `sun-thu`, or `weekdays@17:30 UTC`."""
    with _building:
        return _build(name.strip())


@functools.cache
def _build(name: str) -> Calendar:
    if JOINER in name:
        return JointCalendar([_build(each) for each in name.split(JOINER)])
    if _EXCEPT in name:
        base, _, listed = name.partition(_EXCEPT)
        return with_holidays(base, [as_date(each, "A holiday") for each in listed.split(",")])
    if plain := _PLAIN.fullmatch(name):
        days, time, zone = plain.groups()
        try:
            close = dt.time.fromisoformat(time) if time else None
            return Calendar(name, _named_week(days.lower()), close, ZoneInfo(zone or "UTC"))
        except (ValueError, KeyError, OSError):
            raise UsageError(
                f"Cannot read the time or zone in {name!r}. Write 'weekdays@17:30 Europe/Berlin'."
            ) from None
    import exchange_calendars  # slow to load, and a plain week needs none of it

    codes = exchange_calendars.get_calendar_names()
    for code in codes:
        if code.upper() == name.upper():
            return ExchangeCalendar(code)
    nearest = difflib.get_close_matches(name.upper(), codes, 1)
    suggestion = f" Did you mean {nearest[0]}?" if nearest else ""
    raise UsageError(
        f"Unknown calendar {name!r}.{suggestion} Use an exchange code (XNYS, XETR, XLON, XTKS, BVMF, "
        "XBUE, ...), 'weekdays', 'everyday', 'sun-thu', or 'weekdays@17:30 Europe/Berlin'."
    )

"""The weekdays on which a market trades, read from its dates."""

import functools
from collections.abc import Collection

import numpy as np

from riskvol.common.arrays import Bools, Days, Ints

Week = frozenset[int]  # Monday is 0

DAY_NAMES = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
EVERY_DAY: Week = frozenset(range(7))
MONDAY_TO_FRIDAY: Week = frozenset(range(5))
# The commonest first: Monday to Friday, Sunday to Thursday, Saturday to Wednesday.
FIVE_DAY_WEEKS = (MONDAY_TO_FRIDAY, EVERY_DAY - {4, 5}, EVERY_DAY - {3, 4})

_RECENT_WEEKS = 12
_FEWEST_WEEKS = 3
_USUAL_SHARE = 0.4  # of the recent weeks; holidays take fewer, and stray rows fill fewer
_WEEKS_TO_OPEN = 2
_WEEKS_TO_CLOSE = 4
_STRAY_SHARE = 0.02  # of all rows


def weekdays_of(days: Days) -> Ints:
    return (days.view(np.int64) + 3) % 7  # day 0 was a Thursday


def fall_on(weekdays: Ints, wanted: Collection[int]) -> Bools:
    return np.array([weekday in wanted for weekday in range(7)]).take(weekdays)


def trading_week(days: Days) -> Week:
    """The week that daily dates have kept lately. Holidays and stray rows do not change it."""
    return _week_of(days[-7 * _RECENT_WEEKS :].tobytes())


@functools.lru_cache(maxsize=256)  # a forecast asks several times, and a market's series agree
def _week_of(recent: bytes) -> Week:
    traded = _recent_weeks(np.frombuffer(recent, "datetime64[D]"))
    seen = _as_week(traded.any(axis=0))
    if len(traded) < _FEWEST_WEEKS:
        return _five_days_around(seen) or EVERY_DAY

    usual = _as_week(traded.mean(axis=0) >= _USUAL_SHARE)
    latest = traded[-_WEEKS_TO_OPEN:]
    if _as_week(latest.all(axis=0)) - usual:  # the market has moved to another week
        week = _as_week(latest.any(axis=0))
    else:
        week = usual & _as_week(traded[-_WEEKS_TO_CLOSE:].any(axis=0))
    # A thinly traded asset skips days on which its market is open.
    return week | (seen & _five_days_around(week)) or seen


def stray_weekend_rows(days: Days) -> Bools:
    """The few rows on the weekend of a five-day market, whichever two days that is."""
    weekdays = weekdays_of(days)
    for week in FIVE_DAY_WEEKS:
        weekend = fall_on(weekdays, EVERY_DAY - week)
        if weekend.mean() < _STRAY_SHARE:
            return weekend
    return np.zeros(len(days), bool)


def _recent_weeks(recent: Days) -> Bools:
    """A row for each seven days up to the last date, a column per weekday. Empty weeks are left out."""
    weeks_back = (recent[-1] - recent).astype(np.int64) // 7
    weeks, rows = np.unique(-weeks_back, return_inverse=True)
    traded = np.zeros((len(weeks), 7), bool)
    traded[rows, weekdays_of(recent)] = True
    return traded[-_RECENT_WEEKS:]


def _as_week(by_weekday: Bools | np.bool_) -> Week:
    return frozenset(np.flatnonzero(by_weekday).tolist())


def _five_days_around(week: Week) -> Week:
    """Empty if no five-day week holds these days."""
    return next((each for each in FIVE_DAY_WEEKS if week <= each), frozenset())

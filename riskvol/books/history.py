"""One history for a book, on which no holding takes a day or a year from the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskvol.books.filling import Gap, Span, fill
from riskvol.books.quotes import Doubt, Quotes
from riskvol.common.arrays import Bools, Days, Floats, Ints
from riskvol.data.calendars.days import labels_of
from riskvol.data.calendars.periods import DAY, period_of
from riskvol.errors import DataError

LONGEST_HOLIDAY = 14  # days; a price that rests for longer is suspended or delisted
# Shares of the gross amount. They avoid round figures, on which round books would tip either way.
_QUORUM = 0.47  # of the listed holdings, that must have a close
_LEAST_LISTED = 0.035
_NEVER = np.iinfo(np.int32).min // 2  # as a day's number


@dataclass(frozen=True)
class History:
    """Arrays have a row per series and a column per day of the book, from its first return."""

    names: list[str]
    weights: Floats  # each series' share of the gross amount
    proxies: Mapping[int, int]  # by series, the one that the user wants it filled from
    days: Days
    returns: Floats  # of its last close: 0 while its market is shut, NaN before it is listed
    is_open: Bools  # it has had a close since the day before
    ranges: Floats | None
    doubts: Sequence[Doubt] = ()

    @classmethod
    def of(cls, quotes: Quotes, weights: Floats, proxies: Mapping[int, int]) -> "History":
        has_close = ~np.isnan(quotes.closes)
        last_close = _latest(has_close)
        days = np.flatnonzero(_is_trading_day(quotes, weights, has_close, last_close))
        if len(days) < 2:
            raise DataError("The holdings have no returns: a book needs closes on several days.")
        if (period := period_of(pd.DatetimeIndex(quotes.days[days]))) != DAY:
            raise DataError(f"A book needs daily closes, and most of these are by {period.name}.")
        known = last_close[:, days]
        # Position -1 is before the first close, and position 0 is then empty too.
        marks = np.log(np.take_along_axis(quotes.closes, np.maximum(known, 0), axis=1))
        ranges = None
        if quotes.ranges is not None:  # a return that spans several bars has no range of its own
            is_one_bar = np.diff(np.cumsum(has_close, axis=1)[:, days]) == 1
            of_last_close = np.take_along_axis(quotes.ranges, known[:, 1:], axis=1)
            ranges = np.where(is_one_bar, of_last_close, np.nan)
        is_open = np.diff(known) > 0
        dates = quotes.days[days[1:]]
        returns = np.diff(marks)
        return cls(quotes.names, weights, proxies, dates, returns, is_open, ranges, quotes.doubts)

    @property
    def labels(self) -> pd.DatetimeIndex:
        return labels_of(self.days, name="date")

    def doubted(self, first: int, stop: int) -> Bools:
        """The series with a price in doubt that bears on a forecast from those days."""
        found = np.zeros(len(self.names), bool)
        for series, day, lasts in self.doubts:
            found[series] |= max(first, stop - lasts) <= self.days.searchsorted(day) < stop
        return found

    @cached_property
    def last_move(self) -> Ints:
        """The position of the last day on which each price moved or was first listed; or else -1."""
        listed = ~np.isnan(self.returns)
        opens = np.diff(listed, prepend=False)
        return _latest(opens | (listed & (self.returns != 0)))

    @cached_property
    def is_idle(self) -> Bools:
        """Not yet listed, or at rest for longer than any holiday."""
        return _days_since(self.last_move, self.days) > LONGEST_HOLIDAY

    def turning_points(self) -> Ints:
        """The days on which a series is listed, falls idle or resumes, which changes its past."""
        return 1 + np.flatnonzero(np.diff(self.is_idle).any(axis=0))

    def span(self, first: int = 0, stop: int | None = None, fitted: int | None = None) -> Span:
        """Those days, with their gaps filled by what was known of the days before `fitted`."""
        days = slice(first, stop)
        span = Span(
            self.days[days],
            np.nan_to_num(self.returns[:, days]),
            self.is_open[:, days].copy(),
            np.zeros(self.is_open[:, days].shape, bool),
            None if self.ranges is None else self.ranges[:, days].copy(),
        )
        odd = np.flatnonzero(self.is_idle[:, days].any(axis=1)).tolist()
        gaps = {series: self._gaps(series, first, first + len(span.days)) for series in odd}
        known = len(span.days) if fitted is None else fitted - first
        fill(
            span, {key: own for key, own in gaps.items() if own}, self.weights, self.proxies, known
        )
        return span

    def _gaps(self, series: int, first: int, stop: int) -> list[Gap]:
        """By position from `first`. A price that has never moved is cash, and has none."""
        idle = self.is_idle[series, :stop]
        last_move = self.last_move[series, :stop]
        if idle[-1] and last_move[-1] >= 0 and not np.nan_to_num(self.returns[series, :stop]).any():
            return []
        gaps = []
        for before in np.unique(last_move[first:][idle[first:]]).tolist():
            resumed = int(last_move.searchsorted(before, "right"))
            is_closed = before >= 0 and resumed < stop
            whole = self.returns[series, resumed] if is_closed and before >= first - 1 else None
            gaps.append(Gap(max(before + 1 - first, 0), resumed + is_closed - first, whole))
        return gaps


def _is_trading_day(quotes: Quotes, weights: Floats, has_close: Bools, last_close: Ints) -> Bools:
    """About half of what is listed must have a close. Cash has no say, unless all is cash."""
    highest = np.fmax.reduce(quotes.closes, axis=1, initial=0.0)
    moves = highest > np.fmin.reduce(quotes.closes, axis=1, initial=np.inf)
    votes = next((each for each in (weights * moves, moves) if each.any()), weights)
    votes = votes / votes.sum()
    listed = votes @ (_days_since(last_close, quotes.days) <= LONGEST_HOLIDAY)
    is_day: Bools = (votes @ has_close > _QUORUM * listed) & (listed > _LEAST_LISTED)
    return is_day


def _latest(marked: Bools) -> Ints:
    """For each day, the position of the last marked one up to it; or else -1."""
    positions = np.where(marked, np.arange(marked.shape[1], dtype=np.int32), np.int32(-1))
    return np.maximum.accumulate(positions, axis=1, out=positions)


def _days_since(positions: Ints, days: Days) -> Ints:
    numbers = days.astype(np.int32)
    since: Ints = numbers - np.append(numbers, np.int32(_NEVER))[positions]
    return since

"""A book's history as a table of returns without gaps, for stress tests and covariance models."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from riskvol.books.coverage import MATERIAL, Coverage
from riskvol.books.history import LONGEST_HOLIDAY, History
from riskvol.books.holdings import Holdings
from riskvol.books.quotes import Quotes
from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.common.money import Position
from riskvol.data.calendars.days import days_of
from riskvol.data.calendars.periods import DAY, period_of
from riskvol.errors import UsageError
from riskvol.portfolio.alignment import shared_days
from riskvol.portfolio.contents import Rate, filled_cells
from riskvol.portfolio.lost_days import FEWEST_LATE, MOST_LOST
from riskvol.stress.api import Questions, Stress, has_ten_years, is_long_enough, stress_of
from riskvol.stress.exposure import Exposure

_MINOR = 0.011  # of the gross amount; holdings that make up less take no day from the others
_MAJOR = 0.24  # likewise; with such a holding filled, a crisis would be mostly made up

Suffices = Callable[[pd.Index, float], bool]
"""Whether a series' own days are history enough, given its share of the gross amount."""


@dataclass(frozen=True)
class Completed:
    """Arrays have a row per series and a column per day."""

    holdings: Holdings
    days: pd.DatetimeIndex
    moves: Floats
    is_filled: Bools
    has_close: Bools  # a real one
    late_start: str = ""  # which series cut the history short, if one did

    @classmethod
    def of(cls, holdings: Holdings, quotes: Quotes, history: History) -> "Completed":
        """On the book's own days."""
        span = history.span()
        days = history.labels
        has_close = ~np.isnan(quotes.closes)[:, quotes.days.searchsorted(span.days)]
        return cls(holdings, days, span.returns, span.is_filled, has_close & ~history.is_idle)

    def on_common_days(self) -> "Completed":
        """The returns of a day on which some market was shut go into the next.

        That is unless they would be too many, or the latest, or that market is a minor one.
        """
        kept = np.flatnonzero(self._is_kept())
        firsts = np.append(0, kept[:-1] + 1)
        moves = np.add.reduceat(self.moves[:, : kept[-1] + 1], firsts, axis=1)
        return Completed(
            self.holdings, self.days[kept], moves, self.is_filled[:, kept], self.has_close[:, kept]
        )

    def _is_kept(self) -> Bools:
        is_shut = ~(self.has_close | self.is_filled | self._is_cash)
        is_kept: Bools = self._shares @ is_shut < _MINOR
        is_weekday = self.days.day_of_week < 5
        if (~is_kept[is_weekday]).mean() > MOST_LOST:
            is_kept |= is_weekday
        is_late = is_weekday & ~np.logical_or.accumulate(is_kept[::-1])[::-1]
        return is_kept | is_late if is_late.sum() >= FEWEST_LATE else is_kept

    @property
    def _shares(self) -> Floats:
        return self.holdings.exposures / self.holdings.gross

    @property
    def _is_cash(self) -> Bools:
        return np.asarray(~self.moves.any(axis=1))[:, None]

    @cached_property
    def returns(self) -> pd.DataFrame:
        return pd.DataFrame(self.moves.T, self.days, self.holdings.series, copy=False)

    def stress(self, asked: Questions, exposure: Exposure | None = None) -> Stress:
        """Of the holdings' amounts, or of an `exposure` on these returns."""
        holdings = self.holdings
        gross = Position(holdings.gross, holdings.currency)
        own = exposure or Exposure(
            self.returns, holdings.amounts / gross.amount, gross, holdings.rates
        )
        if asked.liquidity is None:
            asked = asked._replace(liquidity=_liquidity(holdings))
        cut = [self.late_start] if self.late_start and not is_long_enough(self.days) else []

        def doubts(first: pd.Timestamp, last: pd.Timestamp) -> list[str]:
            is_whole = (first, last) == (self.days[0], self.days[-1])
            return self.fills(first, last) + (cut if is_whole else [])

        return stress_of(own, asked, doubts, self.fills(self.days[0], self.days[-1], least=0))

    def fills(self, first: pd.Timestamp, last: pd.Timestamp, least: float = MATERIAL) -> list[str]:
        """What is filled of those days' returns, if that is more than `least` of their risk."""
        return self._notes(first, last, least, np.zeros(len(self.moves), np.int64))

    def doubts(self, first: pd.Timestamp, last: pd.Timestamp, least: float = MATERIAL) -> list[str]:
        """Likewise, and what is stale on the last day, as a forecast from it must say."""
        closes = self.has_close[:, : self.days.searchsorted(last, "right")][:, ::-1]
        at_rest = np.where(closes.any(axis=1), closes.argmax(axis=1), 0)
        return self._notes(first, last, least, at_rest)

    def _notes(
        self, first: pd.Timestamp, last: pd.Timestamp, least: float, at_rest: Ints
    ) -> list[str]:
        days = self.days.slice_indexer(first, last)
        if not self.is_filled[:, days].any() and not at_rest.any():
            return list(self.holdings.uncovered.notes(least))
        found = Coverage(self.holdings, self.moves[:, days], self.is_filled[:, days], at_rest)
        return list(found.notes(least))

    def filled_series(self, first: pd.Timestamp, last: pd.Timestamp) -> list[str]:
        is_filled = self.is_filled[:, self.days.slice_indexer(first, last)].any(axis=1)
        return [self.holdings.series[each] for each in np.flatnonzero(is_filled)]

    def last_real_day(self) -> pd.Timestamp:
        """The last on which all but an immaterial part of the holdings still had closes to come."""
        ended = self._shares @ self._has_ended
        return self.days[max(int((ended <= MATERIAL).sum()), 1) - 1]

    def without_closes(self, after: pd.Timestamp) -> list[str]:
        has_ended = self._has_ended[:, self.days.searchsorted(after, "right")]
        return [self.holdings.series[each] for each in np.flatnonzero(has_ended)]

    @property
    def _has_ended(self) -> Bools:
        has_more = np.logical_or.accumulate(self.has_close[:, ::-1], axis=1)[:, ::-1]
        return ~(has_more | self._is_cash)


def completed_if_daily(
    closes: Mapping[str, pd.Series],
    weights: pd.Series,
    rates: Mapping[str, Rate],
    suffices: Suffices | None = None,
) -> Completed | None:
    """As `align` has them, except that a series with gaps is filled and costs the others nothing.

    A large holding whose own days `suffice` is not filled before its start: the others lose those.
    """
    holdings = Holdings.of(weights, None, {name: str(each) for name, each in rates.items()}, None)
    days = {name: closes[name].index for name in holdings.series}
    shares = dict(zip(days, (holdings.exposures / holdings.gross).tolist(), strict=True))
    large = [name for name in days if shares[name] > MATERIAL]
    if not all(isinstance(own, pd.DatetimeIndex) and len(own) for own in days.values()):
        return None
    deciding = [days[name] for name in large] or [max(days.values(), key=len)]
    if any(period_of(own) != DAY for own in deciding):
        return None
    if major := {name: days_of(days[name]) for name in large if shares[name] > _MAJOR}:
        shared_days(major)  # raises if their correlation would be wholly made up
    starts = pd.Series({name: own[0] for name, own in days.items()})
    unfilled = [name for name in large if suffices and suffices(days[name], shares[name])]
    opener = starts[unfilled].idxmax() if unfilled else starts.idxmin()
    first = _shared_close(days.values(), starts[opener])
    quotes = Quotes.of({name: each.loc[first:] for name, each in closes.items()}, holdings.series)
    history = History.of(quotes, holdings.weights, {})
    found = Completed.of(holdings, quotes, history).on_common_days()
    if (starts[opener] - starts.min()).days <= LONGEST_HOLIDAY:
        return found
    note = (
        f"{opener} starts on {starts[opener]:%Y-%m-%d}, and the others' earlier days are left out"
    )
    return replace(found, late_start=note)


def suffices_for_stress(days: pd.Index, share: float) -> bool:
    return is_long_enough(days) or (share > _MAJOR and has_ten_years(days))


def _liquidity(holdings: Holdings) -> dict[str, int]:
    """From the positions' column. Of an asset's several rows, the slowest counts."""
    given = filled_cells(holdings.rows, "liquidity")
    try:
        days = pd.Series(given, dtype=object).astype(float).astype(int)
    except ValueError:
        raise UsageError("The column liquidity holds days, such as 20, and nothing else.") from None
    return dict(days.groupby(holdings.rows["asset"]).max().items())


def _shared_close(days: Iterable[pd.Index], start: pd.Timestamp) -> pd.Timestamp:
    """The first of all series that have a close within a holiday of `start`, if that is as soon."""
    soon = start + pd.Timedelta(days=LONGEST_HOLIDAY)
    early = [each for own in days if len(each := own[own.slice_indexer(start, soon)])]
    return min(reduce(pd.Index.intersection, early), default=start)

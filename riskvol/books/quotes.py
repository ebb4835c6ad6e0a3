"""The closes of several series, each on its own dates, as one checked table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from riskvol.common.arrays import Days, Floats
from riskvol.data.bars import DOUBTS, true_range
from riskvol.data.checks.bars import DOUBTED_ROWS
from riskvol.errors import DataError

Prices: TypeAlias = "pd.DataFrame | Mapping[str, pd.Series | pd.DataFrame]"
"""Closes with a column per series, or by name each series' closes or bars."""


UNSETTLED = "unsettled"  # in the attrs of bars, the days whose close awaits a decision


class Doubt(NamedTuple):
    series: int
    day: np.datetime64
    lasts: float  # the days of the book for which it matters, while it is in the window


@dataclass(frozen=True)
class Quotes:
    names: list[str]
    days: Days  # on which any of them has a close
    closes: Floats  # by series and day, NaN where there is none
    ranges: Floats | None  # likewise, since the series' close before
    doubts: list[Doubt]

    @classmethod
    def of(cls, prices: Prices, names: Sequence[str]) -> "Quotes":
        """A name that `prices` lacks has no closes."""
        ranges = None
        doubts = []
        if isinstance(prices, pd.DataFrame):
            table = by_day(prices, "The prices").reindex(columns=names)
        else:
            given = {name: by_day(prices[name], name) for name in names if name in prices}
            closes = {name: _closes_of(each, name) for name, each in given.items()}
            table = pd.DataFrame(closes).sort_index().reindex(columns=names)
            bars = {name: each for name, each in given.items() if np.shape(each)[1:] > (1,)}
            if bars:
                by_name = {name: true_range(each) for name, each in bars.items()}
                ranges = _by_series(pd.DataFrame(by_name).reindex(table.index, columns=names))
            for series, name in enumerate(names):
                marks = given[name].attrs if name in given else {}
                for key, lasts in (DOUBTS, DOUBTED_ROWS), (UNSETTLED, np.inf):
                    doubts += [
                        Doubt(series, np.datetime64(day), lasts) for day in marks.get(key, ())
                    ]
        days = table.index.to_numpy("datetime64[D]")
        found = cls(list(names), days, _by_series(table), ranges, doubts)
        found._require_positive()
        return found

    def with_cash(self, names: Sequence[str]) -> "Quotes":
        """Those series stand at 1 on every day."""
        if not names:
            return self
        closes = np.where(np.isin(self.names, names)[:, None], 1.0, self.closes)
        return replace(self, closes=closes)

    def until(self, day: np.datetime64) -> "Quotes":
        known = slice(int(self.days.searchsorted(day, "right")))
        ranges = None if self.ranges is None else self.ranges[:, known]
        return replace(self, days=self.days[known], closes=self.closes[:, known], ranges=ranges)

    def _require_positive(self) -> None:
        if (wrong := (self.closes <= 0) | np.isinf(self.closes)).any():
            series, day = np.argwhere(wrong)[0]
            raise DataError(
                f"{self.names[series]} has a close of {self.closes[series, day]:g} on "
                f"{self.days[day]}. A book takes positive prices, not returns; leave that close out."
            )


def by_day(given: "pd.Series | pd.DataFrame", name: str) -> "pd.Series | pd.DataFrame":
    index = getattr(given, "index", None)
    if isinstance(index, pd.Index) and index.inferred_type == "date":
        index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
        raise DataError(f"{name}: a book needs a date for every close. Index the prices by date.")
    days = index.tz_localize(None).normalize()
    if days.has_duplicates:
        day = days[days.duplicated()][0]
        raise DataError(f"{name}: there are several rows for {day:%Y-%m-%d}. Keep one a day.")
    return given.set_axis(days).sort_index()


def _closes_of(given: "pd.Series | pd.DataFrame", name: str) -> pd.Series:
    if isinstance(given, pd.Series):
        return given
    columns = {str(title).lower(): title for title in given}
    if (title := columns.get("adj close", columns.get("close"))) is None:
        raise DataError(f"{name}: bars need a column called close.")
    return given[title]


def _by_series(table: pd.DataFrame) -> Floats:
    try:
        return np.ascontiguousarray(table.to_numpy(float, na_value=np.nan).T)
    except (TypeError, ValueError):
        name = table.select_dtypes(exclude="number").columns[0]
        raise DataError(f"{name}: some closes are not numbers. Convert them first.") from None

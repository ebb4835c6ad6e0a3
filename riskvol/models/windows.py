"""The stretches of a return series that a batch of forecasts may see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Days, Floats, Ints
from riskvol.data.calendars.ahead import days_ahead
from riskvol.data.calendars.days import days_of
from riskvol.data.calendars.exchanges import Calendar


def totals(counts: np.ndarray, start: Ints, end: Ints) -> Ints:
    """The sum of counts[start[i]:end[i]], for each i."""
    running = np.zeros(len(counts) + 1, np.int64)
    running[1:] = counts
    running.cumsum(out=running)
    return running[end] - running[start]


class Companions(NamedTuple):
    """What comes with a series' returns, a value for each. See `Windows.beside`."""

    columns: Mapping[str, Floats] = {}
    ranges: Floats | None = None
    asset_ranges: Mapping[str, Floats] = {}

    def take(self, days: slice) -> "Companions":
        return Companions(
            {name: values[days] for name, values in self.columns.items()},
            None if self.ranges is None else self.ranges[days],
            {name: values[days] for name, values in self.asset_ranges.items()},
        )


@dataclass(frozen=True)
class Windows:
    """Forecast i is estimated on returns[start[i]:fitted[i]] and filtered on to returns[end[i] - 1]."""

    returns: Floats
    start: Ints
    fitted: Ints
    end: Ints
    days: Days | None = None  # of each return
    # Series beside the returns, by name: regressors as known at each close, or assets' returns.
    columns: Mapping[str, Floats] = field(default_factory=dict)
    ranges: Floats | None = None  # beside each return, NaN on a day without a usable one
    asset_ranges: Mapping[str, Floats] = field(default_factory=dict)  # beside assets' returns
    # [window, day ahead]: what turns that day's return into a real one, where `returns` are evened.
    day_scales: Floats | None = None
    ahead: Days | None = None  # [window, day ahead]: the dates that it forecasts
    raw: "Windows | None" = None  # the same windows before they were evened

    @classmethod
    def whole(cls, returns: Floats) -> "Windows":
        end = np.array([len(returns)], np.int64)
        return cls(returns, np.zeros(1, np.int64), end, end)

    @classmethod
    def joined(cls, samples: list[Floats]) -> "Windows":
        """A window for each of several unrelated samples."""
        end = np.cumsum([len(each) for each in samples], dtype=np.int64)
        return cls(np.concatenate(samples), np.append(0, end[:-1]), end, end)

    @classmethod
    def of_several(cls, parts: Sequence["Windows"]) -> "Windows":
        """The windows of several dated series, in order. Only a lone one may have columns."""
        if len(parts) == 1:
            return parts[0]
        spans = [slice(part.start.min(), part.end.max()) for part in parts]
        offsets = np.cumsum([0, *(span.stop - span.start for span in spans)])

        def series(name: str) -> np.ndarray:
            own = [getattr(part, name) for part in parts]
            return np.concatenate(
                [
                    np.full(span.stop - span.start, np.nan) if values is None else values[span]
                    for values, span in zip(own, spans, strict=True)
                ]
            )

        def positions(name: str) -> Ints:
            triples = zip(parts, spans, offsets, strict=False)
            return np.concatenate(
                [getattr(part, name) - span.start + to for part, span, to in triples]
            )

        bounds = positions("start"), positions("fitted"), positions("end")
        joined = cls(series("returns"), *bounds, series("days"), ranges=series("ranges"))
        if ahead := [part.ahead for part in parts if part.ahead is not None]:
            assert len(ahead) == len(parts)  # they are cut for one model
            return replace(joined, ahead=np.concatenate(ahead))
        return joined

    def beside(
        self,
        labels: pd.Index,
        columns: Mapping[str, Floats],
        ranges: Floats | None = None,
        asset_ranges: Mapping[str, Floats] | None = None,
    ) -> "Windows":
        days = days_of(labels) if isinstance(labels, pd.DatetimeIndex) else None
        return replace(
            self, days=days, columns=columns, ranges=ranges, asset_ranges=asset_ranges or {}
        )

    def aimed(self, horizon: int, calendar: Calendar | None = None) -> "Windows":
        """With the dates that they forecast, if they are dated."""
        if self.days is None:
            return self
        return replace(self, ahead=days_ahead(self.days, self.end, horizon, calendar))

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: slice | Ints) -> "Windows":
        return replace(
            self,
            start=self.start[rows],
            fitted=self.fitted[rows],
            end=self.end[rows],
            day_scales=None if self.day_scales is None else self.day_scales[rows],
            ahead=None if self.ahead is None else self.ahead[rows],
            raw=None if self.raw is None else self.raw.take(rows),
        )

    @cached_property
    def size(self) -> Ints:
        """The number of returns behind each estimate, and of residuals behind each tail."""
        return self.fitted - self.start

    @property
    def all_refitted(self) -> bool:
        """Whether the windows are their own estimation samples, in the same order."""
        return bool((self.fitted == self.end).all() and (np.diff(self.end) > 0).all())

    def estimation_samples(self) -> tuple["Windows", Ints]:
        """The distinct samples to estimate on, and which of them each forecast uses."""
        if len(self) == 1:
            return self._as_estimated(), np.zeros(1, np.int64)
        keys = self.start * (len(self.returns) + 1) + self.fitted
        _, first, used = np.unique(keys, return_index=True, return_inverse=True)
        return self.take(first)._as_estimated(), used

    def _as_estimated(self) -> "Windows":
        return replace(self, end=self.fitted, raw=self.raw and self.raw._as_estimated())

    def count(self, marked: Bools) -> Ints:
        """How many of each estimation sample's days are marked."""
        return totals(marked, self.start, self.fitted)

    def lagged(self, lag: int) -> Floats:
        """For the days of `recent()` and the next, the return `lag` days earlier; 0 before the window."""
        position = self.end[:, None] - np.arange(self.size.max(), -1, -1) - lag
        return np.where(position >= self.start[:, None], self.returns[np.maximum(position, 0)], 0.0)

    def recent(self) -> Floats:
        """A row per forecast that ends with its last `size` returns, NaN before them."""
        back = np.arange(self.size.max(), 0, -1)
        rows = self.returns[np.maximum(self.end[:, None] - back, 0)]
        rows[back > self.size[:, None]] = np.nan
        return rows

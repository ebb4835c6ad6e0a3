"""The dates that forecasts are for."""

from __future__ import annotations

import datetime as dt
from numbers import Integral

import numpy as np
import pandas as pd

from riskvol.common.arrays import Ints
from riskvol.data.calendars.days import as_date
from riskvol.data.calendars.trading_week import trading_week
from riskvol.data.returns import describe_label
from riskvol.errors import DataError, UsageError
from riskvol.forecasting.schedule import Schedule, check_count
from riskvol.options.defaults import DEFAULT_WINDOW
from riskvol.options.inputs import LabelLike

_RECENT = 30
_LONGEST_DAILY_STEP = 3
_SHORTEST_MONTH = 28
_DAYS_PER_MONTH = 30.4
_MONTH_END_AFTER = 25  # a later day of the month stands for its end


def with_future(labels: pd.Index, periods: int) -> pd.Index:
    """`labels` and a guess at the next ones from their recent rhythm. It knows no holidays."""
    if not isinstance(labels, pd.DatetimeIndex):
        return labels.append(pd.Index(labels[-1] + 1 + np.arange(periods)))
    stamps = labels.to_numpy()
    recent = stamps[-_RECENT:]
    gap = pd.Timedelta(np.median(np.diff(recent)))
    if gap >= pd.Timedelta(days=_SHORTEST_MONTH):
        months = round(gap.days / _DAYS_PER_MONTH)
        future = _months_after(labels[-1], months, periods).to_numpy()
    elif 1 <= gap.days <= _LONGEST_DAILY_STEP:
        days = stamps.astype("datetime64[D]")
        week = trading_week(days)
        mask = [weekday in week for weekday in range(7)]
        sessions = np.busday_offset(days[-1], 1 + np.arange(periods), "backward", mask)
        future = recent[-1] + (sessions - days[-1])
    else:
        future = recent[-1] + gap.to_numpy() * (1 + np.arange(periods))
    return pd.DatetimeIndex(np.append(stamps, future.astype(stamps.dtype)))


def _months_after(last: pd.Timestamp, months: int, periods: int) -> pd.DatetimeIndex:
    if last.day > _MONTH_END_AFTER:
        last += pd.offsets.MonthEnd(0)
        step = pd.offsets.MonthEnd(months)
    else:
        step = pd.DateOffset(months=months)
    return pd.DatetimeIndex([last + step * n for n in range(1, periods + 1)])


def ends_between(
    targets: pd.Index, window: int, start: LabelLike | None, end: LabelLike | None
) -> Ints:
    """The positions in `targets`, from `window` on, whose label lies in [start, end]."""
    first = window
    stop = len(targets)
    if start is not None:
        first = max(first, int(targets.searchsorted(_as_label(start, targets, "start"))))
    if end is not None:
        stop = last_position(targets, end) + 1
    if first >= stop:
        raise DataError(
            f"No forecast falls between start and end. With a window of {window}, they run from "
            f"{describe_label(targets[window])} to {describe_label(targets[-1])}."
        )
    return np.arange(first, stop, dtype=np.int64)


def late_start(targets: pd.Index, window: int, start: LabelLike | None) -> tuple[str, ...]:
    """A remark if the first window pushes the first forecast past `start`."""
    if start is None:
        return ()
    label = _as_label(start, targets, "start")
    if targets.searchsorted(label) >= window:
        return ()
    return (
        f"The forecasts start at {describe_label(targets[window])}, not {describe_label(label)}, "
        f"because the first window takes {window} returns",
    )


def forecast_sample(returns: pd.Series, window: int | None) -> pd.Series:
    """The returns that the next forecast is made from."""
    size = min(DEFAULT_WINDOW, len(returns)) if window is None else window
    return sample_between(returns, None, None, size)


def backtest_sample(
    returns: pd.Series, window: int, scheme: str, start: LabelLike | None, end: LabelLike | None
) -> pd.Series:
    """The returns that a backtest estimates on or is judged by."""
    Schedule(window, scheme).check([], len(returns))
    ends = ends_between(with_future(returns.index, 1), window, start, end)
    first = 0 if scheme == "expanding" else ends[0] - window
    return returns.iloc[first : ends[-1] + 1]


def last_position(targets: pd.Index, end: LabelLike) -> int:
    return int(targets.searchsorted(_as_label(end, targets, "end"), side="right")) - 1


def sample_between(
    returns: pd.Series, start: LabelLike | None, end: LabelLike | None, window: int | None
) -> pd.Series:
    """The returns dated in [start, end], or the last `window` of those."""
    first = None if start is None else _as_label(start, returns.index, "start")
    last = None if end is None else _as_label(end, returns.index, "end")
    sample = returns.loc[first:last]
    if window is not None and check_count("window", window) > len(sample):
        raise DataError(
            f"Too few returns: the window is {window} and the series has {len(sample)}."
        )
    return sample if window is None else sample.iloc[-window:]


def _as_label(value: LabelLike, labels: pd.Index, name: str) -> pd.Timestamp | int:
    if isinstance(labels, pd.DatetimeIndex):
        day = as_date(value, name, period_end=name == "end")
        time = dt.time(23, 59, 59) if name == "end" else dt.time()
        return pd.Timestamp(dt.datetime.combine(day, time))
    if isinstance(value, Integral) or (isinstance(value, str) and value.isdecimal()):
        return int(value)
    raise UsageError(f"These returns have no dates, so {name} must be a position; got {value!r}.")

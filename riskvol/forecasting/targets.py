"""The dates that forecasts are for."""

from __future__ import annotations

import datetime as dt
from numbers import Integral

import numpy as np
import pandas as pd

from riskvol.common.arrays import Ints
from riskvol.data.calendars.ahead import next_days
from riskvol.data.calendars.days import as_date
from riskvol.data.calendars.exchanges import Calendar
from riskvol.data.returns import describe_label
from riskvol.errors import DataError, Option, UsageError
from riskvol.forecasting.request import Request
from riskvol.forecasting.schedule import check_count
from riskvol.options.defaults import DEFAULT_WINDOW
from riskvol.options.inputs import LabelLike

_AS_OF = Option("as_of")
_RECENT = 30
_LONGEST_DAILY_STEP = 3
_SHORTEST_MONTH = 28
_DAYS_PER_MONTH = 30.4
_MONTH_END_AFTER = 25  # a later day of the month stands for its end


def with_future(labels: pd.Index, periods: int, calendar: Calendar | None = None) -> pd.Index:
    """`labels` and the next ones: the calendar's, or else a guess from their recent rhythm."""
    check_calendar(labels, calendar)
    if not isinstance(labels, pd.DatetimeIndex):
        return labels.append(pd.Index(labels[-1] + 1 + np.arange(periods)))
    stamps = labels.values
    gap = _usual_step(labels)
    if gap.days >= _SHORTEST_MONTH:
        months = round(gap.days / _DAYS_PER_MONTH)
        future = _months_after(labels[-1], months, periods).to_numpy()
    elif _is_daily_step(gap):
        days = stamps.astype("datetime64[D]")
        future = stamps[-1] + (next_days(days, periods, calendar) - days[-1])
    else:
        future = stamps[-1] + gap.to_numpy() * (1 + np.arange(periods))
    return pd.DatetimeIndex(np.concatenate([stamps, future.astype(stamps.dtype)]), copy=False)


def is_daily(labels: pd.Index) -> bool:
    return isinstance(labels, pd.DatetimeIndex) and _is_daily_step(_usual_step(labels))


def _is_daily_step(step: pd.Timedelta) -> bool:
    return bool(1 <= step.days <= _LONGEST_DAILY_STEP)


def check_calendar(labels: pd.Index, calendar: Calendar | None) -> None:
    if calendar and not is_daily(labels):
        raise UsageError(
            "A calendar needs daily returns with dates. Leave out ", Option("calendar"), "."
        )


def _usual_step(labels: pd.DatetimeIndex) -> pd.Timedelta:
    """The median, which numpy's own function is slow to find for so few."""
    steps = np.sort(np.diff(labels.values[-_RECENT:]))
    if not len(steps):
        return pd.Timedelta(days=1)
    return pd.Timedelta((steps[len(steps) // 2] + steps[(len(steps) - 1) // 2]) / 2)


def _months_after(last: pd.Timestamp, months: int, periods: int) -> pd.DatetimeIndex:
    if last.day > _MONTH_END_AFTER:
        last += pd.offsets.MonthEnd(0)
        step = pd.offsets.MonthEnd(months)
    else:
        step = pd.DateOffset(months=months)
    return pd.DatetimeIndex([last + step * n for n in range(1, periods + 1)])


def ends_between(
    targets: pd.Index, window: int, start: LabelLike | None, end: LabelLike | None, ahead: int = 1
) -> Ints:
    """The positions in `targets`, from `window` on, whose label lies in [start, end].

    Of the last `ahead`, which are in the future, only the first can begin a forecast.
    """
    first = window
    stop = known = len(targets) - ahead + 1
    if start is not None:
        first = max(first, int(targets.searchsorted(_as_label(start, targets, "start"))))
    if end is not None:
        stop = min(stop, last_position(targets, end) + 1)
    if first >= stop:
        raise DataError(
            f"No forecast falls between start and end. With a window of {window}, they run from "
            f"{describe_label(targets[window])} to {describe_label(targets[known - 1])}."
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


def returns_known(labels: pd.Index, as_of: LabelLike | None, option: Option = _AS_OF) -> int:
    """How many of the returns with these labels were known at that close; by default, all."""
    if as_of is None:
        return len(labels)
    known = last_position(labels, as_of, option) + 1
    if not known:
        raise DataError(option, f" is before the first return, of {describe_label(labels[0])}.")
    return known


def forecast_sample(
    returns: pd.Series, window: int | None, as_of: LabelLike | None = None
) -> pd.Series:
    """The returns that `forecast` estimates on."""
    known = returns.iloc[: returns_known(returns.index, as_of)]
    size = min(DEFAULT_WINDOW, len(known)) if window is None else window
    return sample_between(known, None, None, size)


def backtest_sample(returns: pd.Series, request: Request) -> pd.Series:
    """The returns that a backtest estimates on or is judged by."""
    schedule = request.schedule
    schedule.check([], len(returns))
    targets = with_future(returns.index, 1, request.calendar)
    ends = ends_between(targets, schedule.window, request.start, request.end)
    first = 0 if schedule.scheme == "expanding" else ends[0] - schedule.window
    return returns.iloc[first : ends[-1] + 1]


def last_position(targets: pd.Index, end: LabelLike, name: str | Option = "end") -> int:
    return int(targets.searchsorted(_as_label(end, targets, name, last=True), side="right")) - 1


def sample_between(
    returns: pd.Series, start: LabelLike | None, end: LabelLike | None, window: int | None
) -> pd.Series:
    """The returns dated in [start, end], or the last `window` of those."""
    first = None if start is None else _as_label(start, returns.index, "start")
    last = None if end is None else _as_label(end, returns.index, "end", last=True)
    sample = returns.loc[first:last]
    if window is not None and check_count("window", window) > len(sample):
        raise DataError(
            f"Too few returns: the window is {window} and the series has {len(sample)}."
        )
    return sample if window is None else sample.iloc[-window:]


def _as_label(
    value: LabelLike, labels: pd.Index, name: str | Option, last: bool = False
) -> pd.Timestamp | int:
    """A day, month or year stands for its first moment, or for its `last`."""
    if isinstance(labels, pd.DatetimeIndex):
        day = as_date(value, name, period_end=last)
        time = dt.time(23, 59, 59) if last else dt.time()
        return pd.Timestamp(dt.datetime.combine(day, time))
    if isinstance(value, Integral) or (isinstance(value, str) and value.isdecimal()):
        return int(value)
    raise UsageError(
        "These returns have no dates, so ", name, f" must be a position; got {value!r}."
    )

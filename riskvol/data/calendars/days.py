"""Dates as users pass them, and as numpy holds them."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Days, Ints
from riskvol.errors import Option, UsageError

_EPOCH = dt.date(1970, 1, 1).toordinal()


def as_days(dates: Sequence[dt.date]) -> Days:
    ordinals = np.fromiter(map(dt.date.toordinal, dates), np.int64, len(dates))
    return (ordinals - _EPOCH).astype("datetime64[D]")


def days_of(labels: pd.Index) -> Days:
    days: Days = labels.values.astype("datetime64[D]")
    return days


def labels_of(days: Days, unit: str = "us", name: str | None = None) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(days.astype(f"datetime64[{unit}]"), name=name, copy=False)


def places_of(days: Days, ordered: Days) -> Ints:
    """Where each is, or would go. On most days both begin alike, which saves the search."""
    numbers, known = days.view(np.int64), ordered.view(np.int64)
    alike = min(len(numbers), len(known))
    if not np.array_equal(numbers[:alike], known[:alike]):
        alike = 0
    places = np.arange(len(days))
    places[alike:] = known.searchsorted(numbers[alike:])
    return places


def are_among(days: Days, ordered: Days) -> Bools:
    if not len(ordered):
        return np.zeros(len(days), bool)
    found: Bools = ordered.take(places_of(days, ordered), mode="clip") == days
    return found


def as_date(value: object, name: str | Option, period_end: bool = False) -> dt.date:
    """A date, or ISO text: a day, or a year or month taken at its start or end."""
    if isinstance(value, dt.date | np.datetime64) and not pd.isna(value):
        given: dt.date = pd.Timestamp(value).date()
        return given
    if isinstance(value, str) and re.fullmatch(r"\d{4}(-\d\d){0,2}", value.strip()):
        try:
            period = pd.Period(value.strip())
            day: dt.date = (period.end_time if period_end else period.start_time).date()
            return day
        except ValueError:
            pass
    raise UsageError(name, f" must be a date written like '2008-09-15'; got {value!r}.")

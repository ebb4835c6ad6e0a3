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
    days: Days = labels.to_numpy().astype("datetime64[D]")
    return days


def places_of(days: Days, ordered: Days) -> Ints:
    """Where each is, or would go. On most days they are simply the first of the ordered ones."""
    size = len(days)
    if np.array_equal(days.view(np.int64), ordered[:size].view(np.int64)):
        return np.arange(size)
    return ordered.view(np.int64).searchsorted(days.view(np.int64))


def are_among(days: Days, others: Days) -> Bools:
    """As whole numbers, which numpy looks up in a table where it would sort dates."""
    return np.isin(days.view(np.int64), others.view(np.int64))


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

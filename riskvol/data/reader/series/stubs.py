"""A currency's few hours of trading on a Sunday or Saturday, which are no day of their own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Days, Floats
from riskvol.data.calendars.days import days_of
from riskvol.data.calendars.trading_week import weekdays_of
from riskvol.data.reader.series.extraction import Extract
from riskvol.errors import Message, Option

_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6
_MOST_WEEKS_APART = 2  # as a rule; rows that are further apart are special sessions, or strays
# A stub's median size at most, as a share of a weekday's. Hardly a market trades from Sunday to
# Friday, but some had half a session on Saturdays, and crypto can be quiet all weekend.
_SUNDAY_STUB = 0.6
_SATURDAY_STUB = 0.45
_SATURDAY_STUB_BEFORE_SUNDAY = 0.2
# How many rows it takes to tell their size.
_FEWEST_BARS = 4
_FEWEST_RETURNS = 20


def without_stubs(found: Extract) -> Extract:
    """Each stub becomes part of the next day's bar, so that no earlier day ever changes."""
    choice = found.choice.table.options.weekends
    if choice == "keep" or not isinstance(found.values.index, pd.DatetimeIndex):
        return found
    days = days_of(found.values.index)
    stubs = weekdays_of(days) > _FRIDAY if choice == "merge" else _stubs(found, days)
    if not stubs.any() or stubs.all():
        return found
    doubt = Message(f"{stubs.sum()} weekend rows are no full days, and were merged into the next")
    if stubs[-1]:
        doubt += f"; that of {days[-1]} waits for it"
    if choice is None:
        doubt += Message(" (", Option("weekends", "keep"), " keeps them apart)")
    merged = replace(_widened(found, stubs), stubs=tuple(days[stubs].tolist()))
    return merged.without(stubs, doubt + ".")


def _widened(found: Extract, stubs: Bools) -> Extract:
    """With each day's bar around those of the stubs before it. A day without a bar gets none."""
    if found.highs is None or found.lows is None:
        return found
    starts = np.flatnonzero(np.append(True, ~stubs[:-1]))
    ends = np.append(starts[1:], len(stubs)) - 1
    highs = found.highs.copy()
    lows = found.lows.copy()
    highs[ends] = np.maximum(highs[ends], np.fmax.reduceat(found.highs, starts))
    lows[ends] = np.minimum(lows[ends], np.fmin.reduceat(found.lows, starts))
    if found.opens is None:
        return replace(found, highs=highs, lows=lows)
    opens = found.opens.copy()
    opens[ends] = found.opens[starts]
    return replace(found, highs=highs, lows=lows, opens=opens)


def _stubs(found: Extract, days: Days) -> Bools:
    weekdays = weekdays_of(days)
    saturdays = weekdays == _SATURDAY
    sundays = weekdays == _SUNDAY
    stubs = np.zeros(len(days), bool)
    on_saturdays = _follow_fridays(days, saturdays, 1)
    on_sundays = _follow_fridays(days, sundays, 2)
    if not (on_saturdays or on_sundays):
        return stubs
    sizes, fewest = _sizes(found)

    def are_small(rows: Bools, share: float) -> bool:
        own, usual = (sizes[each & ~np.isnan(sizes)] for each in (rows, weekdays <= _FRIDAY))
        enough = min(len(own), len(usual)) >= fewest
        return enough and bool(np.median(own) < share * np.median(usual))

    if on_saturdays:
        if not are_small(saturdays, _SATURDAY_STUB_BEFORE_SUNDAY if on_sundays else _SATURDAY_STUB):
            return stubs
        stubs |= saturdays
    if on_sundays and are_small(sundays, _SUNDAY_STUB):
        stubs |= saturdays | sundays
    return stubs


def _follow_fridays(days: Days, rows: Bools, days_later: int) -> bool:
    """Whether they come week after week, and after a Friday's row, as Riyadh's Sundays do not."""
    own = days[rows].view(np.int64)
    if len(own) < _FEWEST_BARS or np.median(np.diff(own)) > 7 * _MOST_WEEKS_APART:
        return False
    return bool(np.isin(own - days_later, days.view(np.int64)).mean() > 0.5)


def _sizes(found: Extract) -> tuple[Floats, int]:
    """How much the price moved in each row, and how many rows it takes to trust that measure."""
    if found.highs is not None and found.lows is not None:
        widths = np.log(found.highs / found.lows)
        if (widths > 0).mean() > 0.5:
            return widths, _FEWEST_BARS
    closes = found.values.to_numpy()
    levels = np.log(np.where(closes > 0, closes, np.nan))
    return np.abs(np.diff(levels, prepend=np.nan)), _FEWEST_RETURNS

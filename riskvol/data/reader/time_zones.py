"""From a timestamp to the exchange's own date."""

import numpy as np
import pandas as pd

from riskvol.common.arrays import Days, Floats, Ints
from riskvol.data.reader.date_order import Dates

# A midnight east of Greenwich falls after this minute of the UTC day, and one to the west before.
_EASTERN_MIDNIGHT = 600
_SHIFTED_WEEKENDS = 0.05  # share of rows; a shift by one day puts a fifth on weekends
_RESTORED_WEEKENDS = 0.01  # share of rows that may remain there
_LEAST_DAILY = 0.01  # share of one-day steps; monthly dates fall on weekends by themselves


def exchange_dates(
    days: Days, minutes: Ints, offsets: Floats, timezone: str | None, description: str
) -> Dates:
    """The date as written, unless it was evidently converted from the exchange's zone to another."""
    zoned = ~np.isnat(days) & ~np.isnan(offsets)
    if timezone and zoned.any():
        utc = days[zoned] + (minutes[zoned] - offsets[zoned]).astype("timedelta64[m]")
        local = (
            pd.DatetimeIndex(utc.astype("datetime64[s]"), tz="UTC")
            .tz_convert(timezone)
            .tz_localize(None)
        )
        days[zoned] = local.to_numpy().astype("datetime64[D]")
        return Dates(days, f"{description}, converted to {timezone}")
    # Tokyo's Monday begins on Sunday in UTC, and New York's Friday ends on Saturday in Tokyo.
    late = minutes >= _EASTERN_MIDNIGHT
    early = (minutes > 0) & ~late
    for shift, moved in (1, late), (-1, early):
        shifted = np.where(moved, days + shift, days)
        if (
            moved.any()
            and _weekend_share(days) > _SHIFTED_WEEKENDS
            and _weekend_share(shifted) < _RESTORED_WEEKENDS
            and _daily_share(days) > _LEAST_DAILY
        ):
            return Dates(shifted, f"{description}, moved {shift:+d} day to the exchange's date")
    return Dates(days, description)


def _weekend_share(days: Days) -> float:
    return float((~np.is_busday(days[~np.isnat(days)])).mean())


def _daily_share(days: Days) -> float:
    return float((np.diff(np.unique(days)) == np.timedelta64(1, "D")).sum() / len(days))

"""From numbers to days: three in some order, 20200131, a spreadsheet's day numbers, or timestamps.

The order of day and month is decided once, from the whole column.
"""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from riskvol.common.arrays import Days, Floats, Ints
from riskvol.data.reader.sheet import Cell, Column, quoted
from riskvol.errors import DataError, Message, Option

ORDERS = {"ymd": "year-month-day", "dmy": "day-month-year", "mdy": "month-day-year"}
FIRST_YEAR = 1700  # outside these years, a date is a misprint or some other number
LAST_YEAR = 2200
NO_DAY = np.datetime64("NaT", "D")
ROC_EPOCH = 1911  # Taiwan counts 1912 as year 1
LAST_ROC_YEAR = 150
ROC_DESCRIPTION = "ROC year-month-day"
STRAY_DAYS = 40  # a date further from all the others is a stray number
_MISPRINTED = 0.01  # share of dates that may be invalid under the right order
_CLEARLY_MORE = 2  # times the steps out of order, to rule a reading out
# A midnight east of Greenwich falls after this minute of the UTC day, and one to the west before.
_EASTERN_MIDNIGHT = 600
_SHIFTED_WEEKENDS = 0.05  # share of rows; a shift by one day puts a fifth on weekends
_RESTORED_WEEKENDS = 0.01  # share of rows that may remain there
_LEAST_DAILY = 0.01  # share of one-day steps; monthly dates fall on weekends by themselves
_EXCEL_EPOCH = np.datetime64("1899-12-30")
_EXCEL_RANGE = (1500, 80_000)  # 1904 to 2119
_EXCEL_FALSE_LEAP_DAY = 60  # numbers up to this 29 February 1900 are a day off
_ROUNDING_ERROR = 1e-6  # of a day, by which a stored midnight may fall short
_UNIX_RANGE = (1e8, 1e19)  # smaller numbers are other forms of date; the top is in nanoseconds
_MOST_UNIX_SECONDS = 7e9  # 220 years from 1970; a larger number is in a finer unit
_LONGEST_UNIX_STEP = 900 * 86_400  # seconds; a day in milliseconds would be 1,000 days
_ZONE_SECONDS = 900  # every zone's midnight is a multiple
_MINUTES_A_DAY = 1440
_MOST_COMPACT_INVALID = 0.1  # share of cells; of numbers that are no dates, most are invalid
_FEWEST_UNPADDED = 60  # so many serial numbers are never all valid as yymmdd
_FEWEST_FOR_WEEKDAYS = 20  # dates, before their weekdays are evidence
_MANY_SATURDAYS = 0.15  # share of rows; a week of seven days has a seventh
_FEW_WEEKENDS = 0.02  # share of rows, as stray ones
_SMALLEST_LONG_DATE = 10**6  # seven digits or more


@dataclass(frozen=True)
class Dates:
    days: Days  # NaT where the cell is no date
    description: str
    from_unix_times: bool = False


def assemble(year: Ints | Floats, month: Ints | Floats, day: Ints | Floats) -> Days:
    this_year = dt.datetime.now(dt.UTC).year
    year = np.where(year < 100, this_year - (this_year - year) % 100, year)
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = (
        np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    )
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    return np.where(valid & (days.astype("datetime64[M]") == months), days, NO_DAY)


def reversals(days: Days) -> int:
    """How many steps run against the column's general direction."""
    steps = np.diff(days[~np.isnat(days)]).astype(np.int64)
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def choose_order(readings: dict[str, Days], cells: Column) -> str:
    """The reading under which the fewest dates are impossible or out of order, if it stands out."""
    invalid = {order: int(np.isnat(days).sum()) for order, days in readings.items()}
    reversed_steps = {order: reversals(days) for order, days in readings.items()}
    tolerated = min(invalid.values()) + int(_MISPRINTED * len(cells))
    plausible = [order for order in readings if invalid[order] <= tolerated]
    # The first of each month also reads as the first twelve days of each January.
    seasonal = [order for order in plausible if _in_one_month_a_year(readings[order])]
    if len(seasonal) < len(plausible):
        plausible = [order for order in plausible if order not in seasonal]
        readings = {order: days for order, days in readings.items() if order not in seasonal}
    best = min(plausible, key=lambda order: invalid[order] + reversed_steps[order])
    for order, days in readings.items():
        differ = days.view(np.int64) != readings[best].view(np.int64)
        less_orderly = reversed_steps[order] > _CLEARLY_MORE * reversed_steps[best]
        ruled_out = invalid[order] > invalid[best] or less_orderly
        if differ.any() and not ruled_out:
            row = differ.argmax()
            either = Message(Option("date_order", best), " or ", Option("date_order", order))
            raise DataError(
                f"The date {quoted(cells[row])} could be {readings[best][row]} or {days[row]}, and "
                "nothing in the file says which. Add " + either + "."
            )
    return best


def _in_one_month_a_year(days: Days) -> bool:
    """Whether there are several years, each with at most twelve days, all in the same month."""
    known = days[~np.isnat(days)]
    months = known.astype("datetime64[M]")
    if not len(known) or (known - months).max() >= np.timedelta64(12, "D"):
        return False
    counts = np.unique(months).astype(np.int64)
    return 1 < len(counts) < len(np.unique(known)) and len(np.unique(counts % 12)) == 1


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


def numeric_dates(
    cells: Column, order: str | None = None, timezone: str | None = None
) -> Dates | None:
    """20200131, 200131, 202001, day numbers or Unix times; None if the cells are none of them."""
    values = as_numbers(cells)
    known = values[~np.isnan(values)]
    if not len(known):
        return None
    if (stamped := _compact_date_times(values, known)) is not None:
        return stamped
    if _are_unix_times(known):
        return _unix_dates(values, timezone)
    typical = np.median(known)
    whole = np.where(values == np.floor(values), values, 0).clip(0, _UNIX_RANGE[0])
    if typical > _SMALLEST_LONG_DATE:
        return _eight_digit_dates(whole, cells, order)
    if FIRST_YEAR * 100 < typical < LAST_YEAR * 100:
        months = assemble(_full_year(whole // 100), whole % 100, np.ones(len(whole)))
        if _invalid_share(months, whole) <= _MOST_COMPACT_INVALID:
            return Dates(months, "year-month")
    if (found := _six_digit_dates(whole, cells, order)) is not None:
        return found
    if _EXCEL_RANGE[0] < typical < _EXCEL_RANGE[1]:
        inside = (values > _EXCEL_FALSE_LEAP_DAY) & (values < _EXCEL_RANGE[1])
        counts = np.where(inside, values + _ROUNDING_ERROR, 0).astype(np.int64)
        epoch, description = _epoch(counts[inside])
        return Dates(np.where(inside, epoch + counts, NO_DAY), description)
    return None


def _compact_date_times(values: Floats, known: Floats) -> Dates | None:
    """20200131160000 or 202001311600. A run of Unix times soon has a month or day that is none."""
    stamps = values if known.min() >= 10**13 else values * 100  # with seconds
    date, time = np.divmod(stamps, 10**6)
    if np.nanmin(date) < FIRST_YEAR * 10**4 or np.nanmax(date) > LAST_YEAR * 10**4:
        return None
    date = np.nan_to_num(date)
    days = assemble(_full_year(date // 10**4), date // 100 % 100, date % 100)
    if _invalid_share(days, date) > _MISPRINTED:
        return None
    minutes = np.nan_to_num(time // 10**4 * 60 + time // 100 % 100).astype(np.int64)
    unzoned = np.full(len(days), np.nan)
    description = f"{ORDERS['ymd']} and time, without separators"
    return exchange_dates(days, minutes, unzoned, None, description)


def _full_year(years: Floats) -> Floats:
    """Where four digits are due, fewer make the date invalid instead of standing for a century."""
    return np.where(years < FIRST_YEAR, LAST_YEAR + 1, years)


def _invalid_share(days: Days, whole: Floats) -> float:
    return float(np.isnat(days[whole > 0]).mean()) if whole.any() else 1.0


def _eight_digit_dates(whole: Floats, cells: Column, order: str | None) -> Dates | None:
    """A spreadsheet drops a leading zero, and an ROC year has three digits, which leaves seven."""
    front, back = np.divmod(whole, 10**4)
    readings = {
        "ymd": assemble(_full_year(front), back // 100, back % 100),
        "dmy": assemble(_full_year(back), front % 100, front // 100),
        "mdy": assemble(_full_year(back), front // 100, front % 100),
    }
    if np.isnat(list(readings.values())).all():
        days = assemble(front + ROC_EPOCH, back // 100, back % 100)
        days[front > LAST_ROC_YEAR] = NO_DAY
        valid = _invalid_share(days, whole) <= _MOST_COMPACT_INVALID
        return Dates(days, f"{ROC_DESCRIPTION}, without separators") if valid else None
    chosen = order or choose_order(readings, cells)
    return Dates(readings[chosen], f"{ORDERS[chosen]}, without separators")


def _six_digit_dates(whole: Floats, cells: Column, order: str | None) -> Dates | None:
    """With a year of two digits."""
    distinct = np.unique(whole[whole > 0])
    if len(distinct) < 2:  # a time of day, or a security's number
        return None
    first, rest = np.divmod(whole, 10**4)
    second, third = np.divmod(rest, 100)
    readings = {
        "ymd": assemble(first, second, third),
        "dmy": assemble(third, second, first),
        "mdy": assemble(third, first, second),
    }
    padded = any(re.fullmatch(r"0\d{5}", str(cell).strip()) for cell in cells)
    if np.median(whole[whole > 0]) < _EXCEL_RANGE[1] and not padded:
        # The years 2000 to 2007 without their leading zeros, or else serial numbers.
        readings = {"ymd": readings["ymd"]} if len(distinct) >= _FEWEST_UNPADDED else {}
    shares = [_invalid_share(days, whole) for days in readings.values()]
    if min(shares, default=1) > _MOST_COMPACT_INVALID:
        return None
    chosen = order if order in readings else choose_order(readings, cells)
    return Dates(readings[chosen], f"{ORDERS[chosen]}, in six digits")


def _are_unix_times(known: Floats) -> bool:
    size = np.median(np.abs(known))
    if size >= _UNIX_RANGE[0]:
        return True
    # Within three years of 1970 only their roundness tells seconds from other dates.
    return size > _EXCEL_RANGE[1] and len(known) > 1 and not (known % _ZONE_SECONDS).any()


def _too_large_for_seconds(times: Floats) -> bool:
    """Around 1970 the times are small in any unit, and only their steps show it."""
    steps = np.diff(np.unique(times))
    far_apart = len(steps) > 1 and np.median(steps) > _LONGEST_UNIX_STEP
    return bool(far_apart or np.median(np.abs(times)) > _MOST_UNIX_SECONDS)


def _unix_dates(values: Floats, timezone: str | None) -> Dates:
    """In seconds, or their thousandths, millionths or billionths; negative before 1970."""
    seconds = values
    while _too_large_for_seconds(seconds[~np.isnan(seconds)]):
        seconds = seconds / 1000
    # Far from the other times, a zero is a missing one.
    near_1970 = np.nanmin(np.abs(seconds[seconds != 0])) < STRAY_DAYS * 60 * _MINUTES_A_DAY
    inside = (np.abs(seconds) < _MOST_UNIX_SECONDS) & ((seconds != 0) | near_1970)
    # Rounding to the nearest minute would move a bar that ends at 23:59:59.999 to the next day.
    minutes = (np.where(inside, seconds, 0) // 60).astype(np.int64)
    day, minute = np.divmod(minutes, _MINUTES_A_DAY)
    days = np.where(inside, day.astype("datetime64[D]"), NO_DAY)
    found = exchange_dates(days, minute, np.zeros(len(days)), timezone, "Unix time")
    return replace(found, from_unix_times=True)


def _epoch(counts: Ints) -> tuple[np.datetime64, str]:
    """R counts days from 1970 and SAS from 1960. The wrong start puts trading on Saturdays."""
    if (
        len(counts) >= _FEWEST_FOR_WEEKDAYS
        and np.is_busday(_EXCEL_EPOCH + counts, weekmask="Sat").mean() > _MANY_SATURDAYS
    ):
        for year in 1970, 1960:
            epoch = np.datetime64(f"{year}-01-01")
            if np.is_busday(epoch + counts).mean() > 1 - _FEW_WEEKENDS:
                return epoch, f"days since {year}"
    return _EXCEL_EPOCH, "spreadsheet serial numbers"


def as_numbers(cells: Column) -> Floats:
    """NaN for a cell that no numeric form of date has."""
    return np.array([_as_number(cell) for cell in cells])


def _as_number(cell: Cell) -> float:
    if isinstance(cell, float):
        return cell if abs(cell) < _UNIX_RANGE[1] else np.nan
    text = cell.strip(" '")
    return (
        float(text.replace(",", "."))
        if re.fullmatch(r"0|-?[0-9]{3,19}([.,][0-9]+)?", text)
        else np.nan
    )

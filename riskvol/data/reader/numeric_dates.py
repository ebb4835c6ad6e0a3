"""Dates that are plain numbers: 20200131, a spreadsheet's day numbers, or Unix times."""

import re

import numpy as np

from riskvol.common.arrays import Days, Floats, Ints
from riskvol.data.reader.date_order import (
    FIRST_YEAR,
    LAST_ROC_YEAR,
    LAST_YEAR,
    NO_DAY,
    ORDERS,
    ROC_DESCRIPTION,
    ROC_EPOCH,
    STRAY_DAYS,
    Dates,
    assemble,
    choose_order,
)
from riskvol.data.reader.sheet import Cell, Column
from riskvol.data.reader.time_zones import exchange_dates

_EXCEL_EPOCH = np.datetime64("1899-12-30")
_EXCEL_RANGE = (1500, 80_000)  # 1904 to 2119
_EXCEL_FALSE_LEAP_DAY = 60  # numbers up to this 29 February 1900 are a day off
_ROUNDING_ERROR = 1e-6  # of a day, by which a stored midnight may fall short
UNIX_TIME = "Unix time"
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


def numeric_dates(
    cells: Column, order: str | None = None, timezone: str | None = None
) -> Dates | None:
    """20200131, 200131, 202001, day numbers or Unix times; None if the cells are none of them."""
    values = as_numbers(cells)
    known = values[~np.isnan(values)]
    if not len(known):
        return None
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
    return exchange_dates(days, minute, np.zeros(len(days)), timezone, UNIX_TIME)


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

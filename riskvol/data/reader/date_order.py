"""From three numbers to days. The order of day and month is decided once, from the whole column."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from riskvol.common.arrays import Days, Floats, Ints
from riskvol.data.reader.sheet import Column, quoted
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


@dataclass(frozen=True)
class Dates:
    days: Days  # NaT where the cell is no date
    description: str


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

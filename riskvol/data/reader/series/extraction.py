"""From a chosen column to numbers by date, with an account of every row left out."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Days, Floats, Ints
from riskvol.data.bars import bars_of
from riskvol.data.calendars.days import labels_of
from riskvol.data.reader.cells.numbers import Numbers, is_missing
from riskvol.data.reader.layout.fields import Field
from riskvol.data.reader.layout.table import Table
from riskvol.data.reader.series.choice import Choice
from riskvol.data.reader.sheet import Cell, quoted
from riskvol.errors import DataError, Message, Option

# Beyond this share of rows that cannot be read, the file as a whole was not understood.
_MOST_UNREADABLE = 0.01
_LONGEST_ROW_TEXT = 200  # characters kept of a row that is left out
_INTRADAY_CONFLICTS = 0.25  # share of rows; so many are no slips
_FEWEST_FOR_SWAP = 20  # fewer dates could fall into order by chance
_CRSP_MISSING = (-44, -55, -66, -77, -88)  # its codes for why a return is missing
_DAYS_AHEAD = 7  # a date further ahead is not due to a clock or a time zone


class Reason(StrEnum):
    """Why a row is left out."""

    BLANK = "blank row"
    FOOTER = "footer"
    NO_DATA = "not a data row"
    MISSING = "missing value"
    REPEATED = "repeated row"
    MISSHAPEN = "wrong number of fields"
    UNREADABLE_DATE = "unreadable date"
    UNREADABLE_NUMBER = "unreadable number"


class Dropped(NamedTuple):
    row: int  # as an editor numbers it
    reason: Reason
    text: str
    unreadable: bool = False  # it may have held a price

    @property
    def cause(self) -> str:
        return f"{self.reason}: {quoted(self.text)}"


@dataclass(frozen=True)
class Extract:
    choice: Choice
    values: pd.Series  # oldest first
    rows: Ints  # of the column, where each value stands
    written: Numbers  # with which decimal mark and signs
    facts: dict[str, str]
    dropped: list[Dropped]
    doubts: list[str]
    # Beside the values and in their unit, where the source has them.
    highs: Floats | None = None
    lows: Floats | None = None
    opens: Floats | None = None
    stubs: tuple[dt.date, ...] = ()

    def bars(self) -> pd.DataFrame | None:
        if self.highs is None or self.lows is None:
            return None
        return bars_of(self.values.to_numpy(), self.highs, self.lows, self.values.index)

    def without(self, gone: Bools, doubt: str) -> "Extract":
        """Less some of its rows, and with the `doubt` that tells the user so."""
        highs, lows, opens = (
            None if each is None else each[~gone] for each in (self.highs, self.lows, self.opens)
        )
        shorter = replace(self, values=self.values[~gone], rows=self.rows[~gone])
        return replace(shorter, highs=highs, lows=lows, opens=opens, doubts=[*self.doubts, doubt])

    @property
    def heading(self) -> str:
        return f"{self.choice.values.label} {self.choice.values.unit}".strip()


def extract(choice: Choice) -> Extract:
    table = choice.table
    column = choice.values
    rows = np.arange(len(column.cells)) if choice.rows is None else choice.rows
    numbers = table.numbers(column, choice.rows)
    dated = table.date_field(column)
    usable = np.isfinite(numbers.values) & ~table.misshapen[rows]
    if table.options.input == "returns" and table.is_crsp:
        usable &= ~np.isin(numbers.values, _CRSP_MISSING)
    facts = {**table.sheet.facts, "rows above the data": str(table.start)}
    if dated is not None:
        dates = table.dates(dated)
        days = dates.days[rows]
        usable &= ~np.isnat(days)
        facts |= {"date column": dated.title, "date format": dates.description}
    facts |= {"column": column.title, "decimal mark": numbers.mark}
    if choice.rows is not None and choice.name != column.title:
        facts["series"] = choice.name

    last = rows[usable].max(initial=-1)
    dropped = [_explain(table, column, dated, row, row > last) for row in rows[~usable].tolist()]
    _require_understood(dropped, int(usable.sum()))
    doubts = []
    values = numbers.values[usable]
    rows = rows[usable]
    lines = rows + table.start + 1
    if dated is None:
        series = pd.Series(values, name=choice.name)
    else:
        read = days[usable]
        kept, repeats = _by_date(read, values, lines)
        labels = labels_of(read[kept], name="date")
        series = pd.Series(values[kept], labels, name=choice.name, copy=False)
        rows = rows[kept]
        dropped = sorted(dropped + repeats)
        if _in_order(read):
            facts["order"] = "oldest first" if read[0] <= read[-1] else "newest first"
        else:
            facts["order"] = "unsorted"
            doubts.append(_disorder(read, lines))
        end = read.max()
        if later := int((days > end).sum()):
            doubts.append(
                f"The values end on {end}: {later} later row(s) have none in {quoted(column.title)}."
            )
    return Extract(choice, series, rows, numbers, facts, dropped, doubts)


def _explain(table: Table, column: Field, dated: Field | None, row: int, at_end: bool) -> Dropped:
    line = table.start + row + 1
    cell = column.cells[row]
    has_date = dated is not None and not np.isnat(table.dates(dated).days[row])
    if has_date and is_missing(cell):  # first, since joining a wide row takes long
        return Dropped(line, Reason.MISSING, str(cell))
    whole = " ".join(map(str, table.sheet.rows[line - 1])).strip()[:_LONGEST_ROW_TEXT]
    if not whole:
        return Dropped(line, Reason.BLANK, "")
    if dated is not None and not has_date:
        stamp = str(dated.cells[row]).strip()
        if not stamp and is_missing(cell):
            return Dropped(line, Reason.BLANK, "")
        if re.match(r"\d+[-/. ]\w+[-/. ]\d|\d+$", stamp) or (
            _has_digit(cell) and not at_end and not stamp.isalpha()
        ):
            return Dropped(line, Reason.UNREADABLE_DATE, stamp, unreadable=True)
        return Dropped(line, Reason.FOOTER if at_end else Reason.NO_DATA, whole)
    if is_missing(cell):
        return Dropped(line, Reason.MISSING, str(cell))
    if table.misshapen[row]:
        return Dropped(line, Reason.MISSHAPEN, whole, unreadable=True)
    if dated is None and at_end:
        return Dropped(line, Reason.FOOTER, whole)
    is_code = str(cell).partition(".")[0] in map(str, _CRSP_MISSING)
    if _has_digit(cell) and not (is_code and table.is_crsp):
        return Dropped(line, Reason.UNREADABLE_NUMBER, str(cell), unreadable=True)
    return Dropped(line, Reason.MISSING, str(cell))


def _has_digit(cell: Cell) -> bool:
    return bool(re.search(r"\d", str(cell)))


def _require_understood(dropped: list[Dropped], kept: int) -> None:
    unreadable = [each for each in dropped if each.unreadable]
    if len(unreadable) > max(1, _MOST_UNREADABLE * kept):
        first = unreadable[0]
        options = {Reason.UNREADABLE_DATE: "date_order", Reason.UNREADABLE_NUMBER: "decimal"}
        option = options.get(first.reason)
        raise DataError(
            f"{len(unreadable)} rows cannot be read. The first is row {first.row} ({first.cause}). ",
            Message("Correct them, or check ", Option(option), ".") if option else "Correct them.",
        )
    if not kept:
        raise DataError("No row has both a date and a number.")


def _by_date(days: Days, values: Floats, lines: Ints) -> tuple[Ints, list[Dropped]]:
    """The positions to keep, oldest first, and the rows that only repeat another."""
    if (np.diff(days.view(np.int64)) > 0).all():
        return np.arange(len(days)), []
    order = np.argsort(days, kind="stable")
    days = days[order]
    values = values[order]
    lines = lines[order]
    repeat = np.concatenate([[False], days[1:] == days[:-1]])
    conflicts = np.flatnonzero(repeat & (values != np.roll(values, 1)))
    if len(conflicts):
        n = conflicts[0]
        fix = (
            "Keep one of them."
            if len(conflicts) < _INTRADAY_CONFLICTS * len(days)
            else "It needs one close a day, not intraday prices."
        )
        raise DataError(
            f"Conflicting duplicate dates: {days[n]} has {values[n - 1]:.10g} in row {lines[n - 1]} and "
            f"{values[n]:.10g} in row {lines[n]} ({len(conflicts)} conflict(s) in all). {fix}"
        )
    repeats = [
        Dropped(int(lines[n]), Reason.REPEATED, str(days[n])) for n in np.flatnonzero(repeat)
    ]
    return order[~repeat], repeats


def _in_order(days: Days | Ints) -> bool:
    """Oldest first, or newest first."""
    steps = np.diff(days).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _disorder(days: Days, lines: Ints) -> str:
    """Sorting is right for shuffled rows, and would hide wrong dates."""
    stamps = pd.DatetimeIndex(days.astype("datetime64[s]"))
    swapped = np.where(
        stamps.day <= 12,
        stamps.year * 10**4 + stamps.day * 100 + stamps.month,
        stamps.year * 10**4 + stamps.month * 100 + stamps.day,
    )
    if len(days) >= _FEWEST_FOR_SWAP and _in_order(swapped):
        raise DataError(
            "The dates are in order only if day and month are swapped wherever the day is 12 or "
            "less, as after a spreadsheet has misread them. Export the file again from its origin."
        )
    newest = int(days.argmax())
    future = days > np.datetime64("today") + _DAYS_AHEAD
    if 0 < future.mean() < _MOST_UNREADABLE:
        raise DataError(
            f"The rows are not in order, and row {lines[newest]} is dated {days[newest]}, in the future. Correct it."
        )
    steps = np.diff(days).astype(np.int64)
    direction = np.sign(np.median(steps)) or 1
    stray = int((steps * direction < 0).argmax())
    return (
        f"The rows were sorted, as the dates are out of order, first at rows {lines[stray]} and "
        f"{lines[stray + 1]} ({days[stray]}, {days[stray + 1]})."
    )

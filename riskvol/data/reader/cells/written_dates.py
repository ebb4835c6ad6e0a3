"""A column of dates as people write them, among which some may be numbers."""

import functools
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Days
from riskvol.data.reader.arrow import plain_days
from riskvol.data.reader.cells.days import (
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
    exchange_dates,
    numeric_dates,
    reversals,
)
from riskvol.data.reader.cells.numbers import ISO_DATE, PLAIN_NUMBER
from riskvol.data.reader.sheet import Cell, Column, quoted
from riskvol.data.reader.vocabulary import month_number
from riskvol.errors import DataError

_TIME = re.compile(
    r"(?:[T_ ,]+|^)(?P<hour>\d\d?):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?P<half>[AaPp]\.?[Mm]\.?)?"
    r" ?(?P<zone>Z|UTC|GMT)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
    r"(?: ?[\[(]?(?:[A-Z]{2,5}|[A-Z][a-z]+/[\w/]+)[\])]?)?(?= \d{4}$|$)"
)
# 20240131 160000. After a space, four digits could as well be a price.
_COMPACT_TIME = re.compile(
    r"^((?:19|20)\d{6})(?:T|[ _-](?=\d{6}))([01]\d|2[0-3])([0-5]\d)(?:[0-5]\d(?: ?\d{3})?)?(?=Z?$)"
)
_NUMERIC = re.compile(r"(\d{1,4})(?:([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?|[-/M](\d{1,4}))")
_WEEKDAY = re.compile(
    r"^[^\W\d]{2,10}(?:-feira)?\.?,? (?=\d+[-/.]\d+[-/.])| ?\(\w{1,3}\)$| [A-Za-z]{3,9}$(?<=\d .{3})"
)
_FILLER = {"de", "of", "st", "nd", "rd", "th", "er", "г", "r"}
_SHORTEST_DATE = 5  # characters, as in Jan20
_LONGEST_DATE = 70  # with the weekday, the time and the zone spelled out
_LAST_DAY = 31
_DESCRIBED_CELLS = 5  # looked at to describe the format


class Written(NamedTuple):
    """Three numbers whose `order` is known, or "" where only the column can tell."""

    first: int
    second: int
    third: int
    order: str
    minute: int = -1  # of the day, where a time is given
    offset: int | None = None  # minutes east of UTC


def looks_like_date(cell: Cell) -> bool:
    if not isinstance(cell, str) or len(cell) > _LONGEST_DATE or PLAIN_NUMBER.fullmatch(cell):
        return False
    return bool(ISO_DATE.fullmatch(cell)) or _is_written(cell)


@functools.lru_cache(maxsize=8192)  # a daemon's files have their dates in common
def _is_written(cell: str) -> bool:
    return _written(cell) is not None


def read_dates(
    cells: Column, order: str | None, timezone: str | None, taiwanese: bool = False
) -> Dates:
    """In a `taiwanese` file, a date that begins with two digits begins with the ROC year."""
    if (iso := _iso(cells)) is not None:
        return Dates(iso, ORDERS["ymd"])
    cells = list(cells)
    distinct = {cell: _written(cell) if isinstance(cell, str) else None for cell in set(cells)}
    written = [distinct[cell] for cell in cells]
    if taiwanese and order is None:
        written = list(map(_with_roc_year, written))
    numeric = numeric_dates(cells, order, timezone)
    if numeric is not None and (~np.isnat(numeric.days)).sum() > sum(map(bool, written)):
        others = _from_written(cells, written, order, timezone).days if any(written) else NO_DAY
        return Dates(np.where(np.isnat(numeric.days), others, numeric.days), numeric.description)
    found = _from_written(cells, written, order, timezone)
    if numeric is None:
        return found
    # A few cells that lost their date format; a stray number would lie outside the others' span.
    known = found.days[~np.isnat(found.days)]
    margin = np.timedelta64(STRAY_DAYS, "D")
    fits = len(known) and (numeric.days >= known.min() - margin) & (
        numeric.days <= known.max() + margin
    )
    return Dates(np.where(np.isnat(found.days) & fits, numeric.days, found.days), found.description)


def _with_roc_year(written: Written | None) -> Written | None:
    # A smaller number may be a day, and Taiwan's exchange opened in its year 51.
    if written and not written.order and written.first > _LAST_DAY:
        return written._replace(order="roc")
    return written


def _iso(cells: Column) -> Days | None:
    days = plain_days(cells)
    if days is None or not len(days):
        return None
    first, last = (
        day.astype("datetime64[Y]").astype(int) + 1970 for day in (days.min(), days.max())
    )
    return days if first >= FIRST_YEAR and last <= LAST_YEAR else None


def _written(cell: str) -> Written | None:
    if not _SHORTEST_DATE <= len(cell) <= _LONGEST_DATE:
        return None
    text = cell.strip(" \t='\"")
    if not text.isascii():
        text = re.sub(r"[年月년월] ?", "-", unicodedata.normalize("NFKC", text))
        text = re.sub(r"(?<=\d)[日일]|-$|^(中華)?民國 ?|\*$", "", text)
    clock: tuple[int, int | None] = (-1, None)
    text = _COMPACT_TIME.sub(r"\1 \2:\3", text)
    if ":" in text and (time := _TIME.search(text)):
        text = text[: time.start()] + text[time.end() :]
        clock = _clock(time)
        if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
            text = "-".join(compact.groups())
    fields = _numeric_fields(_WEEKDAY.sub("", text)) or _named_fields(text)
    return Written(*fields, *clock) if fields else None


def _clock(time: re.Match[str]) -> tuple[int, int | None]:
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"][0] in "Pp" else 0)
    offset = 0 if time["zone"] else None
    if time["sign"]:
        offset = int(f"{time['sign']}1") * (60 * int(time["hours"]) + int(time["minutes"] or 0))
    return 60 * hour + int(time["minute"]), offset


def _numeric_fields(text: str) -> tuple[int, int, int, str] | None:
    if not (match := _NUMERIC.fullmatch(text)):
        return None
    first, _, second, third, other = match.groups()
    if other is not None:  # a month: 2020-01, 2020M01 or 01/2020
        year, month = sorted((first, other), key=len, reverse=True)
        return (int(year), int(month), 1, "ymd") if len(year) == 4 and len(month) <= 2 else None
    if len(first) == 3 and len(third) <= 2 and match[2] != " " and int(first) <= LAST_ROC_YEAR:
        return int(first), int(second), int(third), "roc"
    if len(first) == 4 and len(third) <= 2:
        return int(first), int(second), int(third), "ymd"
    return (
        (int(first), int(second), int(third), "")
        if len(first) <= 2 and len(third) in (2, 4)
        else None
    )


def _named_fields(text: str) -> tuple[int, int, int, str] | None:
    parts = [part for part in re.findall(r"\d+|[^\W\d_]+", text) if part.lower() not in _FILLER]
    # The last name counts, because "mar" may also be Tuesday. A weekday is the only other word allowed.
    months = [
        (n, month_number(part))
        for n, part in enumerate(parts)
        if not part.isdecimal() and month_number(part)
    ]
    numbers = [part for part in parts if part.isdecimal()]
    if not months or any(not part.isdecimal() for part in parts[1:] if not month_number(part)):
        return None
    position, month = months[-1]
    match [len(each) for each in numbers]:
        case [4] | [2] if len(parts) == 2:
            return int(numbers[0]), month, 1, "ymd"
        case [4, 1 | 2]:
            return int(numbers[0]), month, int(numbers[1]), "ymd"
        case [1 | 2, 2] if position == len(parts) - 2:
            return int(numbers[0]), month, int(numbers[1]), "named"  # 15-Jan-20
        case [1 | 2, 2 | 4]:
            return int(numbers[1]), month, int(numbers[0]), "ymd"
    return None


def _from_written(
    cells: Column, written: list[Written | None], order: str | None, timezone: str | None
) -> Dates:
    blank = Written(0, 0, 0, "ymd")
    first, second, third, orders, minutes, offsets = map(
        np.array, zip(*(each or blank for each in written), strict=True)
    )
    if "roc" in orders:
        # Until 2010 the year had two digits.
        years = np.where(orders == "ymd", first, first + ROC_EPOCH)
        return Dates(assemble(years, second, third), ROC_DESCRIPTION)
    open_cells = orders != "ymd"
    possible = ["dmy", "ymd"] if "named" in orders else list(ORDERS)
    options = [order] if order else possible
    readings = {}
    for option in options if open_cells.any() else ["ymd"]:
        day_first = open_cells & (option != "ymd")
        swapped = (orders == "") & (option == "mdy")
        year = np.where(day_first, third, first)
        month = np.where(swapped, first, second)
        day = np.where(swapped, second, np.where(day_first, first, third))
        readings[option] = assemble(year, month, day)
    chosen = choose_order(readings, cells)
    days = readings[chosen]
    fixed = ~open_cells & ~np.isnat(days)
    if open_cells.any() and fixed.any() and reversals(days) > 1:
        raise DataError(
            f"The dates mix forms ({quoted(cells[fixed.argmax()])} and {quoted(cells[open_cells.argmax()])}) "
            "and are out of order, as when a spreadsheet swaps day and month. Export them again."
        )
    named = any(
        each and not _NUMERIC.search(str(cell))
        for cell, each in zip(cells[:_DESCRIBED_CELLS], written, strict=False)
    )
    description = "month names" if named else ORDERS[chosen]
    return exchange_dates(days, minutes, offsets.astype(float), timezone, description)

"""A year's closes with a row for each day and a column for each month, as B3 publishes them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from riskvol.data.reader.cells.numbers import looks_like_number
from riskvol.data.reader.sheet import Cell, Sheet
from riskvol.data.reader.vocabulary import month_number
from riskvol.errors import DataError

_MOST_TITLE_ROWS = 10
_FEWEST_MONTHS = 3  # in calendar order; MAR and DEC alone could be tickers
_MOST_MONTHS = 12
_LAST_DAY = 31
_FULL_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")  # such as the day of the download
_YEAR = re.compile(r"(?<![\d.,])(?:19|20)\d\d(?![.,]?\d)")


def unfolded(sheet: Sheet) -> Sheet:
    """As a list of dates and closes, if the sheet is one such grid or several below each other."""
    top = list(sheet.rows[: _MOST_TITLE_ROWS + 1])
    first = next((n for n, row in enumerate(top) if _months(row)), None)
    if first is None:
        return sheet
    below = sheet.rows[first + 1 : first + 1 + _MOST_TITLE_ROWS]
    if not any(row and _day(row[0]) for row in below):
        return sheet

    closes: list[tuple[str, Cell]] = []
    titles: list[Cell] = []
    months: dict[int, int] = {}
    year = 0
    last_day = 0
    passed_over = False
    for row in filter(any, sheet.rows):
        if found := _months(row):
            months = found
            year = _year([*titles, row[0]], sheet.name if not year else "")
            titles = []
            last_day = 0
            passed_over = False
        elif months and (day := _day(row[0])):
            if passed_over and day > last_day + 1:
                raise DataError(
                    f"In its day-by-month grid, the row above day {day} of {year} has no day. Correct it."
                )
            last_day = day
            closes += [
                (f"{year}-{month:02}-{day:02}", row[column])
                for column, month in months.items()
                if column < len(row) and re.search("[1-9]", str(row[column]))
            ]
        else:
            passed_over = True
            if sum(map(looks_like_number, row)) <= 1:  # or else it holds each month's high or low
                titles += row
    closes.sort(key=lambda each: each[0])
    facts = {**sheet.facts, "layout": "day-by-month grid"}
    return replace(sheet, rows=[("Date", "Close"), *closes], facts=facts)


def _months(row: Sequence[Cell]) -> dict[int, int]:
    """The month of each column, if the row is a grid's header."""
    if len(row) <= _FEWEST_MONTHS:
        return {}
    months: dict[int, int] = {}
    for column in range(1, min(len(row), _MOST_MONTHS + 1)):
        word = str(row[column]).strip(" .")
        month = month_number(word) if word.isalpha() else 0
        if not month or (months and month != months[column - 1] + 1):
            break
        months[column] = month
    return months if len(months) >= _FEWEST_MONTHS else {}


def _day(cell: Cell) -> int:
    match = re.fullmatch(r"([0-9]{1,2})(?:\.0?)?", str(cell).strip())
    return int(match[1]) if match and int(match[1]) <= _LAST_DAY else 0


def _year(titles: list[Cell], sheet_name: str) -> int:
    text = " ".join(f"{cell:g}" if isinstance(cell, float) else cell for cell in titles)
    years = set(_YEAR.findall(_FULL_DATE.sub("", text)) or _YEAR.findall(sheet_name))
    if len(years) != 1:
        raise DataError(
            "It is a day-by-month grid, with a row for each day and a column for each month, but "
            "its title does not give one year. Write the year alone in a line above the months."
        )
    return int(years.pop())

"""Finds the table in a sheet: where the data starts, what the headers are, which columns are what."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from riskvol.common.arrays import Bools, Ints
from riskvol.data.reader import vocabulary
from riskvol.data.reader.arrow import columns_of, taken, widths_of
from riskvol.data.reader.cells.days import Dates
from riskvol.data.reader.cells.numbers import (
    ISO_DATE,
    Numbers,
    is_missing,
    looks_like_number,
    read_numbers,
)
from riskvol.data.reader.cells.written_dates import looks_like_date, read_dates
from riskvol.data.reader.layout.date_columns import starts_with_numeric_date, with_date_field
from riskvol.data.reader.layout.fields import Field, spelled_out
from riskvol.data.reader.layout.grid import unfolded
from riskvol.data.reader.layout.headers import read_headers
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.sheet import Cell, Column, Sheet, sample
from riskvol.data.reader.vocabulary import Role
from riskvol.errors import DataError

Result = TypeVar("Result")

_MOST_HEADER_ROWS = 200
_COMMON_WIDTH = 0.98  # the quantile of the rows' widths beyond which cells are strays
# A sheet is turned if one of its first rows is long, and most of its first cells are dates.
_TURNED_ROWS = 5
_TURNED_CELLS = 20
_TURNED_DATES = 15
# How much is looked at to tell what rows and columns hold.
_JUDGED_COLUMNS = 40
_JUDGED_ROWS = 30
_JUDGED_CELLS = 60
_FEWEST_JUDGED_CELLS = 10
_ROWS_TO_HEADER = 2  # a title with a date stands at most so far above the header
_PLAIN_KINDS = {
    "number": re.compile(r"(?:[0-9]{1,20}(?:\.[0-9]{1,20})?\n)+"),
    "date": re.compile(rf"(?:{ISO_DATE.pattern}\n)+"),
}


class NoTableError(DataError):
    """The sheet holds no numbers to speak of."""


@dataclass(frozen=True, eq=False)
class Table:
    sheet: Sheet
    options: ReadOptions
    start: int  # rows above the data
    fields: list[Field]

    def of_kind(self, kind: str) -> list[Field]:
        return [each for each in self.fields if each.kind == kind]

    def date_field(self, values: Field) -> Field | None:
        """Each block of columns may have dates of its own; within a block the first count."""
        dated = self.of_kind("date")
        dated = [
            each for each in dated if not vocabulary.names(each.label, vocabulary.LATER_DATE_WORDS)
        ] or dated
        before = [each for each in dated if each.position < values.position]
        while len(before) > 1 and not any(
            before[-2].position < each.position < before[-1].position
            for each in self.of_kind("number")
        ):
            before.pop()
        return before[-1] if before else next(iter(dated), None)

    def dates(self, column: Field) -> Dates:
        if column.position not in self._dates:
            taiwanese = any(vocabulary.TAIWANESE_SIGN in each.label for each in self.fields)
            self._dates[column.position] = read_dates(
                column.cells, self.options.date_order, self.options.timezone, taiwanese
            )
        return self._dates[column.position]

    def numbers(self, column: Field, rows: Ints | None = None) -> Numbers:
        cells = column.cells if rows is None else taken(column.cells, rows)
        others = (each.cells for each in self.of_kind("number"))
        return read_numbers(cells, self.options.decimal, others, self.sheet.plain_csv)

    @cached_property
    def _dates(self) -> dict[int, Dates]:
        return {}

    @cached_property
    def misshapen(self) -> Bools:
        """Rows whose cells may have slipped into the wrong columns."""
        rows = self.sheet.rows[self.start :]
        widths = widths_of(rows)
        usual = int(np.bincount(widths[widths > 0]).argmax())
        if self.sheet.aligned:
            misfits: Bools = widths != usual
            return misfits
        limit = max(
            [usual, *(each.position + 1 for each in self.fields if each.label and each.cells)]
        )
        flags = widths > limit
        flags[flags] = [any(rows[row][limit:]) for row in np.flatnonzero(flags).tolist()]
        return flags


def once_per_table(function: Callable[[Table], Result]) -> Callable[[Table], Result]:
    """Keeps each answer for as long as its table lives."""
    answers: WeakKeyDictionary[Table, Result] = WeakKeyDictionary()

    @wraps(function)
    def remembered(table: Table) -> Result:
        if table not in answers:
            answers[table] = function(table)
        return answers[table]

    return remembered


def find_table(sheet: Sheet, options: ReadOptions) -> Table:
    sheet = _upright(unfolded(sheet))
    start = _data_start(sheet.rows)
    columns = columns_of(sheet.rows[start:])
    kinds = [_kind(cells) for cells in columns]
    # Cells that only a few rows have, to the right of all others, belong to misshapen rows.
    lengths = widths_of(sheet.rows[start:])
    header_width = max(map(len, sheet.rows[: start + 1]))
    width = max(int(np.quantile(lengths, _COMMON_WIDTH)), header_width)
    del columns[width:], kinds[width:]
    headers = read_headers(sheet, start, _kinds_for_headers(columns, kinds))
    fields = [
        Field(n, each.label, each.groups, cells, kinds[n], each.code, each.unit, each.aliases)
        for n, (each, cells) in enumerate(zip(headers, columns, strict=True))
    ]
    fields = with_date_field(spelled_out(fields), options)
    if not any(each.kind == "number" for each in fields):
        raise NoTableError(
            "No column of numbers was found. It needs a column of dates and one of prices."
        )
    return Table(sheet, options, start, fields)


def _kinds_for_headers(columns: list[Column], kinds: list[str]) -> list[str]:
    """Dates like 20240131 count as numbers so far, but what stands above them names no series."""
    if kinds[0] == "number" and "date" not in kinds and starts_with_numeric_date(columns[0]):
        return ["date", *kinds[1:]]
    return kinds


def _upright(sheet: Sheet) -> Sheet:
    """Turned, if the dates run across a row."""
    for row in sheet.rows[:_TURNED_ROWS]:
        is_long = len(row) > max(_TURNED_CELLS, len(sheet.rows))
        if is_long and sum(map(looks_like_date, row[:_TURNED_CELLS])) > _TURNED_DATES:
            return replace(sheet, rows=list(itertools.zip_longest(*sheet.rows, fillvalue="")))
    return sheet


def _data_start(rows: Sequence[Sequence[Cell]]) -> int:
    """The first row that is shaped like most of the rows after it."""
    below_titles = rows[len(rows) // 4 :]
    judged = (row[:_JUDGED_COLUMNS] for row in sample(below_titles, _JUDGED_ROWS))
    usual = [_kind(cells) for cells in itertools.zip_longest(*judged, fillvalue="")]
    if "date" in usual:
        key = usual.index("date")
        test = looks_like_date
    elif "number" in usual:
        key = usual.index("number")
        test = looks_like_number
    else:
        raise NoTableError("No dates and numbers were found. It needs a column of each.")
    top = list(rows[:_MOST_HEADER_ROWS])
    filled = [n for n, row in enumerate(top) if any(row)]
    for position, n in enumerate(filled):
        fits = key < len(top[n]) and test(top[n][key])
        # A title may hold a date too, but then a header follows it.
        following = [top[later] for later in filled[position + 1 :][:_ROWS_TO_HEADER]]
        bare = not any(map(looks_like_number, top[n][:_JUDGED_COLUMNS]))
        if fits and not any(_is_header(row, bare) and row not in top[:n] for row in following):
            return n
    raise NoTableError(
        f"No data starts within the first {_MOST_HEADER_ROWS} rows. Remove the text above it."
    )


def _is_header(row: Sequence[Cell], any_words: bool) -> bool:
    words = [
        cell for cell in row[:_JUDGED_COLUMNS] if isinstance(cell, str) and not is_missing(cell)
    ]
    if len(words) < 2 or any(
        looks_like_date(cell) or looks_like_number(cell) for cell in row[:_JUDGED_COLUMNS]
    ):
        return False
    return any_words or any(
        vocabulary.meaning(word).role != Role.UNKNOWN
        or vocabulary.names(word, vocabulary.DATE_WORDS)
        for word in words
    )


def _kind(cells: Column) -> str:
    sampled = sample(cells, _JUDGED_CELLS)
    if len(sampled) >= _FEWEST_JUDGED_CELLS and (kind := _plain_kind(sampled)):
        return kind
    filled = [cell for cell in sampled if not is_missing(cell)]
    if len(filled) < _FEWEST_JUDGED_CELLS:
        filled = list(
            itertools.islice(
                (cell for cell in cells if cell != "" and not is_missing(cell)), _JUDGED_CELLS
            )
        )
    tests: dict[str, Callable[[Cell], bool]] = {
        "number": looks_like_number,
        "date": looks_like_date,
    }
    counts = {kind: sum(map(test, filled)) for kind, test in tests.items()}
    kind = "date" if counts["date"] >= counts["number"] else "number"
    if not filled:
        return "empty"
    return kind if 2 * counts[kind] >= len(filled) else "text"


def _plain_kind(cells: Column) -> str:
    """The quick way to `_kind`, for cells that are all ISO dates or all plain positive numbers."""
    text = "\n".join(map(str, cells)) + "\n"
    return next((kind for kind, pattern in _PLAIN_KINDS.items() if pattern.fullmatch(text)), "")

"""Finds the table in a sheet: where the data starts, what the headers are, which columns are what."""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Days, Ints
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
from riskvol.data.reader.layout.fields import Field, Kind, spelled_out
from riskvol.data.reader.layout.grid import unfolded
from riskvol.data.reader.layout.headers import read_headers
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.sheet import Cell, Column, Sheet, sample
from riskvol.data.reader.vocabulary import Role
from riskvol.errors import DataError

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
_FEWEST_ROWS_PER_TICKER = 3
_NEARLY_ALL = 0.9  # share of distinct rows, which leaves room for repeated ones
_PLAIN_KINDS: dict[Kind, re.Pattern[str]] = {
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
    _dates: dict[int, Dates] = field(default_factory=dict, repr=False)  # those read so far
    _date_fields: dict[int, Field | None] = field(default_factory=dict, repr=False)  # likewise

    def of_kind(self, kind: Kind) -> list[Field]:
        return self._by_kind[kind]

    @cached_property
    def _by_kind(self) -> dict[Kind, list[Field]]:
        found = defaultdict(list)
        for each in self.fields:
            found[each.kind].append(each)
        return found

    def date_field(self, values: Field) -> Field | None:
        if values.position not in self._date_fields:
            self._date_fields[values.position] = self._find_date_field(values)
        return self._date_fields[values.position]

    def _find_date_field(self, values: Field) -> Field | None:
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

    def days(self, values: Field) -> Days | None:
        """The date beside each cell of a column, if the table has dates."""
        dated = self.date_field(values)
        return None if dated is None else self.dates(dated).days

    def numbers(self, column: Field, rows: Ints | None = None) -> Numbers:
        cells = column.cells if rows is None else taken(column.cells, rows)
        others = (each.cells for each in self.of_kind("number"))
        return read_numbers(cells, self.options.decimal, others, self.sheet.plain_csv)

    @cached_property
    def is_crsp(self) -> bool:
        return any(each.is_permno for each in self.fields)

    @cached_property
    def ticker_fields(self) -> list[Field]:
        """Columns that say which series a row belongs to, the likeliest first."""
        named = list(filter(_is_called_ticker, self.fields))
        dated = self.of_kind("date")
        texts = self.of_kind("text")
        if not dated or not (named or texts):
            return named
        stamps = dated[0].factorized[0]
        if dated[0].distinct > _NEARLY_ALL * len(stamps):
            # CRSP's number stays with a company whose ticker changes.
            if any(each.is_permno and each.distinct == 1 for each in named):
                return []
            return [each for each in named if each.kind == "text"]
        candidates = named + [each for each in texts if not _is_time_of_day(each)]
        separating = [
            each
            for each in dict.fromkeys(candidates)
            if len(pd.unique(stamps * each.distinct + each.factorized[0]))
            > _NEARLY_ALL * len(stamps)
        ]
        return [each for each in separating if each.distinct <= len(stamps) // 2] or named

    @cached_property
    def tickers(self) -> dict[str, Ints]:
        """The rows of each series in a long table."""
        if not self.ticker_fields:
            return {}
        codes, distinct = self.ticker_fields[0].factorized
        rows = np.arange(len(codes))
        if dated := self.of_kind("date"):
            # Repeated headers and footers have no date, and are no ticker.
            rows = rows[~np.isnat(self.dates(dated[0]).days)]
        spelled = [f"{key:.0f}" if isinstance(key, float) else key.strip(" '") for key in distinct]
        same_name, names = pd.factorize(np.array(spelled, object))
        groups, present = pd.factorize(same_name[codes[rows]])
        ordered = rows[np.argsort(groups, kind="stable")]
        parts = np.split(ordered, np.cumsum(np.bincount(groups))[:-1])
        return {name: part for name, part in zip(names[present], parts, strict=False) if name}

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


def _is_called_ticker(column: Field) -> bool:
    return (
        column.kind in ("text", "number")
        and vocabulary.names(column.label, vocabulary.TICKER_WORDS)
        and (column.kind == "text" or vocabulary.meaning(column.label).role == Role.UNKNOWN)
        and column.distinct <= max(1, len(column.cells) // _FEWEST_ROWS_PER_TICKER)
    )


def _is_time_of_day(column: Field) -> bool:
    return ":" in str(column.cells[0])[: len("hh:")]


def find_table(sheet: Sheet, options: ReadOptions) -> Table:
    sheet = _upright(unfolded(sheet))
    start = _data_start(sheet.rows)
    columns = columns_of(sheet.rows[start:])
    kinds = [_kind(cells) for cells in columns]
    # Cells that only a few rows have, to the right of all others, belong to misshapen rows.
    lengths = widths_of(sheet.rows[start:])
    header_width = max(map(len, sheet.rows[: start + 1]))
    width = header_width
    if lengths.max() > header_width:
        width = max(int(np.quantile(lengths, _COMMON_WIDTH)), header_width)
    del columns[width:], kinds[width:]
    headers = read_headers(sheet, start, _kinds_for_headers(columns, kinds))
    fields = [
        Field(**vars(header), position=n, cells=columns[n], kind=kinds[n])
        for n, header in enumerate(headers)
    ]
    fields = with_date_field(spelled_out(fields), options)
    if not any(each.kind == "number" for each in fields):
        raise NoTableError(
            "No column of numbers was found. It needs a column of dates and one of prices."
        )
    return Table(sheet, options, start, fields)


def _kinds_for_headers(columns: list[Column], kinds: list[Kind]) -> list[Kind]:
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


def _kind(cells: Column) -> Kind:
    sampled = sample(cells, _JUDGED_CELLS)
    if len(sampled) >= _FEWEST_JUDGED_CELLS and (kind := _plain_kind(sampled)):
        return kind
    filled = [cell for cell in sampled if not is_missing(cell)]
    if len(filled) < _FEWEST_JUDGED_CELLS:
        every = (cell for cell in cells if cell != "" and not is_missing(cell))
        filled = list(itertools.islice(every, _JUDGED_CELLS))
    if not filled:
        return "empty"
    dates = sum(map(looks_like_date, filled))
    numbers = sum(map(looks_like_number, filled))
    if 2 * max(dates, numbers) < len(filled):
        return "text"
    return "date" if dates >= numbers else "number"


def _plain_kind(cells: Column) -> Kind | None:
    """The quick way to `_kind`, for cells that are all ISO dates or all plain positive numbers."""
    text = "\n".join(map(str, cells)) + "\n"
    return next((kind for kind, pattern in _PLAIN_KINDS.items() if pattern.fullmatch(text)), None)

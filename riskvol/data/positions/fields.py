"""A table's columns, each with its header's sense, its texts and its numbers."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.common.money import parse_amount
from riskvol.data.positions.headings import Heading, Holds, heading
from riskvol.data.positions.tables import Row, Table, is_amount
from riskvol.data.reader.cells.numbers import (
    evident_mark,
    is_missing,
    looks_like_number,
    read_numbers,
)
from riskvol.data.reader.sheet import Cell, as_text
from riskvol.errors import DataError, Message, Option

_FIGURES = (Holds.VALUE, Holds.NOTIONAL, Holds.SIZE, Holds.QUANTITY)


@dataclass(frozen=True, eq=False)
class Field:
    place: int
    title: str
    cells: list[Cell]
    mark: str

    @property
    def heading(self) -> Heading:
        return heading(self.title)

    @property
    def name(self) -> str:
        return self.title or str(self.place + 1)

    @cached_property
    def texts(self) -> list[str]:
        return [_text(each) for each in self.cells]

    @cached_property
    def is_numeric(self) -> bool:
        filled = [each for each in self.cells if not is_missing(each)]
        return 2 * sum(map(is_amount, filled)) >= len(filled) > 0

    @cached_property
    def numbers(self) -> Floats:
        """NaN where there is none. Sizes such as 5m are read too."""
        plain = [each if looks_like_number(each) else "" for each in self.cells]
        found = read_numbers(plain, self.mark, [], False).values.copy()
        for row in np.flatnonzero(np.isnan(found)):
            found[row] = parse_amount(str(self.cells[row]))
        return found

    @property
    def figures(self) -> Floats:
        """With the unit that a header such as "Amount (m)" gives."""
        return self.numbers * self.heading.scale


def fields_of(table: Table, rows: list[Row], decimal: str | None) -> list[Field]:
    columns = [[row.cell(place) for row in rows] for place in range(len(table.titles))]
    mark = {"point": ".", "comma": ","}.get(decimal or "", decimal) or _mark(table, columns)
    if mark not in (".", ","):
        raise DataError(Option("positions_decimal"), f" must be '.' or ','; got {decimal!r}.")
    return [Field(place, table.titles[place], cells, mark) for place, cells in enumerate(columns)]


def _mark(table: Table, columns: list[list[Cell]]) -> str:
    """One for the whole table, since a column of a few round amounts says little."""
    senses = [heading(each).holds for each in table.titles]
    pairs = list(zip(senses, columns, strict=True))
    figures = [cell for holds, cells in pairs if holds in _FIGURES for cell in cells]
    others = [cell for holds, cells in pairs if holds is not Holds.ASSET for cell in cells]
    if mark := evident_mark(figures) or evident_mark(others):
        return mark
    if table.sheet.plain_csv:
        return "."
    plain = [each for each in figures or others if looks_like_number(each)]
    try:
        return read_numbers(plain, None, [], False, is_series=False).mark
    except DataError as error:
        raise DataError(_renamed(Message(*error.args))) from None


def _renamed(told: object) -> object:
    """`decimal` is the prices' option."""
    if isinstance(told, Message):
        return Message(*map(_renamed, told.parts))
    return told._replace(name="positions_decimal") if isinstance(told, Option) else told


def _text(cell: Cell) -> str:
    """Dashes stand for nothing, but X and NA are tickers. Spreadsheets protect codes as ="0700"."""
    if not isinstance(cell, str):
        return "" if is_missing(cell) else as_text(cell)
    text = " ".join(unicodedata.normalize("NFC", cell).split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return "" if is_missing(text) and not text.isalpha() else text

"""Cells that stay in Arrow's columns, so that a long table is never taken apart in Python.

They act as the plain sequences that the reader works on, and deciding the layout looks at only a
few. The functions here do the bulk at once, and give None for a column that needs a closer look.
"""

import datetime as dt
import decimal
import itertools
from collections.abc import Iterator, Sequence
from typing import overload

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from riskvol.common.arrays import Days, Floats, Ints
from riskvol.data.reader.sheet import Cell, Column

Row = Sequence[Cell]
_BLOCK_BYTES = 2**22  # Arrow needs each line to fit in one


def as_cell(value: object) -> Cell:
    if isinstance(value, int | float | decimal.Decimal) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, dt.date):
        return value.isoformat()
    return "" if value is None else str(value)


class ArrowCells(Sequence[Cell]):
    def __init__(self, array: pa.Array | pa.ChunkedArray) -> None:
        if isinstance(array, pa.ChunkedArray):
            array = array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
        self.array = array

    @property
    def is_text(self) -> bool:
        kind = self.array.type
        return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))

    def __len__(self) -> int:
        return len(self.array)

    @overload
    def __getitem__(self, position: int) -> Cell: ...
    @overload
    def __getitem__(self, position: slice) -> "ArrowCells": ...
    def __getitem__(self, position: int | slice) -> "Cell | ArrowCells":
        if isinstance(position, slice):
            return ArrowCells(self.array[position])
        return as_cell(self.array[int(position)].as_py())

    def __iter__(self) -> Iterator[Cell]:
        kind = self.array.type
        complete = not self.array.null_count
        if complete and (self.is_text or pa.types.is_floating(kind)):
            cells: list[Cell] = self.array.to_pylist()
            return iter(cells)
        if complete and pa.types.is_timestamp(kind) and kind.tz is None:
            stamps = self.array.to_numpy()
            if ((seconds := stamps.astype("datetime64[s]")) == stamps).all():
                texts: list[str] = np.datetime_as_string(seconds).tolist()
                return iter(texts)
        return map(as_cell, self.array.to_pylist())


class ArrowRows(Sequence[Row]):
    """Any `head` rows, and then those of the columns."""

    def __init__(self, columns: list[ArrowCells], head: Sequence[Row] = ()) -> None:
        self.columns = columns
        self.head = head

    def __len__(self) -> int:
        return len(self.head) + len(self.columns[0])

    @overload
    def __getitem__(self, position: int) -> Row: ...
    @overload
    def __getitem__(self, position: slice) -> "ArrowRows": ...
    def __getitem__(self, position: int | slice) -> "Row | ArrowRows":
        above = len(self.head)
        if not isinstance(position, slice):
            row = range(len(self))[position]
            return (
                self.head[row] if row < above else tuple(each[row - above] for each in self.columns)
            )
        rows = range(len(self))[position]
        head = [self.head[row] for row in range(above) if row in rows]
        rest = rows[len(head) :]
        below = slice(rest.start - above, rest.stop - above, rest.step) if rest else slice(0)
        return ArrowRows([each[below] for each in self.columns], head)

    def __iter__(self) -> Iterator[Row]:
        return itertools.chain(self.head, zip(*self.columns, strict=True))


def split_plain(text: str, separator: str) -> ArrowRows | None:
    """For text without quotes or padding, whose lines all have the same number of fields."""
    padded = " " in text and (f"{separator} " in text or "\n " in text or text[0] == " ")
    if padded or '"' in text:
        return None
    names = [str(n) for n in range(text.count(separator, 0, text.find("\n")) + 1)]
    try:
        table = csv.read_csv(
            pa.BufferReader(text.encode()),
            csv.ReadOptions(use_threads=False, column_names=names, block_size=_BLOCK_BYTES),
            csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowException, UnicodeError):
        return None
    return ArrowRows([ArrowCells(each) for each in table.columns])


def columns_of(rows: Sequence[Row]) -> list[Column]:
    if isinstance(rows, ArrowRows) and not rows.head:
        return list(rows.columns)
    return list(itertools.zip_longest(*rows, fillvalue=""))


def widths_of(rows: Sequence[Row]) -> Ints:
    if isinstance(rows, ArrowRows):
        return np.full(len(rows), len(rows.columns))
    return np.fromiter(map(len, rows), np.int64, len(rows))


def taken(cells: Column, rows: Ints) -> Column:
    if len(rows) == len(cells) and np.array_equal(rows, np.arange(len(cells))):
        return cells
    if isinstance(cells, ArrowCells):
        return ArrowCells(cells.array.take(rows))
    return [cells[row] for row in rows.tolist()]


def factorized(cells: Column) -> tuple[Ints, Column]:
    """A code for each cell, and the distinct cells that the codes count, in order of appearance."""
    if isinstance(cells, ArrowCells) and not pa.types.is_nested(cells.array.type):
        encoded = cells.array.dictionary_encode(null_encoding="encode")
        return encoded.indices.to_numpy().astype(np.int64), ArrowCells(encoded.dictionary)
    codes, distinct = pd.factorize(np.array(list(cells), object), use_na_sentinel=False)
    return codes, distinct.tolist()


def stored_numbers(cells: Column) -> Floats | None:
    """Of a column that its file stores as numbers."""
    if not isinstance(cells, ArrowCells):
        return None
    if not (pa.types.is_floating(cells.array.type) or pa.types.is_integer(cells.array.type)):
        return None
    values = cells.array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def plain_numbers(cells: Column) -> tuple[Floats, set[Cell]] | None:
    """Of text like -1234.5, with NaN for any other cell; and which other cells there are.

    Numbers such as -99.99 count as other, since vendors mark missing values with them.
    """
    array = _texts(cells)
    if array is None:
        return None
    characters = _characters(array)
    if not characters.translate(None, b"-0123456789.e") and b"-99" not in characters:
        try:
            return array.cast(pa.float64()).to_numpy(), set()
        except pa.ArrowInvalid:
            pass
    plain = pc.and_not(
        pc.match_substring_regex(array, r"^-?(\d+\.?\d*|\.\d+)(e-?\d+)?$"),
        pc.starts_with(array, "-99"),
    )
    values = pc.if_else(plain, array, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return values, set(array.filter(pc.invert(plain)).unique().to_pylist())


def plain_days(cells: Column) -> Days | None:
    """Of text like 2024-01-31, or of stored dates without a time of day."""
    if isinstance(cells, ArrowCells) and not cells.array.null_count:
        kind = cells.array.type
        if pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None):
            stamps = cells.array.to_numpy(zero_copy_only=False)
            days = stamps.astype("datetime64[D]")
            return days if (days == stamps).all() else None
    array = _texts(cells)
    try:
        return None if array is None else array.cast(pa.date32()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _texts(cells: Column) -> pa.Array | None:
    """An Arrow array of strings, if all the cells are."""
    try:
        if not isinstance(cells, ArrowCells):
            return pa.array(cells, pa.string())
        if cells.array.type == pa.string() and not cells.array.null_count:
            return cells.array
        return cells.array.cast(pa.string()).fill_null("") if cells.is_text else None
    except (pa.ArrowException, UnicodeError):
        return None


def _characters(array: pa.Array) -> bytes:
    _, offsets, data = array.buffers()
    bounds = np.frombuffer(offsets, np.int32)[[array.offset, array.offset + len(array)]]
    return data[int(bounds[0]) : int(bounds[1])].to_pybytes() if data else b""

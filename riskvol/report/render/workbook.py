"""Tables as an Excel workbook. Text stays text, and numbers keep every digit behind their format."""

import datetime as dt
import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial

import pandas as pd
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from riskvol.report.render.export import plain
from riskvol.report.render.number_formats import number_format

_MOST_ROWS = 1_048_575  # below the header
_LONGEST_NAME = 31  # of a sheet
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\']")
_WIDEST = 90  # characters
_MARGIN = 4  # characters, for the indent and for bold type
_HEADER = {"bold": True, "bg_color": "#e9edf1", "bottom": 1}


def to_xlsx(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table, under its name. One that is too long goes on in further sheets."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        style = cache(partial(_style, book))
        for name, table in _sheets(tables):
            _fill(book.add_worksheet(name), table, style)
    return content.getvalue()


def _style(book: xlsxwriter.Workbook, pattern: str, is_header: bool = False) -> Format:
    look = _HEADER if is_header else {"num_format": pattern}
    if pattern == "General":  # text, kept clear of the numbers on its left
        return book.add_format({**look, "align": "left", "indent": 1})
    return book.add_format({**look, "align": "right", "indent": 2 * is_header})  # for the filter


def _sheets(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, pd.DataFrame]]:
    """A name may hold a user's label, and Excel is strict about names."""
    taken = set()
    for given, table in tables.items():
        stem = name = _NOT_IN_NAMES.sub("_", given)[:_LONGEST_NAME]
        count = 1
        for first in range(0, max(len(table), 1), _MOST_ROWS):
            while name.lower() in taken:
                count += 1
                name = f"{stem[: _LONGEST_NAME - 4]} {count}"
            taken.add(name.lower())
            yield name, table.iloc[first : first + _MOST_ROWS]


def _fill(sheet: Worksheet, table: pd.DataFrame, style: Callable[..., Format]) -> None:
    looks = [number_format(str(name), values.infer_objects()) for name, values in table.items()]
    for column, (name, look) in enumerate(zip(map(str, table), looks, strict=True)):
        sheet.set_column(column, column, min(max(look.width, len(name)) + _MARGIN, _WIDEST))
        sheet.write_string(0, column, name, style(look.pattern, is_header=True))
    for row, cells in enumerate(table.itertuples(index=False), 1):
        for column, value in enumerate(cells):
            _write(sheet, row, column, value, style(looks[column].pattern_for(value)))
    sheet.freeze_panes(1, 1)
    if len(table.columns):
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)


def _write(sheet: Worksheet, row: int, column: int, value: object, style: Format) -> None:
    """Each type by its own method, because the general one would read text as a formula."""
    if isinstance(value, dt.date) and value is not pd.NaT and not getattr(value, "tzinfo", None):
        sheet.write_datetime(row, column, value, style)
        return
    cell = plain(value)
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell, style)
    elif isinstance(cell, int | float):
        sheet.write_number(row, column, cell, style)
    elif isinstance(cell, dict | list):
        sheet.write_string(row, column, json.dumps(cell), style)
    elif cell not in (None, ""):
        sheet.write_string(row, column, str(cell), style)

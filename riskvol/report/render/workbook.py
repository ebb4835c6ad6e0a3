"""Tables as an Excel workbook, in which text stays text."""

import datetime as dt
import io
import json
from collections.abc import Mapping

import pandas as pd
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from riskvol.errors import UsageError
from riskvol.report.render.export import plain

_MOST_ROWS = 1_048_575  # below the header
_NARROWEST, _WIDEST = 11, 60  # characters


def to_xlsx(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table, under its name."""
    for name, table in tables.items():
        if len(table) > _MOST_ROWS:
            raise UsageError(
                f"The {name} table has {len(table):,} rows, and a sheet holds {_MOST_ROWS:,}. Write it as .csv."
            )
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, (header, values) in enumerate(table.items()):
                sheet.set_column(column, column, _width(str(header), values))
                sheet.write_string(0, column, str(header), bold)
            for row, cells in enumerate(table.itertuples(index=False), 1):
                for column, value in enumerate(cells):
                    _write(sheet, row, column, value, day)
    return content.getvalue()


def _width(header: str, values: pd.Series) -> int:
    texts = [header, *(each for each in values.head(100) if isinstance(each, str))]
    return min(max(_NARROWEST, *map(len, texts)) + 1, _WIDEST)


def _write(sheet: Worksheet, row: int, column: int, value: object, day: Format) -> None:
    """Each type by its own method, because the general one would read text as a formula."""
    if isinstance(value, dt.date) and value is not pd.NaT and not getattr(value, "tzinfo", None):
        sheet.write_datetime(row, column, value, day)
        return
    cell = plain(value)
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, int | float):
        sheet.write_number(row, column, cell)
    elif isinstance(cell, dict | list):
        sheet.write_string(row, column, json.dumps(cell))
    elif cell is not None:
        sheet.write_string(row, column, str(cell))

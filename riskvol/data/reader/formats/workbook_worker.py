"""Run as a script: a workbook on stdin becomes JSON on stdout.

The parser is native code that aborts when a damaged or enormous sheet exhausts memory, so it gets
a process of its own, with a cap.
"""

import contextlib
import datetime as dt
import io
import json
import sys

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MEMORY_BYTES = 4 * 2**30

Sheets = dict[str, list[list[str | float]]]


def _plain(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value.isoformat() if isinstance(value, dt.date) else str(value)


def _with_calamine(content: bytes, max_cells: int) -> tuple[int, Sheets]:
    """The number of cells, and the sheets that fit within the limit."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = {}
    cells = 0
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = workbook.get_sheet_by_name(about.name)
            cells += sheet.total_height * sheet.total_width
            if cells <= max_cells and sheet.height:
                sheets[about.name] = [
                    list(map(_plain, row)) for row in sheet.to_python(skip_empty_area=False)
                ]
    return cells, sheets


def _with_xlrd(content: bytes, max_cells: int) -> tuple[int, Sheets]:
    """For .xls files that bend the format's rules, as some vendors' own writers do."""
    import xlrd  # few workbooks need it

    workbook = xlrd.open_workbook(file_contents=content, logfile=sys.stderr)

    def plain(cell: xlrd.sheet.Cell) -> str | float:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _plain(xlrd.xldate_as_datetime(cell.value, workbook.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return _plain(bool(cell.value))
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else _plain(cell.value)

    sheets = {}
    cells = 0
    for sheet in workbook.sheets():
        if not sheet.visibility:  # 0 stands for visible
            cells += sheet.nrows * sheet.ncols
            if cells <= max_cells and sheet.nrows:
                sheets[sheet.name] = [list(map(plain, row)) for row in sheet.get_rows()]
    return cells, sheets


def main(max_cells: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource  # Windows has none

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    content = sys.stdin.buffer.read()
    try:
        cells, sheets = _with_calamine(content, max_cells)
    except CalamineError:
        cells, sheets = _with_xlrd(content, max_cells)
    sys.stdout.write(json.dumps({"cells": cells, "sheets": sheets}))


if __name__ == "__main__":
    main(int(sys.argv[1]))

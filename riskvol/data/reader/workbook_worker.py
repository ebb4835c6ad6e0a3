"""Run as a script: a workbook on stdin becomes JSON on stdout.

The parser is native code that aborts when a damaged or enormous sheet exhausts memory, so it gets
a process of its own, with a cap.
"""

import contextlib
import datetime as dt
import io
import json
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MEMORY_BYTES = 4 * 2**30


def _plain(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value.isoformat() if isinstance(value, dt.date) else str(value)


def main(max_cells: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets, cells = {}, 0
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            sheet = workbook.get_sheet_by_name(about.name)
            cells += sheet.total_height * sheet.total_width
            if cells <= max_cells and sheet.height:
                sheets[about.name] = [
                    list(map(_plain, row)) for row in sheet.to_python(skip_empty_area=False)
                ]
    sys.stdout.write(json.dumps({"cells": cells, "sheets": sheets}))


if __name__ == "__main__":
    main(int(sys.argv[1]))

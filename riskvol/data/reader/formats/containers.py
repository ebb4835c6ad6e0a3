"""Tells a file's format from its first bytes, never from its name, and opens it."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import IO

import pyarrow
import pyarrow.compute

from riskvol.data.reader.arrow import ArrowCells, ArrowRows, as_cell
from riskvol.data.reader.formats.markup import is_markup, markup_sheets
from riskvol.data.reader.formats.text import decoded, split_text, text_sheet
from riskvol.data.reader.sheet import MAX_CELLS, MAX_UNPACKED_BYTES, Sheet, require_size
from riskvol.errors import DataError, SourceError

_COMPRESSED: dict[bytes, tuple[str, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh9": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
# Excel 2 to 4, and simple exporters, write the records without a container.
_BARE_EXCEL = (
    b"\x09\x00\x04\x00",
    b"\x09\x02\x06\x00",
    b"\x09\x04\x06\x00",
    b"\x09\x08\x08\x00",
    b"\x09\x08\x10\x00",
)
_UNPACKING_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_MOST_LAYERS = 2  # a zip that a server has gzipped
_WORKBOOK_SECONDS = 120  # a damaged workbook can keep the parser busy for ever


def open_sheets(content: bytes, encoding: str | None) -> list[Sheet]:
    layers: list[str] = []
    while len(layers) < _MOST_LAYERS and (unpacked := _unpack(content)):
        layer, content = unpacked
        layers.append(layer)
    if content.startswith((_ZIP, _OLD_EXCEL, *_BARE_EXCEL)):
        kind = "workbook"
        sheets = _workbook(content)
    elif content.startswith(_PARQUET):
        kind = "Parquet"
        sheets = [_parquet(content)]
    else:
        kind, sheets = _from_text(content, encoding)
    facts = {"format": " in ".join([kind, *layers[::-1]])}
    return [
        replace(sheet, facts=facts | sheet.facts, plain_text=sheet.plain_text and not layers)
        for sheet in sheets
    ]


def _from_text(content: bytes, encoding: str | None) -> tuple[str, list[Sheet]]:
    text, encoding = decoded(content, encoding)
    kind = "HTML or XML" if is_markup(text) else "text"
    sheets = [text_sheet(text)] if kind == "text" else markup_sheets(text)
    return kind, [replace(each, facts={"encoding": encoding, **each.facts}) for each in sheets]


def _damaged(kind: str) -> SourceError:
    return SourceError(
        "incomplete", f"This {kind} file is damaged, half-written or encrypted. Save it again."
    )


def _unpack(content: bytes) -> tuple[str, bytes] | None:
    kind = "zip"
    try:
        for magic, (kind, opener) in _COMPRESSED.items():
            if content.startswith(magic):
                return kind, _read_limited(opener(io.BytesIO(content)))
        kind = "zip or workbook"
        return _from_zip(content) if content.startswith(_ZIP) else None
    except DataError:
        raise
    except _UNPACKING_ERRORS:
        raise _damaged(kind) from None


def _from_zip(content: bytes) -> tuple[str, bytes] | None:
    """The archive's only file; None for a workbook, which is a zip too."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    require_size(unpacked=sum(each.file_size for each in archive.infolist()))
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not name.startswith("__MACOSX")
    ]
    if {"[Content_Types].xml", "content.xml"} & set(names):
        return None
    if len(names) != 1:
        raise DataError(f"The archive holds {len(names)} files. Unpack the one with the prices.")
    return "zip", _read_limited(archive.open(names[0]))


def _read_limited(stream: io.BufferedIOBase | IO[bytes]) -> bytes:
    with stream:
        content = stream.read(MAX_UNPACKED_BYTES + 1)
    require_size(unpacked=len(content))
    return content


def _workbook(content: bytes) -> list[Sheet]:
    worker = Path(__file__).with_name("workbook_worker.py")
    command = [sys.executable, "-P", str(worker), str(MAX_CELLS)]
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=_WORKBOOK_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise SourceError(
            "too_large", "The workbook takes too long to open. Save the prices as CSV."
        ) from None
    if done.returncode:
        raise SourceError(
            "incomplete",
            "The workbook is damaged, half-written, encrypted or too large to open. Save the prices as CSV.",
        )
    answer = json.loads(done.stdout)
    require_size(cells=answer["cells"])
    sheets = []
    for name, rows in answer["sheets"].items():
        # CSV opened under another list separator ends up whole in the first column.
        pasted = all(len(row) == 1 and isinstance(row[0], str) for row in rows)
        sheet = split_text("\n".join(row[0] for row in rows)) if pasted else Sheet(rows)
        sheets.append(replace(sheet, name=name, facts={"sheet": name, **sheet.facts}))
    return sheets


def _parquet(content: bytes) -> Sheet:
    import pyarrow.parquet  # slow to load, and few files need it

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        about = file.metadata
        unpacked = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        require_size(about.num_rows, about.num_rows * about.num_columns, unpacked)
        table = file.read(use_threads=False)
        table.validate(full=True)
        columns = [ArrowCells(_plain_type(each)) for each in table.columns]
    except DataError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError, KeyError):
        raise _damaged("Parquet") from None
    return Sheet(ArrowRows(columns, [tuple(table.column_names)]) if columns else [])


def _plain_type(column: pyarrow.ChunkedArray) -> pyarrow.ChunkedArray | pyarrow.Array:
    """Raises for a value that Python cannot hold, which would otherwise fail much later."""
    if pyarrow.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pyarrow.types.is_temporal(column.type) and not pyarrow.types.is_duration(column.type):
        pyarrow.compute.min_max(column).as_py()
    elif (
        not (
            pyarrow.types.is_primitive(column.type)
            or column.type in (pyarrow.string(), pyarrow.large_string())
        )
        or column.type == pyarrow.float16()
        or pyarrow.types.is_duration(column.type)
    ):
        cells = list(map(as_cell, column.to_pylist()))
        numeric = any(isinstance(cell, float) for cell in cells)
        return pyarrow.array([cell if cell != "" else None for cell in cells] if numeric else cells)
    return column

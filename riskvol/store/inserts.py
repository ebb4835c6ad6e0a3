"""Many rows at once. SQLAlchemy and the drivers take longer over each than the database does."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any

import sqlalchemy as sa

Rows = Sequence[Mapping[str, Any]]
_MOST_SQLITE_VALUES = 999  # in a statement, before version 3.32


def insert_rows(connection: sa.Connection, table: sa.Table, rows: Rows) -> None:
    """All have the keys of the first."""
    if not rows:
        return
    columns = [table.c[name] for name in rows[0]]
    names = ", ".join(connection.dialect.identifier_preparer.quote(each.name) for each in columns)
    start = f"INSERT INTO {table.name} ({names})"
    if connection.dialect.name == "postgresql":
        unpacked = f"json_populate_recordset(NULL::{table.name}, %s::json)"
        try:
            packed = json.dumps(rows, default=_as_text, ensure_ascii=False, allow_nan=False)
        except ValueError:  # JSON has no infinity, which an unguarded model's loss may be
            connection.execute(table.insert(), rows)
        else:
            connection.exec_driver_sql(f"{start} SELECT {names} FROM {unpacked}", (packed,))
    else:
        # Many to a statement, since sqlite3 gives up the GIL, and queues for it, at each one.
        stored = list(zip(*(_as_stored(connection, each, rows) for each in columns), strict=True))
        marks = f"({', '.join('?' * len(columns))})"
        step = _MOST_SQLITE_VALUES // len(columns)
        for first in range(0, len(stored), step):
            some = stored[first : first + step]
            statement = f"{start} VALUES {', '.join([marks] * len(some))}"
            connection.exec_driver_sql(statement, tuple(chain.from_iterable(some)))


def _as_text(value: dt.date | bytes) -> str:
    return f"\\x{value.hex()}" if isinstance(value, bytes) else value.isoformat()


def _as_stored(connection: sa.Connection, column: sa.Column[Any], rows: Rows) -> list[Any]:
    name = column.name
    values = [row[name] for row in rows]
    convert = column.type.dialect_impl(connection.dialect).bind_processor(connection.dialect)
    if convert is None or isinstance(column.type, sa.Double):
        return values
    repeats = isinstance(values[0], dt.date)
    return list(map(lru_cache(convert) if repeats else convert, values))

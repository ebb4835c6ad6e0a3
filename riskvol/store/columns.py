"""Whole columns as numpy arrays. Every pass reads thousands of rows, and Row objects are slow."""

import functools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from riskvol.common.arrays import Floats
from riskvol.data.calendars.days import as_days

_POSTGRES_EPOCH = np.datetime64("2000-01-01")
Column = sa.ColumnClause[Any]
Columns = list[NDArray[Any]]  # the days, and then a column of floats for each number


def read_columns(
    connection: sa.Connection, key: Column, wanted: Collection[int], day: Column, *numbers: Column
) -> dict[int, Columns]:
    """For each `wanted` value of the column `key`: its rows' days in order, and their `numbers`.

    Those are floats, with NaN for NULL.
    """
    read = _packed if connection.dialect.name == "postgresql" else _row_by_row
    found = {}
    for value, (days, *columns) in read(connection, key, wanted, day, *numbers).items():
        order = np.argsort(days.view(np.int64), kind="stable")
        found[value] = [days[order], *(each[order] for each in columns)]
    return found


def _row_by_row(
    connection: sa.Connection, key: Column, wanted: Collection[int], day: Column, *numbers: Column
) -> dict[int, Columns]:
    found = {}
    for value in wanted:
        rows = connection.execute(sa.select(day, *numbers).where(key == value)).all()
        days, *values = zip(*rows, strict=True) if rows else [()] * (1 + len(numbers))
        found[value] = [as_days(days), *(np.array(each, float) for each in values)]
    return found


def _packed(
    connection: sa.Connection, key: Column, wanted: Collection[int], day: Column, *numbers: Column
) -> dict[int, Columns]:
    """Postgres joins each key's rows, in their binary form, into one string."""
    nan: sa.ColumnElement[float] = sa.literal_column("'NaN'")
    sent: list[sa.ColumnElement[bytes]] = [
        sa.func.date_send(day),
        *(sa.func.float8send(sa.func.coalesce(n, nan)) for n in numbers),
    ]
    row = functools.reduce(lambda left, right: left.op("||")(right), sent)
    keys = sa.func.unnest(sa.cast(list(wanted), sa.ARRAY(sa.Integer))).column_valued("wanted")
    joined = sa.select(sa.func.string_agg(row, sa.literal_column("''"))).where(key == keys)
    query = sa.select(keys, joined.correlate_except(key.table).scalar_subquery())
    layout = np.dtype([("", ">i4"), *[("", ">f8")] * len(numbers)])
    found = {}
    for value, packed in connection.execute(query):
        table = np.frombuffer(packed or b"", layout)
        days, *columns = (table[name] for name in layout.names or ())
        found[value] = [_POSTGRES_EPOCH + days, *(each.astype(float) for each in columns)]
    return found


def with_nulls(columns: Sequence[Floats]) -> list[list[float | None]]:
    """Rows of plain numbers, with None for NaN."""
    table = np.column_stack(columns)
    cells = table.astype(object)
    cells[np.isnan(table)] = None
    rows: list[list[float | None]] = cells.tolist()
    return rows


def without_nan(row: Mapping[str, Any]) -> dict[str, Any]:
    return {name: None if pd.isna(value) else value for name, value in row.items()}


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Plain Python rows, with dates for time stamps and None for what is missing."""
    dates = {name: each.dt.date for name, each in table.select_dtypes("datetime").items()}
    plain = table.assign(**dates).astype(object)
    rows: list[dict[str, Any]] = plain.where(plain.notna(), None).to_dict("records")
    return rows

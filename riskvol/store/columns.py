"""Whole columns as numpy arrays. Every pass reads thousands of rows, and Row objects are slow."""

import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from riskvol.common.arrays import Floats
from riskvol.data.calendars.days import as_days

_POSTGRES_EPOCH = np.datetime64("2000-01-01")
Key = TypeVar("Key")
Query = sa.Select[Any]
Columns = list[NDArray[Any]]  # the days, and then a column of floats for each number


def read_columns(
    connection: sa.Connection, key: sa.ColumnElement[Key], wanted: Collection[Key], query: Query
) -> dict[Key, Columns]:
    """For each `wanted` value of the column `key`: its rows of a query for a day and some numbers.

    They are in the order of the days. The numbers are floats, with NaN for NULL.
    """
    read = _packed if connection.dialect.name == "postgresql" else _row_by_row
    found = {}
    for value, (days, *columns) in read(connection, key, wanted, query):
        order = np.argsort(days.view(np.int64), kind="stable")
        found[value] = [days[order], *(each[order] for each in columns)]
    return found


def _row_by_row(
    connection: sa.Connection, key: sa.ColumnElement[Key], wanted: Collection[Key], query: Query
) -> Iterator[tuple[Key, Columns]]:
    for value in wanted:
        rows = connection.execute(query.where(key == value)).all()
        days, *values = zip(*rows, strict=True) if rows else [()] * len(query.selected_columns)
        yield value, [as_days(days), *(np.array(each, float) for each in values)]


def _packed(
    connection: sa.Connection, key: sa.ColumnElement[Key], wanted: Collection[Key], query: Query
) -> Iterator[tuple[Key, Columns]]:
    """Postgres joins each key's rows, in their binary form, into one string.

    It is asked for one key at a time, so it never plans to scan the rows of all.
    """
    day, *numbers = query.selected_columns
    nan: sa.ColumnElement[float] = sa.literal_column("'NaN'")
    sent: list[sa.ColumnElement[bytes]] = [
        sa.func.date_send(day),
        *(sa.func.float8send(sa.func.coalesce(n, nan)) for n in numbers),
    ]
    row = functools.reduce(lambda left, right: left.op("||")(right), sent)
    keys = sa.func.unnest(sa.cast(list(wanted), sa.ARRAY(key.type))).column_valued("wanted")
    joined = query.with_only_columns(sa.func.string_agg(row, sa.literal_column("''")))
    of_key = joined.where(key == keys).correlate_except(*query.get_final_froms())
    layout = np.dtype([("", ">i4"), *[("", ">f8")] * len(numbers)])
    of_all = sa.select(keys, of_key.scalar_subquery()).execution_options(riskvol_binary=True)
    for value, packed in connection.execute(of_all):
        table = np.frombuffer(packed or b"", layout)
        days, *columns = (table[name] for name in layout.names or ())
        yield value, [_POSTGRES_EPOCH + days, *(each.astype(float) for each in columns)]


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

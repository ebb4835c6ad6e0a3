"""Issued forecasts. Rows are only ever added."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from riskvol.arrays import Days
from riskvol.store import indices, tables
from riskvol.store.columns import read_columns

Rows = list[dict[str, Any]]
_PROFILE_COLUMNS = ("as_of", "revision", "horizon", "profile")


@dataclass(frozen=True)
class Issued:
    revision: int
    window_hash: str


def issued_days(connection: sa.Connection, model_id: int) -> Days:
    column = tables.forecasts.c
    return read_columns(
        connection, sa.select(column.as_of).distinct().where(column.model_id == model_id)
    )[0]


def current_revisions(connection: sa.Connection, model_id: int) -> dict[dt.date, Issued]:
    column = tables.forecasts.c
    query = sa.select(column.as_of, column.revision, column.window_hash).distinct()
    rows = connection.execute(query.where(column.model_id == model_id).order_by(column.revision))
    return {row.as_of: Issued(row.revision, row.window_hash) for row in rows}


def add(
    connection: sa.Connection, index_id: int, model_id: int, forecasts: Rows, members: Rows
) -> int:
    """Insert the forecasts that no one else has, with their members; return how many days."""
    indices.lock(connection, index_id)
    column, days = tables.forecasts.c, [row["as_of"] for row in forecasts]
    query = sa.select(column.as_of, column.revision).where(
        column.model_id == model_id, column.as_of.between(min(days), max(days))
    )
    taken = {(row.as_of, row.revision) for row in connection.execute(query)}
    profiles = {
        (row["as_of"], row["revision"], row["horizon"]): packed
        for row in forecasts
        if (packed := row.pop("profile"))
    }
    profile_rows = [
        dict(zip(_PROFILE_COLUMNS, (*key, packed), strict=True)) for key, packed in profiles.items()
    ]
    for table, rows in (
        (tables.forecasts, forecasts),
        (tables.profiles, profile_rows),
        (tables.members, members),
    ):
        fresh = [
            {"model_id": model_id, **row}
            for row in rows
            if (row["as_of"], row["revision"]) not in taken
        ]
        if fresh:
            connection.execute(table.insert(), fresh)
    return len({(row["as_of"], row["revision"]) for row in forecasts} - taken)


def has_any(connection: sa.Connection, model_id: int) -> bool:
    column = tables.forecasts.c
    return bool(connection.scalar(sa.select(sa.exists().where(column.model_id == model_id))))

"""Stored prices, and the record of every change to them."""

import datetime as dt

import sqlalchemy as sa

from riskvol.data.history import History, Merge
from riskvol.store import tables
from riskvol.store.columns import read_columns


def load(connection: sa.Connection, index_id: int) -> History:
    column = tables.closes.c
    query = sa.select(column.day, column.close, column.log_return).where(
        column.index_id == index_id
    )
    return History(*read_columns(connection, query))


def last_day(connection: sa.Connection, index_id: int) -> dt.date | None:
    column = tables.closes.c
    return connection.scalar(sa.select(sa.func.max(column.day)).where(column.index_id == index_id))


def save(
    connection: sa.Connection, index_id: int, old: History, merge: Merge, now: dt.datetime
) -> None:
    """Rewrite from the first row that differs, which on most days is a single insert."""
    new, column = merge.history, tables.closes.c
    first = old.rows_in_common(new)
    if first < len(old):
        connection.execute(
            tables.closes.delete().where(column.index_id == index_id, column.ordinal >= first)
        )
    rows = [
        {
            "index_id": index_id,
            "day": day,
            "ordinal": ordinal,
            "close": close,
            "log_return": log_return if ordinal else None,
        }
        for ordinal, (day, close, log_return) in enumerate(
            zip(
                new.days[first:].tolist(),
                new.closes[first:].tolist(),
                new.returns[first:].tolist(),
                strict=True,
            ),
            start=first,
        )
    ]
    if rows:
        connection.execute(tables.closes.insert(), rows)
    if merge.changes:
        changes = [
            {"index_id": index_id, "noticed_at": now, **each._asdict()} for each in merge.changes
        ]
        connection.execute(tables.restatements.insert(), changes)

"""Stored prices, and the record of every change to them."""

import datetime as dt
from collections.abc import Collection, Mapping

import pandas as pd
import sqlalchemy as sa

from riskvol.data.calendars.days import labels_of
from riskvol.data.history.closes import Bars, History, Merge
from riskvol.store import tables
from riskvol.store.columns import read_columns, with_nulls
from riskvol.store.inserts import insert_rows

_NUMBERS = ("close", "log_return", "high", "low", "true_range")
_BAR = ["close", "high", "low"]
_close = tables.closes.c
_waiting = tables.waiting.c


def load_all(connection: sa.Connection, index_ids: Collection[int]) -> dict[int, History]:
    query = sa.select(_close.day, *_close[_NUMBERS])
    found = read_columns(connection, _close.index_id, index_ids, query)
    return {
        index_id: History(days, closes, returns, Bars(*bars))
        for index_id, (days, closes, returns, *bars) in found.items()
    }


def load(connection: sa.Connection, index_id: int) -> History:
    return load_all(connection, [index_id])[index_id]


def save(
    connection: sa.Connection, merges: Mapping[int, tuple[History, Merge]], now: dt.datetime
) -> None:
    """For each index its old history and the merge. On most days that comes to a single insert."""
    rows = []
    changes = []
    for index_id, (old, merge) in merges.items():
        new = merge.history
        first = old.rows_in_common(merge.history)
        if first < len(old):
            stale = _close.index_id == index_id, _close.ordinal >= first
            connection.execute(tables.closes.delete().where(*stale))
        numbers = with_nulls([each[first:] for each in new.columns()])
        days = new.days[first:].tolist()
        for ordinal, (day, row) in enumerate(zip(days, numbers, strict=True), first):
            values = dict(zip(_NUMBERS, row, strict=True))
            rows.append({"index_id": index_id, "day": day, "ordinal": ordinal, **values})
        changes += [
            {"index_id": index_id, "noticed_at": now, **each._asdict()} for each in merge.changes
        ]
    insert_rows(connection, tables.closes, rows)
    insert_rows(connection, tables.restatements, changes)


def load_waiting(connection: sa.Connection, index_ids: Collection[int]) -> dict[int, pd.DataFrame]:
    """The bars behind a blocking hold, of those indices that have any."""
    query = sa.select(_waiting.day, *_waiting[tuple(_BAR)])
    found = read_columns(connection, _waiting.index_id, index_ids, query)
    return {
        index_id: pd.DataFrame(dict(zip(_BAR, bars, strict=True)), labels_of(days))
        for index_id, (days, *bars) in found.items()
        if len(days)
    }


def save_waiting(connection: sa.Connection, index_id: int, bars: pd.DataFrame | None) -> None:
    connection.execute(tables.waiting.delete().where(_waiting.index_id == index_id))
    if bars is not None:
        numbers = with_nulls([bars[name].to_numpy() for name in _BAR])
        rows = [
            {"index_id": index_id, "day": day, **dict(zip(_BAR, row, strict=True))}
            for day, row in zip(bars.index.date, numbers, strict=True)
        ]
        insert_rows(connection, tables.waiting, rows)

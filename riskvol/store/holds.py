"""Closes that are held back, and decisions about them."""

import datetime as dt
from collections.abc import Collection
from typing import Any

import sqlalchemy as sa

from riskvol.data.checks.findings import (
    BLOCKS,
    PENDING,
    SUMMARIES,
    Decision,
    Finding,
    FindingKind,
    Ruling,
)
from riskvol.data.history.closes import Merge
from riskvol.store import tables

_hold = tables.holds.c


def load_all(
    connection: sa.Connection, index_ids: Collection[int]
) -> dict[int, dict[dt.date, Decision]]:
    query = sa.select(_hold.index_id, _hold.day, *(_hold[name] for name in Decision._fields))
    found: dict[int, dict[dt.date, Decision]] = {index_id: {} for index_id in index_ids}
    for index_id, day, ruling, close, factor, kind in connection.execute(
        query.where(_hold.index_id.in_(index_ids))
    ):
        found[index_id][day] = Decision(Ruling(ruling), close, factor, FindingKind(kind))
    return found


def load(connection: sa.Connection, index_id: int) -> dict[dt.date, Decision]:
    return load_all(connection, [index_id])[index_id]


def forget_all(connection: sa.Connection, index_id: int) -> None:
    connection.execute(tables.holds.delete().where(_hold.index_id == index_id))


def replace(
    connection: sa.Connection,
    index_id: int,
    known: dict[dt.date, Decision],
    held: list[Finding],
    merge: Merge,
    now: dt.datetime,
) -> list[Finding]:
    """Make `held` the pending holds, forgetting those that the vendor has corrected; return the new."""
    own = _hold.index_id == index_id
    if known:
        connection.execute(tables.holds.delete().where(own, _hold.decision == PENDING.value))
        rescale(connection, index_id, merge)
    for each in held:
        put(connection, index_id, each, PENDING, now)
    # A close that was in use and is now held back, or the reverse, is news again.
    pending = {
        (day, each.kind in SUMMARIES) for day, each in known.items() if each.decision == PENDING
    }
    return [each for each in held if (each.day, each.kind in SUMMARIES) not in pending]


def rescale(connection: sa.Connection, index_id: int, merge: Merge) -> None:
    """Keep the closes that were decided on in the unit of the stored ones."""
    own = tables.holds.update().where(_hold.index_id == index_id)
    if merge.factor != 1:
        connection.execute(own.values(close=_hold.close * merge.factor))
    for day, factor in merge.splits:
        connection.execute(own.where(_hold.day < day).values(close=_hold.close * factor))


def put(
    connection: sa.Connection, index_id: int, finding: Finding, decision: str, now: dt.datetime
) -> None:
    connection.execute(
        tables.holds.delete().where(_hold.index_id == index_id, _hold.day == finding.day)
    )
    row = {
        "index_id": index_id,
        "day": finding.day,
        "close": finding.close,
        "kind": str(finding.kind),
        "blocking": finding.action == BLOCKS,
        "message": finding.message,
        "decision": str(decision),
        "changed_at": now,
    }
    connection.execute(tables.holds.insert(), row)


def decide(
    connection: sa.Connection,
    index_id: int,
    day: dt.date,
    decision: str,
    now: dt.datetime,
    factor: float | None,
) -> None:
    row = tables.holds.update().where(_hold.index_id == index_id, _hold.day == day)
    connection.execute(row.values(decision=str(decision), changed_at=now, factor=factor))


def listing(connection: sa.Connection, index_ids: list[int]) -> sa.Result[Any]:
    columns = (_hold.day, _hold.close, _hold.kind, _hold.blocking, _hold.decision, _hold.message)
    query = sa.select(tables.indices.c.name.label("index_name"), *columns).join(tables.holds)
    return connection.execute(
        query.where(_hold.index_id.in_(index_ids)).order_by("index_name", _hold.day)
    )

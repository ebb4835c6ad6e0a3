"""Closes that are held back, and decisions about them."""

import datetime as dt
from typing import Any

import sqlalchemy as sa

from riskvol.data.checks import BLOCKS, Finding
from riskvol.data.history import Merge
from riskvol.data.screening import PENDING, Decision
from riskvol.store import tables

_hold = tables.holds.c


def load(connection: sa.Connection, index_id: int) -> dict[dt.date, Decision]:
    rows = connection.execute(
        sa.select(_hold.day, _hold.decision, _hold.close).where(_hold.index_id == index_id)
    )
    return {day: Decision(decision, close) for day, decision, close in rows}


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
        connection.execute(tables.holds.delete().where(own, _hold.decision == PENDING))
        if merge.factor != 1:
            connection.execute(
                tables.holds.update().where(own).values(close=_hold.close * merge.factor)
            )
    for each in held:
        put(connection, index_id, each, PENDING, now)
    return [each for each in held if each.day not in known or known[each.day].decision != PENDING]


def put(
    connection: sa.Connection, index_id: int, finding: Finding, decision: str, now: dt.datetime
) -> None:
    connection.execute(
        tables.holds.delete().where(_hold.index_id == index_id, _hold.day == finding.day)
    )
    row = {**finding._asdict(), "index_id": index_id, "decision": decision, "changed_at": now}
    row["blocking"] = row.pop("action") == BLOCKS
    connection.execute(tables.holds.insert(), row)


def decide(
    connection: sa.Connection, index_id: int, day: dt.date, decision: str, now: dt.datetime
) -> None:
    row = tables.holds.update().where(_hold.index_id == index_id, _hold.day == day)
    connection.execute(row.values(decision=decision, changed_at=now))


def listing(connection: sa.Connection, index_ids: list[int]) -> sa.Result[Any]:
    columns = (_hold.day, _hold.close, _hold.kind, _hold.blocking, _hold.decision, _hold.message)
    query = sa.select(tables.indices.c.name.label("index_name"), *columns).join(tables.holds)
    return connection.execute(
        query.where(_hold.index_id.in_(index_ids)).order_by("index_name", _hold.day)
    )

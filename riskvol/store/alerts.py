"""The alert outbox. An alert is raised once by its key, and stays until it has been delivered."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import sqlalchemy as sa

from riskvol.store import tables
from riskvol.store.indices import insert_new
from riskvol.store.tracked import TrackedIndex

logger = logging.getLogger(__name__)
_alert = tables.alerts.c
_STILL_MISSED = dt.timedelta(days=14)


@dataclass(frozen=True)
class Alert:
    kind: str
    subject: str  # with the kind and the day, what makes it the same alert
    day: dt.date
    message: str  # without the index's name
    details: dict[str, Any] = field(default_factory=dict)


def announce(
    connection: sa.Connection, index: TrackedIndex, alert: Alert, now: dt.datetime
) -> None:
    """Queue it and log it, unless it has been raised before."""
    insert = insert_new(connection, tables.alerts).returning(_alert.id)
    message = f"{index.name}: {alert.message}"
    row = asdict(alert) | {"index_id": index.id, "message": message}
    if connection.execute(insert.values(raised_at=now, next_attempt=now), row).first():
        logger.info(message, extra={"event": "alert", "index": index.name, "kind": alert.kind})


def announce_change(
    connection: sa.Connection, index: TrackedIndex, alert: Alert, now: dt.datetime
) -> None:
    """For what may change several times in a day, and is news each time. Lock the index first."""
    same = _alert.index_id == index.id, _alert.kind == alert.kind, _alert.day == alert.day
    count = connection.execute(sa.select(sa.func.count()).where(*same)).scalar_one()
    announce(connection, index, replace(alert, subject=f"{alert.subject} #{count + 1}"), now)


def words_on_breaches(
    connection: sa.Connection, index_ids: Collection[int], first: dt.date, in_full: Collection[int]
) -> dict[tuple[int, str], dict[dt.date, sa.Row[Any]]]:
    """By index, model and day, the latest alert: from `first` on, or ever for those `in_full`."""
    query = sa.select(tables.alerts).where(
        _alert.index_id.in_(index_ids),
        _alert.kind.in_(["breach", "withdrawn"]),
        (_alert.day >= first) | _alert.index_id.in_(in_full),
    )
    found: dict[tuple[int, str], dict[dt.date, sa.Row[Any]]] = defaultdict(dict)
    for row in connection.execute(query.order_by(_alert.id)):
        if "model" in row.details:
            found[row.index_id, row.details["model"]][row.day] = row
    return found


def lock_waiting(connection: sa.Connection, most: int) -> list[sa.Row[Any]]:
    """The oldest that are not settled, each with its index's `name`."""
    query = (
        sa.select(tables.alerts, tables.indices.c.name)
        .join(tables.indices)
        .where(_alert.next_attempt.is_not(None))
        .order_by(_alert.id)
        .limit(most)
    )
    return list(connection.execute(query.with_for_update(of=tables.alerts)))


def update(connection: sa.Connection, ids: Collection[int], **values: object) -> None:
    connection.execute(tables.alerts.update().where(_alert.id.in_(ids)).values(values))


def note_attempt(
    connection: sa.Connection,
    ids: Collection[int],
    retry: dt.datetime | None,
    sent_at: dt.datetime | None,
) -> None:
    update(connection, ids, attempts=_alert.attempts + 1, next_attempt=retry, sent_at=sent_at)


def expire(connection: sa.Connection, before: dt.datetime) -> None:
    old = tables.alerts.update().where(_alert.next_attempt.is_not(None), _alert.raised_at < before)
    connection.execute(old.values(next_attempt=None))


def raised_after(connection: sa.Connection, moment: dt.datetime) -> list[sa.Row[Any]]:
    return list(connection.execute(sa.select(tables.alerts).where(_alert.raised_at > moment)))


def undelivered(connection: sa.Connection, now: dt.datetime) -> dict[int, int]:
    """By index, how many of its recent alerts the webhook failed on, or wait behind such a one."""
    unsent = _alert.sent_at.is_(None), _alert.raised_at > now - _STILL_MISSED
    failed = _alert.attempts > 0
    waiting = _alert.next_attempt.is_not(None)
    is_stuck = connection.scalar(sa.select(sa.exists().where(failed, waiting)))
    query = sa.select(_alert.index_id, sa.func.count()).group_by(_alert.index_id)
    rows = connection.execute(query.where(*unsent, failed | waiting if is_stuck else failed))
    return {row[0]: row[1] for row in rows}


def count_waiting(connection: sa.Connection) -> int:
    return connection.execute(
        sa.select(sa.func.count()).where(_alert.next_attempt.is_not(None))
    ).scalar_one()

"""The alert outbox. An alert is raised once by its key, and stays until it has been delivered."""

import datetime as dt
import logging
from dataclasses import asdict, dataclass, field
from typing import Any

import sqlalchemy as sa

from riskvol.store import tables
from riskvol.store.indices import TrackedIndex, insert_new

logger = logging.getLogger(__name__)
_alert = tables.alerts.c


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


def claim(connection: sa.Connection, now: dt.datetime, until: dt.datetime) -> sa.Row[Any] | None:
    """The oldest alert that is due, hidden from other senders until `until`."""
    row = connection.execute(
        sa.select(tables.alerts, tables.indices.c.name)
        .join(tables.indices)
        .where(_alert.next_attempt <= now)
        .order_by(_alert.id)
        .limit(1)
        .with_for_update(of=tables.alerts, skip_locked=True)
    ).first()
    if row is not None:
        update(connection, row.id, next_attempt=until, attempts=row.attempts + 1)
    return row


def update(connection: sa.Connection, alert_id: int, **values: dt.datetime | int | None) -> None:
    connection.execute(tables.alerts.update().where(_alert.id == alert_id).values(values))


def expire_untried(connection: sa.Connection, before: dt.datetime) -> None:
    old = tables.alerts.update().where(_alert.next_attempt < before, _alert.attempts == 0)
    connection.execute(old.values(next_attempt=None))


def count_waiting(connection: sa.Connection) -> int:
    return connection.execute(
        sa.select(sa.func.count()).where(_alert.next_attempt.is_not(None))
    ).scalar_one()

"""Undoes what was planned and said under a clock that was ahead."""

import datetime as dt
import logging

from riskvol.service.clock import Clock
from riskvol.service.stored.status import Health
from riskvol.store import alerts, indices, schedule
from riskvol.store.alerts import Alert
from riskvol.store.database import Database

logger = logging.getLogger(__name__)

_SKEW = dt.timedelta(minutes=5)  # between the machines that share a database


def come_back(database: Database, found: list[Health], clock: Clock, lease: dt.timedelta) -> None:
    """A pass or an alert that is dated in the future shows that such a clock was at work."""
    now = clock()
    with database.read() as transaction:
        postponed = schedule.planned_ahead(transaction, now + _SKEW, now + _SKEW + lease)
        early = alerts.raised_after(transaction, now + _SKEW)
    # After a suspend or a slow query, this daemon's own latest pass is ahead of `now`.
    is_stale = clock() > now + _SKEW
    if is_stale or not (postponed or early):
        return
    on_time = {each.tracked.id: each.tracked for each in found if not each.missing}
    with database.write() as transaction:
        for index_id in postponed:
            indices.make_due(transaction, index_id)
        schedule.end_leases(transaction, postponed)
        for alert in early:
            is_waiting = alert.next_attempt is not None
            changes = {"raised_at": now, "next_attempt": now if is_waiting else None}
            alerts.update(transaction, [alert.id], **changes)
            if alert.kind == "overdue" and alert.index_id in on_time:
                # Under another key, so that the day can still become overdue in earnest.
                alerts.update(transaction, [alert.id], subject=f"early {alert.id}")
                message = "no forecast is overdue after all: a clock was ahead."
                withdrawal = Alert(
                    "withdrawn", f"overdue {alert.id}", alert.day, message, {"kind": "overdue"}
                )
                alerts.announce(transaction, on_time[alert.index_id], withdrawal, now)
    logger.warning(
        f"A clock was ahead of this one. {len(postponed)} index(es) are due again.",
        extra={"event": "clock_stepped"},
    )

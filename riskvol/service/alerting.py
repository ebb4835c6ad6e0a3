"""Third step of a pass: decide what someone should be told."""

import datetime as dt
import logging
from collections.abc import Iterator

from riskvol.evaluation.coverage import BASEL_DAYS, zone
from riskvol.models.model import FALLBACK
from riskvol.store import alerts, indices, schedule, views
from riskvol.store.alerts import Alert
from riskvol.store.database import Database, Transaction
from riskvol.store.indices import TrackedIndex

logger = logging.getLogger(__name__)
_DAY, _STILL_NEWS = dt.timedelta(days=1), dt.timedelta(days=30)
# Holds 250 sessions of any exchange, or common ones of several.
_BASEL_SPAN = dt.timedelta(days=420)


def review(database: Database, index: TrackedIndex, last_close: dt.date, now: dt.datetime) -> None:
    """Raise alerts for what happened since the last review, whichever process made that one."""
    with database.write() as transaction:
        indices.lock(transaction, index.id)
        reviewed = schedule.state(transaction, index.id).reviewed_through
        if reviewed is not None and reviewed > last_close:
            return
        for model in index.active_models:
            found = list(_live_events(transaction, index, model.label, reviewed or last_close))
            if reviewed is not None and reviewed < last_close:
                found += _light_change(transaction, index, model.label, reviewed, last_close)
            for alert in found:
                announce(transaction, index.name, alert, now)
        schedule.mark_reviewed(transaction, index.id, last_close)


def look_back(
    database: Database, index: TrackedIndex, last_close: dt.date, now: dt.datetime
) -> None:
    """Breaches that corrected closes reveal, found before a new revision hides the live forecast."""
    with database.write() as transaction:
        indices.lock(transaction, index.id)
        reviewed = schedule.state(transaction, index.id).reviewed_through
        since = min(reviewed or last_close, last_close - _STILL_NEWS)
        for model in index.active_models:
            for alert in list(_live_events(transaction, index, model.label, since)):
                announce(transaction, index.name, alert, now)


def announce(transaction: Transaction, name: str, alert: Alert, now: dt.datetime) -> None:
    if alerts.raise_once(transaction, alert, now):
        logger.info(alert.message, extra={"event": "alert", "index": name, "kind": alert.kind})


def traffic_lights(
    transaction: Transaction, index: TrackedIndex, model: str, *days: dt.date
) -> Iterator[tuple[str, int, int]]:
    """Zone, hits and days at the index's highest level, over the 250 days up to each of `days`."""
    level = max(index.levels)
    rows = views.hits_by_day(
        transaction, index.name, model, level, min(days) - _BASEL_SPAN, max(days)
    )
    for day in days:
        recent = [hit for as_of, hit in rows if day - _BASEL_SPAN <= as_of < day][-BASEL_DAYS:]
        hits, known = recent.count(True), len(recent) - recent.count(None)
        yield zone(hits, known, level) if known else "", hits, known


def _live_events(
    transaction: Transaction, index: TrackedIndex, model: str, since: dt.date
) -> Iterator[Alert]:
    """Nobody relied on a backfilled forecast, so only live ones count. One breach a day is kept."""
    for row in views.outcomes(transaction, index.name, model, since - _DAY):
        if row.origin != "live":
            continue
        if row.hit:
            message = (
                f"{index.name}: the loss of {-row.realized:.2%} on {row.target_date} breached the "
                f"{row.level * 100:g}% VaR of {row.var:.2%} ({model})."
            )
            details = {"model": model, "level": row.level, "var": row.var, "realized": row.realized}
            yield Alert(index.id, "breach", model, row.target_date, message, details)
        if row.status == FALLBACK:
            message = f"{index.name}: the {model} forecast for {row.target_date} is a fallback ({row.reason})."
            yield Alert(index.id, "fallback", model, row.as_of, message, {"model": model})


def _light_change(
    transaction: Transaction, index: TrackedIndex, model: str, then: dt.date, now: dt.date
) -> Iterator[Alert]:
    (before, _, _), (after, hits, days) = traffic_lights(transaction, index, model, then, now)
    if before and after and before != after:
        message = (
            f"{index.name}: the traffic light of {model} went from {before} to {after} "
            f"({hits} breaches in {days} days)."
        )
        details = {"model": model, "from": before, "to": after, "hits": hits, "days": days}
        yield Alert(index.id, "traffic_light", model, now, message, details)

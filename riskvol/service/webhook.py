"""Delivers queued alerts to a URL, at least once each."""

import datetime as dt
import logging
import threading
from dataclasses import dataclass, field
from typing import Any

import httpx

from riskvol.errors import UsageError
from riskvol.service.clock import Clock
from riskvol.store import alerts
from riskvol.store.database import Database

logger = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10.0
_FIRST_RETRY, _LONGEST_RETRY = dt.timedelta(seconds=30), dt.timedelta(minutes=30)
# Alerts that waited this long for a webhook to be set up are history, not news.
_STALE = dt.timedelta(days=7)


@dataclass(frozen=True)
class Webhook:
    url: str = field(repr=False)

    def __post_init__(self) -> None:
        try:
            parsed = httpx.URL(self.url)
        except httpx.InvalidURL:
            parsed = httpx.URL()
        if parsed.scheme not in ("http", "https") or not parsed.host:
            raise UsageError("The webhook must be an http:// or https:// URL.")

    def deliver(self, database: Database, clock: Clock, stop: threading.Event) -> None:
        """Send what is due, oldest first, up to the first failure."""
        with database.write() as transaction:
            alerts.expire_untried(transaction, clock() - _STALE)
        while not stop.is_set():
            with database.write() as transaction:
                alert = alerts.claim(transaction, clock(), clock() + _FIRST_RETRY)
            if alert is None:
                return
            problem = self._post(alert)
            with database.write() as transaction:
                if problem:
                    wait = min(_FIRST_RETRY * 2 ** min(alert.attempts, 10), _LONGEST_RETRY)
                    alerts.update(transaction, alert.id, next_attempt=clock() + wait)
                else:
                    alerts.update(transaction, alert.id, next_attempt=None, sent_at=clock())
            if problem:
                logger.warning(f"The webhook failed: {problem}.", extra={"event": "webhook_failed"})
                return

    def _post(self, alert: Any) -> str:
        payload = {
            "id": alert.id,
            "kind": alert.kind,
            "index": alert.name,
            "day": alert.day.isoformat(),
            # Chat tools read these three as markup.
            "text": alert.message.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
            "details": alert.details,
            "raised_at": alert.raised_at.isoformat(),
        }
        headers = {"Idempotency-Key": f"riskvol-{alert.id}"}
        try:
            with httpx.stream(
                "POST", self.url, json=payload, headers=headers, timeout=_TIMEOUT_SECONDS
            ) as reply:
                return "" if reply.is_success else f"HTTP {reply.status_code}"
        except httpx.HTTPError as error:
            return type(error).__name__

"""Delivers queued alerts to a URL, at least once each."""

import datetime as dt
import logging
import threading
from dataclasses import dataclass, field

import httpx

from riskvol.data.sources.http import ProxySettingError, exchange
from riskvol.errors import UsageError, with_flags
from riskvol.service.clock import Clock
from riskvol.store import alerts
from riskvol.store.database import Database
from riskvol.store.views import Row

logger = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10.0
_FIRST_RETRY = dt.timedelta(seconds=30)
_LONGEST_RETRY = dt.timedelta(minutes=30)
_MOST_DOUBLINGS = 10
# Alerts that waited this long for a webhook to be set up are history, not news.
_STALE = dt.timedelta(days=7)
_HOSTS = {
    "hooks.slack.com": "slack",
    "webhook.office.com": "teams",
    "api.powerplatform.com": "teams",
}


@dataclass(frozen=True)
class Webhook:
    url: str = field(repr=False)
    format: str | None = None  # one of FORMATS; by default it follows from the host

    def __post_init__(self) -> None:
        try:
            parsed = httpx.URL(self.url)
        except httpx.InvalidURL:
            parsed = httpx.URL()
        if parsed.scheme not in ("http", "https") or not parsed.host:
            raise UsageError("The webhook must be an http:// or https:// URL.")
        if self.format not in (None, *FORMATS):
            raise UsageError(
                f"The webhook's format must be one of {', '.join(FORMATS)}; got {self.format!r}."
            )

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
                    wait = min(
                        _FIRST_RETRY * 2 ** min(alert.attempts, _MOST_DOUBLINGS), _LONGEST_RETRY
                    )
                    alerts.update(transaction, alert.id, next_attempt=clock() + wait)
                else:
                    alerts.update(transaction, alert.id, next_attempt=None, sent_at=clock())
            if problem:
                logger.warning(f"The webhook failed: {problem}.", extra={"event": "webhook_failed"})
                return

    def _post(self, alert: Row) -> str:
        payload = FORMATS[self.format or _format_of(httpx.URL(self.url).host)](alert)
        headers = {"Idempotency-Key": f"riskvol-{alert.id}"}
        try:
            return exchange(
                "POST", self.url, _TIMEOUT_SECONDS, _problem, json=payload, headers=headers
            )
        except ProxySettingError as error:
            return with_flags(error)
        except httpx.HTTPError as error:
            return type(error).__name__


def _problem(reply: httpx.Response) -> str:
    return "" if reply.is_success else f"HTTP {reply.status_code}"


def _format_of(host: str) -> str:
    for ending, name in _HOSTS.items():
        if f".{host}".endswith(f".{ending}"):
            return name
    return "json"


def _slack(alert: Row) -> dict[str, object]:
    """Slack reads these three characters as markup."""
    return {"text": alert.message.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")}


def _teams(alert: Row) -> dict[str, object]:
    """An Adaptive Card. A TextRun, unlike a TextBlock, is not read as Markdown."""
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [
            {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": alert.message}]}
        ],
    }
    attachment = {
        "contentType": "application/vnd.microsoft.card.adaptive",
        "contentUrl": None,
        "content": card,
    }
    return {"type": "message", "attachments": [attachment]}


def _json(alert: Row) -> dict[str, object]:
    return {
        "id": alert.id,
        "kind": alert.kind,
        "index": alert.name,
        "day": alert.day.isoformat(),
        **_slack(alert),  # chat tools take this field as it is
        "details": alert.details,
        "raised_at": alert.raised_at.isoformat(),
    }


FORMATS = {"json": _json, "slack": _slack, "teams": _teams}

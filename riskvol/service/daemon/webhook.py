"""Delivers queued alerts to a URL, at least once each."""

import datetime as dt
import logging
import threading
from dataclasses import dataclass, field
from typing import NamedTuple

import httpx

from riskvol.data.sources.http import ProxySettingError, exchange, retry_after
from riskvol.errors import UsageError, with_flags
from riskvol.service.clock import Clock
from riskvol.service.daemon.payloads import FORMATS, format_of
from riskvol.store import alerts
from riskvol.store.database import Database
from riskvol.store.views import Row

logger = logging.getLogger(__name__)

PAUSE_SECONDS = 1.0  # Slack takes one message a second
_TIMEOUT_SECONDS = 10.0
_FIRST_RETRY = dt.timedelta(seconds=30)
_LONGEST_RETRY = dt.timedelta(minutes=30)
_LONGEST_RETRY_AFTER = dt.timedelta(hours=6)
_MOST_DOUBLINGS = 10
_STALE = dt.timedelta(days=7)  # alerts that waited this long are history, not news
_MOST_ALONE = 10
_MOST_IN_DIGEST = 2000
# These answers are about the message, which must not hold up later ones for a week.
_REFUSALS = (400, 413, 422)
_MOST_REFUSALS = 5


class Problem(NamedTuple):
    text: str
    status: int = 0
    retry_after: float = 0.0  # seconds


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
        """Send what waits, oldest first, up to the first failure or digest."""
        with database.write() as transaction:
            alerts.expire(transaction, clock() - _STALE)
        # The claim is held through the pause, so that several daemons keep the pace together.
        while batch := _claim(database, clock()):
            if stop.wait(PAUSE_SECONDS):
                with database.write() as transaction:
                    alerts.update(transaction, [each.id for each in batch], next_attempt=clock())
                return
            problem = self._post(batch)
            _record(database, batch, problem, clock())
            if problem or len(batch) > 1:  # on a bad day, let the next digest fill
                return

    def _post(self, batch: list[Row]) -> Problem | None:
        payload = FORMATS[self.format or format_of(httpx.URL(self.url).host)](batch)
        ends = dict.fromkeys(str(each.id) for each in (batch[0], batch[-1]))
        headers = {"Idempotency-Key": "-".join(["riskvol", *ends])}
        try:
            return exchange(
                "POST", self.url, _TIMEOUT_SECONDS, _problem, json=payload, headers=headers
            )
        except ProxySettingError as error:
            return Problem(with_flags(error))
        except httpx.HTTPError as error:
            return Problem(type(error).__name__)


def _problem(reply: httpx.Response) -> Problem | None:
    if reply.is_success:
        return None
    return Problem(f"HTTP {reply.status_code}", reply.status_code, retry_after(reply))


def _claim(database: Database, now: dt.datetime) -> list[Row]:
    """The next message's alerts. While any is being sent or waits for a retry, all others wait too."""
    with database.write() as transaction:
        waiting = alerts.lock_waiting(transaction, _MOST_IN_DIGEST)
        latest = now + _LONGEST_RETRY_AFTER  # any later time is from a clock that was ahead
        if any(max(now, each.raised_at) < each.next_attempt <= latest for each in waiting):
            return []
        batch = waiting if len(waiting) > _MOST_ALONE else waiting[:1]
        if batch:
            alerts.update(transaction, [each.id for each in batch], next_attempt=now + _FIRST_RETRY)
    return batch


def _record(
    database: Database, batch: list[Row], problem: Problem | None, now: dt.datetime
) -> None:
    attempts = 1 + max(each.attempts for each in batch)
    retry = _retry_time(problem, attempts, now) if problem else None
    with database.write() as transaction:
        alerts.note_attempt(
            transaction, [each.id for each in batch], retry, sent_at=None if problem else now
        )
    if problem:
        outlook = f"It is tried again at {retry:%H:%M:%S}" if retry else "That message is given up"
        logger.warning(
            f"The webhook failed: {problem.text}. {outlook}.", extra={"event": "webhook_failed"}
        )


def _retry_time(problem: Problem, attempts: int, now: dt.datetime) -> dt.datetime | None:
    if problem.status in _REFUSALS and attempts >= _MOST_REFUSALS:
        return None
    if problem.retry_after:
        seconds = min(problem.retry_after, _LONGEST_RETRY_AFTER.total_seconds())
        return now + dt.timedelta(seconds=seconds)
    if problem.status == httpx.codes.GONE:
        return now + _LONGEST_RETRY
    doubling: int = 2 ** min(attempts - 1, _MOST_DOUBLINGS)
    return now + min(_FIRST_RETRY * doubling, _LONGEST_RETRY)

"""The long-running service.

The scheduler only wakes it. Each wake-up asks the database what is due, so a missed or doubled
one, a clock change, a suspend or a restart can delay a forecast but never lose or repeat it.
"""

import datetime as dt
import logging
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import cast

from apscheduler.schedulers.background import BackgroundScheduler

from riskvol.defaults import DEFAULT_GRACE, DEFAULT_POLL, DEFAULT_TIMEOUT
from riskvol.errors import RiskvolError, StoreError
from riskvol.forecasting.executors import Executor
from riskvol.service import alerting
from riskvol.service.clock import Clock, utc_now
from riskvol.service.crew import MOST_JOBS, Crew, Job
from riskvol.service.daily_pass import DailyPass
from riskvol.service.monitoring import Metrics
from riskvol.service.status import survey
from riskvol.service.webhook import Webhook
from riskvol.store import schedule
from riskvol.store.alerts import Alert
from riskvol.store.database import Database

logger = logging.getLogger(__name__)

_LEASE_IN_POLLS, _SHORTEST_LEASE_SECONDS = 4, 2.0
_OVERDUE_CHECK_IN_POLLS = 6
_SHUTDOWN_SECONDS = 5.0


class Daemon:
    def __init__(
        self,
        database: Database,
        executor: Executor,
        *,
        poll: float = DEFAULT_POLL,
        timeout: float = DEFAULT_TIMEOUT,
        grace: float = DEFAULT_GRACE,
        webhook: Webhook | None = None,
        report: Path | None = None,
        clock: Clock = utc_now,
    ) -> None:
        """`poll` and `timeout` are in seconds, `grace` in minutes."""
        self._database, self._clock, self._grace, self._webhook = database, clock, grace, webhook
        self._poll, self._report = poll, report
        self._reported_run = 0
        self._lease = dt.timedelta(seconds=max(_LEASE_IN_POLLS * poll, _SHORTEST_LEASE_SECONDS))
        self._pass = DailyPass(database, executor, clock, timeout)
        self._crew = Crew(executor.jobs)
        self._chores = Crew(1)  # slow work that must not delay a stop
        self._scheduler = BackgroundScheduler(timezone=dt.UTC)
        self._last_heartbeat = time.monotonic()
        self._database_problem = ""
        self.metrics = Metrics(database, clock, grace)

    def start(self) -> None:
        duties = [
            (self._dispatch, 1),
            (self._heartbeat, 1),
            (self._raise_overdue, _OVERDUE_CHECK_IN_POLLS),
        ]
        if self._webhook:
            duties.append(
                (partial(self._webhook.deliver, self._database, self._clock, self._crew.stop), 1)
            )
        if self._report:
            duties.append((self._refresh_report, 1))
        for duty, polls in duties:
            self._scheduler.add_job(
                partial(self._attempt, duty),
                "interval",
                seconds=polls * self._poll,
                next_run_time=utc_now(),
                coalesce=True,
                misfire_grace_time=None,
            )
        self._scheduler.start()
        logger.info(
            "Started.",
            extra={
                "event": "started",
                "runner": self._pass.runner,
                "database": self._database.description,
            },
        )

    def stop(self) -> None:
        """Let batches under way commit, abandon downloads, and hand back the leases."""
        self._crew.stop.set()
        self._scheduler.shutdown(wait=True)
        self._crew.wait_until_idle(_SHUTDOWN_SECONDS)
        self._attempt(self._release_leases)
        logger.info("Stopped.", extra={"event": "stopped"})

    def problem(self) -> str:
        """Why the daemon is unhealthy, or "". A failing source is no fault of the daemon's."""
        if self._database_problem:
            return "the database does not answer"
        if time.monotonic() - self._last_heartbeat > max(60.0, self._lease.total_seconds()):
            return "the scheduler has stalled"
        return ""

    def _attempt(self, duty: Callable[[], None]) -> None:
        try:
            duty()
        except StoreError as error:
            if not self._database_problem:
                logger.error(str(error), extra={"event": "database_failed"})
            self._database_problem = str(error)
        except Exception:
            logger.exception("Unexpected error.", extra={"event": "internal_error"})

    def _running(self) -> list[int]:
        return cast(list[int], self._crew.running())

    def _dispatch(self) -> None:
        while self._crew.wait_for_room():
            now, running = self._clock(), self._running()
            # Sources that keep hanging may fill only half of the crew.
            retries = len(running) < MOST_JOBS // 2
            with self._database.write() as transaction:
                index_id = schedule.claim(
                    transaction, self._pass.runner, now, now + self._lease, running, retries
                )
            if index_id is None:
                return
            self._crew.start(index_id, partial(self._work, index_id))

    def _work(self, index_id: int, job: Job) -> None:
        self._attempt(partial(self._update, index_id, job))

    def _update(self, index_id: int, job: Job) -> None:
        started = time.monotonic()
        result = self._pass.update(index_id, job)
        seconds = time.monotonic() - started
        self.metrics.record(result, seconds)
        fields = {"event": "pass", **asdict(result), "seconds": round(seconds, 3)}
        fields["index"] = fields.pop("index_name")
        message = fields.pop("message")
        logger.log(logging.ERROR if result.failure else logging.INFO, message, extra=fields)

    def _heartbeat(self) -> None:
        with self._database.write() as transaction:
            schedule.renew(
                transaction, self._pass.runner, self._running(), self._clock() + self._lease
            )
        if self._database_problem:
            logger.info("The database answers again.", extra={"event": "database_recovered"})
        self._database_problem, self._last_heartbeat = "", time.monotonic()

    def _refresh_report(self) -> None:
        """Once the passes of the moment are over, whichever daemon made them."""
        with self._database.read() as transaction:
            newest = schedule.last_productive_run(transaction, self._reported_run)
        if (
            newest > self._reported_run
            and not self._running()
            and "report" not in self._chores.running()
        ):
            self._reported_run = newest
            self._chores.start("report", lambda _: self._attempt(self._write_report))

    def _write_report(self) -> None:
        from riskvol.service.reporting import write_report

        try:
            write_report(self._database, cast(Path, self._report))
        except RiskvolError as error:
            logger.error(str(error), extra={"event": "report_failed"})
        else:
            logger.info(f"Wrote {self._report}.", extra={"event": "report"})

    def _release_leases(self) -> None:
        with self._database.write() as transaction:
            schedule.release(transaction, self._pass.runner)

    def _raise_overdue(self) -> None:
        """One alert for each gap, and only once a pass has tried and failed to fill it."""
        now = self._clock()
        with self._database.read() as transaction:
            found = survey(transaction, now, self._grace)
        for health in found:
            index, standing = health.index, health.standing
            if health.missing is None or not standing.attempts:
                continue
            if standing.next_run is None or standing.next_run <= now:
                continue
            cause = standing.last_error or "the source has no such close."
            message = (
                f"{index.name}: the forecast from the close of {health.missing} is overdue: {cause}"
            )
            # Without any forecast the missing day moves on daily, but it is still the same gap.
            day = health.missing if standing.last_forecast else standing.last_close or dt.date.min
            with self._database.write() as transaction:
                alert = Alert(index.id, "overdue", "", day, message)
                alerting.announce(transaction, index.name, alert, now)

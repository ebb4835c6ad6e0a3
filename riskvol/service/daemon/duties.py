"""The long-running service.

The scheduler only wakes it. Each wake-up asks the database what is due, so a missed or doubled
one, a clock change, a suspend or a restart can delay a forecast but never lose or repeat it.
"""

import contextlib
import datetime as dt
import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import cast

from apscheduler.schedulers.background import BackgroundScheduler

from riskvol.common.deadline import in_background, within
from riskvol.errors import RiskvolError, StoreError, with_flags
from riskvol.forecasting.executors import Executor
from riskvol.options.defaults import DEFAULT_GRACE, DEFAULT_POLL, DEFAULT_TIMEOUT
from riskvol.service.clock import Clock, utc_now
from riskvol.service.daemon.monitoring import Metrics
from riskvol.service.daemon.overdue import OverdueWatch
from riskvol.service.daemon.webhook import Webhook
from riskvol.service.daily_pass.feed import PassResult
from riskvol.service.daily_pass.running import prune_log
from riskvol.service.daily_pass.steps import GROUP_SIZE, DailyPass
from riskvol.service.daily_pass.worker_pool import MOST_JOBS, Job, WorkerPool
from riskvol.service.stored.status import survey
from riskvol.store import schedule
from riskvol.store.database import Database
from riskvol.store.text import Cause

logger = logging.getLogger(__name__)

_LEASE_IN_POLLS = 4
_SHORTEST_LEASE_SECONDS = 2.0
_WATCH_IN_POLLS = 6
_PRUNE_SECONDS = 3600.0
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
        keep_log: int | None = None,
        brief: bool = False,
    ) -> None:
        """`poll` and `timeout` are in seconds, `grace` in minutes, and `keep_log` in days."""
        self._database = database
        self._clock = clock
        self._grace = grace
        self._webhook = webhook
        self._poll = poll
        self._report = report
        self._keep_log = keep_log
        self._brief = brief
        self._reported_run: int | None = None  # until the first report
        self._lease = dt.timedelta(seconds=max(_LEASE_IN_POLLS * poll, _SHORTEST_LEASE_SECONDS))
        self._pass = DailyPass(database, executor, clock, timeout)
        self._workers = WorkerPool(executor.jobs)
        self._chores: dict[Callable[[], None], Future[None]] = {}  # each duty's latest turn
        self._scheduler = BackgroundScheduler(timezone=dt.UTC)
        self._last_heartbeat = time.monotonic()
        self._database_problem = ""
        self._state_lock = threading.Lock()
        self._claimed: set[int] = set()
        self._unwritable: set[int] = set()  # indices whose last pass the database failed
        self._overdue = OverdueWatch(database)
        self.metrics = Metrics(database, clock, grace)

    def start(self) -> None:
        duties: dict[Callable[[], None], float] = {
            self._dispatch: self._poll,
            self._heartbeat: self._poll,
            self._watch: _WATCH_IN_POLLS * self._poll,
        }
        if self._webhook:
            duties[
                partial(self._webhook.deliver, self._database, self._clock, self._workers.stop)
            ] = self._poll
        if self._report:
            duties[self._refresh_report] = self._poll
        if self._keep_log:
            duties[self._prune] = _PRUNE_SECONDS
        for duty, seconds in duties.items():
            self._scheduler.add_job(
                partial(self._wake, duty),
                "interval",
                seconds=seconds,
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
        self._workers.stop.set()
        self._scheduler.shutdown(wait=True)
        wait(self._chores.values(), _SHUTDOWN_SECONDS)
        self._workers.wait_until_idle(_SHUTDOWN_SECONDS)
        with contextlib.suppress(TimeoutError):  # they expire anyway
            within(_SHUTDOWN_SECONDS, partial(self._attempt, self._release_leases))
        logger.info("Stopped.", extra={"event": "stopped"})

    def problem(self) -> str:
        """Why the daemon is unhealthy, or "". A failing source is no fault of the daemon's."""
        if self._database_problem:
            return "the database does not answer"
        if self._unwritable:
            return f"the database failed the last pass of {len(self._unwritable)} index(es)"
        if time.monotonic() - self._last_heartbeat > max(60.0, self._lease.total_seconds()):
            return "the scheduler has stalled"
        return ""

    def _wake(self, duty: Callable[[], None]) -> None:
        """The scheduler's own threads would hold up an exit for as long as a duty hangs."""
        if duty not in self._chores or self._chores[duty].done():
            self._chores[duty] = in_background(partial(self._attempt, duty))

    def _attempt(self, duty: Callable[[], None]) -> None:
        try:
            duty()
        except StoreError as error:
            if not self._database_problem:
                logger.error(with_flags(error), extra={"event": "database_failed"})
            self._database_problem = with_flags(error)
        except Exception:
            logger.exception("Unexpected error.", extra={"event": "internal_error"})

    def _running(self) -> list[int]:
        with self._state_lock:
            return list(self._claimed)

    def _dispatch(self) -> None:
        while self._workers.wait_for_room():
            now = self._clock()
            running = self._running()
            # Sources that keep hanging may fill only half of the pool.
            retries = self._workers.size < MOST_JOBS // 2
            with self._database.write() as transaction:
                group = schedule.claim(
                    transaction,
                    self._pass.runner,
                    now,
                    now + self._lease,
                    running,
                    retries,
                    GROUP_SIZE,
                )
            if not group:
                return
            with self._state_lock:
                self._claimed.update(group)
            self._workers.start(partial(self._work, group))

    def _work(self, group: list[int], job: Job) -> None:
        left = set(group)
        started = time.monotonic()

        def update() -> None:
            for each in self._pass.update(group, job):
                index_id = each.due.index.id
                result = each.result
                left.remove(index_id)
                self._finished(index_id, failed_to_write=result.failure == Cause.DATABASE)
                self._log(result, time.monotonic() - started)

        self._attempt(update)
        for index_id in left:  # not even their failure could be recorded
            self._finished(index_id, failed_to_write=not job.stopping)

    def _finished(self, index_id: int, failed_to_write: bool) -> None:
        with self._state_lock:
            self._claimed.remove(index_id)
            (self._unwritable.add if failed_to_write else self._unwritable.discard)(index_id)

    def _log(self, result: PassResult, seconds: float) -> None:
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
        self._database_problem = ""
        self._last_heartbeat = time.monotonic()

    def _refresh_report(self) -> None:
        """At the start, and once the passes of the moment are over, whichever daemon made them."""
        with self._database.read() as transaction:
            newest = schedule.last_productive_run(transaction, self._reported_run or 0)
        if self._reported_run is None or (newest > self._reported_run and not self._running()):
            self._reported_run = newest
            self._write_report()

    def _write_report(self) -> None:
        from riskvol.service.stored.reporting import write_report

        try:
            write_report(self._database, cast(Path, self._report), self._brief)
        except RiskvolError as error:
            logger.error(with_flags(error), extra={"event": "report_failed"})
        else:
            logger.info(f"Wrote {self._report}.", extra={"event": "report"})

    def _release_leases(self) -> None:
        with self._database.write() as transaction:
            schedule.release(transaction, self._pass.runner)

    def _watch(self) -> None:
        now = self._clock()
        with self._database.read() as transaction:
            found = survey(transaction, now, self._grace)
        # Another process may have done what this one could not, or the index been untracked.
        troubled = {
            index.id
            for index, state, _ in found
            if state.last_error or state.next_run is None or state.next_run <= now
        }
        with self._state_lock:
            self._unwritable &= troubled
        self._overdue.raise_alerts(found, now)

    def _prune(self) -> None:
        prune_log(self._database, self._clock(), cast(int, self._keep_log))

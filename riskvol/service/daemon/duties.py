"""The long-running service.

The scheduler only wakes it. Each wake-up asks the database what is due, so a missed or doubled
one, a clock change, a suspend or a restart can delay a forecast but never lose or repeat it.
"""

import contextlib
import datetime as dt
import logging
import threading
import time
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from riskvol.common.deadline import in_background, within
from riskvol.errors import RiskvolError, with_flags
from riskvol.forecasting.executors import Executor
from riskvol.options.defaults import DEFAULT_GRACE, DEFAULT_POLL, DEFAULT_TIMEOUT
from riskvol.service.clock import Clock, utc_now
from riskvol.service.daemon.chores import Chore, repeat
from riskvol.service.daemon.clock_steps import come_back
from riskvol.service.daemon.metrics import Metrics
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


@dataclass(eq=False)
class Daemon:
    database: Database
    executor: Executor
    poll: float = DEFAULT_POLL  # seconds
    timeout: float = DEFAULT_TIMEOUT  # seconds
    grace: float = DEFAULT_GRACE  # minutes
    webhook: Webhook | None = None
    report: Path | None = None
    clock: Clock = utc_now
    keep_log: int | None = None  # days
    brief: bool = False

    def __post_init__(self) -> None:
        self._reported_run: int | None = None  # until the first report
        self._lease = dt.timedelta(
            seconds=max(_LEASE_IN_POLLS * self.poll, _SHORTEST_LEASE_SECONDS)
        )
        self._pass = DailyPass(self.database, self.executor, self.clock, self.timeout)
        self._workers = WorkerPool(self.executor.jobs)
        self._dispatching = Chore(self._dispatch, self.poll)
        self._chores = [
            self._dispatching,
            Chore(self._heartbeat, self.poll),
            Chore(self._watch, _WATCH_IN_POLLS * self.poll),
        ]
        self._last_heartbeat = time.monotonic()
        self._state_lock = threading.Lock()
        self._claimed: set[int] = set()
        self._unwritable: set[int] = set()  # indices whose last pass the database failed
        self._overdue = OverdueWatch(self.database)
        self.metrics = Metrics(self.database, self.clock, self.grace)

    def start(self) -> None:
        stop = self._workers.stop
        if self.webhook:
            deliver = partial(self.webhook.deliver, self.database, self.clock, stop)
            self._chores.append(Chore(deliver, self.poll))
        if self.report:
            self._chores.append(Chore(partial(self._refresh_report, self.report), self.poll))
        if self.keep_log:
            prune = partial(prune_log, self.database, self.clock, self.keep_log)
            self._chores.append(Chore(prune, _PRUNE_SECONDS))
        self._scheduling = in_background(
            partial(repeat, self._chores, self.poll, stop, _SHUTDOWN_SECONDS)
        )
        fields = {"runner": self._pass.runner, "database": self.database.description}
        logger.info("Started.", extra={"event": "started", **fields})

    def stop(self) -> None:
        """Let batches under way commit, abandon downloads, and hand back the leases."""
        self._workers.stop.set()
        self._scheduling.result()
        self._workers.wait_until_idle(_SHUTDOWN_SECONDS)
        with contextlib.suppress(TimeoutError):  # they expire anyway
            within(_SHUTDOWN_SECONDS, Chore(self._release_leases, 0).attempt)
        logger.info("Stopped.", extra={"event": "stopped"})

    def problem(self) -> str:
        """Why the daemon is unhealthy, or "". A failing source is no fault of the daemon's."""
        if trouble := max(chore.trouble for chore in self._chores):
            return trouble
        if self._unwritable:
            return f"the database failed the last pass of {len(self._unwritable)} index(es)"
        if time.monotonic() - self._last_heartbeat > max(60.0, self._lease.total_seconds()):
            return "the scheduler has stalled"
        return ""

    def _running(self) -> list[int]:
        with self._state_lock:
            return list(self._claimed)

    def _lease_from(self, now: dt.datetime) -> schedule.Lease:
        return schedule.Lease(self._pass.runner, self._running(), now + self._lease)

    def _dispatch(self) -> None:
        while self._workers.wait_for_room():
            now = self.clock()
            lease = self._lease_from(now)
            # Sources that keep hanging may fill only half of the pool.
            retries = self._workers.size < MOST_JOBS // 2
            with self.database.write() as transaction:
                group = schedule.claim(transaction, lease, now, retries, GROUP_SIZE)
            self._dispatching.succeeded()  # a backlog may keep this turn going for long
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

        Chore(update, 0).attempt()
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
        with self.database.write() as transaction:
            schedule.renew(transaction, self._lease_from(self.clock()))
        self._last_heartbeat = time.monotonic()

    def _refresh_report(self, path: Path) -> None:
        """At the start, and once the passes of the moment are over, whichever daemon made them."""
        with self.database.read() as transaction:
            newest = schedule.last_productive_run(transaction, self._reported_run or 0)
        if self._reported_run is None or (newest > self._reported_run and not self._running()):
            self._reported_run = newest
            self._write_report(path)

    def _write_report(self, path: Path) -> None:
        # The charts are slow to load, and most daemons draw none.
        from riskvol.service.stored.reporting import write_report

        try:
            write_report(self.database, path, self.brief)
        except RiskvolError as error:
            logger.error(with_flags(error), extra={"event": "report_failed"})
        else:
            logger.info(f"Wrote {path}.", extra={"event": "report"})

    def _release_leases(self) -> None:
        with self.database.write() as transaction:
            schedule.release(transaction, self._pass.runner)

    def _watch(self) -> None:
        now = self.clock()
        with self.database.read() as transaction:
            found = survey(transaction, now, self.grace)
        come_back(self.database, found, self.clock, self._lease)
        # Another process may have done what this one could not, or the index been untracked.
        troubled = {
            index.id
            for index, state, *_ in found
            if state.last_error or state.next_run is None or state.next_run <= now
        }
        with self._state_lock:
            self._unwritable &= troubled
        self._overdue.raise_alerts(found, now)

"""Brings indices up to date. `riskvol run` and the daemon make this same pass.

Indices go through its steps in groups, which share their queries and their batches of forecasts.
One that is slow to read, has a backfill to make, or fails, leaves its group and goes on alone.
"""

import datetime as dt
import os
import socket
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from riskvol.common.deadline import in_background
from riskvol.data.checks.findings import FindingKind
from riskvol.data.regressors import align_regressors
from riskvol.errors import RiskvolError, SourceError, UnreachableError
from riskvol.forecasting.executors import Executor
from riskvol.models.windows import Companions
from riskvol.options.defaults import DEFAULT_TIMEOUT
from riskvol.portfolio.api import asset_columns
from riskvol.service.clock import Clock, utc_now
from riskvol.service.daily_pass import alerting, portfolio_feed
from riskvol.service.daily_pass.feed import IndexPass, PassOutcome, PassResult
from riskvol.service.daily_pass.fetching import fetch
from riskvol.service.daily_pass.index_feed import ingest, mark_of
from riskvol.service.daily_pass.issuing import issue
from riskvol.service.daily_pass.planning import Plan, plan_all
from riskvol.service.daily_pass.recording import record
from riskvol.service.daily_pass.worker_pool import Job, WorkerPool
from riskvol.store import indices, schedule
from riskvol.store.alerts import Alert
from riskvol.store.database import Database

GROUP_SIZE = 32
_PATIENCE_SECONDS = 0.25  # for a group's last sources, once all have been started
_MOST_IN_GROUP = 32  # forecasts for one index; more are a backfill
Step = Callable[[list[IndexPass]], None]


def runner_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}:{uuid.uuid4().hex[:6]}"


@dataclass(frozen=True)
class DailyPass:
    database: Database
    executor: Executor
    clock: Clock = utc_now
    timeout: float = DEFAULT_TIMEOUT
    through: dt.date | None = None
    restate: bool = False
    progress: Callable[[str, int, int], None] | None = None
    runner: str = field(default_factory=runner_name)

    def update(self, index_ids: Sequence[int], job: Job) -> Iterator[IndexPass]:
        """Each index as it is done. Raises only if the database cannot even record what went wrong."""
        started = self.clock()
        with self.database.read() as transaction:
            states = schedule.states(transaction, index_ids)
            tracked = indices.load(transaction, index_ids)
        passes = [
            IndexPass(each, states[each.id], started, PassResult(each.name)) for each in tracked
        ]
        readers = WorkerPool(0, job.stop)
        reading = {
            readers.start(own, partial(fetch, own, self.timeout)): own
            for own in passes
            if readers.wait_for_room()
        }
        backfilling: dict[Future[None], IndexPass] = {}
        # A stop abandons the downloads, and lets the batches that are under way commit.
        while backfilling or (reading and not job.stopping):
            wait(reading, _PATIENCE_SECONDS)
            if not any(each.done() for each in [*reading, *backfilling]):
                if not backfilling:
                    job.stand_aside()
                wait([*reading, *backfilling], _PATIENCE_SECONDS, FIRST_COMPLETED)
                continue
            job.resume()
            read = _finished(reading)
            done = _finished(backfilling)
            plans = self._until_issued(read, job)
            for own, plan in plans.items():
                backfilling[in_background(partial(self._issue, {own: plan}, job))] = own
            done += [own for own in read if own not in plans]
            yield from self._conclude(done, job)

    def _until_issued(self, passes: list[IndexPass], job: Job) -> dict[IndexPass, Plan]:
        """Returns the plans of those that have a backfill to make."""
        of_sources = [own for own in passes if not own.index.assets]
        self._step(
            partial(ingest, self.database, through=self.through, restate=self.restate), of_sources
        )
        for own in passes:
            self._step(self._gather, [own])
        backfills: dict[IndexPass, Plan] = {}

        def plan_and_issue(group: list[IndexPass]) -> None:
            plans = plan_all(self.database, group, self.through, self.restate, self.clock())
            large = {own: plan for own, plan in plans.items() if plan.count > _MOST_IN_GROUP}
            self._issue({own: plan for own, plan in plans.items() if own not in large}, job)
            backfills.update(large)

        self._step(plan_and_issue, passes)
        return backfills

    def _step(self, step: Step, passes: list[IndexPass]) -> None:
        """A step that fails for a group is taken again by each alone, to find whose failure it is."""
        going = [own for own in passes if not own.ended]
        try:
            if going:
                step(going)
        except Exception as error:
            for own in going:
                if len(going) == 1 or isinstance(error, UnreachableError):
                    own.fail(error)
                else:
                    self._step(step, [own])

    def _gather(self, alone: list[IndexPass]) -> None:
        """What its models read beside the returns; for a portfolio, the returns too."""
        [own] = alone
        if own.index.assets:
            self._gather_assets(own)
        elif isinstance(own.regressors, RiskvolError):
            raise own.regressors
        else:
            columns = align_regressors(own.regressors, own.history.return_days())
            own.companions = Companions(columns, own.history.ranges())
        if len(own.timeline) and (self.restate or own.result.restated_closes):
            self._record_outcomes(own)
            alerting.look_back(self.database, own, self.clock())

    def _gather_assets(self, own: IndexPass) -> None:
        with self.database.read() as transaction:
            supplier, last_close = portfolio_feed.furthest_behind(transaction, own.index)
            if last_close is None:
                own.end(PassOutcome.LATE, f"{supplier} has no closes yet")
                return
            own.assets = assets = portfolio_feed.load_assets(transaction, own.index)
            doubted = portfolio_feed.assets_in_doubt(transaction, own.index)
        own.supplier = supplier
        own.companions = asset_columns(assets.by_asset, assets.ranges)[1]
        own.result.last_close = assets.last_day
        own.marks = [mark_of(day, kind, asset) for asset, day, kind in doubted]
        own.doubts = [f"{mark.note}." for mark in own.marks]
        own.provisional = any(
            kind == FindingKind.PROVISIONAL and day == assets.last_day for _, day, kind in doubted
        )

    def _issue(self, plans: dict[IndexPass, Plan], job: Job) -> None:
        due = sum(plan.count for plan in plans.values())
        owed = [each for plan in plans.values() for each in plan.owed]
        with closing(issue(self.database, self.executor, owed, self.clock)) as batches:
            for count in batches:
                due -= count
                if self.progress:
                    for own in plans:
                        done = own.result.new_forecasts
                        self.progress(own.index.name, done, done + due)
                if job.stopping and due:
                    for own in plans:
                        own.end(PassOutcome.STOPPED)
                    return
        for own, plan in plans.items():
            self._record_outcomes(own)
            self._tell_of_stale(own, plan)
            if plan.waiting:
                own.fail(SourceError("regressors", plan.waiting))

    def _record_outcomes(self, own: IndexPass) -> None:
        if own.assets:
            portfolio_feed.record_outcomes(self.database, own.index, own.assets)

    def _tell_of_stale(self, own: IndexPass, plan: Plan) -> None:
        index = own.index
        for model, text in plan.stale.items():
            own.doubts = [*(own.doubts or []), text]
            day = own.timeline.days[-1].item()
            message = f"{index.name}: {text}"
            alert = Alert(index.id, "doubt", f"stale {model}", day, message, {"model": model})
            with self.database.write() as transaction:
                alerting.announce(transaction, index.name, alert, self.clock())

    def _conclude(self, passes: list[IndexPass], job: Job) -> list[IndexPass]:
        self._step(lambda group: alerting.review(self.database, group, self.clock()), passes)
        for own in passes:
            last_close = own.result.last_close
            calendar = own.calendar
            present = self.through is None and own.result.outcome == PassOutcome.OK
            if present and last_close and last_close < calendar.last_settled_session(own.started):
                own.end(
                    PassOutcome.LATE,
                    f"{own.supplier} has no close for {calendar.next_session(last_close)} yet",
                )
        # What fails while the process stops, such as its closed executor, is no fault of the index.
        logged = [
            own for own in passes if not (job.stopping and own.result.outcome == PassOutcome.FAILED)
        ]
        if logged:
            record(self.database, logged, self.runner, self.clock(), self.through is None)
        return logged


def _finished(running: dict[Future[None], IndexPass]) -> list[IndexPass]:
    """Takes them out of `running`, and marks those that have failed."""
    found = []
    for future in [each for each in running if each.done()]:
        found.append(running.pop(future))
        if error := future.exception():
            found[-1].fail(error)
    return found

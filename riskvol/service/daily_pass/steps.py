"""The row of steps that brings indices up to date. Each returns what it made, or an `Ending`.

Indices take the steps in groups, which share their queries and their batches of forecasts.
One that is slow to read, has a backfill to make, or fails, leaves its group and goes on alone.
"""

import datetime as dt
import os
import socket
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

from riskvol.common.deadline import in_background
from riskvol.errors import SourceError, UnreachableError
from riskvol.forecasting.executors import Executor
from riskvol.options.defaults import DEFAULT_TIMEOUT
from riskvol.service.clock import Clock, utc_now
from riskvol.service.daily_pass.alerting import look_back, review, tell_of_stale
from riskvol.service.daily_pass.book_feed import BookFeed
from riskvol.service.daily_pass.book_issuing import BookIssuer
from riskvol.service.daily_pass.feed import Due, Ending, Feed, PassOutcome, Prices, failed
from riskvol.service.daily_pass.index_feed import IndexFeed
from riskvol.service.daily_pass.issuing import Issuer, WindowIssuer
from riskvol.service.daily_pass.limit_review import review_limits
from riskvol.service.daily_pass.planning import Plan
from riskvol.service.daily_pass.portfolio_feed import PortfolioFeed
from riskvol.service.daily_pass.recording import Finished, record
from riskvol.service.daily_pass.worker_pool import Job, WorkerPool
from riskvol.store import indices, schedule
from riskvol.store.database import Database
from riskvol.store.tracked import TrackedBook, TrackedIndex, TrackedPortfolio

GROUP_SIZE = 32
_PATIENCE_SECONDS = 0.25  # for a group's last sources, once all have been started
_MOST_IN_GROUP = 32  # forecasts for one index; more are a backfill
Given = TypeVar("Given")
Made = TypeVar("Made")


def runner_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}:{uuid.uuid4().hex[:6]}"


class Kind(NamedTuple):
    feed: Feed[Any]
    issuer: Issuer[Any]


class Group:
    """Takes a step for those that have got so far, and keeps the endings of those that drop out."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.endings: dict[Due, Ending] = {}
        self.new_forecasts = Counter[int]()  # by index id; they count even if a later batch fails

    def together(
        self,
        step: Callable[[Mapping[Due, Given]], Mapping[Due, Made | Ending]],
        given: Mapping[Due, Given],
    ) -> dict[Due, Made]:
        """A step that fails for several is taken again by each alone, to find whose failure it is."""
        made: dict[Due, Made | Ending] = {}
        try:
            made |= step(given) if given else {}
        except Exception as error:
            for due in given:
                if len(given) == 1 or isinstance(error, UnreachableError):
                    made[due] = failed(due, error)
                else:
                    made |= self.together(step, {due: given[due]})
        self.endings |= {due: each for due, each in made.items() if isinstance(each, Ending)}
        return {due: each for due, each in made.items() if not isinstance(each, Ending)}

    def each(
        self, step: Callable[[Given], Made | Ending], given: Mapping[Due, Given]
    ) -> dict[Due, Made]:
        made: dict[Due, Made] = {}
        for due in given:
            made |= self.together(
                lambda one: {key: step(one[key]) for key in one}, {due: given[due]}
            )
        return made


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

    @cached_property
    def _kinds(self) -> dict[type[TrackedIndex], Kind]:
        """Each kind after those that it is made from."""
        database = self.database
        reading = database, self.timeout, self.through, self.restate
        of_returns = WindowIssuer(database, self.executor, self.through, self.restate, self.clock)
        return {
            TrackedIndex: Kind(IndexFeed(*reading), of_returns),
            TrackedPortfolio: Kind(PortfolioFeed(database), of_returns),
            TrackedBook: Kind(
                BookFeed(*reading, self.clock), BookIssuer(database, self.restate, self.clock)
            ),
        }

    def _by_issuer(
        self, given: Mapping[Due, Given]
    ) -> Iterator[tuple[Issuer[Any], dict[Due, Given]]]:
        for issuer in dict.fromkeys(kind.issuer for kind in self._kinds.values()):
            yield (
                issuer,
                {
                    due: each
                    for due, each in given.items()
                    if self._kinds[type(due.index)].issuer is issuer
                },
            )

    def update(self, index_ids: Sequence[int], job: Job) -> Iterator[Finished]:
        """Each index as it is done. Raises only if the database cannot even record what went wrong."""
        started = self.clock()
        with self.database.read() as transaction:
            states = schedule.states(transaction, index_ids)
            tracked = indices.load(transaction, index_ids)
        group = Group(job)
        readers = WorkerPool(0, job.stop)
        reading = {
            Due(index, states[index.id], started): readers.start(
                partial(self._kinds[type(index)].feed.fetch, index)
            )
            for index in tracked
            if readers.wait_for_room()
        }
        backfilling: set[Future[list[Finished]]] = set()
        # A stop abandons the downloads, and lets the batches that are under way commit.
        while backfilling or (reading and not job.stopping):
            wait(reading.values(), _PATIENCE_SECONDS)
            running = [*reading.values(), *backfilling]
            if not any(each.done() for each in running):
                if not backfilling:
                    job.stand_aside()
                wait(running, _PATIENCE_SECONDS, FIRST_COMPLETED)
                continue
            job.resume()
            read = {due: reading.pop(due) for due in list(reading) if reading[due].done()}
            prices, plans = self._prepare(group, read)
            finish = partial(self._finish, group, prices, plans)
            large = [due for due, plan in plans.items() if plan.count > _MOST_IN_GROUP]
            routine = finish([due for due in read if due not in large])
            backfilling |= {in_background(partial(finish, [due])) for due in large}
            yield from routine
            done, backfilling = wait(backfilling, 0)
            for backfill in done:
                yield from backfill.result()

    def _prepare(
        self, group: Group, read: dict[Due, Future[Any]]
    ) -> tuple[dict[Due, Prices], dict[Due, Plan]]:
        """The steps until it is known how much is owed."""
        fetched = group.each(Future.result, read)
        prices: dict[Due, Prices] = {}
        for kind, (feed, _) in self._kinds.items():
            alike = {due: each for due, each in fetched.items() if type(due.index) is kind}
            prices |= group.together(feed.take_in, alike)
        plans: dict[Due, Plan] = {}
        for issuer, cuts in self._by_issuer(group.each(self._cut, prices)):
            plans |= group.together(partial(issuer.plan, prices), cuts)
        return prices, plans

    def _finish(
        self, group: Group, prices: dict[Due, Prices], plans: dict[Due, Plan], members: list[Due]
    ) -> list[Finished]:
        """The steps from there, for some of the group."""
        plans = {due: plans[due] for due in members if due in plans}
        issued: dict[Due, Plan] = {}
        for issuer, alike in self._by_issuer(plans):
            issued |= group.together(partial(self._issue, group, issuer), alike)
        warnings = group.each(self._follow_up, issued)
        complete = group.each(_require_regressors, {due: plans[due] for due in warnings})
        reviewed = group.together(self._review, complete)
        group.each(self._lateness, reviewed)
        finished = [
            Finished(
                due,
                prices.get(due),
                group.new_forecasts[due.index.id],
                warnings.get(due, []),
                group.endings.get(due),
            )
            for due in members
        ]
        if group.job.stopping:
            # What fails while the process stops, such as its closed executor, is no fault of the index.
            finished = [each for each in finished if each.result.outcome != PassOutcome.FAILED]
        if finished:
            record(self.database, finished, self.runner, self.clock(), self.through is None)
        return finished

    def _cut(self, prices: Prices) -> object:
        feed, issuer = self._kinds[type(prices.index)]
        if len(prices.timeline) and (self.restate or prices.result.restated_closes):
            feed.record_outcomes(prices)
            look_back(self.database, prices, self.clock())
        return issuer.cut(prices)

    def _issue(
        self, group: Group, issuer: Issuer[Any], plans: Mapping[Due, Plan]
    ) -> Mapping[Due, Plan | Ending]:
        left = sum(plan.count for plan in plans.values())
        owed = [each for plan in plans.values() for each in plan.owed]
        with closing(issuer.issue(owed)) as batches:
            for batch in batches:
                left -= batch.size
                group.new_forecasts.update(batch.new)
                if self.progress:
                    for due in plans:
                        done = group.new_forecasts[due.index.id]
                        self.progress(due.index.name, done, done + left)
                if group.job.stopping and left:
                    return dict.fromkeys(plans, Ending(PassOutcome.STOPPED))
        return plans

    def _follow_up(self, plan: Plan) -> list[str]:
        """Returns a warning for each forecast that could not be revised."""
        self._kinds[type(plan.prices.index)].feed.record_outcomes(plan.prices)
        return [
            tell_of_stale(self.database, plan.prices, each, self.clock()) for each in plan.stale
        ]

    def _review(self, group: Mapping[Due, Prices]) -> Mapping[Due, Prices]:
        review(self.database, self.clock(), group)
        doubts = {due.index.name: prices.doubted for due, prices in group.items()}
        review_limits(self.database, self.clock(), doubts)
        return group

    def _lateness(self, prices: Prices) -> Ending | None:
        calendar = prices.due.calendar
        last_close = prices.day(-1)
        present = self.through is None and prices.result.outcome == PassOutcome.OK
        if present and last_close < calendar.last_settled_session(prices.due.started):
            missing = calendar.next_session(last_close)
            return Ending(PassOutcome.LATE, f"{prices.supplier} has no close for {missing} yet")
        return None


def _require_regressors(plan: Plan) -> Prices:
    if plan.waiting:
        raise SourceError("regressors", plan.waiting)
    return plan.prices

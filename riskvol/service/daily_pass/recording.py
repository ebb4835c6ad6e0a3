"""The end of a pass: its row in the run log, and when to look at the index again."""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

from riskvol.service.daily_pass.feed import Due, Ending, PassOutcome, PassResult, Prices
from riskvol.store import schedule
from riskvol.store.database import Database
from riskvol.store.text import Failure

_FIRST_RETRY = dt.timedelta(minutes=1)
_LONGEST_RETRY = dt.timedelta(hours=1)
# Vendors correct a close overnight, and a revised forecast is of most use before trading starts.
_BEFORE_OPEN = dt.timedelta(minutes=30)
_MOST_DOUBTS = 5
_TO_RETRY = (PassOutcome.LATE, PassOutcome.HELD, PassOutcome.FAILED)


class Finished(NamedTuple):
    """What the steps made of an index, as far as they got."""

    due: Due
    prices: Prices | None
    new_forecasts: int
    warnings: list[str]  # beyond those about its prices
    ending: Ending | None

    @property
    def result(self) -> PassResult:
        result = self.prices.result if self.prices else PassResult(self.due.index.name)
        result = replace(result, new_forecasts=self.new_forecasts)
        if self.ending is None:
            return result
        failure = self.ending.failure or result.failure
        return replace(result, outcome=self.ending.outcome, failure=failure).noting(
            self.ending.note
        )


def record(
    database: Database, passes: list[Finished], runner: str, now: dt.datetime, to_present: bool
) -> None:
    """An index stays due unless its pass was meant to reach the present."""
    plans = []
    runs = []
    for own in passes:
        result = own.result
        state = own.due.state
        attempts = state.attempts + 1 if result.outcome in _TO_RETRY else 0
        stays_due = not to_present or result.outcome == PassOutcome.STOPPED
        next_run = None if stays_due else _next_run(own, now, attempts)
        failure = Failure(result.failure, result.message) if result.failure else None
        # A pass that got no prices has learnt nothing about the doubts.
        doubts = _listed(own.prices.warnings + own.warnings) if own.prices else state.doubts
        plans.append(
            schedule.NextRun(state.index_id, state.edits, next_run, attempts, failure, doubts)
        )
        runs.append(
            {
                "index_id": state.index_id,
                "started_at": own.due.started,
                "finished_at": now,
                "runner": runner,
                "outcome": result.outcome.value,
                "new_closes": result.new_closes,
                "new_forecasts": result.new_forecasts,
                "message": str(failure or result.message),
            }
        )
    with database.write() as transaction:
        schedule.plan(transaction, runner, plans)
        schedule.log_runs(transaction, runs)


def _listed(doubts: list[str]) -> str:
    """The latest, which weigh most."""
    more = len(doubts) - _MOST_DOUBTS
    lines = [f"`riskvol held` lists {more} earlier ones."] if more > 0 else []
    return "\n".join([*doubts[-_MOST_DOUBTS:], *lines])


def _next_run(own: Finished, now: dt.datetime, attempts: int) -> dt.datetime:
    calendar = own.due.calendar
    session = calendar.next_session(calendar.last_settled_session(own.due.started))
    looks = [calendar.settled_time(session)]
    if (before_open := calendar.open_time(session) - _BEFORE_OPEN) > own.due.started:
        looks.append(before_open)
    if attempts:
        looks.append(now + min(_FIRST_RETRY * 2 ** min(attempts - 1, 10), _LONGEST_RETRY))
    if own.prices and own.prices.provisional:
        looks.append(now + _LONGEST_RETRY)
    earliest = now + dt.timedelta(seconds=own.ending.retry_after if own.ending else 0)
    return max(min(looks), earliest) if attempts else min(looks)

"""The end of a pass: its row in the run log, and when to look at the index again."""

import datetime as dt

from riskvol.service.daily_pass.feed import IndexPass, PassOutcome
from riskvol.store import schedule
from riskvol.store.database import Database

_FIRST_RETRY = dt.timedelta(minutes=1)
_LONGEST_RETRY = dt.timedelta(hours=1)
# Vendors correct a close overnight, and a revised forecast is of most use before trading starts.
_BEFORE_OPEN = dt.timedelta(minutes=30)
_MOST_DOUBTS = 5


def record(
    database: Database, passes: list[IndexPass], runner: str, now: dt.datetime, to_present: bool
) -> None:
    """An index stays due unless its pass was meant to reach the present."""
    plans = []
    runs = []
    for own in passes:
        result = own.result
        state = own.state
        attempts = (
            state.attempts + 1
            if result.outcome in (PassOutcome.LATE, PassOutcome.HELD, PassOutcome.FAILED)
            else 0
        )
        next_run = (
            _next_run(own, now, attempts)
            if to_present and result.outcome != PassOutcome.STOPPED
            else None
        )
        error = f"{result.failure}: {result.message}" if result.failure else ""
        doubts = state.doubts if own.doubts is None else _listed(own.doubts)
        plans.append(schedule.NextRun(own.index.id, state.edits, next_run, attempts, error, doubts))
        runs.append(
            {
                "index_id": own.index.id,
                "started_at": own.started,
                "finished_at": now,
                "runner": runner,
                "outcome": result.outcome.value,
                "new_closes": result.new_closes,
                "new_forecasts": result.new_forecasts,
                "message": error or result.message,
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


def _next_run(own: IndexPass, now: dt.datetime, attempts: int) -> dt.datetime:
    calendar = own.calendar
    session = calendar.next_session(calendar.last_settled_session(own.started))
    looks = [calendar.settled_time(session)]
    if (before_open := calendar.open_time(session) - _BEFORE_OPEN) > own.started:
        looks.append(before_open)
    if attempts:
        looks.append(now + min(_FIRST_RETRY * 2 ** min(attempts - 1, 10), _LONGEST_RETRY))
    if own.provisional:
        looks.append(now + _LONGEST_RETRY)
    earliest = now + dt.timedelta(seconds=own.retry_after)
    return max(min(looks), earliest) if attempts else min(looks)

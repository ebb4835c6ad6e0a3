"""`riskvol.run`: one pass over the tracked indices."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import asdict
from functools import partial

import pandas as pd

from riskvol.common.cores import usable_cores
from riskvol.data.calendars.days import as_date
from riskvol.errors import UsageError
from riskvol.forecasting.executors import executor_for
from riskvol.forecasting.schedule import check_count
from riskvol.options.defaults import DEFAULT_TIMEOUT
from riskvol.options.inputs import DateLike
from riskvol.service.clock import Clock, utc_now
from riskvol.service.daily_pass.feed import PassResult
from riskvol.service.daily_pass.steps import GROUP_SIZE, DailyPass
from riskvol.service.daily_pass.worker_pool import Job, WorkerPool
from riskvol.store import indices, schedule
from riskvol.store.database import Database, Location, opened
from riskvol.store.tracked import TrackedIndex

MAX_LOG_DAYS = 36_500


def run(
    names: str | Iterable[str] | None = None,
    *,
    db: Database | Location = None,
    through: "DateLike | None" = None,
    restate: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    clock: Clock = utc_now,
    progress: Callable[[str, int, int], None] | None = None,
    keep_log: int | None = None,
) -> pd.DataFrame:
    """Read new closes and issue every missing forecast, once.

    An index that fails is reported in its row, and does not stop the others.

    Parameters
    ----------
    names : str or list of str, optional
        The indices; by default all that are tracked.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    through : date or str, optional
        The last close to use.
    restate : bool
        Issue a new revision of each forecast whose data have changed.
    jobs, cluster : optional
        Where to compute, as for `backtest`.
    timeout : float
        The seconds allowed for a download.
    clock : callable
        Gives the time, as an aware datetime.
    progress : callable, optional
        Called with an index's name and its numbers of forecasts done and due.
    keep_log : int, optional
        Delete the run log's rows that are older than so many days.

    Returns
    -------
    pandas.DataFrame
        A row per index, with its `outcome`: ok, late, held, failed or stopped.

    Examples
    --------
    >>> _ = riskvol.track("spx", "prices.csv", model="ewma", since="2018-12", db="risk.db")
    >>> riskvol.run(db="risk.db", through="2018-12-31")[["index_name", "outcome", "new_forecasts"]]
      index_name outcome  new_forecasts
    0        spx      ok             20
    """
    last_day = None if through is None else as_date(through, "through", period_end=True)
    if keep_log is not None:
        check_count("keep_log", keep_log, MAX_LOG_DAYS)
    with closing(executor_for(jobs, cluster)) as executor, opened(db, create=False) as database:
        with database.read() as transaction:
            chosen = indices.select(transaction, names)
        for index in chosen:
            if not index.active:
                raise UsageError(
                    f"{index.name!r} is untracked. Resume it with `riskvol track {index.name}`."
                )
        daily_pass = DailyPass(database, executor, clock, timeout, last_day, restate, progress)

        def update(group: list[int], job: Job) -> dict[int, PassResult]:
            return {each.due.index.id: each.result for each in daily_pass.update(group, job)}

        results = []
        for stage in sorted({each.stage for each in chosen}):
            now = [each for each in chosen if each.stage == stage]
            works = [partial(update, group) for group in _groups(database, now, restate)]
            done = WorkerPool(min(executor.jobs, 4 * usable_cores())).run_all(works)
            by_id = {key: result for group in done for key, result in group.items()}
            results += [by_id[each.id] for each in now]
        if keep_log is not None:
            prune_log(database, clock, keep_log)
    rows = (asdict(each) | {"outcome": each.outcome.value} for each in results)
    return pd.DataFrame(rows, columns=list(asdict(PassResult(""))))


def prune_log(database: Database, clock: Clock, days: int) -> None:
    with database.write() as transaction:
        schedule.prune_runs(transaction, clock() - dt.timedelta(days=days))


def _groups(database: Database, tracked: list[TrackedIndex], restate: bool) -> Iterator[list[int]]:
    """A restatement may be a backfill for every index, so then each goes alone."""
    with database.read() as transaction:
        states = schedule.states(transaction, [each.id for each in tracked])
    rows = [states[each.id] for each in tracked]
    while rows:
        yield (group := schedule.first_group(rows, 1 if restate else GROUP_SIZE))
        rows = rows[len(group) :]

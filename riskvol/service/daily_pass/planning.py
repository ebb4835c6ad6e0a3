"""Which forecasts an index is owed: those that the database lacks, and revisions of others."""

import datetime as dt
import hashlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from riskvol.common.arrays import Days, Ints
from riskvol.common.money import Position
from riskvol.common.turns import in_turn
from riskvol.data.calendars.ahead import sessions_after
from riskvol.data.calendars.days import are_among
from riskvol.data.calendars.exchanges import Calendar
from riskvol.forecasting.batches import windows_for
from riskvol.models.model import Model
from riskvol.models.requirements import require_movement, unknown_regressors
from riskvol.models.windows import Companions, Windows, totals
from riskvol.portfolio.contents import shares_of_gross
from riskvol.portfolio.registry import with_weights
from riskvol.service.daily_pass.feed import Due, Prices
from riskvol.store import forecasts, indices, portfolios
from riskvol.store.database import Database, Transaction
from riskvol.store.forecasts import Issued
from riskvol.store.tracked import TrackedIndex, TrackedModel

DEFAULT_BACKFILL_DAYS = 250


class Held(NamedTuple):
    """What a forecast is of."""

    position: Position | None
    weights: tuple[float, ...] = ()  # a book's


@dataclass(frozen=True)
class Owed:
    """One model's forecasts for one index."""

    prices: Prices
    model: TrackedModel
    built: Model
    windows: Windows
    position: Position | None
    revisions: Ints
    superseded: Issued | None  # the latest forecast, if its data have changed and it is among these

    @property
    def size(self) -> int:
        return len(self.windows)

    def take(self, rows: slice) -> "Owed":
        return replace(self, windows=self.windows.take(rows), revisions=self.revisions[rows])


@dataclass(frozen=True)
class Plan:
    prices: Prices
    owed: list[Any]  # as its kind's `Issuer` takes them, each with its `size` in days
    waiting: str  # for a regressor
    stale: list[str]  # the models whose latest forecast is out of date, and no longer live

    @property
    def count(self) -> int:
        return sum(each.size for each in self.owed)


class _Stored(NamedTuple):
    """One model's forecasts so far."""

    days: Days
    current: dict[dt.date, Issued]  # those that may be revised
    held: dict[dt.date, Held]  # for those


def cut_windows(
    database: Database, prices: Prices, companions: Companions, through: dt.date | None
) -> Windows:
    """One for each close that should have a forecast."""
    history = prices.timeline
    schedule = prices.index.schedule
    schedule.check([], max(len(history) - 1, 0))
    first = first_end(database, prices, schedule.window, DEFAULT_BACKFILL_DAYS)
    stop = len(history)
    if through is not None:
        stop = int(history.days.searchsorted(np.datetime64(through), "right"))
    with in_turn():
        windows = schedule.windows(
            history.returns[1:], np.arange(first, stop, dtype=np.int64), first
        )
        dated = windows.beside(history.return_days(), *companions)
        return dated.aimed(max(prices.index.horizons), prices.due.calendar)


def first_end(database: Database, prices: Prices, earliest: int, usual_backfill: int) -> int:
    """The position of the first close that should have a forecast."""
    last = len(prices.timeline) - 1
    since = prices.index.since
    if since is None:
        default = prices.target_date(max(earliest, last - usual_backfill))
        with database.write() as transaction:
            since = indices.settle_since(transaction, prices.index.id, default)
    if since > prices.target_date(last):
        return last + 1
    return max(earliest, int(prices.timeline.days[1:].searchsorted(np.datetime64(since))))


def plan_all(
    database: Database,
    restate: bool,
    now: dt.datetime,
    prices: Mapping[Due, Prices],
    windows: Mapping[Due, Windows],
) -> dict[Due, Plan]:
    """For those that have `windows`."""
    owners = {model.id: due.index for due in windows for model in due.index.active_models}
    revisable = None if restate else {prices[due].day(-1) for due in windows}
    with database.read() as transaction:
        days = forecasts.issued_days(transaction, list(owners))
        current = forecasts.current_revisions(transaction, list(owners), revisable)
        stored = {
            key: _Stored(days[key], current[key], _held_then(transaction, index, key, current[key]))
            for key, index in owners.items()
        }
    return {due: _plan(prices[due], windows[due], stored, restate, now) for due in windows}


def _held_then(
    transaction: Transaction, index: TrackedIndex, model_id: int, current: dict[dt.date, Issued]
) -> dict[dt.date, Held]:
    if not index.amounts:
        return {day: Held(each.position) for day, each in current.items()}
    revisions = {day: each.revision for day, each in current.items()}
    weights = portfolios.holdings(transaction, model_id, revisions)
    return {
        day: Held(each.position, tuple(weights[day][name] for name in index.assets))
        for day, each in current.items()
    }


@in_turn()
def _plan(
    prices: Prices, every: Windows, stored: dict[int, _Stored], restate: bool, now: dt.datetime
) -> Plan:
    plans = [
        _plan_model(prices, model, every, stored[model.id], restate, now)
        for model in prices.index.active_models
    ]
    return Plan(
        prices,
        owed=[each for plan in plans for each in plan.owed],
        waiting=next((plan.waiting for plan in plans if plan.waiting), ""),
        stale=[label for plan in plans for label in plan.stale],
    )


def _plan_model(
    prices: Prices,
    model: TrackedModel,
    every: Windows,
    stored: _Stored,
    restate: bool,
    now: dt.datetime,
) -> Plan:
    index = prices.index
    built = index.build(model.spec)
    windows = windows_for(built, every)
    as_of = prices.timeline.days[windows.end]
    last = len(prices.timeline) - 1
    revisions = (~are_among(as_of, stored.days)).astype(np.int64)
    superseded = None
    stale = []
    today = Held(index.position, tuple(shares_of_gross(index.amounts)))
    held = {}  # by row, of the forecasts that exist
    for row in range(len(windows)) if restate else np.flatnonzero(windows.end == last).tolist():
        if (earlier := stored.current.get(as_of[row].item())) is None:
            continue
        [window_hash] = window_hashes(windows.take(slice(row, row + 1)), prices.due.calendar)
        changed = earlier.window_hash != window_hash
        # A new amount reaches the forecast that is still open. Others keep theirs, even when restated.
        is_open = prices.is_live(int(windows.end[row]), now)
        then = stored.held[as_of[row].item()]
        held[row] = today if is_open else then
        if not changed and earlier.doubts == prices.doubts_in(windows, row) and then == held[row]:
            continue
        if restate or is_open:
            revisions[row] = earlier.revision + 1
            superseded = earlier if changed and windows.end[row] == last else superseded
        elif changed:
            stale = [model.label]

    rows = np.flatnonzero(revisions)
    labels = prices.timeline.return_days()
    lacking, waiting = unknown_regressors(windows.take(rows), labels)
    if len(rows := rows[~lacking]):
        require_movement(windows.take(rows), labels)
    by_holding = defaultdict(list)
    for row in rows.tolist():
        by_holding[held.get(row, today)].append(row)
    owed = []
    for (position, weights), listed in by_holding.items():
        alike = np.array(listed)
        own = index.build(with_weights(model.spec, weights)) if weights else built
        owed.append(
            Owed(prices, model, own, windows.take(alike), position, revisions[alike], superseded)
        )
    return Plan(prices, owed, waiting, stale)


def window_hashes(windows: Windows, calendar: Calendar) -> list[str]:
    """SHA-256 of the returns as little-endian doubles, how many were estimated on, and any columns.

    Ranges follow, for a model that reads them, if the window has any. A model with calendar
    effects adds the sessions ahead, so that a holiday which is entered late revises its forecast.
    """
    span = slice(windows.start.min(), windows.end.max())
    returns, *columns = (
        each[span].astype("<f8") for each in (windows.returns, *windows.columns.values())
    )
    given = [windows.ranges, *windows.asset_ranges.values()]
    ranges = [each[span].astype("<f8") for each in given if each is not None]
    start, end = windows.start - span.start, windows.end - span.start
    has_any = [totals(~np.isnan(each), start, end) > 0 for each in ranges]
    ranges = [np.nan_to_num(each) for each in ranges]
    sessions = np.empty((len(windows), 0), "<i8")
    if windows.days is not None and windows.ahead is not None:
        closes = windows.days[windows.end - 1]
        sessions = sessions_after(closes, windows.ahead.shape[1], calendar).astype("<i8")

    def hashed(row: int, own: slice) -> str:
        parts: list[Any] = [returns[own], str(windows.size[row]).encode()]
        parts += [each[own] for each in columns]
        parts += [each[own] for each, known in zip(ranges, has_any, strict=True) if known[row]]
        return hashlib.sha256(b"".join([*parts, sessions[row]])).hexdigest()[:16]

    return [hashed(row, own) for row, own in enumerate(map(slice, start.tolist(), end.tolist()))]

"""Which forecasts an index is owed: those that the database lacks, and revisions of others."""

import datetime as dt
import hashlib
import shlex
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Days, Ints
from riskvol.common.money import Position
from riskvol.data.checks.findings import MARK
from riskvol.forecasting.batches import windows_for
from riskvol.models.model import Model
from riskvol.models.requirements import require_movement, unknown_regressors
from riskvol.models.windows import Windows
from riskvol.portfolio.book import shares_of_gross
from riskvol.portfolio.registry import with_weights
from riskvol.service.daily_pass.feed import IndexPass
from riskvol.store import forecasts, indices, portfolios
from riskvol.store.database import Database, Transaction
from riskvol.store.forecasts import Issued
from riskvol.store.indices import TrackedIndex, TrackedModel

DEFAULT_BACKFILL_DAYS = 250


class Held(NamedTuple):
    """What a forecast is of."""

    position: Position | None
    weights: tuple[float, ...] = ()  # a book's


@dataclass(frozen=True)
class Owed:
    """One model's forecasts for one index. A window's `end` is the position of its `as_of`."""

    own: IndexPass
    model: TrackedModel
    built: Model
    windows: Windows
    position: Position | None
    revisions: Ints
    superseded: Issued | None  # the latest forecast, if its data have changed and it is among these

    def take(self, rows: slice) -> "Owed":
        return replace(self, windows=self.windows.take(rows), revisions=self.revisions[rows])


@dataclass
class Plan:
    owed: list[Owed] = field(default_factory=list)
    waiting: str = ""  # for a regressor
    stale: dict[str, str] = field(default_factory=dict)  # by model: why its latest is out of date

    @property
    def count(self) -> int:
        return sum(len(each.windows) for each in self.owed)


def plan_all(
    database: Database,
    passes: list[IndexPass],
    through: dt.date | None,
    restate: bool,
    now: dt.datetime,
) -> dict[IndexPass, Plan]:
    windows = {own: _all_windows(database, own, through) for own in passes}
    model_ids = [model.id for own in passes for model in own.index.active_models]
    last_days = {own.timeline.days[-1].item() for own in passes}
    with database.read() as transaction:
        issued = forecasts.issued_days(transaction, model_ids)
        current = forecasts.current_revisions(
            transaction, model_ids, None if restate else last_days
        )
        held = {
            model.id: _held_then(transaction, own.index, model, current[model.id])
            for own in passes
            for model in own.index.active_models
        }
    plans = {own: Plan() for own in passes}
    for own, plan in plans.items():
        for model in own.index.active_models:
            _add_model(
                plan,
                own,
                model,
                windows[own],
                issued[model.id],
                current[model.id],
                held[model.id],
                restate,
                now,
            )
    return plans


def _held_then(
    transaction: Transaction,
    index: TrackedIndex,
    model: TrackedModel,
    current: dict[dt.date, Issued],
) -> dict[dt.date, Held]:
    revisions = {day: each.revision for day, each in current.items()}
    weights = portfolios.holdings(transaction, model.id, revisions) if index.amounts else {}
    return {
        day: Held(
            None if each.position is None else Position(each.position, each.currency or ""),
            tuple(weights[day][name] for name in index.assets) if index.amounts else (),
        )
        for day, each in current.items()
    }


def _add_model(
    plan: Plan,
    own: IndexPass,
    model: TrackedModel,
    every: Windows,
    issued: Days,
    current: dict[dt.date, Issued],
    held_then: dict[dt.date, Held],
    restate: bool,
    now: dt.datetime,
) -> None:
    built = own.index.build(model.spec)
    history = own.timeline
    windows = windows_for(built, every)
    as_of = history.days[windows.end]
    last = len(history) - 1
    revisions = (~np.isin(as_of.view(np.int64), issued.view(np.int64))).astype(np.int64)
    superseded = None
    today = Held(own.index.position, tuple(shares_of_gross(own.index.amounts)))
    held = {}  # by row, where it is not today's
    for row in range(len(windows)) if restate else np.flatnonzero(windows.end == last).tolist():
        if (earlier := current.get(as_of[row].item())) is None:
            continue
        changed = earlier.window_hash != window_hash(windows, row)
        marked = [note for note in earlier.reason.split("; ") if note.startswith(MARK)]
        # A new amount reaches the forecast that is still open. Others keep theirs, even when restated.
        is_open = is_live(own, int(windows.end[row]), now)
        then = held_then[as_of[row].item()]
        if not is_open:
            held[row] = then
        if (
            not changed
            and marked == marks_on(own, windows, row)
            and not (is_open and then != today)
        ):
            continue
        if restate or is_live(own, last, now):
            revisions[row] = earlier.revision + 1
            superseded = earlier if changed and windows.end[row] == last else superseded
        elif changed:
            plan.stale[model.label] = (
                f"The latest {model.label} forecast was made from data that have since changed. "
                f"Revise it with `riskvol run {shlex.quote(own.index.name)} --restate`."
            )
    rows = np.flatnonzero(revisions)
    labels = history.return_days()
    lacking, message = unknown_regressors(windows.take(rows), labels)
    plan.waiting = plan.waiting or message
    if len(rows := rows[~lacking]):
        require_movement(windows.take(rows), labels)
        by_holding = defaultdict(list)
        for row in rows.tolist():
            by_holding[held.get(row, today)].append(row)
        for (position, weights), listed in by_holding.items():
            alike = np.array(listed)
            own_model = own.index.build(with_weights(model.spec, weights)) if weights else built
            plan.owed.append(
                Owed(
                    own,
                    model,
                    own_model,
                    windows.take(alike),
                    position,
                    revisions[alike],
                    superseded,
                )
            )


def _all_windows(database: Database, own: IndexPass, through: dt.date | None) -> Windows:
    history = own.timeline
    schedule = own.index.schedule
    schedule.check([], max(len(history) - 1, 0))
    first = _first_end(database, own)
    stop = len(history)
    if through is not None:
        stop = int(history.days.searchsorted(np.datetime64(through), "right"))
    windows = schedule.windows(history.returns[1:], np.arange(first, stop, dtype=np.int64), first)
    return windows.beside(history.return_days(), *own.companions)


def _first_end(database: Database, own: IndexPass) -> int:
    window = own.index.schedule.window
    last = len(own.timeline) - 1
    since = own.index.since
    if since is None:
        default = target_date(own, max(window, last - DEFAULT_BACKFILL_DAYS))
        with database.write() as transaction:
            since = indices.settle_since(transaction, own.index.id, default)
    if since > target_date(own, last):
        return last + 1
    return max(window, int(own.timeline.days[1:].searchsorted(np.datetime64(since))))


def target_date(own: IndexPass, end: int, horizon: int = 1) -> dt.date:
    last = len(own.timeline) - 1
    known = own.timeline.days[min(end + horizon, last)].item()
    return own.calendar.next_session(known, max(end + horizon - last, 0))


def is_live(own: IndexPass, end: int, now: dt.datetime) -> bool:
    """A forecast is, while none of the returns that it forecasts is known."""
    return end == len(own.timeline) - 1 and now < own.calendar.close_time(target_date(own, end))


def marks_on(own: IndexPass, windows: Windows, row: int) -> list[str]:
    if not own.marks:
        return []
    before, last = (own.timeline.days[each[row]].item() for each in (windows.start, windows.end))
    return [mark.note for mark in own.marks if before < mark.day <= last]


def window_hash(windows: Windows, row: int) -> str:
    """SHA-256 of the returns as little-endian doubles, how many were estimated on, and any columns.

    Ranges follow, for a model that reads them, if the window has any.
    """
    start = windows.start[row]
    fitted = windows.fitted[row]
    end = windows.end[row]
    content = windows.returns[start:end].astype("<f8").tobytes() + str(fitted - start).encode()
    content += b"".join(
        values[start:end].astype("<f8").tobytes() for values in windows.columns.values()
    )
    for ranges in [windows.ranges, *windows.asset_ranges.values()]:
        if ranges is not None and not np.isnan(ranges[start:end]).all():
            content += np.nan_to_num(ranges[start:end]).astype("<f8").tobytes()
    return hashlib.sha256(content).hexdigest()[:16]

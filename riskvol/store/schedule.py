"""When each index is due, who is working on it, and how its passes went.

A lease only spares daemons from repeating each other's work. What makes a forecast unique is its
key, so an expired or ignored lease costs time and nothing else.
"""

import datetime as dt
import itertools
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import sqlalchemy as sa

from riskvol.store import tables
from riskvol.store.inserts import insert_rows
from riskvol.store.text import Failure

_state = tables.schedule.c


class Light(NamedTuple):
    """A model's traffic light; the zone is empty until a day can be judged."""

    zone: str
    hits: int
    days: int


class ScheduleRow(Protocol):
    """The columns of an index's row that a pass reads."""

    index_id: int
    next_run: dt.datetime | None
    attempts: int
    edits: int
    reviewed_through: dt.date | None
    doubts: str


@dataclass(frozen=True)
class IndexState:
    """Where an index stands."""

    last_close: dt.date | None
    last_forecast: dt.date | None  # the oldest of the active models' newest `as_of`
    next_run: dt.datetime | None
    attempts: int  # late or failed passes in a row
    last_error: Failure | None
    doubts: str
    light: Light | None  # the worst model's, unless something has changed since the last pass


def _row(index_id: sa.ColumnElement[int]) -> sa.Update:
    return tables.schedule.update().where(_state.index_id == index_id)


class Lease(NamedTuple):
    owner: str
    running: Collection[int]  # the indices that it is working on
    until: dt.datetime


def claim(
    connection: sa.Connection, lease: Lease, now: dt.datetime, retries: bool, most: int
) -> list[int]:
    """Lease due indices, those that have not been failing first: a group as by `first_group`."""
    due = (
        sa.select(_state.index_id, _state.reviewed_through)
        .join(tables.indices)
        .where(
            tables.indices.c.active,
            _state.next_run.is_(None) | (_state.next_run <= now),
            _state.lease_until.is_(None) | (_state.lease_until < now),
            _state.index_id.not_in(lease.running),
            sa.true() if retries else _state.attempts == 0,
        )
        .order_by(_state.attempts, _state.next_run.nulls_last(), _state.index_id)
        .limit(most)
        .with_for_update(of=tables.schedule, skip_locked=True, key_share=True)
    )
    group = first_group(connection.execute(due).all(), most)
    if group:
        leased = tables.schedule.update().where(_state.index_id.in_(group))
        connection.execute(leased.values(lease_owner=lease.owner, lease_until=lease.until))
    return group


def first_group(rows: Sequence[ScheduleRow], most: int) -> list[int]:
    """The first index alone if it has yet to finish a pass, and so a backfill; else up to `most`."""
    routine = itertools.takewhile(lambda row: row.reviewed_through is not None, rows[:most])
    return [row.index_id for row in list(routine) or rows[:1]]


def renew(connection: sa.Connection, lease: Lease) -> None:
    """A row that is locked is being written to, and its lease can wait for the next heartbeat."""
    own = sa.select(_state.index_id).where(
        _state.lease_owner == lease.owner, _state.index_id.in_(lease.running)
    )
    free = own.with_for_update(skip_locked=True, key_share=True)
    connection.execute(
        tables.schedule.update().where(_state.index_id.in_(free)).values(lease_until=lease.until)
    )


def release(connection: sa.Connection, owner: str) -> None:
    held = tables.schedule.update().where(_state.lease_owner == owner)
    connection.execute(held.values(lease_owner=None, lease_until=None))


def end_leases(connection: sa.Connection, index_ids: Collection[int]) -> None:
    held = tables.schedule.update().where(_state.index_id.in_(index_ids))
    connection.execute(held.values(lease_owner=None, lease_until=None))


def planned_ahead(
    connection: sa.Connection, latest_pass: dt.datetime, latest_lease: dt.datetime
) -> list[int]:
    """The indices that wait because of a pass or a lease that is dated later than it can be."""
    runs = tables.runs.c
    own_runs = sa.select(runs.finished_at).where(runs.index_id == _state.index_id)
    last_pass = own_runs.order_by(runs.id.desc()).limit(1).scalar_subquery()
    postponed = _state.next_run.is_not(None) & (last_pass > latest_pass)
    query = sa.select(_state.index_id).where(postponed | (_state.lease_until > latest_lease))
    return list(connection.scalars(query.order_by(_state.index_id)))


def states(connection: sa.Connection, index_ids: Collection[int]) -> dict[int, ScheduleRow]:
    rows = connection.execute(sa.select(tables.schedule).where(_state.index_id.in_(index_ids)))
    return {row.index_id: row for row in rows}


class NextRun(NamedTuple):
    """What a pass leaves for the next."""

    index_id: int
    edits_seen: int  # if there have been more since, the index stays due
    next_run: dt.datetime | None
    attempts: int
    last_error: Failure | None
    doubts: str


def plan(connection: sa.Connection, owner: str, plans: Sequence[NextRun]) -> None:
    """Also ends the owner's leases. It updates each row once, which checks no foreign key."""

    def given(name: str, column: str = "") -> sa.BindParameter[Any]:
        return sa.bindparam(f"new_{name}", type_=_state[column or name].type)

    unedited = _state.edits == given("edits_seen", "edits")
    own = _state.lease_owner == owner
    update = _row(given("index_id")).values(
        next_run=sa.case((unedited, given("next_run")), else_=_state.next_run),
        attempts=sa.case((unedited, given("attempts")), else_=_state.attempts),
        last_error=given("last_error"),
        doubts=given("doubts"),
        lease_owner=sa.case((own, None), else_=_state.lease_owner),
        lease_until=sa.case((own, None), else_=_state.lease_until),
    )
    rows = [
        {f"new_{name}": value for name, value in each._asdict().items()} for each in sorted(plans)
    ]
    connection.execute(update, rows)


def mark_reviewed(connection: sa.Connection, reviews: Mapping[int, tuple[dt.date, Light]]) -> None:
    """By index: the last close that was checked for alerts, and the traffic light."""
    update = _row(sa.bindparam("own")).values(
        reviewed_through=sa.bindparam("day"), light=sa.bindparam("worst")
    )
    rows = [
        {"own": key, "day": day, "worst": list(light)}
        for key, (day, light) in sorted(reviews.items())
    ]
    connection.execute(update, rows)


def zones(connection: sa.Connection, index_ids: Collection[int]) -> dict[int, str | None]:
    """By model, its traffic light's at the last review."""
    model = tables.models.c
    query = sa.select(model.id, model.zone).where(model.index_id.in_(index_ids))
    return {row.id: row.zone for row in connection.execute(query)}


def save_zones(connection: sa.Connection, by_model: Mapping[int, str]) -> None:
    update = tables.models.update().where(tables.models.c.id == sa.bindparam("own"))
    if rows := [{"own": model_id, "zone": zone} for model_id, zone in by_model.items()]:
        connection.execute(update, rows)


def forget_lights(connection: sa.Connection, index_ids: Collection[int]) -> None:
    connection.execute(
        tables.schedule.update().where(_state.index_id.in_(index_ids)).values(light=None)
    )


def log_runs(connection: sa.Connection, rows: list[dict[str, Any]]) -> None:
    insert_rows(connection, tables.runs, rows)


def prune_runs(connection: sa.Connection, before: dt.datetime) -> None:
    connection.execute(tables.runs.delete().where(tables.runs.c.finished_at < before))


def index_states(connection: sa.Connection) -> dict[int, IndexState]:
    closes = tables.closes.c
    forecasts = tables.forecasts.c
    models = tables.models.c
    last_close = sa.select(sa.func.max(closes.day)).where(closes.index_id == _state.index_id)
    newest = sa.select(sa.func.max(forecasts.as_of)).where(forecasts.model_id == models.id)
    by_model = defaultdict(list)
    active = sa.select(models.index_id, newest.scalar_subquery()).where(models.active)
    for index_id, day in connection.execute(active):
        by_model[index_id].append(day)
    found = {}
    query = sa.select(tables.schedule, last_close.scalar_subquery().label("last_close"))
    for row in connection.execute(query):
        days = by_model.get(row.index_id, [None])
        forecast = None if None in days else min(*days, row.last_close or dt.date.max)
        close = row.last_close or forecast  # a portfolio has none of its own
        light = row.light and Light(*row.light)
        found[row.index_id] = IndexState(
            close, forecast, row.next_run, row.attempts, row.last_error, row.doubts, light
        )
    return found


def last_productive_run(connection: sa.Connection, after: int) -> int:
    """The id of the last pass that issued a forecast, or `after` if there is no later one."""
    runs = tables.runs.c
    query = sa.select(sa.func.max(runs.id)).where(runs.id > after, runs.new_forecasts > 0)
    return connection.scalar(query) or after

"""When each index is due, who is working on it, and how its passes went.

A lease only spares daemons from repeating each other's work. What makes a forecast unique is its
key, so an expired or ignored lease costs time and nothing else.
"""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from riskvol.store import tables

_state = tables.schedule.c


@dataclass(frozen=True)
class Standing:
    """Where an index stands."""

    index_id: int
    last_close: dt.date | None
    last_forecast: dt.date | None  # the oldest of the active models' newest `as_of`
    next_run: dt.datetime | None
    attempts: int  # late or failed passes in a row
    last_error: str


def _row(index_id: int) -> sa.Update:
    return tables.schedule.update().where(_state.index_id == index_id)


def claim(
    connection: sa.Connection,
    owner: str,
    now: dt.datetime,
    until: dt.datetime,
    running: Collection[int],
    retries: bool,
) -> int | None:
    """Lease one due index, those that have not been failing first."""
    due = (
        sa.select(_state.index_id)
        .join(tables.indices)
        .where(
            tables.indices.c.active,
            _state.next_run.is_(None) | (_state.next_run <= now),
            _state.lease_until.is_(None) | (_state.lease_until < now),
            _state.index_id.not_in(running),
            sa.true() if retries else _state.attempts == 0,
        )
        .order_by(_state.attempts, _state.next_run.nulls_last(), _state.index_id)
        .limit(1)
        .with_for_update(of=tables.schedule, skip_locked=True, key_share=True)
    )
    index_id = connection.scalar(due)
    if index_id is not None:
        connection.execute(_row(index_id).values(lease_owner=owner, lease_until=until))
    return index_id


def renew(
    connection: sa.Connection, owner: str, running: Collection[int], until: dt.datetime
) -> None:
    held = tables.schedule.update().where(_state.lease_owner == owner, _state.index_id.in_(running))
    connection.execute(held.values(lease_until=until))


def release(connection: sa.Connection, owner: str, index_id: int | None = None) -> None:
    held = tables.schedule.update() if index_id is None else _row(index_id)
    connection.execute(
        held.where(_state.lease_owner == owner).values(lease_owner=None, lease_until=None)
    )


def state(connection: sa.Connection, index_id: int) -> sa.Row[Any]:
    return connection.execute(sa.select(tables.schedule).where(_state.index_id == index_id)).one()


def plan(
    connection: sa.Connection,
    index_id: int,
    edits_seen: int,
    next_run: dt.datetime | None,
    attempts: int,
    error: str,
) -> None:
    connection.execute(_row(index_id).values(last_error=error))
    unedited = _row(index_id).where(_state.edits == edits_seen)
    connection.execute(unedited.values(next_run=next_run, attempts=attempts))


def mark_reviewed(connection: sa.Connection, index_id: int, day: dt.date) -> None:
    connection.execute(_row(index_id).values(reviewed_through=day))


def log_run(connection: sa.Connection, **columns: Any) -> None:
    connection.execute(tables.runs.insert(), columns)


def standings(connection: sa.Connection) -> dict[int, Standing]:
    closes, forecasts, models = tables.closes.c, tables.forecasts.c, tables.models.c
    last_close = sa.select(sa.func.max(closes.day)).where(closes.index_id == _state.index_id)
    newest = sa.select(sa.func.max(forecasts.as_of)).where(forecasts.model_id == models.id)
    by_model: dict[int, list[Any]] = {}
    for index_id, day in connection.execute(
        sa.select(models.index_id, newest.scalar_subquery()).where(models.active)
    ):
        by_model.setdefault(index_id, []).append(day)
    rows = connection.execute(
        sa.select(
            _state.index_id,
            last_close.scalar_subquery(),
            _state.next_run,
            _state.attempts,
            _state.last_error,
        )
    )
    found = {}
    for index_id, close, *planned in rows:
        days = by_model.get(index_id, [None])
        forecast = None if None in days else min(*days, close or dt.date.max)
        # A portfolio has no closes of its own.
        found[index_id] = Standing(index_id, close or forecast, forecast, *planned)
    return found


def last_productive_run(connection: sa.Connection, after: int) -> int:
    """The id of the last pass that issued a forecast, or `after` if there is no later one."""
    runs = tables.runs.c
    return (
        connection.scalar(
            sa.select(sa.func.max(runs.id)).where(runs.id > after, runs.new_forecasts > 0)
        )
        or after
    )

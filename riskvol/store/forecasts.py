"""Issued forecasts. Rows are only ever added."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import sqlalchemy as sa

from riskvol.common.arrays import Days
from riskvol.common.money import Position
from riskvol.store import tables
from riskvol.store.columns import read_columns
from riskvol.store.inserts import insert_rows
from riskvol.store.text import Doubt, doubts_in

Rows = list[dict[str, Any]]
_KEY = ("model_id", "as_of", "revision")
_key = itemgetter(*_KEY)
_forecast = tables.forecasts.c


@dataclass(frozen=True)
class Issued:
    """A forecast's current revision, with its figures for one day at the highest level."""

    revision: int
    window_hash: str
    level: float
    var: float
    doubts: list[Doubt]
    position: Position | None


def issued_days(connection: sa.Connection, model_ids: Collection[int]) -> dict[int, Days]:
    """In order, and each once for every row that it has."""
    found = read_columns(connection, _forecast.model_id, model_ids, sa.select(_forecast.as_of))
    return {model_id: days for model_id, [days] in found.items()}


def current_revisions(
    connection: sa.Connection, model_ids: Collection[int], days: Collection[dt.date] | None = None
) -> dict[int, dict[dt.date, Issued]]:
    """By model and `as_of`: those of `days`, or all."""
    names = ("model_id", "as_of", "revision", "window_hash", "level", "var", "reason")
    query = (
        sa.select(*_forecast[names], _forecast.position, _forecast.currency)
        .where(_forecast.model_id.in_(model_ids), _forecast.horizon == 1)
        .where(sa.true() if days is None else _forecast.as_of.in_(days))
        .order_by(_forecast.revision, _forecast.level)
    )
    found: dict[int, dict[dt.date, Issued]] = defaultdict(dict)
    for row in connection.execute(query):
        position = None if row.position is None else Position(row.position, row.currency or "")
        found[row.model_id][row.as_of] = Issued(
            row.revision, row.window_hash, row.level, row.var, doubts_in(row.reason), position
        )
    return found


def add(connection: sa.Connection, forecasts: Rows, members: Rows) -> Counter[int]:
    """Insert the forecasts that no one else has, with their members; return the days by model.

    The caller has locked their indices.
    """
    days = [row["as_of"] for row in forecasts]
    query = sa.select(*_forecast[_KEY]).where(
        _forecast.model_id.in_({row["model_id"] for row in forecasts}),
        _forecast.as_of.between(min(days), max(days)),
    )
    taken = set(map(tuple, connection.execute(query)))
    profiles = {
        (*_key(row), row["horizon"]): packed
        for row in forecasts
        if (packed := row.pop("profile", None))
    }
    profile_rows = [
        dict(zip((*_KEY, "horizon", "profile"), (*key, packed), strict=True))
        for key, packed in profiles.items()
    ]
    for table, rows in (
        (tables.forecasts, forecasts),
        (tables.profiles, profile_rows),
        (tables.members, members),
    ):
        insert_rows(connection, table, [row for row in rows if _key(row) not in taken])
    return Counter(model_id for model_id, *_ in set(map(_key, forecasts)) - taken)


def has_any(connection: sa.Connection, model_id: int) -> bool:
    return bool(connection.scalar(sa.select(sa.exists().where(_forecast.model_id == model_id))))

"""What the board, an index's page and the API read. It is all in the public views."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import pandas as pd
import sqlalchemy as sa

from riskvol.data.checks.findings import PENDING
from riskvol.store import tables
from riskvol.store.views import Row, as_table

_tracked = tables.tracked_indices
_history = tables.forecast_history
_HEADLINE = (
    "index_name as_of target_date level var es realized hit status reason "
    "position currency var_amount es_amount"
)
_FOR_VERDICTS = (
    "model as_of target_date horizon level sigma var es realized hit status reason "
    "mean dist nu skew origin position currency var_amount es_amount"
)


@dataclass(frozen=True)
class Selection:
    """Forecast rows. `start` and `end` bound the target date."""

    name: str | None = None
    model: str | None = None
    level: float | None = None
    horizon: int | None = None
    start: dt.date | None = None
    end: dt.date | None = None

    def conditions(self, view: sa.TableClause) -> list[sa.ColumnElement[bool]]:
        equal = {
            "index_name": self.name,
            "model": self.model,
            "level": self.level,
            "horizon": self.horizon,
        }
        found = [
            _equals(view.c[column], value) for column, value in equal.items() if value is not None
        ]
        if self.start:
            found.append(view.c.target_date >= self.start)
        if self.end:
            found.append(view.c.target_date <= self.end)
        return found


def _equals(column: sa.ColumnElement[object], value: object) -> sa.ColumnElement[bool]:
    """No name is unprintable, and Postgres would refuse a NUL in the query."""
    return column == value if str(value).isprintable() else sa.false()


def tracked(connection: sa.Connection, name: str | None) -> list[Row]:
    """The one of that name, or else all that are active."""
    chosen = (
        _tracked.c.active == sa.true() if name is None else _equals(_tracked.c.index_name, name)
    )
    return list(
        connection.execute(sa.select(_tracked).where(chosen).order_by(_tracked.c.index_name))
    )


def headlines(
    connection: sa.Connection, indices: Collection[Row]
) -> dict[tuple[str, dt.date], Row]:
    """By index and `as_of`: the last two forecasts of its first model, at its highest level."""
    found: dict[tuple[str, dt.date], Row] = {}
    # Most indices share these, so that a thousand of them take a handful of queries.
    alike = defaultdict(list)
    for each in indices:
        if each.last_forecast:
            alike[
                each.first_model, max(each.levels), each.last_forecast, each.previous_forecast
            ].append(each.index_name)
    for (model, level, last, previous), names in alike.items():
        query = _one_day(names, model, level, _HEADLINE).where(
            _history.c.as_of.in_({last, previous or last})
        )
        found |= {(row.index_name, row.as_of): row for row in connection.execute(query)}
    return found


def recent_var(
    connection: sa.Connection, names: Collection[str], model: str, level: float, first: dt.date
) -> dict[str, list[float]]:
    """By index, oldest first."""
    query = _one_day(names, model, level, "index_name var").where(_history.c.as_of >= first)
    found = defaultdict(list)
    for row in connection.execute(query.order_by(_history.c.as_of)):
        found[row.index_name].append(row.var)
    return found


def _one_day(names: Collection[str], model: str, level: float, columns: str) -> sa.Select[Any]:
    chosen = Selection(model=model, level=level, horizon=1).conditions(_history)
    query = sa.select(*(_history.c[each] for each in columns.split()))
    return query.where(_history.c.index_name.in_(names), *chosen)


def blocked(connection: sa.Connection) -> set[str]:
    """The indices at which a held close blocks the later ones."""
    view = tables.held_closes.c
    return set(
        connection.scalars(
            sa.select(view.index_name).where(view.blocking == sa.true(), view.decision == PENDING)
        )
    )


def page_of(
    connection: sa.Connection, latest: bool, selection: Selection, offset: int, limit: int
) -> list[Row]:
    """Of `latest_forecasts` or of `forecast_history`."""
    view = tables.latest_forecasts if latest else _history
    order = (view.c.index_name, view.c.model, view.c.as_of, view.c.horizon, view.c.level.desc())
    query = sa.select(view).where(*selection.conditions(view)).order_by(*order)
    return list(connection.execute(query.offset(offset).limit(limit)))


def latest_rows(connection: sa.Connection, name: str) -> pd.DataFrame:
    view = tables.latest_forecasts
    order = (view.c.model, view.c.horizon, view.c.level.desc())
    return as_table(connection, sa.select(view).where(view.c.index_name == name).order_by(*order))


def one_day_rows(
    connection: sa.Connection, name: str, level: float, first: dt.date | None
) -> pd.DataFrame:
    """Every model's, from that close on, with the columns that verdicts and charts need."""
    query = sa.select(*(_history.c[each] for each in _FOR_VERDICTS.split()))
    query = query.where(*Selection(name, level=level, horizon=1).conditions(_history))
    if first:
        query = query.where(_history.c.as_of >= first)
    return as_table(connection, query.order_by(_history.c.as_of))


def events(connection: sa.Connection, name: str, view: sa.TableClause, most: int) -> list[Row]:
    """The latest rows of `held_closes`, `restatements` or `alert_log`."""
    query = sa.select(view).where(view.c.index_name == name)
    return list(connection.execute(query.order_by(view.c.day.desc()).limit(most)))

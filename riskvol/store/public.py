"""What is read from the public views alone, so that a read-only role can have it."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import sqlalchemy as sa

from riskvol.data.calendars.days import as_days
from riskvol.data.checks.findings import PENDING
from riskvol.data.history.closes import Bars, History
from riskvol.errors import StoreError
from riskvol.store import indices, tables
from riskvol.store.portfolios import Assets
from riskvol.store.tracked import TrackedBook, TrackedIndex, TrackedModel
from riskvol.store.views import Row, as_table, one_day, select

_history = tables.forecast_history
_FIGURES = "as_of target_date level var es realized hit status reason position currency var_amount es_amount"


class UnknownIndexError(StoreError):
    pass


def tracked(connection: sa.Connection, name: str | None) -> list[Row]:
    """The one of that name, or else all that are active."""
    view = tables.tracked_indices
    query = select(view, active=True) if name is None else select(view, index_name=name)
    return list(connection.execute(query.order_by(view.c.index_name)))


def describe(connection: sa.Connection, name: str) -> TrackedIndex:
    """The views show no source, and of its models only the first one's label."""
    for row in tracked(connection, str(name)):
        assets = indices.asset_rows(connection, [name])[name]
        models = (TrackedModel(row.first_model, ""),)
        return indices.of_rows(name, row.is_book, row, assets, models=models)
    raise UnknownIndexError(f"No index is called {name!r}. `riskvol show` lists them.")


def returns(connection: sa.Connection, index: TrackedIndex) -> Assets:
    """Those that it is forecast from."""
    return Assets.of(histories(connection, index), index.held, index.fx)


def histories(connection: sa.Connection, index: TrackedIndex) -> dict[str, History]:
    """Of what it holds and of any exchange rates, each on its own days."""
    if isinstance(index, TrackedBook):
        raise StoreError(
            f"{index.name!r} is a book, whose prices are not stored. `riskvol show` has its parts "
            "and its stress, and `riskvol book` works on its files."
        )
    return {name: _prices(connection, name) for name in index.inputs or index.held}


def _prices(connection: sa.Connection, name: str) -> History:
    query = select(
        tables.price_history, "day close log_return high low true_range", index_name=name
    )
    rows = connection.execute(query.order_by("day")).all()
    if not rows:
        raise StoreError(f"{name!r} has no closes yet. Read them with `riskvol run`.")
    days, *numbers = zip(*rows, strict=True)
    closes, log_returns, *bars = np.array(numbers, float)
    return History(as_days(days), closes, log_returns, Bars(*bars))


def newest(connection: sa.Connection, through: dt.date | None, **wanted: object) -> Row | None:
    """The newest such forecast from a close up to `through`, at the highest such level."""
    query = select(_history, "", None, **wanted).where(_history.c.as_of <= (through or dt.date.max))
    query = query.order_by(_history.c.as_of.desc(), _history.c.level.desc())
    return connection.execute(query.limit(1)).first()


def forecast_days(
    connection: sa.Connection, name: str, model: str, first: dt.date | None
) -> list[dt.date]:
    """The closes from `first` on that have a forecast, up to the latest; or else only that."""
    query = select(tables.latest_forecasts, "as_of", index_name=name, model=model)
    if (last := connection.scalar(query.limit(1))) is None:
        return []
    query = one_day("as_of", min(first or last, last), index_name=name, model=model)
    return list(connection.scalars(query.where(_history.c.as_of <= last).distinct()))


def last_hits(
    connection: sa.Connection, name: str, model: str, level: float, day: dt.date, most: int
) -> list[bool | None]:
    """Of the one-day forecasts that had met their return by that close."""
    query = select(_history, "hit", index_name=name, model=model, level=level, horizon=1)
    query = query.where(_history.c.as_of < day).order_by(_history.c.as_of.desc())
    return list(connection.scalars(query.limit(most)))


def weights(connection: sa.Connection, index: TrackedIndex, forecast: Row) -> list[float]:
    """What a portfolio held for that forecast, in its assets' order."""
    query = select(
        tables.member_weights,
        "member weight",
        index_name=index.name,
        model=forecast.model,
        as_of=forecast.as_of,
    )
    held = {row.member: row.weight for row in connection.execute(query)}
    return [held[name] for name in index.assets]


def headlines(connection: sa.Connection, rows: Collection[Row]) -> dict[tuple[str, dt.date], Row]:
    """By index and `as_of`: the last two forecasts of its first model, at its highest level."""
    found: dict[tuple[str, dt.date], Row] = {}
    # Most indices share these, so that a thousand of them take a handful of queries.
    alike = defaultdict(list)
    for each in rows:
        if last := each.last_forecast:
            days = last, each.previous_forecast or last
            alike[each.first_model, max(each.levels), days].append(each.index_name)
    for (model, level, days), names in alike.items():
        query = one_day(
            f"index_name {_FIGURES}",
            None,
            index_name=names,
            model=model,
            level=level,
            as_of=list(days),
        )
        found |= {(row.index_name, row.as_of): row for row in connection.execute(query)}
    return found


def recent_var(
    connection: sa.Connection, names: list[str], model: str, level: float, first: dt.date
) -> dict[str, list[float]]:
    """By index, oldest first."""
    query = one_day("index_name var", first, index_name=names, model=model, level=level)
    found = defaultdict(list)
    for row in connection.execute(query):
        found[row.index_name].append(row.var)
    return found


def blocked(connection: sa.Connection) -> set[str]:
    """The indices at which a held close blocks the later ones."""
    query = select(tables.held_closes, "index_name", blocking=True, decision=PENDING.value)
    return set(connection.scalars(query))


def in_order(
    view: sa.TableClause, start: dt.date | None = None, end: dt.date | None = None, **wanted: object
) -> sa.Select[Any]:
    """Forecasts by index, model and date. `start` and `end` bound the target date."""
    query = select(view, "", None, **wanted)
    if start or end:
        query = query.where(view.c.target_date.between(start or dt.date.min, end or dt.date.max))
    return query.order_by(*view.c["index_name", "model", "as_of", "horizon"], view.c.level.desc())


class ForecastKey(NamedTuple):
    index_name: str
    model: str
    as_of: dt.date
    horizon: int
    level: float


def comes_after(view: sa.TableClause, key: ForecastKey) -> sa.ColumnElement[bool]:
    """In the order of `in_order`. A latest forecast keeps its place when a pass moves its date."""
    names = ["index_name", "model", "as_of", "horizon"]
    if view is tables.latest_forecasts:
        names.remove("as_of")
    own = sa.tuple_(*(view.c[each] for each in names), -view.c.level)
    return own > (*(getattr(key, each) for each in names), -key.level)


def latest_rows(connection: sa.Connection, name: str) -> pd.DataFrame:
    return as_table(connection, in_order(tables.latest_forecasts, index_name=name))


def one_day_rows(
    connection: sa.Connection, name: str, level: float, first: dt.date | None
) -> pd.DataFrame:
    """Every model's, from that close on, with the columns that verdicts and charts need."""
    columns = f"model horizon sigma mean dist nu skew origin {_FIGURES}"
    return as_table(connection, one_day(columns, first, index_name=name, level=level))


def events(connection: sa.Connection, name: str, view: sa.TableClause, most: int) -> list[Row]:
    """The latest rows of `held_closes`, `restatements` or `alert_log`."""
    times = [each for each in view.c if each.name in ("day", "noticed_at", "raised_at")]
    query = select(view, index_name=name).order_by(*(each.desc() for each in times))
    return list(connection.execute(query.limit(most)))


def limits_used(connection: sa.Connection, name: str | list[str] | None) -> pd.DataFrame:
    """The latest rows of `limit_use`, the most used first."""
    view = tables.limit_use
    query = select(view, index_name=name, latest=True)
    return as_table(connection, query.order_by(view.c.used.desc().nulls_last(), view.c.rule))

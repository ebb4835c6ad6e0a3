"""One index, from the public views alone, so that a read-only role can have it."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import pandas as pd
import sqlalchemy as sa

from riskvol.common.money import Position
from riskvol.errors import StoreError
from riskvol.forecasting.schedule import Schedule
from riskvol.portfolio.book import Rate
from riskvol.store import tables
from riskvol.store.indices import rates_of


class UnknownIndexError(StoreError):
    pass


@dataclass(frozen=True)
class PublicIndex:
    name: str
    schedule: Schedule
    since: dt.date | None
    first_model: str
    position: Position | None
    assets: list[str]
    amounts: list[float]
    fx: dict[str, Rate]


def describe(connection: sa.Connection, name: str) -> PublicIndex:
    view = tables.tracked_indices
    query = sa.select(view).where(view.c.index_name == name)
    row = connection.execute(query).first() if name.isprintable() else None
    if row is None:
        raise UnknownIndexError(f"No index is called {name!r}. `riskvol show` lists them.")
    parts = tables.portfolio_assets
    assets = connection.execute(
        sa.select(parts).where(parts.c.index_name == name).order_by(parts.c.ordinal)
    ).all()
    return PublicIndex(
        name=name,
        schedule=Schedule(row.window_size, row.scheme, row.refit_every),
        since=row.since,
        first_model=row.first_model,
        position=None if row.position is None else Position(row.position, row.currency),
        assets=[each.asset for each in assets],
        amounts=[each.amount for each in assets if each.amount is not None],
        fx=rates_of(assets),
    )


def prices(connection: sa.Connection, name: str) -> pd.DataFrame:
    """By day: close, log_return and true_range."""
    view = tables.price_history.c
    query = sa.select(view.day, view.close, view.log_return, view.true_range)
    rows = connection.execute(query.where(view.index_name == name).order_by(view.day)).all()
    table = pd.DataFrame(rows, columns=query.selected_columns.keys())
    return table.astype({"day": "datetime64[us]"}).set_index("day").astype(float)


def issued(
    connection: sa.Connection,
    name: str,
    model: str,
    through: dt.date | None,
    level: float | None,
    horizon: int,
) -> sa.Row[Any] | None:
    """The newest forecast from a close up to `through`; without a `level`, at the highest."""
    view = tables.forecast_history.c
    query = sa.select(tables.forecast_history).where(
        view.index_name == name, view.model == model, view.horizon == horizon
    )
    if through is not None:
        query = query.where(view.as_of <= through)
    if level is not None:
        query = query.where(view.level == level)
    return connection.execute(query.order_by(view.as_of.desc(), view.level.desc()).limit(1)).first()


def weights(
    connection: sa.Connection, index: PublicIndex, model: str, as_of: dt.date
) -> list[float]:
    """What a portfolio held on that day, in its assets' order."""
    view = tables.member_weights.c
    query = sa.select(view.member, view.weight).where(
        view.index_name == index.name, view.model == model, view.as_of == as_of
    )
    held = {row.member: row.weight for row in connection.execute(query)}
    return [held[name] for name in index.assets]

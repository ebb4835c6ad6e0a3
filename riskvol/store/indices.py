"""Reads, locks and saves what is tracked."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from riskvol.books.limits import checked_limits
from riskvol.common.money import Position
from riskvol.errors import StoreError
from riskvol.forecasting.schedule import Schedule
from riskvol.portfolio.contents import Rate
from riskvol.store import tables
from riskvol.store.tracked import (
    TrackedBook,
    TrackedIndex,
    TrackedModel,
    TrackedPortfolio,
)

_NAMES_IN_ERROR = 20


def insert_new(connection: sa.Connection, table: sa.Table) -> sa.Insert:
    """An INSERT that skips rows whose key exists."""
    if connection.dialect.name == "postgresql":
        return postgresql.insert(table).on_conflict_do_nothing()
    return sqlite.insert(table).on_conflict_do_nothing()


def lock(connection: sa.Connection, *index_ids: int) -> None:
    """Serialise each index's writers until the transaction ends. SQLite has one writer anyway.

    Several are taken at once or not at all, so that one that is busy keeps no other waiting.
    """
    rows = sa.select(tables.indices.c.id).where(tables.indices.c.id.in_(index_ids))
    connection.execute(rows.with_for_update(key_share=True, nowait=len(index_ids) > 1))


def load(
    connection: sa.Connection, ids: Collection[int] | None = None, **equal: str | bool
) -> list[TrackedIndex]:
    """The indices, of `ids` or of all, whose columns have the given values, by name."""
    index = tables.indices
    model = tables.models
    chosen = [index.c[column] == value for column, value in equal.items()]
    if ids is not None:
        chosen.append(index.c.id.in_(ids))
    rows = connection.execute(sa.select(index).where(*chosen).order_by(index.c.name)).all()
    models = defaultdict(list)
    in_order = sa.select(model).join(index).where(*chosen).order_by(model.c.ordinal, model.c.id)
    for row in connection.execute(in_order):
        models[row.index_id].append(TrackedModel(row.label, row.spec, row.id, row.active))
    assets = asset_rows(connection, [row.name for row in rows if not row.source])
    return [
        of_rows(
            row.name,
            row.book is not None,
            row,
            assets[row.name],
            id=row.id,
            source=row.source,
            source_template=row.source_template,
            read_options=row.read_options,
            regressors=row.regressors,
            horizons=tuple(row.horizons),
            **(row.book or {}),
            models=tuple(models[row.id]),
        )
        for row in rows
    ]


def asset_rows(connection: sa.Connection, names: list[str]) -> dict[str, list[sa.Row[Any]]]:
    """By portfolio, in order."""
    view = tables.portfolio_assets
    query = sa.select(view).where(view.c.index_name.in_(names)).order_by(view.c.ordinal)
    found = defaultdict(list)
    for row in connection.execute(query) if names else ():
        found[row.index_name].append(row)
    return found


def of_rows(
    name: str, is_book: bool, row: sa.Row[Any], assets: list[sa.Row[Any]], **more: Any
) -> TrackedIndex:
    """From the columns that the table shares with the view `tracked_indices`, and `more`."""
    kind = TrackedBook if is_book else TrackedPortfolio if assets else TrackedIndex
    return kind(
        name=name,
        calendar=row.calendar,
        schedule=Schedule(row.window_size, row.scheme, row.refit_every),
        levels=tuple(row.levels),
        since=row.since,
        active=row.active,
        position=None if row.position is None else Position(row.position, row.currency),
        assets=tuple(each.asset for each in assets),
        amounts=tuple(each.amount for each in assets if each.amount is not None),
        fx={each.asset: Rate(each.rate, each.rate_inverted) for each in assets if each.rate},
        limits=checked_limits(row.limits or []),
        nav=row.nav,
        **more,
    )


def select(connection: sa.Connection, names: str | Iterable[str] | None) -> list[TrackedIndex]:
    """The named ones, or else all that are tracked."""
    wanted = dict.fromkeys([names] if isinstance(names, str) else names or [])
    return [require(connection, name) for name in wanted] or load(connection, active=True)


def find(connection: sa.Connection, name: str) -> TrackedIndex | None:
    # No index has an unprintable name, and Postgres would refuse a NUL in the query.
    return next(iter(load(connection, name=name)), None) if str(name).isprintable() else None


def require(connection: sa.Connection, name: str) -> TrackedIndex:
    if found := find(connection, name):
        return found
    names = connection.scalars(sa.select(tables.indices.c.name).order_by("name")).all()
    more = ", ..." if len(names) > _NAMES_IN_ERROR else "."
    known = (
        f"Choose from: {', '.join(names[:_NAMES_IN_ERROR])}{more}"
        if names
        else "Add it with `riskvol track`."
    )
    raise StoreError(f"No index is called {name!r}. {known}")


def save(connection: sa.Connection, index: TrackedIndex) -> None:
    """Add or update by name, and make it due. Models left out are retired, not deleted."""
    values = {
        "name": index.name,
        "source": index.source,
        "read_options": index.read_options,
        "calendar": index.calendar,
        "window_size": index.schedule.window,
        "scheme": index.schedule.scheme,
        "refit_every": index.schedule.refit_every,
        "levels": list(index.levels),
        "horizons": list(index.horizons),
        "regressors": index.regressors,
        "since": index.since,
        "active": index.active,
        "source_template": index.source_template,
        "position": index.position and index.position.amount,
        "currency": index.currency if index.position else index.currency or None,
        "limits": list(map(str, index.limits)) or None,
        "nav": index.nav,
    }
    if isinstance(index, TrackedBook):
        values["book"] = {"prices": index.prices, "valuing": index.valuing}
    connection.execute(insert_new(connection, tables.indices), values)
    update = tables.indices.update().where(tables.indices.c.name == index.name).values(values)
    index_id = connection.execute(update.returning(tables.indices.c.id)).scalar_one()

    own_models = tables.models.update().where(tables.models.c.index_id == index_id)
    connection.execute(own_models.values(active=False))
    for ordinal, model in enumerate(index.active_models):
        row = {"index_id": index_id, "label": model.label, "spec": model.spec, "active": True}
        row["ordinal"] = ordinal
        connection.execute(insert_new(connection, tables.models), row)
        connection.execute(own_models.where(tables.models.c.label == model.label).values(row))
    if index.inputs:
        _save_inputs(connection, index_id, index)
    use = tables.limit_uses.c
    lifted = use.index_id == index_id, use.latest, use.rule.not_in(list(map(str, index.limits)))
    connection.execute(tables.limit_uses.update().where(*lifted).values(latest=False))
    connection.execute(insert_new(connection, tables.schedule), {"index_id": index_id})
    make_due(connection, index_id)


def ids_of(connection: sa.Connection, names: Iterable[str]) -> dict[str, int]:
    own = tables.indices.c
    rows = connection.execute(sa.select(own.name, own.id).where(own.name.in_(list(names))))
    return {row.name: row.id for row in rows}


def _save_inputs(connection: sa.Connection, index_id: int, index: TrackedIndex) -> None:
    ids = ids_of(connection, index.inputs)
    rows = []
    for ordinal, name in enumerate(index.assets):
        rate = index.fx.get(name)
        rows.append(
            {
                "index_id": index_id,
                "ordinal": ordinal,
                "asset_id": ids[name],
                "amount": index.amounts[ordinal] if index.amounts else None,
                "rate_id": ids[rate.name] if rate else None,
                "rate_inverted": rate.inverted if rate else None,
            }
        )
    connection.execute(tables.assets.delete().where(tables.assets.c.index_id == index_id))
    connection.execute(tables.assets.insert(), rows)


def make_due(connection: sa.Connection, index_id: int) -> None:
    """Counting the edit stops a pass that is under way from postponing the next."""
    row = tables.schedule.update().where(tables.schedule.c.index_id == index_id)
    edits = tables.schedule.c.edits + 1
    connection.execute(row.values(next_run=None, attempts=0, edits=edits, light=None))


def wake_portfolios(connection: sa.Connection, asset_ids: Collection[int]) -> None:
    """And the books that last took their prices from those indices."""
    link = tables.assets.c
    portfolios = sa.select(link.index_id).where(
        link.asset_id.in_(asset_ids) | link.rate_id.in_(asset_ids)
    )
    book = tables.indices.alias().c
    series = tables.coverage.c
    earlier = tables.coverage.alias().c
    last_day = sa.select(sa.func.max(earlier.as_of)).where(earlier.index_id == book.id)
    names = sa.select(tables.indices.c.name).where(tables.indices.c.id.in_(asset_ids))
    books = sa.select(book.id).where(
        book.book.is_not(None),
        book.book["prices"].as_string().is_(None),
        sa.exists().where(
            series.index_id == book.id,
            series.as_of == last_day.correlate(book.id.table).scalar_subquery(),
            series.asset.in_(names),
        ),
    )
    for index_id in sorted(connection.scalars(portfolios.union(books))):
        make_due(connection, index_id)


def settle_since(connection: sa.Connection, index_id: int, since: dt.date) -> dt.date:
    """Record the first target unless one is recorded already; return the one that holds."""
    column = tables.indices.c.since
    update = tables.indices.update().where(tables.indices.c.id == index_id)
    update = update.values(since=sa.func.coalesce(column, sa.literal(since, sa.Date)))
    settled: dt.date = connection.execute(update.returning(column)).scalar_one()
    return settled

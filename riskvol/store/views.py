"""The public views as DataFrames, and what a pass reads from them."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd
import sqlalchemy as sa

from riskvol.data.calendars.days import as_date
from riskvol.models.model import Status
from riskvol.models.specs.syntax import all_options
from riskvol.models.tails.predictive import realized_cdf
from riskvol.options.inputs import DateLike
from riskvol.portfolio.holdings import is_about_an_asset
from riskvol.store import indices, tables
from riskvol.store.columns import Columns, read_columns

Row = sa.Row[Any]
ByModel = dict[tuple[str, str], list[Row]]  # by the index's name and the model's label
_DTYPES = {
    sa.Date: "datetime64[us]",
    tables.Moment: "datetime64[us, UTC]",
    sa.Double: "float64",
    sa.Integer: "int64",
    sa.Boolean: "boolean",
    sa.Text: "str",
}


def select(
    view: sa.TableClause, columns: str = "", first: dt.date | None = None, **wanted: object
) -> sa.Select[Any]:
    """Those `columns` or all, of the rows from the close `first` on that have the `wanted` values.

    None stands for any value, and a list for any of its own.
    """
    query = sa.select(*([view.c[each] for each in columns.split()] or view.c))
    for name, value in wanted.items():
        if isinstance(value, list):
            query = query.where(view.c[name].in_(value))
        elif value is not None:
            # No name is unprintable, and Postgres would refuse a NUL in the query.
            query = query.where(view.c[name] == value if str(value).isprintable() else sa.false())
    return query if first is None else query.where(view.c.as_of >= first)


def one_day(columns: str, first: dt.date | None, **wanted: object) -> sa.Select[Any]:
    """As `select`, of the one-day forecasts, oldest first."""
    view = tables.forecast_history
    return select(view, columns, first, horizon=1, **wanted).order_by(view.c.as_of)


def is_all_it_may_read(connection: sa.Connection) -> bool:
    """Whether this is a role that has been granted the views and not the tables."""
    if connection.dialect.name != "postgresql":
        return False
    allowed = sa.func.has_table_privilege(sa.func.to_regclass(tables.indices.name), "SELECT")
    return connection.scalar(sa.select(allowed)) is False


def read(
    connection: sa.Connection, view: sa.TableClause, name: str | None, since: "DateLike | None"
) -> pd.DataFrame:
    """Ordered as a backtest's rows are: by model, date, then level from the highest.

    A role that may read only the views gets the models by name, and `u` only for parametric tails.
    """
    of_members = view is tables.member_weights
    views_only = is_all_it_may_read(connection)
    model_id = (
        sa.select(tables.models.c.id)
        .join(tables.indices)
        .where(tables.indices.c.name == view.c.index_name, tables.models.c.label == view.c.model)
        .scalar_subquery()
    )
    within_day = [view.c.member] if of_members else [view.c.horizon, view.c.level.desc()]
    by_model = view.c.model if views_only else model_id
    query = select(view, index_name=name)
    query = query.order_by(view.c.index_name, by_model, view.c.as_of, *within_day)
    if views_only and not of_members:
        query = query.add_columns(sa.null().label("profile"))
    elif not of_members:
        stored = tables.profiles.c
        same_issue = (stored[key] == view.c[key] for key in ("as_of", "revision", "horizon"))
        profile = sa.select(stored.profile).where(
            stored.model_id == model_id.correlate(view), *same_issue
        )
        query = query.add_columns(profile.scalar_subquery().label("profile"))
    if name is not None and not views_only:
        indices.require(connection, name)
    if since is not None:
        query = query.where(
            view.c["as_of" if of_members else "target_date"] >= as_date(since, "since")
        )
    table = as_table(connection, query)
    if of_members:
        return table
    specs = table["spec"].unique()
    parametric = [each for each in specs if ("tail", "parametric") in all_options(each)]
    known = table["profile"].notna() | table["spec"].isin(parametric)
    u = pd.Series(realized_cdf(table), table.index).where(known)
    table.insert(table.columns.get_loc("calendar_factor"), "u", u)  # where programs know it
    return table.drop(columns="profile")


def as_table(connection: sa.Connection, query: sa.Select[Any]) -> pd.DataFrame:
    """With a type for each column even where there is no row, or no value."""
    columns = query.selected_columns
    rows = connection.execute(query).all()
    by_column = zip(*rows, strict=True) if rows else [()] * len(columns)
    return pd.DataFrame(
        {
            name: pd.Series(values, dtype=object).astype(_DTYPES.get(type(column.type), object))
            for (name, column), values in zip(columns.items(), by_column, strict=True)
        }
    )


def forecasts_to_review(
    connection: sa.Connection, names: list[str], first: dt.date, told: Collection[dt.date]
) -> ByModel:
    """One-day forecasts: hits and fallbacks from a close on, and all from the `told` closes.

    They are oldest first, and then from the highest level.
    """
    view = tables.forecast_history.c
    columns = "as_of target_date level var realized hit status reason position currency var_amount"
    query = one_day(f"index_name model {columns}", None, index_name=names)
    query = query.add_columns((view.origin == "live").label("live")).order_by(view.level.desc())
    earlier = [day for day in told if day < first]
    old = connection.execute(query.where(view.as_of.in_(earlier))).all() if earlier else []
    matters = view.hit | (view.status == Status.FALLBACK.value) | view.as_of.in_(told)
    return _by_model([*old, *connection.execute(query.where(view.as_of >= first, matters))])


def hits_by_day(
    connection: sa.Connection, names: list[str], model: str, level: float, first: dt.date
) -> dict[str, Columns]:
    """By index, the `as_of` of the one-day forecasts from a close on, and `hit` as 1, 0 or NaN."""
    view = tables.forecast_history
    query = select(view, "as_of", first, model=model, horizon=1, level=level)
    hit = view.c.hit.cast(sa.Integer).cast(sa.Double)
    return read_columns(connection, view.c.index_name, names, query.add_columns(hit))


def _by_model(rows: Iterable[Row]) -> ByModel:
    found = defaultdict(list)
    for row in rows:
        found[row.index_name, row.model].append(row)
    return found


def member_weights(connection: sa.Connection, name: str, since: dt.date) -> dict[str, pd.DataFrame]:
    """For each model of several members, their weights by `as_of`."""
    query = select(tables.member_weights, "model as_of member weight", since, index_name=name)
    return {
        model: rows.pivot(index="as_of", columns="member", values="weight")
        for model, rows in as_table(connection, query).groupby("model")
        if rows["member"].nunique() > 1
    }


def asset_params(connection: sa.Connection, name: str, since: dt.date) -> dict[str, pd.DataFrame]:
    """For each of a portfolio's models, a column per asset and key of its `params`, by `as_of`."""
    query = select(tables.member_weights, "model as_of member params", since, index_name=name)
    found = {}
    for model, rows in as_table(connection, query).groupby("model"):
        values = {
            (row.as_of, row.member, key): value
            for row in rows.itertuples()
            for key, value in row.params.items()
            if is_about_an_asset(key)
        }
        found[model] = pd.Series(values).unstack([1, 2]).sort_index()
    return found

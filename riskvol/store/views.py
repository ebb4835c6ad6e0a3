"""The public views as DataFrames."""

import datetime as dt
from typing import Any

import pandas as pd
import sqlalchemy as sa

from riskvol.data.days import as_date
from riskvol.evaluation.backtest import is_reported
from riskvol.models.predictive import realized_cdf
from riskvol.store import indices, tables

_DTYPES = {
    sa.Date: "datetime64[us]",
    tables.Moment: "datetime64[us, UTC]",
    sa.Double: "float64",
    sa.Integer: "int64",
    sa.Boolean: "boolean",
    sa.Text: "str",
}


def read(
    connection: sa.Connection, view: sa.TableClause, name: str | None, since: Any
) -> pd.DataFrame:
    """Ordered as a backtest's rows are: by model, date, then level from the highest."""
    of_members = view is tables.member_weights
    model_id = (
        sa.select(tables.models.c.id)
        .join(tables.indices)
        .where(tables.indices.c.name == view.c.index_name, tables.models.c.label == view.c.model)
        .scalar_subquery()
    )
    within_day = [view.c.member] if of_members else [view.c.horizon, view.c.level.desc()]
    query = sa.select(view).order_by(view.c.index_name, model_id, view.c.as_of, *within_day)
    if not of_members:
        stored = tables.profiles.c
        same_issue = (stored[key] == view.c[key] for key in ("as_of", "revision", "horizon"))
        profile = sa.select(stored.profile).where(
            stored.model_id == model_id.correlate(view), *same_issue
        )
        query = query.add_columns(profile.scalar_subquery().label("profile"))
    if name is not None:
        indices.require(connection, name)
        query = query.where(view.c.index_name == name)
    if since is not None:
        query = query.where(
            view.c["as_of" if of_members else "target_date"] >= as_date(since, "since")
        )
    table = pd.DataFrame(
        connection.execute(query).all(), columns=query.selected_columns.keys(), dtype=object
    )
    table = table.astype({c.name: _DTYPES.get(type(c.type), object) for c in view.c})
    if of_members:
        return table
    known = table["profile"].notna() | table["spec"].str.contains("tail=parametric")
    return table.assign(u=pd.Series(realized_cdf(table), table.index).where(known)).drop(
        columns="profile"
    )


def outcomes(connection: sa.Connection, name: str, model: str, after: dt.date) -> list[sa.Row[Any]]:
    """One-day forecasts made after the given close, oldest first and highest level first."""
    view = tables.forecast_history.c
    query = (
        sa.select(
            view.as_of,
            view.target_date,
            view.level,
            view.var,
            view.realized,
            view.hit,
            view.origin,
            view.status,
            view.reason,
        )
        .where(view.index_name == name, view.model == model, view.horizon == 1, view.as_of > after)
        .order_by(view.as_of, view.level.desc())
    )
    return list(connection.execute(query))


def hits_by_day(
    connection: sa.Connection, name: str, model: str, level: float, first: dt.date, before: dt.date
) -> list[Any]:
    """`as_of` and `hit` of the one-day forecasts made from one close up to another, oldest first."""
    view = tables.forecast_history.c
    query = (
        sa.select(view.as_of, view.hit)
        .where(view.index_name == name, view.model == model, view.horizon == 1, view.level == level)
        .where(view.as_of >= first, view.as_of < before)
        .order_by(view.as_of)
    )
    return list(connection.execute(query).all())


def members_over_time(
    connection: sa.Connection, name: str, since: dt.date, with_params: bool
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """`Backtest.weights` and, if wanted, `Backtest.member_params`."""
    view = tables.member_weights.c
    columns = [view.model, view.as_of, view.member, view.weight, *[view.params] * with_params]
    query = sa.select(*columns).where(view.index_name == name, view.as_of >= since)
    table = pd.DataFrame(connection.execute(query).all(), columns=query.selected_columns.keys())
    table["as_of"] = table["as_of"].astype("datetime64[us]")
    weights, params = {}, {}
    for model, rows in table.groupby("model"):
        if rows["member"].nunique() > 1:
            weights[model] = rows.pivot(index="as_of", columns="member", values="weight")
        if with_params:
            values = {
                (row.as_of, row.member, key): value
                for row in rows.itertuples()
                for key, value in row.params.items()
                if is_reported(key)
            }
            params[model] = pd.Series(values).unstack([1, 2]).sort_index()
    return weights, params

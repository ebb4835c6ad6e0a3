"""What is stored of a book each day: its holdings, their parts, its coverage and its stress."""

import datetime as dt
import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
import sqlalchemy as sa

from riskvol.data.positions.kinds import Kind
from riskvol.store import tables
from riskvol.store.columns import records

_day = tables.statements.c
_holding = tables.holdings.c
_forecast = tables.forecasts.c


class Statement(NamedTuple):
    """What a book held at one close."""

    rows: pd.DataFrame  # `asset`, `amount`, `kind`, `fx` and any labels
    currency: str
    net_amount: float  # with any cash
    read_on: dt.date  # the close for which the positions file said so
    remarks: str  # on what the rows leave out
    doubt: str  # the same, if that is enough to doubt its figures

    @property
    def amounts(self) -> pd.Series:
        return self.rows.groupby("asset")["amount"].sum()

    @property
    def cash(self) -> set[str]:
        """The foreign currencies, whose price is 1."""
        return set(self.rows["asset"][self.rows["kind"] == Kind.CASH])

    @property
    def gross(self) -> float:
        return float(self.amounts.abs().sum())

    @property
    def text(self) -> str:
        """The same for the same holdings, whenever they were read."""
        told = [records(self.rows), self.currency, self.net_amount, self.remarks]
        return json.dumps(told, sort_keys=True)


def days_held(connection: sa.Connection, index_id: int) -> list[dt.date]:
    query = sa.select(_day.as_of).where(_day.index_id == index_id).order_by(_day.as_of)
    return list(connection.scalars(query))


def statements(
    connection: sa.Connection, index_id: int, days: list[dt.date]
) -> dict[dt.date, Statement]:
    def of_days(table: sa.Table) -> sa.Select[Any]:
        return sa.select(table).where(table.c.index_id == index_id, table.c.as_of.in_(days))

    rows = defaultdict(list)
    for row in connection.execute(of_days(tables.holdings).order_by(_holding.ordinal)):
        rows[row.as_of].append({"asset": row.asset, "amount": row.amount, **row.labels})
    return {
        day.as_of: Statement(
            pd.DataFrame(rows[day.as_of]),
            day.currency,
            day.net_amount,
            day.read_on,
            day.remarks,
            day.doubt,
        )
        for day in connection.execute(of_days(tables.statements))
    }


def series_on(connection: sa.Connection, index_id: int, days: list[dt.date]) -> list[str]:
    """The assets, with the exchange rates and proxies that they needed."""
    own = tables.coverage.c
    query = sa.select(own.asset).where(own.index_id == index_id, own.as_of.in_(days))
    return list(connection.scalars(query))


def net_amount(connection: sa.Connection, index_id: int, day: dt.date) -> float:
    query = sa.select(_day.net_amount).where(_day.index_id == index_id, _day.as_of == day)
    return connection.scalar(query) or 0.0


def horizons_issued(connection: sa.Connection, model_id: int) -> list[int]:
    query = sa.select(_forecast.horizon).distinct().where(_forecast.model_id == model_id)
    return list(connection.scalars(query))


def targets_issued(
    connection: sa.Connection, model_id: int, day: dt.date
) -> set[tuple[float, int]]:
    """Each level and horizon."""
    query = sa.select(_forecast.level, _forecast.horizon)
    rows = connection.execute(query.where(_forecast.model_id == model_id, _forecast.as_of == day))
    return {(row.level, row.horizon) for row in rows}


def save_day(
    connection: sa.Connection,
    index_id: int,
    day: dt.date,
    statement: Statement,
    coverage: pd.DataFrame,
    stress: pd.DataFrame | None,
) -> None:
    """These take the place of an earlier revision's. Without `stress`, any that is stored stays."""
    holdings = [
        {"asset": row.pop("asset"), "amount": row.pop("amount"), "labels": row, "ordinal": ordinal}
        for ordinal, row in enumerate(records(statement.rows))
    ]
    by_table = {
        tables.statements: [statement._asdict() | {"gross_amount": statement.gross}],
        tables.holdings: holdings,
        tables.coverage: records(coverage),
    }
    if stress is not None:
        by_table[tables.stress] = records(stress.assign(ordinal=range(len(stress))))
    for table, rows in by_table.items():
        connection.execute(table.delete().where(table.c.index_id == index_id, table.c.as_of == day))
        _insert(connection, table, {"index_id": index_id, "as_of": day}, rows)


def add_parts(connection: sa.Connection, issue: Mapping[str, object], parts: pd.DataFrame) -> None:
    """`issue` has their forecast's `model_id`, `as_of` and `revision`."""
    _insert(connection, tables.parts, issue, records(parts))


def _insert(
    connection: sa.Connection,
    table: sa.Table,
    key: Mapping[str, object],
    rows: list[dict[str, Any]],
) -> None:
    names = [name for name in table.c.keys() if name not in key]  # noqa: SIM118
    if rows:
        connection.execute(table.insert(), [{**key, **{n: row[n] for n in names}} for row in rows])

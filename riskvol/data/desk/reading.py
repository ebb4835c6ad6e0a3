"""Reads each desk's P&L and forecasts from a file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.arrays import Ints
from riskvol.data.desk.columns import (
    Pnl,
    RiskColumns,
    measure,
    names_desks,
    pnl_columns,
    pnl_sign,
)
from riskvol.data.reader.layout.fields import Field, find_field
from riskvol.data.reader.layout.table import Table
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.series.choice import Choice
from riskvol.data.reader.series.document import only_table
from riskvol.data.reader.series.extraction import Extract, extract
from riskvol.data.reader.sheet import as_text, quoted
from riskvol.data.returns import LONGEST_WINNING_RUN
from riskvol.data.sources.opening import open_source
from riskvol.errors import DataError, Message, Option, UsageError
from riskvol.options.inputs import DeskColumns

MAX_DESKS = 500


@dataclass(frozen=True)
class DeskForecast:
    """One VaR of one desk."""

    desk: str  # empty if the file has only one
    name: str
    level: float
    horizon: int | None
    pnl: pd.DataFrame  # a column for each kind; NaN on a trading day that the file lists without it
    var: pd.Series
    es: pd.Series | None


class _Group(NamedTuple):
    """A long table has a row for each day of each desk, or of each model, level and horizon."""

    desk: str = ""
    model: str = ""
    level: float | None = None
    horizon: int | None = None
    rows: Ints | None = None  # all of them


def read_desk(
    source: str, options: ReadOptions, given: DeskColumns
) -> tuple[list[DeskForecast], dict[str, str]]:
    """One entry for each VaR of each desk in the file, and how the file was read."""
    if given.get("pnl_sign") not in (None, "profit", "loss"):
        raise UsageError(
            Option("pnl_sign"), " must be profit or loss: what a positive figure stands for."
        )
    opened = open_source(source, options)
    with opened.naming():
        table = only_table(opened.document.tables)
        pnls = pnl_columns(table, given)
        risk = RiskColumns.of(table, given)
        groups = _groups(table, risk.var[0], given.get("desk"))
        found = [each for group in groups for each in _forecasts(table, group, pnls, risk)]
        facts = _values(table, next(iter(pnls.values())), groups[0].rows).facts
    return found, {"source": opened.name, **facts}


def _forecasts(
    table: Table, group: _Group, pnls: dict[Pnl, Field], risk: RiskColumns
) -> Iterator[DeskForecast]:
    by_kind = {kind: _pnl(table, each, group.rows, risk.given) for kind, each in pnls.items()}
    pnl = pd.DataFrame(by_kind).sort_index()
    for column in risk.var:
        level = group.level or risk.level(column)
        es_column = risk.es_for(column, level)
        title = column.title if len(risk.var) > 1 or not group.model else ""
        yield DeskForecast(
            desk=group.desk,
            name=f"{group.model} {title}".strip(),
            level=level,
            horizon=group.horizon,
            pnl=pnl,
            var=_values(table, column, group.rows).values,
            es=_values(table, es_column, group.rows).values if es_column else None,
        )


def _pnl(table: Table, column: Field, rows: Ints | None, given: DeskColumns) -> pd.Series:
    sign = pnl_sign(column, given.get("pnl_sign"))
    values = _values(table, column, rows).values
    if len(values) >= LONGEST_WINNING_RUN and (values > 0).all():
        raise DataError(
            f"Every figure in {quoted(column.title)} is positive, unlike a P&L. ",
            Message("Choose with ", Option("pnl"), "."),
        )
    listed_days = table.days(column)
    if listed_days is None:
        return sign * values.reindex(range(len(column.cells if rows is None else rows)))
    days = pd.DatetimeIndex(listed_days if rows is None else listed_days[rows]).dropna().unique()
    # A file may list every day of the calendar, and leave those without trading empty.
    trading_days = days[days.day_of_week.isin(values.index.day_of_week)]
    return sign * values.reindex(values.index.union(trading_days.as_unit(values.index.unit)))


def _values(table: Table, column: Field, rows: Ints | None) -> Extract:
    found = extract(Choice(table, column, column.title, rows))
    for row in found.dropped:
        if row.unreadable:  # a lost day might be a breach
            raise DataError(f"Row {row.row} cannot be read ({row.cause}). Correct it.")
    if table.date_field(column):
        return found
    # Without dates, only its row says which day a figure belongs to.
    order = found.rows if rows is None else np.searchsorted(rows, found.rows)
    return replace(found, values=found.values.set_axis(order))


def _groups(table: Table, var: Field, desk_name: str | None) -> list[_Group]:
    by_label = {each.label.casefold(): each for each in table.fields}
    keys = pd.DataFrame(index=range(len(var.cells)))
    if by_label.keys() & {"model", "level"}:  # as `backtest --forecasts` writes
        if "model" in by_label:
            keys["model"] = _texts(by_label["model"])
        for name in by_label.keys() & {"level", "horizon"}:
            keys[name] = table.numbers(by_label[name]).values
    if desk_name:
        keys["desk"] = _texts(find_field(table.fields, desk_name, "desk"))
    elif desk := _desk_column(table, var, keys):
        keys["desk"] = _texts(desk)
    if keys.columns.empty:
        return [_Group()]
    if "desk" in keys and keys["desk"].nunique() > MAX_DESKS:
        raise DataError(
            f"The limit is {MAX_DESKS} desks in a file. Split it, or choose with ",
            Option("desk"),
            ".",
        )
    if (days := table.days(var)) is not None:  # blank rows, units and footers belong to no desk
        keys = keys[~np.isnat(days)]
    return [
        _group(part.iloc[0].to_dict(), part.index.to_numpy())
        for _, part in keys.groupby(list(keys), sort=False)
    ]


def _group(key: dict[str, Any], rows: Ints) -> _Group:
    level = float(key.get("level", 0))
    return _Group(
        desk=key.get("desk", ""),
        model=key.get("model", ""),
        level=(level / 100 if level > 1 else level) or None,
        horizon=int(key.get("horizon", 0)) or None,
        rows=rows,
    )


def _desk_column(table: Table, var: Field, keys: pd.DataFrame) -> Field | None:
    """Where dates repeat, the column that tells their rows apart."""
    if (days := table.days(var)) is None:
        return None
    rows = keys.assign(day=days).dropna()
    if not rows.duplicated().any():
        return None
    named = [each for each in table.fields if names_desks(each.label)]
    for column in [*named, *table.of_kind("text")]:
        tells_apart = not rows.assign(desk=_texts(column)).duplicated().any()
        if tells_apart and measure(column.label) is None:
            return column
    return next((each for each in named if each.kind == "text"), None)


def _texts(column: Field) -> pd.Series:
    return pd.Series(map(as_text, column.cells))

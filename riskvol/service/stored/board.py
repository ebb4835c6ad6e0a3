"""`riskvol.board`: a row for each tracked entry, books first and then the most worrying."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import astuple, fields, replace
from typing import Any

import pandas as pd

from riskvol.books.limits import State
from riskvol.evaluation.zones import Zone
from riskvol.options.defaults import DEFAULT_GRACE
from riskvol.report.service.board import BoardRow, Mark
from riskvol.service.clock import Clock, utc_now
from riskvol.service.stored.status import Deadlines
from riskvol.store import public
from riskvol.store.database import Database, Location, Transaction, opened
from riskvol.store.views import Row

_SPARKLINE_SPAN = dt.timedelta(days=91)
_WORST_FIRST = (State.BREACHED, State.NEAR, State.UNKNOWN, State.OK)


def board(
    *, db: Database | Location = None, grace: float = DEFAULT_GRACE, clock: Clock = utc_now
) -> pd.DataFrame:
    """Give the morning view: each index's latest VaR, and whether to believe it.

    Parameters
    ----------
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    grace : float
        The minutes after a close until a missing forecast is overdue.
    clock : callable
        Gives the time, as an aware datetime.

    Returns
    -------
    pandas.DataFrame
        A row per entry, for its first model at its highest level: books, and then the most worrying.

    Examples
    --------
    >>> _ = riskvol.track("spx", "prices.csv", model="ewma", since="2018-12", db="risk.db")
    >>> _ = riskvol.run(db="risk.db")
    >>> riskvol.board(db="risk.db")[["index_name", "as_of", "marks"]]
      index_name      as_of    marks
    0        spx 2018-12-31  overdue
    """
    with opened(db, create=False) as database, database.read() as transaction:
        return board_table(board_rows(transaction, clock(), grace))


def board_table(rows: list[BoardRow]) -> pd.DataFrame:
    table = pd.DataFrame(map(astuple, rows), columns=[each.name for each in fields(BoardRow)])
    table["marks"] = [", ".join(row.marks) for row in rows]
    table["forecast_status"] = table["status"]
    table["status"] = [row.marks[0].value if row.marks else row.status for row in rows]
    table["traffic_light"] = [row.traffic_light.value for row in rows]
    return table.astype(dict.fromkeys(("as_of", "target_date"), "datetime64[us]"))


def board_rows(
    transaction: Transaction, now: dt.datetime, grace: float, name: str | None = None
) -> list[BoardRow]:
    tracked = public.tracked(transaction, name)
    forecasts = public.headlines(transaction, tracked)
    blocked = public.blocked(transaction)
    limits = _worst_limits(transaction, name) if any(each.limits for each in tracked) else {}
    deadlines = Deadlines(now, grace)
    rows = []
    for index in tracked:
        missing = deadlines.first_missing(index.calendar, index.since, index.last_forecast)
        present = {
            Mark.OVERDUE: index.active and missing is not None,
            Mark.HELD: index.index_name in blocked,
            Mark.FAILED: bool(index.last_error) and index.index_name not in blocked,
            Mark.DOUBTFUL: bool(index.doubts),
            Mark.UNTRACKED: not index.active,
        }
        latest = forecasts.get((index.index_name, index.last_forecast))
        previous = forecasts.get((index.index_name, index.previous_forecast))
        row = _row(index, latest, previous, tuple(mark for mark in present if present[mark]))
        rows.append(replace(row, **limits.get(index.index_name, {})))
    return sorted(rows, key=lambda row: row.concern, reverse=True)


def _worst_limits(transaction: Transaction, name: str | None) -> dict[str, dict[str, Any]]:
    """By index, the fields of its row. A limit that is unknown is worse than one that is kept."""
    uses = public.limits_used(transaction, name)
    rank = uses["state"].map({each.value: place for place, each in enumerate(_WORST_FIRST)})
    worst = uses.loc[rank.sort_values(kind="stable").index].drop_duplicates("index_name")
    return {
        row.index_name: {"limit_used": row.used, "limit_state": row.state}
        for row in worst.itertuples()
    }


def _row(index: Row, latest: Row | None, previous: Row | None, marks: tuple[Mark, ...]) -> BoardRow:
    zone, hits, days = index.light or (Zone.NONE, 0, 0)

    def figure(row: Row | None, name: str) -> float:
        value = getattr(row, name, None)
        return math.nan if value is None else float(value)

    return BoardRow(
        index_name=index.index_name,
        model=index.first_model,
        as_of=latest.as_of if latest else None,
        target_date=latest.target_date if latest else None,
        level=max(index.levels),
        var=figure(latest, "var"),
        es=figure(latest, "es"),
        position=figure(latest, "position"),
        currency=(latest and latest.currency) or "",
        var_amount=figure(latest, "var_amount"),
        es_amount=figure(latest, "es_amount"),
        change=figure(latest, "var") - figure(previous, "var"),
        last_return=figure(previous, "realized"),
        breached=bool(previous and previous.hit),
        traffic_light=Zone(zone),
        hits=hits,
        days=days,
        status=latest.status if latest else "",
        marks=marks,
        # Only its kind: the message may hold a source's host or path.
        failure=index.last_error.kind if index.last_error else "",
        doubts=index.doubts,
        is_book=index.is_book,
        change_amount=figure(latest, "var_amount") - figure(previous, "var_amount"),
    )


def sparklines(transaction: Transaction, rows: Collection[BoardRow]) -> dict[str, list[float]]:
    """By index, its VaR over the three months up to its last forecast."""
    alike = defaultdict(list)
    for row in rows:
        if row.as_of:
            alike[row.model, row.level, row.as_of].append(row.index_name)
    found: dict[str, list[float]] = {}
    for (model, level, as_of), names in alike.items():
        found |= public.recent_var(transaction, names, model, level, as_of - _SPARKLINE_SPAN)
    return found

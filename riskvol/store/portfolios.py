"""A portfolio's assets' returns, and what its holdings earned. Both follow the current prices."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import sqlalchemy as sa

from riskvol.common.arrays import Days, Floats
from riskvol.data.calendars.days import labels_of
from riskvol.data.history.closes import History, Timeline
from riskvol.models.windows import Companions
from riskvol.portfolio.alignment import common_returns
from riskvol.portfolio.api import asset_columns
from riskvol.portfolio.contents import Rate, in_one_currency
from riskvol.store import closes, indices, tables
from riskvol.store.tracked import TrackedIndex

_outcome = tables.outcomes.c
_member = tables.members.c


@dataclass(frozen=True)
class Assets(Timeline):
    """The stored returns of what is held, on the common days and in one currency."""

    days: Days
    returns: Floats  # the assets' mean, by which windows are placed and hashed; the first is NaN
    by_asset: pd.DataFrame
    ranges: dict[str, pd.Series]  # by each asset's own days
    calendars_differ: bool

    @classmethod
    def of(
        cls, histories: Mapping[str, History], held: Sequence[str], fx: Mapping[str, Rate]
    ) -> "Assets":
        """`histories` has the exchange rates too."""
        days, returns, differ = common_returns(histories)
        returns = in_one_currency(returns, list(held), fx)
        mean = np.append(np.nan, returns.mean(axis=1))
        labels = labels_of(days[1:])
        ranges = {
            name: pd.Series(each.ranges(), each.return_days())
            for name, each in histories.items()
            if name in held and name not in fx and each.ranges() is not None
        }
        return cls(days, mean, returns.set_axis(labels), ranges, differ)

    def companions(self) -> Companions:
        return asset_columns(self.by_asset, self.ranges)[1]


def histories(connection: sa.Connection, portfolio: TrackedIndex) -> dict[str, History]:
    """Of its inputs, in their order."""
    ids = indices.ids_of(connection, portfolio.inputs)
    stored = closes.load_all(connection, ids.values())
    return {name: stored[ids[name]] for name in portfolio.inputs}


class Recorded(NamedTuple):
    """A forecast in its current revision."""

    as_of: dt.date
    revision: int
    checksum: float | None  # of the returns behind its outcome, if it has one


class Outcome(NamedTuple):
    as_of: dt.date
    revision: int
    target_date: dt.date
    realized: float
    checksum: float


def recorded(connection: sa.Connection, model_id: int, horizon: int) -> list[Recorded]:
    issued = tables.forecasts.c
    current = (
        sa.select(issued.as_of, sa.func.max(issued.revision).label("revision"))
        .where(issued.model_id == model_id)
        .group_by(issued.as_of)
        .subquery()
    )
    same = sa.and_(
        _outcome.model_id == model_id,
        _outcome.horizon == horizon,
        _outcome.as_of == current.c.as_of,
        _outcome.revision == current.c.revision,
    )
    query = sa.select(current, _outcome.checksum).outerjoin_from(current, tables.outcomes, same)
    return [Recorded(row.as_of, row.revision, row.checksum) for row in connection.execute(query)]


def holdings(
    connection: sa.Connection, model_id: int, revisions: dict[dt.date, int]
) -> dict[dt.date, dict[str, float]]:
    found: dict[dt.date, dict[str, float]] = defaultdict(dict)
    if revisions:
        query = sa.select(_member.as_of, _member.revision, _member.member, _member.weight)
        for row in connection.execute(
            query.where(_member.model_id == model_id, _member.as_of >= min(revisions))
        ):
            if revisions.get(row.as_of) == row.revision:
                found[row.as_of][row.member] = row.weight
    return found


def save_outcomes(
    connection: sa.Connection, model_id: int, horizon: int, outcomes: list[Outcome]
) -> None:
    forget_outcomes(connection, model_id, horizon, [each.as_of for each in outcomes])
    if outcomes:
        rows = [{"model_id": model_id, "horizon": horizon, **each._asdict()} for each in outcomes]
        connection.execute(tables.outcomes.insert(), rows)


def forget_outcomes(
    connection: sa.Connection, model_id: int, horizon: int, days: list[dt.date]
) -> None:
    if days:
        chosen = tables.outcomes.delete().where(
            _outcome.model_id == model_id,
            _outcome.horizon == horizon,
            _outcome.as_of == sa.bindparam("day"),
        )
        connection.execute(chosen, [{"day": day} for day in days])

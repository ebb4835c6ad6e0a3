"""A tracked portfolio's part of a pass: its assets' returns, and what its holdings earned."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskvol.common.arrays import Days, Floats
from riskvol.data.checks.findings import PENDING, SUMMARIES
from riskvol.data.history.closes import Timeline
from riskvol.portfolio.alignment import common_returns
from riskvol.portfolio.allocation import portfolio_returns, returns_ahead
from riskvol.portfolio.book import in_one_currency
from riskvol.store import closes, holds, indices, portfolios
from riskvol.store.database import Database, Transaction
from riskvol.store.indices import TrackedIndex
from riskvol.store.portfolios import Outcome


@dataclass(frozen=True)
class Assets(Timeline):
    """The stored returns of a portfolio's assets, on their common days."""

    days: Days
    returns: Floats  # the assets' mean, by which windows are placed and hashed; the first is NaN
    by_asset: pd.DataFrame
    ranges: dict[str, pd.Series]  # by each asset's own days
    calendars_differ: bool


def furthest_behind(transaction: Transaction, index: TrackedIndex) -> tuple[str, dt.date | None]:
    """The asset whose closes end first, and when."""
    ends = [
        (name, closes.last_day(transaction, indices.require(transaction, name).id))
        for name in index.inputs
    ]
    return min(ends, key=lambda each: each[1] or dt.date.min)


def load_assets(transaction: Transaction, index: TrackedIndex) -> Assets:
    stored = {
        name: closes.load(transaction, indices.require(transaction, name).id)
        for name in index.inputs
    }
    days, returns, differ = common_returns(stored)
    returns = in_one_currency(returns, list(index.assets), index.fx)
    mean = np.append(np.nan, returns.mean(axis=1))
    labels = pd.DatetimeIndex(days[1:].astype("datetime64[us]"))
    ranges = {
        name: pd.Series(each.ranges(), each.return_days())
        for name, each in stored.items()
        if name in index.assets and name not in index.fx and each.ranges() is not None
    }
    return Assets(days, mean, returns.set_axis(labels), ranges, differ)


def assets_in_doubt(
    transaction: Transaction, index: TrackedIndex
) -> list[tuple[str, dt.date, str]]:
    """The asset, the day and the kind of each close that is used although it is doubted."""
    names = {indices.require(transaction, name).id: name for name in index.inputs}
    return sorted(
        (names[key], day, each.kind)
        for key, decisions in holds.load_all(transaction, names).items()
        for day, each in decisions.items()
        if each.decision == PENDING and each.kind in SUMMARIES
    )


def record_outcomes(database: Database, index: TrackedIndex, assets: Assets) -> None:
    """What each forecast's holdings earned, where that is new or the assets' returns have changed."""
    with database.write() as transaction:
        indices.lock(transaction, index.id)
        for horizon in index.horizons:
            ahead = returns_ahead(assets.by_asset.to_numpy(), horizon)
            for model in index.models:
                _record(transaction, index, model.id, horizon, assets.days.tolist(), ahead)


def _record(
    transaction: Transaction,
    index: TrackedIndex,
    model_id: int,
    horizon: int,
    days: list[dt.date],
    ahead: Floats,
) -> None:
    """`ahead` has each asset's return over the horizon that follows each of the `days`."""
    # Any change to those returns shows in this sum.
    checksums = (ahead * np.sqrt(np.arange(2, ahead.shape[1] + 2))).sum(axis=1).tolist()
    rows = {day: row for row, day in enumerate(days[:-horizon])}
    recorded = portfolios.recorded(transaction, model_id, horizon)
    vanished = [
        each.as_of for each in recorded if each.as_of not in rows and each.checksum is not None
    ]
    portfolios.forget_outcomes(transaction, model_id, horizon, vanished)
    stale = {
        each.as_of: each.revision
        for each in recorded
        if each.as_of in rows and each.checksum != checksums[rows[each.as_of]]
    }
    outcomes = []
    for day, held in portfolios.holdings(transaction, model_id, stale).items():
        row = rows[day]
        earned = portfolio_returns(np.array([held[name] for name in index.assets]), ahead[row])
        outcomes.append(
            Outcome(day, stale[day], days[row + horizon], float(earned), checksums[row])
        )
    portfolios.save_outcomes(transaction, model_id, horizon, outcomes)

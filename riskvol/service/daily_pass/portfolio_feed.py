"""A portfolio's feed: its assets' stored returns, and what its holdings earned."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.data.checks.findings import PENDING, SUMMARIES
from riskvol.portfolio.allocation import portfolio_returns, returns_ahead
from riskvol.service.daily_pass.feed import Due, Ending, PassOutcome, PassResult, Prices
from riskvol.service.daily_pass.worker_pool import Job
from riskvol.store import holds, indices, portfolios
from riskvol.store.database import Database, Transaction
from riskvol.store.portfolios import Assets, Outcome
from riskvol.store.text import Doubt
from riskvol.store.tracked import TrackedIndex


@dataclass(frozen=True)
class PortfolioFeed:
    database: Database

    def fetch(self, index: TrackedIndex, job: Job) -> None:
        """Its assets' own passes read the sources."""

    def take_in(self, fetched: Mapping[Due, None]) -> dict[Due, Prices | Ending]:
        with self.database.read() as transaction:
            return {due: _prices(transaction, due) for due in fetched}

    def record_outcomes(self, prices: Prices) -> None:
        """What each forecast's holdings earned, where that is new or the returns have changed."""
        index = prices.index
        assets = cast(Assets, prices.timeline)
        with self.database.write() as transaction:
            indices.lock(transaction, index.id)
            for horizon in index.horizons:
                ahead = returns_ahead(assets.by_asset.to_numpy(), horizon)
                for model in index.models:
                    _record(transaction, index, model.id, horizon, assets.days.tolist(), ahead)


def _prices(transaction: Transaction, due: Due) -> Prices | Ending:
    histories = portfolios.histories(transaction, due.index)
    furthest_behind = min(histories, key=lambda name: histories[name].last_day or dt.date.min)
    if not len(histories[furthest_behind]):
        return Ending(PassOutcome.LATE, f"{furthest_behind} has no closes yet")
    assets = Assets.of(histories, due.index.assets, due.index.fx)
    doubted = doubts_of(transaction, histories)
    return Prices(
        due,
        assets,
        companions=assets.companions,
        doubted=doubted,
        warnings=[f"{each}." for each in doubted],
        supplier=furthest_behind,
        result=PassResult(due.index.name, last_close=assets.last_day),
    )


def doubts_of(transaction: Transaction, assets: Iterable[str]) -> list[Doubt]:
    """About the closes of those that are tracked indices."""
    ids = indices.ids_of(transaction, assets)
    decisions = holds.load_all(transaction, ids.values())
    return sorted(
        Doubt(name, day, each.kind)
        for name, key in ids.items()
        for day, each in decisions[key].items()
        if each.decision == PENDING and each.kind in SUMMARIES
    )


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

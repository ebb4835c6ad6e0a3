"""Portfolios of tracked indices: how one is tracked, and where its pass gets returns."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from riskvol.data.calendars import JOINER, get_calendar
from riskvol.data.history import History
from riskvol.defaults import DEFAULT_COVARIANCE
from riskvol.errors import UsageError
from riskvol.models.registry import build_models
from riskvol.portfolio.alignment import common_returns, require_count
from riskvol.portfolio.allocation import portfolio_returns
from riskvol.portfolio.registry import build_portfolio, with_allocation
from riskvol.service import tracking
from riskvol.store import closes, indices, portfolios
from riskvol.store.database import Database, Location, Transaction, opened
from riskvol.store.indices import TrackedIndex, TrackedModel

_HOLDINGS = ("weights", "allocation", "bounds", "long_only")


def track_portfolio(
    name: str,
    assets: Sequence[str] | None = None,
    *,
    db: Database | Location = None,
    models: str | Iterable[str] | None = None,
    **settings: Any,
) -> TrackedIndex:
    """Track a portfolio of indices that are tracked already, or change one.

    The settings are `portfolio_backtest`'s holdings, and `since`, `window`, `scheme`,
    `refit_every` and `levels` as for `track`.
    """
    holdings = {
        key: value
        for key in _HOLDINGS
        if (value := settings.pop(key, None)) is not None and value is not False
    }
    with opened(db, create=False) as database:
        with database.read() as transaction:
            before = (
                next(iter(indices.load(transaction, name=name)), None)
                if name.isprintable()
                else None
            )
            names = tuple(assets or (before.assets if before else ()))
            require_count(len(names))
            parts = [indices.require(transaction, each) for each in names]
        if len(set(names)) < len(names) or any(each.assets or not each.active for each in parts):
            raise UsageError(
                "A portfolio's assets must be distinct indices that are tracked, and none a portfolio."
            )
        if before and before.assets != names:
            raise UsageError(
                f"{name!r} exists with other contents. Track this portfolio under another name."
            )
        changes: dict[str, Any] = {
            "calendar": get_calendar(JOINER.join(sorted({each.calendar for each in parts}))).name
        }
        if models is not None or holdings or before is None:
            labels = models or (
                [each.label for each in before.active_models] if before else DEFAULT_COVARIANCE
            )
            built = build_models(with_allocation(labels, names, **holdings), build_portfolio)
            changes["models"] = tuple(TrackedModel(each.label, each.spec) for each in built)
        index = tracking.changed(
            before or tracking.new_index(name, "", assets=names), changes, **settings
        )
        for model in index.active_models:
            built_model = build_portfolio(model.spec)
            built_model.check(list(names), index.schedule.window)
            index.schedule.check([built_model], index.schedule.window)
        return tracking.save(database, [index])[0]


@dataclass(frozen=True)
class Assets:
    """The stored returns of a portfolio's assets, on their common days."""

    history: History  # of the series that only places the windows
    returns: pd.DataFrame
    calendars_differ: bool


def load_assets(transaction: Transaction, index: TrackedIndex) -> Assets:
    stored = {
        name: closes.load(transaction, indices.require(transaction, name).id)
        for name in index.assets
    }
    days, returns, differ = common_returns(stored)
    history = History(days, np.ones(len(days)), np.append(np.nan, returns.mean(axis=1)))
    return Assets(
        history, returns.set_axis(pd.DatetimeIndex(days[1:].astype("datetime64[us]"))), differ
    )


def record_outcomes(database: Database, index: TrackedIndex, assets: Assets) -> None:
    """What each forecast's holdings earned, where that is new or the assets' returns have changed."""
    days: list[dt.date] = assets.history.days.tolist()
    table = assets.returns.to_numpy()
    # Any change to a day's returns shows in this sum.
    checks = (table * np.sqrt(np.arange(2, table.shape[1] + 2))).sum(axis=1).tolist()
    rows_by_day = {day: row for row, day in enumerate(days[:-1])}
    with database.write() as transaction:
        indices.lock(transaction, index.id)
        for model in index.models:
            stale = {
                day: revision
                for day, revision, check in portfolios.recorded(transaction, model.id)
                if day in rows_by_day and check != checks[rows_by_day[day]]
            }
            outcomes = []
            for day, held in portfolios.holdings(transaction, model.id, stale).items():
                row = rows_by_day[day]
                earned = portfolio_returns(
                    np.array([held[name] for name in index.assets]), table[row]
                )
                outcomes.append(
                    {
                        "as_of": day,
                        "revision": stale[day],
                        "target_date": days[row + 1],
                        "realized": float(earned),
                        "checksum": checks[row],
                    }
                )
            portfolios.save_outcomes(transaction, model.id, outcomes)

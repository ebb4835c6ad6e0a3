"""`riskvol.stored_backtest`: judge the forecasts that were actually stored."""

from dataclasses import replace

import pandas as pd

from riskvol.books.results import BookBacktest
from riskvol.errors import StoreError
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.losses import check_proxy
from riskvol.options.inputs import DateLike, SeriesLike
from riskvol.portfolio.alignment import HOURS_WARNING
from riskvol.portfolio.contributions import StandAlone
from riskvol.portfolio.holdings import Holdings
from riskvol.portfolio.results import PortfolioBacktest
from riskvol.store import indices, portfolios, views
from riskvol.store.database import Database, Location, Transaction, opened
from riskvol.store.portfolios import Assets
from riskvol.store.tracked import TrackedBook, TrackedPortfolio


class NoForecastsError(StoreError):
    pass


def stored_forecasts(name: str, db: Database | Location, since: "DateLike | None") -> pd.DataFrame:
    """From the public views alone, so that a read-only role can have them."""
    with opened(db, create=False) as database:
        rows = database.forecasts(name, since)
    if rows.empty:
        fix = "Choose an earlier date." if since else "Issue them with `riskvol run`."
        raise NoForecastsError(
            f"{name!r} has no forecasts{f' since {since}' if since else ' yet'}. {fix}"
        )
    return rows


def stored_backtest(
    name: str,
    *,
    db: Database | Location = None,
    since: "DateLike | None" = None,
    proxy: "SeriesLike | None" = None,
    bandwidth: int | None = None,
) -> Backtest:
    """Backtest the forecasts that are stored for an index, in their current revisions.

    Parameters
    ----------
    name : str
        The index or portfolio.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.
    since : date or str, optional
        The first target date.
    proxy, bandwidth : optional
        As for `backtest`.

    Returns
    -------
    Backtest
        For a portfolio, a `PortfolioBacktest`.

    Examples
    --------
    >>> _ = riskvol.track("spx", "prices.csv", model="ewma", since="2018-12", db="risk.db")
    >>> _ = riskvol.run(db="risk.db")
    >>> riskvol.stored_backtest("spx", db="risk.db").summary["days"].tolist()
    [19, 19, 19]
    """
    with opened(db, create=False) as database:
        rows = stored_forecasts(name, database, since)
        with database.read() as transaction:
            index = indices.require(transaction, name)
            weights = views.member_weights(transaction, name, rows["as_of"].min().date())
            kind = BookBacktest if isinstance(index, TrackedBook) else Backtest
            result = kind(rows, None, bandwidth, weights=weights)
            if isinstance(index, TrackedPortfolio):
                return _with_assets(transaction, index, result)
    if proxy is None:
        return result
    daily = rows[rows["horizon"] == 1].dropna(subset="realized").drop_duplicates("target_date")
    returns = daily.set_index("target_date")["realized"].sort_index()
    return replace(result, proxy=check_proxy(proxy, returns))


def _with_assets(
    transaction: Transaction, index: TrackedPortfolio, result: Backtest
) -> PortfolioBacktest:
    assets = Assets.of(portfolios.histories(transaction, index), index.assets, index.fx)
    params = views.asset_params(transaction, index.name, result.forecasts["as_of"].min().date())
    return PortfolioBacktest(
        result.forecasts,
        bandwidth=result.bandwidth,
        remarks=(HOURS_WARNING.rstrip("."),) if assets.calendars_differ else (),
        weights=result.weights,
        member_params=params,
        asset_returns=assets.by_asset,
        stand_alone=StandAlone(
            assets.by_asset,
            assets.companions().asset_ranges,
            index.schedule.window,
            index.calendar,
            {each.label: each.spec for each in index.models},
        ),
        holdings={
            model: Holdings.from_view(index.assets, result.weights[model], own)
            for model, own in params.items()
        },
    )

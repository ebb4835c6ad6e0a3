"""A book under a portfolio's covariance model, such as `dcc`, on the book's own history."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskvol.books.history import History
from riskvol.books.holdings import Holdings
from riskvol.books.rows import parts_table
from riskvol.common.arrays import Ints
from riskvol.forecasting.request import Request
from riskvol.portfolio.api import portfolio_backtest
from riskvol.portfolio.results import PortfolioBacktest


def as_portfolio(
    holdings: Holdings, history: History, ends: Ints, request: Request, specs: Sequence[str]
) -> PortfolioBacktest:
    """Gaps are filled once, by what the first window tells. Cash has no place in a covariance."""
    window = request.schedule.window
    span = history.span(ends[0] - window, ends[-1], fitted=ends[0])
    moves = holdings.by_asset(holdings.leg_moves(span.returns))
    returns = pd.DataFrame(moves.T, pd.DatetimeIndex(span.days, name="date"), holdings.assets)
    amounts = holdings.amounts[(holdings.amounts != 0) & returns[:window].any()]
    return portfolio_backtest(
        returns[amounts.index],
        specs,
        window=window,
        refit_every=request.schedule.refit_every,
        levels=request.levels,
        horizon=request.horizons,
        positions=amounts,
        calendar=request.calendar.name if request.calendar else None,
        jobs=request.jobs,
        unit="decimal",
    )


def in_shares(rows: pd.DataFrame, holdings: Holdings) -> pd.DataFrame:
    """From log returns on the amounts that move, to a book's shares of all that is held."""
    moving = rows["position"] / holdings.gross
    return rows.assign(
        sigma=rows["sigma"] * moving,
        mean=rows["mean"] * moving,
        var=rows["var_amount"] / holdings.gross,
        es=rows["es_amount"] / holdings.gross,
        realized=np.expm1(rows["realized"]) * moving,
        position=holdings.gross,
        currency=holdings.currency,
    )


def covariance_parts(found: PortfolioBacktest, holdings: Holdings) -> pd.DataFrame:
    """A rate's risk cannot be told from its asset's here."""
    tables = []
    for keys, rows in found.contributions.groupby(["model", "horizon", "level"], sort=False):
        own = rows.set_index("asset")
        marginals = own[["var_amount", "es_amount"]].div(own["position"], axis=0)
        by_asset = marginals.reindex(holdings.assets, fill_value=0.0).to_numpy().T
        unknown = np.full(by_asset.shape, np.nan if holdings.rates else 0.0)
        tables.append(parts_table(holdings, keys, by_asset, unknown))
    return pd.concat(tables, ignore_index=True)

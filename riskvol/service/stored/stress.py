"""`riskvol.stored_stress`: a stress test of what is tracked."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from riskvol.books.completed import completed_if_daily, suffices_for_stress
from riskvol.common.money import side_of
from riskvol.errors import StoreError
from riskvol.options.inputs import Horizon, Level
from riskvol.portfolio.contents import shares_of_gross
from riskvol.store import public
from riskvol.store.database import Database, Location, Transaction, opened
from riskvol.store.portfolios import Assets
from riskvol.store.tracked import TrackedPortfolio
from riskvol.stress.api import Questions, Stress, stress_of
from riskvol.stress.exposure import Exposure
from riskvol.stress.scenarios import Period
from riskvol.stress.shocks import Shock


def stored_stress(
    name: str,
    level: Level = 0.99,
    horizon: Horizon = 10,
    *,
    db: Database | Location = None,
    liquidity: int | Mapping[str, int] | None = None,
    periods: Period | Iterable[Period] | None = None,
    shocks: Shock | Iterable[Shock] | None = None,
    spread: bool = False,
) -> Stress:
    """Stress today's holdings of a tracked index or portfolio, on its stored prices.

    Parameters
    ----------
    name : str
        The index or portfolio.
    level, horizon, liquidity, periods, shocks, spread : optional
        As for `stressed`.
    db : str, path or Database, optional
        The store. By default RISKVOL_DATABASE_URL, or else SQLite in your data folder.

    Returns
    -------
    Stress

    Examples
    --------
    >>> _ = riskvol.track("spx", "prices.csv", position=10e6, since="2018-12", db="risk.db")
    >>> _ = riskvol.run(db="risk.db")
    >>> riskvol.stored_stress("spx", db="risk.db").start.year
    2015
    """
    with opened(db, create=False) as database, database.read() as transaction:
        index = public.describe(transaction, name)
        histories = public.histories(transaction, index)
        is_portfolio = isinstance(index, TrackedPortfolio)
        weights = _todays_weights(transaction, index) if isinstance(index, TrackedPortfolio) else []
    asked = Questions(level, horizon, liquidity, periods, shocks, spread)
    held = pd.Series(weights or [float(side_of(index.position))], index.held)
    # The stored returns hold every correction, and the closes need not.
    closes = {
        name: pd.Series(np.exp(np.nancumsum(each.returns)), each.series().index)
        for name, each in histories.items()
    }
    if is_portfolio and (
        completed := completed_if_daily(closes, held, index.fx, suffices_for_stress)
    ):
        return completed.stress(asked, Exposure(completed.returns, held, index.position, index.fx))
    returns = Assets.of(histories, index.held, index.fx).by_asset
    exposure = Exposure(returns, held, index.position, is_book=is_portfolio)
    return stress_of(exposure, asked, lambda *_: [])


def _todays_weights(transaction: Transaction, index: TrackedPortfolio) -> list[float]:
    if index.amounts:
        return shares_of_gross(index.amounts)
    latest = public.newest(
        transaction, None, index_name=index.name, model=index.models[0].label, horizon=1
    )
    if latest is None:
        raise StoreError(f"{index.name!r} has no forecasts yet. Issue them with `riskvol run`.")
    return public.weights(transaction, index, latest)

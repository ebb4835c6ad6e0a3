"""`riskvol.stored_stress`: a stress test of what is tracked."""

from collections.abc import Iterable, Mapping

from riskvol.errors import StoreError
from riskvol.portfolio.contents import shares_of_gross
from riskvol.store import public
from riskvol.store.database import Database, Location, Transaction, opened
from riskvol.store.indices import TrackedPortfolio
from riskvol.stress.api import Stress, stressed
from riskvol.stress.scenarios import Period, Shock


def stored_stress(
    name: str,
    level: float = 0.99,
    horizon: int = 10,
    *,
    db: Database | Location = None,
    liquidity: int | Mapping[str, int] | None = None,
    periods: Period | Iterable[Period] | None = None,
    shocks: Shock | Iterable[Shock] | None = None,
) -> Stress:
    """Stress today's holdings of a tracked index or portfolio, on its stored prices.

    Parameters
    ----------
    name : str
        The index or portfolio.
    level, horizon, liquidity, periods, shocks : optional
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
        returns = public.returns(transaction, index).by_asset
        weights = (
            _todays_weights(transaction, index) if isinstance(index, TrackedPortfolio) else None
        )
    return stressed(
        returns,
        level,
        horizon,
        index.position.amount if index.position else None,
        weights=weights,
        currency=index.position.currency if index.position else None,
        liquidity=liquidity,
        periods=periods,
        shocks=shocks,
    )


def _todays_weights(transaction: Transaction, index: TrackedPortfolio) -> list[float]:
    if index.amounts:
        return shares_of_gross(index.amounts)
    latest = public.newest(
        transaction, None, index_name=index.name, model=index.models[0].label, horizon=1
    )
    if latest is None:
        raise StoreError(f"{index.name!r} has no forecasts yet. Issue them with `riskvol run`.")
    return public.weights(transaction, index, latest)

"""`riskvol.stored_backtest`: judge the forecasts that were actually stored."""

import logging
from collections.abc import Iterable
from typing import Any

from riskvol.errors import StoreError
from riskvol.evaluation.backtest import Backtest
from riskvol.service.selection import select_indices
from riskvol.store.database import Database, Location, opened

logger = logging.getLogger(__name__)


def stored_backtest(name: str, *, db: Database | Location = None, since: Any = None) -> Backtest:
    """What `backtest` returns, from the current revisions of an index's forecasts."""
    with opened(db, create=False) as database:
        rows = database.forecasts(name, since)
    if rows.empty:
        fix = "Choose an earlier date." if since else "Issue them with `riskvol run`."
        raise StoreError(
            f"{name!r} has no forecasts{f' since {since}' if since else ' yet'}. {fix}"
        )
    return Backtest(rows)


def stored_backtests(
    names: Iterable[str] | None, db: Database | Location, since: Any
) -> dict[str, Backtest]:
    """By name. Without `names`, every tracked index that has forecasts."""
    with opened(db, create=False) as database:
        if names:
            return {name: stored_backtest(name, db=database, since=since) for name in names}
        found = {
            index.name: database.forecasts(index.name, since)
            for index in select_indices(database, None)
        }
    results = {name: Backtest(rows) for name, rows in found.items() if len(rows)}
    if not results:
        raise StoreError(
            "There are no forecasts to report. Add some with `riskvol track` and `riskvol run`."
        )
    for name in found.keys() - results.keys():
        logger.warning(f"{name} has no forecasts to report.")
    return results

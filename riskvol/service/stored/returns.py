"""The returns that a tracked index or portfolio is forecast from, read from the public views."""

from typing import NamedTuple

import pandas as pd

from riskvol.data.history.closes import History
from riskvol.errors import StoreError
from riskvol.portfolio.alignment import common_returns
from riskvol.portfolio.book import in_one_currency
from riskvol.store import public
from riskvol.store.database import Transaction
from riskvol.store.public import PublicIndex


class StoredReturns(NamedTuple):
    returns: pd.DataFrame  # a column per asset, or the index's own
    ranges: dict[str, pd.Series]


def stored_returns(transaction: Transaction, index: PublicIndex) -> StoredReturns:
    held = index.assets or [index.name]
    names = dict.fromkeys([*held, *(each.name for each in index.fx.values())])
    prices = {name: public.prices(transaction, name) for name in names}
    for name, table in prices.items():
        if table.empty:
            raise StoreError(f"{name!r} has no closes yet. Read them with `riskvol run`.")
    histories = {
        name: History(
            table.index.to_numpy().astype("datetime64[D]"),
            table["close"].to_numpy(),
            table["log_return"].to_numpy(),
        )
        for name, table in prices.items()
    }
    days, returns, _ = common_returns(histories)
    returns.index = pd.DatetimeIndex(days[1:].astype("datetime64[us]"))
    ranges = {
        name: prices[name]["true_range"].iloc[1:]
        for name in held
        if name not in index.fx and prices[name]["true_range"].notna().any()
    }
    return StoredReturns(in_one_currency(returns, held, index.fx), ranges)

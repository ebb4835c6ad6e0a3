"""Holdings that change from day to day."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from riskvol.books.holdings import Holdings
from riskvol.books.quotes import Quotes, by_day
from riskvol.common.arrays import Days, Floats
from riskvol.errors import DataError


def is_by_date(positions: object) -> bool:
    return isinstance(positions, pd.DataFrame) and (
        isinstance(positions.index, pd.DatetimeIndex) or positions.index.inferred_type == "date"
    )


def checked_by_date(positions: pd.DataFrame) -> pd.DataFrame:
    """A row says all that is held from its close on, so an empty cell is nothing."""
    table = by_day(positions.rename(columns=str), "The positions")
    try:
        table = table.astype(float).fillna(0.0)
    except (TypeError, ValueError):
        raise DataError("Positions by date need a column of numbers for each asset.") from None
    if not np.isfinite(table.to_numpy()).all():
        raise DataError("Some positions are infinite. Correct them.")
    return table.T.groupby(level=0, sort=False).sum().T


@dataclass(frozen=True)
class Trading:
    holdings: Holdings  # of every asset that was ever held
    days: Days
    amounts: Floats  # by day and row of the holdings, as held from that day's close

    @classmethod
    def of(
        cls, holdings: Holdings, table: pd.DataFrame, quotes: Quotes, of_quantities: bool
    ) -> "Trading":
        days = table.index.to_numpy("datetime64[D]")
        if not of_quantities:
            return cls(holdings, days, table.to_numpy())
        valued = np.union1d(days, quotes.days[quotes.days > days[0]])
        quantities = table.to_numpy()[days.searchsorted(valued, "right") - 1]
        closes = pd.DataFrame(quotes.closes.T, quotes.days).ffill().reindex(valued, method="ffill")
        logs = holdings.by_asset(holdings.leg_moves(np.log(closes.to_numpy().T)))
        prices = np.exp(logs[holdings.places(table.columns)]).T
        amounts = np.where(quantities == 0, 0.0, quantities * prices)
        if np.isnan(amounts).any():
            day, column = np.argwhere(np.isnan(amounts))[0]
            raise DataError(
                f"{table.columns[column]} is held on {valued[day]}, before its first close or its "
                "rate's, so that quantity has no value. Add earlier prices, or give amounts."
            )
        return cls(holdings, valued, amounts)

    def on(self, day: np.datetime64) -> Holdings | None:
        """None where nothing was held."""
        row = int(self.days.searchsorted(day, "right")) - 1
        return self._holding(self.amounts[row]) if row >= 0 and self.amounts[row].any() else None

    def on_average(self) -> Holdings:
        """Without their signs. These choose the days of a backtest, and weigh its proxies."""
        return self._holding(np.abs(self.amounts).mean(axis=0))

    def _holding(self, amounts: Floats) -> Holdings:
        return replace(self.holdings, rows=self.holdings.rows.assign(amount=amounts))

"""What of a book's history is filled or stale, and whether that is enough to doubt its figures."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskvol.books.history import History
from riskvol.books.holdings import Holdings
from riskvol.books.quotes import Quotes
from riskvol.common.arrays import Bools, Floats, Ints

MATERIAL = 0.05  # of the risk
STALE_DAYS = 3  # of the book's; most holidays are shorter
AUTOMATIC = "the other holdings"
_MOST_NAMED = 3


@dataclass(frozen=True)
class Coverage:
    """Of one window. Arrays have an entry per series."""

    holdings: Holdings
    returns: Floats
    is_filled: Bools
    days_at_rest: Ints  # at its end
    is_doubted: Bools | bool = False

    @classmethod
    def of(
        cls, holdings: Holdings, history: History, end: int, returns: Floats, is_filled: Bools
    ) -> "Coverage":
        at_rest = end - 1 - history.last_move[:, end - 1]
        return cls(
            holdings, returns, is_filled, at_rest, history.doubted(end - returns.shape[1], end)
        )

    @cached_property
    def risk_shares(self) -> Floats:
        """By the size of each leg's own moves, so that a hedge cannot hide one."""
        sizes = np.sqrt(np.einsum("sd,sd->s", self.returns, self.returns))
        risks = self.holdings.exposures * sizes
        shares: Floats = risks / (risks.sum() or 1.0)
        return shares

    @property
    def is_stale(self) -> Bools:
        return (self.days_at_rest >= STALE_DAYS) & (self.risk_shares > 0)

    def notes(self, least: float = 0.0) -> Iterator[str]:
        """On what is filled, stale or in doubt, where that is more than `least` of the risk."""
        filled = self.risk_shares * self.is_filled.mean(axis=1)
        yield from self.holdings.uncovered.notes(least)
        yield from self.note(filled, "returns are filled in for {}", least)
        yield from self.note(self.risk_shares * self.is_stale, "the price is stale for {}", least)
        yield from self.note(
            self.risk_shares * self.is_doubted, "a price is in doubt for {}", least
        )

    def note(self, shares: Floats, fault: str, least: float) -> Iterator[str]:
        if (total := shares.sum()) <= least:
            return
        worst = [each for each in np.argsort(-shares, kind="stable") if shares[each]]
        names = ", ".join(self.holdings.series[each] for each in worst[:_MOST_NAMED])
        if len(worst) > _MOST_NAMED:
            names += f" and {len(worst) - _MOST_NAMED} more"
        share = f"{total:.1%}" if total >= 0.001 else "under 0.1%"
        yield f"{fault.format(names)} ({share} of the risk)"

    def table(self, quotes: Quotes) -> pd.DataFrame:
        """A row per series."""
        holdings = self.holdings
        has_close = ~np.isnan(quotes.closes)
        days = np.where(has_close.any(axis=1, keepdims=True), quotes.days, np.datetime64("NaT"))
        rows = np.arange(len(days))
        filled = self.is_filled.sum(axis=1)
        sources = [holdings.proxies.get(name, AUTOMATIC) for name in holdings.series]
        columns = {
            "asset": holdings.series,
            "amount": holdings.amounts.reindex(holdings.series).to_numpy(),
            "first_close": days[rows, has_close.argmax(axis=1)],
            "last_close": days[rows, -1 - has_close[:, ::-1].argmax(axis=1)],
            "days_filled": filled,
            "filled_from": np.where(filled > 0, sources, ""),
            "stale": self.is_stale,
            "risk_share": self.risk_shares,
        }
        return pd.DataFrame(columns)

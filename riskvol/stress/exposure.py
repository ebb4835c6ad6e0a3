"""One position or a whole book, valued on returns that it did not have."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.common.money import Position, side_of
from riskvol.data.returns import as_returns
from riskvol.options.inputs import SeriesLike, TableLike
from riskvol.options.keywords import otherwise, pick
from riskvol.options.records import FixedHoldings, Held
from riskvol.portfolio.allocation import WORST_RETURN, Allocation
from riskvol.portfolio.contents import Contents
from riskvol.portfolio.registry import in_order


@dataclass(frozen=True)
class Exposure:
    returns: pd.DataFrame  # a column per asset
    weights: Floats
    position: Position | None
    is_book: bool

    @classmethod
    def of(cls, returns: "SeriesLike | TableLike", options: Held) -> "Exposure":
        if not pick(FixedHoldings, options) and not is_table(returns):
            series = as_returns(returns)
            held = Position.given(options)
            table = series.to_frame(str(series.name or "asset"))
            return cls(table, np.array([float(side_of(held))]), held, is_book=False)
        book = Contents.of(returns, options)
        names = list(book.returns)
        equal = [1 / len(names)] * len(names)
        weights = in_order(otherwise(book.holdings.get("weights"), equal), names, "weights")
        Allocation("given", tuple(weights)).check(names)
        return cls(book.returns, np.array(weights, float), book.position, is_book=True)

    def simple_return(self, moves: Floats, shocked: Collection[str] | None = None) -> Floats:
        """The gain as a share of the amount. `moves` are log returns, with a last axis per asset."""
        weights = self.weights
        if shocked is not None:
            weights = weights * self.returns.columns.isin(shocked)
        gain: Floats = (weights * np.expm1(moves)).sum(axis=-1)
        return gain

    def log_return(self, moves: Floats) -> Floats:
        """In the unit of VaR, as a backtest's `realized` is."""
        if not self.is_book:
            return float(self.weights[0]) * moves[..., 0]
        return np.log1p(np.maximum(self.simple_return(moves), WORST_RETURN))

    def amount(self, share: float) -> float:
        return np.nan if self.position is None else share * abs(self.position.amount)

    def loss(self, log_loss: float) -> float:
        return np.nan if self.position is None else float(self.position.loss(log_loss))


def is_table(returns: object) -> bool:
    """Whether these are several assets' returns."""
    if isinstance(returns, pd.DataFrame | np.ndarray):
        return returns.ndim == 2 and returns.shape[1] > 1
    return isinstance(returns, dict)

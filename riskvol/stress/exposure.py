"""One position or a whole book, valued on returns that it did not have."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.common.money import Position, side_of
from riskvol.data.returns import as_returns
from riskvol.options.inputs import SeriesLike, TableLike
from riskvol.options.keywords import pick
from riskvol.options.records import FixedHoldings, Held
from riskvol.portfolio.alignment import as_asset_returns
from riskvol.portfolio.contents import Rate, Terms, in_one_currency

_ASSETS_AT_ONCE = 256
# Beyond this loss, a log return says more about the logarithm than about the money.
_WORST_FOR_LOGS = -0.8


@dataclass(frozen=True)
class Outcomes:
    """The holdings' return over each run of days, by its last day."""

    values: pd.Series
    are_logs: bool  # or else they are shares of the gross amount


@dataclass(frozen=True)
class Exposure:
    returns: pd.DataFrame  # a column per asset, exchange rate or other series
    weights: pd.Series  # by asset
    position: Position | None
    rates: Mapping[str, Rate] = field(default_factory=dict)  # by asset
    is_book: bool = True

    @classmethod
    def of(cls, returns: "SeriesLike | TableLike", options: Held) -> "Exposure":
        if not pick(FixedHoldings, options) and not is_table(returns):
            series = as_returns(returns)
            held = Position.given(options)
            name = str(series.name or "asset")
            weights = pd.Series({name: float(side_of(held))})
            return cls(series.to_frame(name), weights, held, is_book=False)
        table = pd.DataFrame(returns).rename(columns=str)
        terms = Terms.of(table.columns, options)
        checked = as_asset_returns(table[terms.series], may_rest=True)
        return cls(checked, terms.weights(), terms.position, terms.rates)

    @property
    def assets(self) -> list[str]:
        return list(self.weights.index)

    def gains(self, horizon: int, shocked: Collection[str] | None = None) -> Floats:
        """Over each run of `horizon` days, as a share of the amount."""
        total = np.zeros(len(self.returns) - horizon + 1)
        for weights, levels in self._levels(self.returns, shocked):
            total += np.expm1(levels[horizon:] - levels[:-horizon]) @ weights
        return total

    def path(self, returns: pd.DataFrame) -> Floats:
        """The gain up to each day of some of the returns, likewise."""
        parts = (np.expm1(levels[1:]) @ weights for weights, levels in self._levels(returns))
        return sum(parts, np.zeros(len(returns)))

    def _levels(
        self, returns: pd.DataFrame, chosen: Collection[str] | None = None
    ) -> Iterator[tuple[Floats, Floats]]:
        """Some assets at a time: their weights, and their log prices from 0 in the book's currency."""
        names = list(self.assets if chosen is None else chosen)
        for first in range(0, len(names), _ASSETS_AT_ONCE):
            some = names[first : first + _ASSETS_AT_ONCE]
            rates = {name: self.rates[name] for name in some if name in self.rates}
            moves = in_one_currency(returns, some, rates).to_numpy()
            yield self.weights[some].to_numpy(), np.pad(moves.cumsum(axis=0), ((1, 0), (0, 0)))

    def outcomes(self, horizon: int) -> Outcomes:
        """In the unit of VaR, as a backtest's `realized` is, where that has room for them."""
        days = self.returns.index[horizon - 1 :]
        if not self.is_book:
            [(side, levels)] = self._levels(self.returns)
            return Outcomes(pd.Series((levels[horizon:] - levels[:-horizon]) @ side, days), True)
        gains = self.gains(horizon)
        are_logs = bool(gains.min() > _WORST_FOR_LOGS)
        return Outcomes(pd.Series(np.log1p(gains) if are_logs else gains, days), are_logs)

    def amount(self, share: float) -> float:
        return np.nan if self.position is None else share * abs(self.position.amount)

    def loss(self, log_loss: float) -> float:
        return np.nan if self.position is None else float(self.position.loss(log_loss))


def is_table(returns: object) -> bool:
    """Whether these are several assets' returns."""
    if isinstance(returns, pd.DataFrame | np.ndarray):
        return returns.ndim == 2 and returns.shape[1] > 1
    return isinstance(returns, dict)

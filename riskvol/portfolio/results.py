"""What `covariance`, `portfolio_forecast` and `portfolio_backtest` return."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.common.results import Result
from riskvol.data.calendars.periods import periods_per_year
from riskvol.evaluation.backtest import Backtest
from riskvol.portfolio.contributions import StandAlone, contributions
from riskvol.portfolio.holdings import Holdings

_FEWEST = 250  # dates to count a year by; a shorter backtest borrows those before it


@dataclass(frozen=True)
class CovarianceFit(Result):
    """A fitted covariance model.

    Attributes
    ----------
    model, status, reason : str
        The model's label, "ok" or "degraded", and why.
    loglik : float
        The Gaussian log likelihood.
    ranges : str
        "used" if any asset's own model used highs and lows, or why none did.
    params : pandas.Series
        The recursion's parameters, then each asset's own as "asset: name". Those of BEKK and vech
        are for returns scaled to unit variance.
    next_covariance : pandas.DataFrame
        The forecast for the next period.
    covariances : numpy.ndarray
        Of shape (days, assets, assets); each was known the day before.

    Examples
    --------
    >>> riskvol.covariance(assets, "ewma").covariances.shape
    (1257, 2, 2)
    """

    model: str
    loglik: float
    status: str
    reason: str
    ranges: str
    params: pd.Series = field(repr=False)
    next_covariance: pd.DataFrame = field(repr=False)
    covariances: Floats = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class PortfolioBacktest(Backtest):
    """A `Backtest` of a portfolio. Its `realized` is what each day's holdings then earned.

    Attributes
    ----------
    contributions : pandas.DataFrame
        Each asset's part of the newest σ, VaR and ES. The parts sum to the whole. `marginal_var`
        is the VaR that one more unit of money in the asset adds, and `standalone_var` that of the
        position by itself, as a share of the portfolio.
    performance : pandas.DataFrame
        Each model's annualised volatility, return, Sharpe ratio and turnover.
    holdings : dict
        By model, the `weights`, `risk_shares` and `correlations` of each day.
    asset_returns : pandas.DataFrame
        The returns that it was made from.

    Examples
    --------
    >>> result = riskvol.portfolio_forecast(assets, "ewma", weights=[0.6, 0.4], levels=0.99)
    >>> result.contributions[["asset", "weight"]]
        asset  weight
    0   sp500     0.6
    1  nasdaq     0.4
    """

    asset_returns: pd.DataFrame = field(default_factory=pd.DataFrame)
    holdings: dict[str, Holdings] = field(default_factory=dict)
    stand_alone: StandAlone | None = None

    def __repr__(self) -> str:
        if self.forecasts["realized"].notna().any():
            return super().__repr__()
        return repr(self.forecasts)

    holding = "the portfolio"

    @cached_property
    def performance(self) -> pd.DataFrame:
        return _performance(self, self.holdings, self.asset_returns)

    @cached_property
    def contributions(self) -> pd.DataFrame:
        return contributions(self.latest, self.holdings, self.stand_alone)

    def tables(self) -> dict[str, pd.DataFrame]:
        own = {"performance": self.performance, "contributions": self.contributions}
        return super().tables() | own


def _performance(
    result: Backtest, holdings: dict[str, Holdings], returns: pd.DataFrame
) -> pd.DataFrame:
    """A row per model, annualised. The Sharpe ratio has no risk-free rate, and no costs are charged.

    Turnover is the sum of each day's purchases and sales, after the weights have drifted with prices.
    """
    rows = []
    for model, each in holdings.items():
        held = each.weights
        key = next(key for key in result.headline if key.model == model)
        days = result.days[key]
        year = periods_per_year(returns.loc[: held.index[-1]].index[-max(len(held), _FEWEST) :])
        horizons_a_year = year / key.horizon
        simple = np.expm1(days["realized"])
        growth = np.exp(returns.shift(-1).reindex(held.index))
        drifted = (held * growth).div(1 + (held * (growth - 1)).sum(axis=1), axis=0)
        rows.append(
            {
                "model": model,
                "forecast_volatility": np.sqrt(horizons_a_year * (days["sigma"] ** 2).mean()),
                "realized_volatility": np.sqrt(horizons_a_year) * days["realized"].std(),
                "mean_return": horizons_a_year * simple.mean(),
                "sharpe": np.sqrt(horizons_a_year) * simple.mean() / (simple.std() or np.nan),
                "turnover": year * (held - drifted.shift()).abs().sum(axis=1, min_count=1).mean(),
            }
        )
    return pd.DataFrame(rows)

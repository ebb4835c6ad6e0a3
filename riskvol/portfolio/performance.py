"""What a portfolio earned."""

import numpy as np
import pandas as pd

from riskvol.data.calendars.periods import periods_per_year
from riskvol.evaluation.backtest import Backtest
from riskvol.portfolio.holdings import Holdings

_FEWEST = 250  # dates to count a year by; a shorter backtest borrows those before it


def performance(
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

"""Compiles every kernel ahead of use."""

import numpy as np
import pandas as pd

from riskvol.forecasting.api import forecast
from riskvol.models.fit import fit
from riskvol.models.specs.registry import FAMILIES
from riskvol.portfolio.api import portfolio_forecast


def compile_kernels() -> None:
    returns = np.random.default_rng(0).standard_normal(300)
    ranges = np.abs(returns) + 1
    extended = (f"{name}(mean=constant, in_mean=sigma)" for name in ("egarch", "garch", "tarch"))
    for name in *FAMILIES, "egarch-set", "har", *extended:
        fit(returns, name, ranges=ranges)
        forecast(returns, name, horizon=2, ranges=ranges)
    forecast(pd.Series(returns, pd.bdate_range("2020", periods=len(returns))))
    portfolio_forecast(
        0.01 * np.column_stack([returns, returns[::-1]]), ["dcc", "bekk(kind=full)"], horizon=2
    )

"""Daily volatility, VaR and ES forecasts: stored, audited and backtested.

Returns are decimal log returns, σ is per period, VaR and ES are positive losses, and a level is a
confidence such as 0.99.
"""

import importlib
from typing import TYPE_CHECKING

from riskvol import moved
from riskvol.common.results import use_display as _use_display
from riskvol.errors import DataError, DataWarning, RiskvolError, StoreError, UsageError
from riskvol.version import __version__

# Editors and type checkers read these imports. At run time each name is imported on first use, so
# that the command line starts without numba or pandas. A test keeps the two lists in step.
if TYPE_CHECKING:
    from riskvol import evaluation
    from riskvol.data.bars import true_range
    from riskvol.data.positions import read_positions
    from riskvol.data.prices import Inspection, inspect, read_bars, read_prices, read_returns
    from riskvol.data.regressors import read_regressors
    from riskvol.data.returns import log_returns
    from riskvol.evaluation.backtest import Backtest
    from riskvol.evaluation.basel import basel
    from riskvol.evaluation.diagnostics import Diagnosis, diagnose
    from riskvol.evaluation.external import evaluate
    from riskvol.evaluation.forecast_table import ForecastTable
    from riskvol.explanation.api import explain
    from riskvol.explanation.parts import Explanation
    from riskvol.forecasting.api import backtest, forecast
    from riskvol.forecasting.search import Search, search
    from riskvol.forecasting.study.result import Study
    from riskvol.forecasting.study.running import study
    from riskvol.models.fit import Fit, fit
    from riskvol.portfolio.alignment import align
    from riskvol.portfolio.api import covariance, portfolio_backtest, portfolio_forecast
    from riskvol.portfolio.results import CovarianceFit, PortfolioBacktest
    from riskvol.service.config.applying import apply
    from riskvol.service.config.writing import config
    from riskvol.service.daily_pass.running import run
    from riskvol.service.decisions import Split, accept, held, reject
    from riskvol.service.stored.backtest import stored_backtest
    from riskvol.service.stored.board import board
    from riskvol.service.stored.explanation import stored_explanation
    from riskvol.service.stored.status import status
    from riskvol.service.stored.stress import stored_stress
    from riskvol.service.tracking import track, track_all, track_portfolio, untrack
    from riskvol.store.database import Database, connect
    from riskvol.store.indices import TrackedIndex
    from riskvol.stress.api import Stress, stressed

_HOMES = {
    "data.bars": ("true_range",),
    "data.positions": ("read_positions",),
    "data.prices": ("Inspection", "inspect", "read_bars", "read_prices", "read_returns"),
    "data.regressors": ("read_regressors",),
    "data.returns": ("log_returns",),
    "evaluation.backtest": ("Backtest",),
    "evaluation.basel": ("basel",),
    "evaluation.diagnostics": ("Diagnosis", "diagnose"),
    "evaluation.external": ("evaluate",),
    "evaluation.forecast_table": ("ForecastTable",),
    "explanation.api": ("explain",),
    "explanation.parts": ("Explanation",),
    "forecasting.api": ("backtest", "forecast"),
    "forecasting.search": ("Search", "search"),
    "forecasting.study.result": ("Study",),
    "forecasting.study.running": ("study",),
    "models.fit": ("Fit", "fit"),
    "portfolio.alignment": ("align",),
    "portfolio.api": ("covariance", "portfolio_backtest", "portfolio_forecast"),
    "portfolio.results": ("CovarianceFit", "PortfolioBacktest"),
    "service.stored.board": ("board",),
    "service.config.applying": ("apply",),
    "service.config.writing": ("config",),
    "service.decisions": ("Split", "accept", "held", "reject"),
    "service.daily_pass.running": ("run",),
    "service.stored.status": ("status",),
    "service.stored.backtest": ("stored_backtest",),
    "service.stored.explanation": ("stored_explanation",),
    "service.stored.stress": ("stored_stress",),
    "service.tracking": ("track", "track_all", "track_portfolio", "untrack"),
    "store.database": ("Database", "connect"),
    "store.indices": ("TrackedIndex",),
    "stress.api": ("Stress", "stressed"),
}

__all__ = [
    "Backtest",
    "CovarianceFit",
    "DataError",
    "DataWarning",
    "Database",
    "Diagnosis",
    "Explanation",
    "Fit",
    "ForecastTable",
    "Inspection",
    "PortfolioBacktest",
    "RiskvolError",
    "Search",
    "Split",
    "StoreError",
    "Stress",
    "Study",
    "TrackedIndex",
    "UsageError",
    "__version__",
    "accept",
    "align",
    "apply",
    "backtest",
    "basel",
    "board",
    "config",
    "connect",
    "covariance",
    "diagnose",
    "evaluate",
    "evaluation",
    "explain",
    "fit",
    "forecast",
    "held",
    "inspect",
    "log_returns",
    "portfolio_backtest",
    "portfolio_forecast",
    "read_bars",
    "read_positions",
    "read_prices",
    "read_regressors",
    "read_returns",
    "reject",
    "run",
    "search",
    "status",
    "stored_backtest",
    "stored_explanation",
    "stored_stress",
    "stressed",
    "study",
    "track",
    "track_all",
    "track_portfolio",
    "true_range",
    "untrack",
]

moved.install()

_use_display("riskvol.report.display")

if not TYPE_CHECKING:  # or else a misspelt name would pass as Any

    def __getattr__(name: str) -> object:
        if name == "evaluation":
            return importlib.import_module("riskvol.evaluation")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"riskvol.{module}"), name)
        raise AttributeError(f"module 'riskvol' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)

# The public names. `__init__.py` reads this file, as editors and type checkers do.
# isort: skip_file

from . import evaluation as evaluation
from .books.book import Book as Book
from .books.explanation import BookExplanation as BookExplanation
from .books.results import BookForecast as BookForecast
from .data.bars import true_range as true_range
from .data.positions import read_positions as read_positions
from .data.prices import (
    Inspection as Inspection,
    inspect as inspect,
    read_bars as read_bars,
    read_prices as read_prices,
    read_returns as read_returns,
)
from .data.regressors import read_regressors as read_regressors
from .data.returns import log_returns as log_returns
from .errors import (
    DataError as DataError,
    DataWarning as DataWarning,
    RiskvolError as RiskvolError,
    StoreError as StoreError,
    UsageError as UsageError,
)
from .evaluation.backtest import Backtest as Backtest
from .evaluation.basel import basel as basel
from .evaluation.diagnostics import Diagnosis as Diagnosis, diagnose as diagnose
from .evaluation.external import evaluate as evaluate
from .evaluation.forecast_table import ForecastTable as ForecastTable
from .explanation.api import explain as explain
from .explanation.parts import Explanation as Explanation
from .forecasting.api import backtest as backtest, forecast as forecast
from .forecasting.search import Search as Search, search as search
from .forecasting.study.result import Study as Study
from .forecasting.study.running import study as study
from .models.fit import Fit as Fit, fit as fit
from .portfolio.alignment import align as align
from .portfolio.api import (
    covariance as covariance,
    portfolio_backtest as portfolio_backtest,
    portfolio_forecast as portfolio_forecast,
)
from .portfolio.results import (
    CovarianceFit as CovarianceFit,
    PortfolioBacktest as PortfolioBacktest,
)
from .service.config.applying import apply as apply
from .service.config.writing import config as config
from .service.daily_pass.running import run as run
from .service.decisions import Split as Split, accept as accept, held as held, reject as reject
from .service.stored.backtest import stored_backtest as stored_backtest
from .service.stored.board import board as board
from .service.stored.explanation import stored_explanation as stored_explanation
from .service.stored.status import status as status
from .service.stored.stress import stored_stress as stored_stress
from .service.tracking import (
    track as track,
    track_all as track_all,
    track_book as track_book,
    track_portfolio as track_portfolio,
    untrack as untrack,
)
from .store.database import Database as Database, connect as connect
from .store.tracked import TrackedIndex as TrackedIndex
from .stress.api import Stress as Stress, stressed as stressed
from .version import __version__ as __version__

"""`riskvol.covariance`, `portfolio_forecast` and `portfolio_backtest`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.data.bars import align_ranges
from riskvol.data.units import in_decimals
from riskvol.errors import UsageError, unknown
from riskvol.forecasting.request import Request
from riskvol.forecasting.rolling import RollingForecast, Rows
from riskvol.models.assets import WORST_RETURN, ruin_note
from riskvol.models.calendar_effects import Evened
from riskvol.models.model import Status
from riskvol.models.requirements import require_size
from riskvol.models.specs.registry import build_models
from riskvol.models.windows import Companions, Windows
from riskvol.options.defaults import (
    DEFAULT_COVARIANCE,
    DEFAULT_PORTFOLIO,
    DEFAULT_WINDOW,
)
from riskvol.options.inputs import TableLike
from riskvol.options.keywords import either, takes_options
from riskvol.options.records import PortfolioBacktestOptions, PortfolioOptions
from riskvol.portfolio.alignment import as_asset_returns, require_count
from riskvol.portfolio.allocation import asset_gains, floored_log, returns_ahead
from riskvol.portfolio.contents import Contents
from riskvol.portfolio.contributions import StandAlone
from riskvol.portfolio.doubts import with_notes, with_window_doubts
from riskvol.portfolio.holdings import Holdings
from riskvol.portfolio.model import PortfolioModel, flat_params
from riskvol.portfolio.registry import build_portfolio, with_holdings
from riskvol.portfolio.results import CovarianceFit as CovarianceFit
from riskvol.portfolio.results import PortfolioBacktest as PortfolioBacktest


def asset_columns(
    returns: pd.DataFrame, ranges: "TableLike | None" = None
) -> tuple[pd.Series, Companions]:
    """The series that places the windows, and the assets' returns and any ranges beside it."""
    by_asset = {} if ranges is None else ranges
    if not isinstance(by_asset, Mapping | pd.DataFrame):
        raise UsageError("Give ranges by asset, as a DataFrame or a dict of Series.")
    aligned = {}
    for key, own in by_asset.items():
        if (name := str(key)) not in returns:
            raise unknown("asset in the ranges", name, returns)
        if (values := align_ranges(own, returns[name])) is not None:
            aligned[name] = values
    columns = {name: returns[name].to_numpy() for name in returns}
    # In the assets' order, which the window's hash depends on.
    in_order = {name: aligned[name] for name in returns if name in aligned}
    return returns.mean(axis=1), Companions(columns, asset_ranges=in_order)


def covariance(
    returns: TableLike, model: str = DEFAULT_COVARIANCE, ranges: "TableLike | None" = None
) -> CovarianceFit:
    """Estimate a covariance model on the whole sample.

    Parameters
    ----------
    returns : DataFrame
        Decimal log returns with a column per asset, as `align` gives them.
    model : str
        "ewma", "ccc", "dcc", "adcc", "bekk" or "vech", with any options.
    ranges : DataFrame or dict, optional
        `true_range` by asset, for the assets' own model.

    Returns
    -------
    CovarianceFit

    Examples
    --------
    >>> matrix = riskvol.covariance(assets, "dcc").next_covariance
    >>> list(matrix.columns)
    ['sp500', 'nasdaq']
    """
    built = build_portfolio(model)
    frame = as_asset_returns(returns)
    require_count(frame.shape[1])
    require_size(built, len(frame))
    built.check_size(frame.shape[1], len(frame))
    series, companions = asset_columns(frame, ranges)
    windows = Windows.whole(series.to_numpy(copy=True)).beside(frame.index, *companions)
    evened = Evened.of(built, windows.aimed(1))
    [view] = built.covariance.views(evened.windows, built.covariance.marginals(evened.windows))
    scales = evened.on_given_days(view.scales)
    matrices = np.empty((len(frame) + 1, frame.shape[1], frame.shape[1]))
    for element, (i, j) in enumerate(zip(*np.tril_indices(frame.shape[1]), strict=True)):
        path = view.shocks.path[element, evened.rows]
        matrices[:, i, j] = matrices[:, j, i] = path * scales[i] * scales[j]
    return CovarianceFit(
        model=built.label,
        loglik=float(view.loglik - frame.shape[1] * np.sum(evened.log_scales)),
        status=Status.DEGRADED.value if view.problem else Status.OK.value,
        reason=view.problem,
        ranges=view.ranges,
        params=pd.Series(flat_params(view.recursion.params) | view.marginal_params, dtype=float),
        next_covariance=pd.DataFrame(matrices[-1], frame.columns, frame.columns),
        covariances=matrices[:-1],
    )


@takes_options("window scheme refit_every levels start end jobs cluster progress ranges")
def portfolio_backtest(
    returns: TableLike,
    models: str | Iterable[str] = DEFAULT_PORTFOLIO,
    *in_order: object,
    model: str | Iterable[str] | None = None,
    **options: Unpack[PortfolioBacktestOptions],
) -> PortfolioBacktest:
    """Backtest a portfolio that is rebalanced at every close.

    Parameters
    ----------
    returns : DataFrame
        Decimal log returns with a column per asset, as `align` gives them.
    models, model : str or list of str
        Covariance models, such as "dcc" or "ewma(decay=0.97)", under either name.
    **options
        The fields of `PortfolioBacktestOptions`, such as `weights`, `positions`, `fx` and `start`.

    Returns
    -------
    PortfolioBacktest

    Examples
    --------
    >>> result = riskvol.portfolio_backtest(assets, "ewma", start="2018-12", weights=[0.6, 0.4])
    >>> result.summary["days"].tolist()
    [19, 19, 19]
    """
    book = Contents.of(in_decimals(returns, options), options)
    specs = either(models, model, DEFAULT_PORTFOLIO)
    return _replay(book, book.own_ranges(options.get("ranges")), specs, Request.of(options))


@takes_options("window levels ranges")
def portfolio_forecast(
    returns: TableLike,
    models: str | Iterable[str] = DEFAULT_PORTFOLIO,
    *in_order: object,
    model: str | Iterable[str] | None = None,
    **options: Unpack[PortfolioOptions],
) -> PortfolioBacktest:
    """Forecast a portfolio's σ, VaR and ES for the next period, with each asset's part.

    Parameters
    ----------
    returns : DataFrame
        Decimal log returns with a column per asset, as `align` gives them.
    models, model : str or list of str
        Covariance models, such as "dcc" or "ewma(decay=0.97)", under either name.
    **options
        The fields of `PortfolioOptions`, such as `weights`, `positions`, `fx` and `horizon`.

    Returns
    -------
    PortfolioBacktest
        Of that one day: see its `forecasts` and `contributions`.

    Examples
    --------
    >>> result = riskvol.portfolio_forecast(assets, weights={"sp500": 0.6, "nasdaq": 0.4})
    >>> result.forecasts["level"].tolist()
    [0.99, 0.975, 0.95]
    """
    book = Contents.of(in_decimals(returns, options), options)
    request = Request.of_one_day(options, len(book.returns))
    _, companions = asset_columns(book.returns, book.own_ranges(options.get("ranges")))
    used = slice(-request.schedule.window, None)
    recent = replace(book, returns=book.returns.iloc[used])
    specs = either(models, model, DEFAULT_PORTFOLIO)
    usual_window = options.get("window") or DEFAULT_WINDOW
    return _replay(recent, companions.take(used).asset_ranges, specs, request, usual_window)


def portfolio_models(
    specs: str | Iterable[str], book: Contents, window: int
) -> list[PortfolioModel]:
    names = list(book.returns)
    built = build_models(with_holdings(specs, names, book.holdings), build_portfolio)
    book.lost_days.require(len(book.returns), max(each.min_window for each in built))
    for each in built:
        each.check(names, window)
    return built


def _replay(
    book: Contents,
    ranges: "TableLike | None",
    specs: str | Iterable[str],
    request: Request,
    usual_window: int = 0,
) -> PortfolioBacktest:
    """`usual_window` is the one that a longer history would have had."""
    window = request.schedule.window
    calendar = request.calendar.name if request.calendar else None
    built = portfolio_models(specs, book, window)
    series, companions = asset_columns(book.returns, ranges)
    rolling = RollingForecast(series, companions, request, book.position)
    done = rolling.run(built, build_portfolio)
    by_label = {each.label: each.spec for each in built}
    holdings = {label: Holdings.joined(done.assets(label)) for label in done.batches}
    earned, ruins = _earned(done.rows, holdings, book.returns)
    doubts = book.lost_days.doubts(is_short=window < usual_window)
    rows = with_window_doubts(done.forecasts(earned), series.index, request.schedule, doubts)
    return PortfolioBacktest(
        with_notes(rows, ruins),
        remarks=rolling.remarks,
        weights=done.weights(),
        member_params={label: each.member_params() for label, each in holdings.items()},
        asset_returns=book.returns,
        holdings=holdings,
        stand_alone=StandAlone(book.returns, companions.asset_ranges, window, calendar, by_label),
    )


def _earned(
    rows: Rows, holdings: dict[str, Holdings], returns: pd.DataFrame
) -> tuple[Floats, list[str]]:
    """For each row, the return of its day's holdings over its horizon, and a note if that is capped.

    It is NaN where the horizon is not over.
    """
    earned = np.empty(len(rows["end"]))
    culprits = np.empty(len(earned), np.int64)
    for horizon in np.unique(rows["horizon"]):
        ahead = returns_ahead(returns.to_numpy(), horizon)
        for label, held in holdings.items():
            own = (rows["model"] == label) & (rows["horizon"] == horizon)
            weights = held.weights.loc[rows["as_of"][own]].to_numpy()
            gains = asset_gains(weights, ahead[rows["end"][own]])
            earned[own] = gains.sum(axis=1)
            culprits[own] = gains.argmin(axis=1)
    notes = [""] * len(earned)
    for row in np.flatnonzero(earned <= WORST_RETURN):
        notes[row] = ruin_note("in the outcome", returns.columns[culprits[row]])
    return floored_log(earned), notes

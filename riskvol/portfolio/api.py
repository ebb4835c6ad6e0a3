"""`riskvol.covariance`, `portfolio_forecast` and `portfolio_backtest`."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.data.bars import align_ranges
from riskvol.errors import UsageError, unknown
from riskvol.evaluation.levels import check_levels
from riskvol.forecasting.rolling import RollingForecast, RollingResult, Rows
from riskvol.forecasting.schedule import Schedule, check_count, check_horizons
from riskvol.models.model import Status
from riskvol.models.requirements import require_size
from riskvol.models.specs.either import either
from riskvol.models.specs.registry import build_models
from riskvol.models.windows import Companions, Windows
from riskvol.options.defaults import (
    DEFAULT_COVARIANCE,
    DEFAULT_LEVELS,
    DEFAULT_PORTFOLIO,
    DEFAULT_WINDOW,
)
from riskvol.options.inputs import AllocationRule, LabelLike, Progress, Scheme, TableLike
from riskvol.options.settings import Amounts, ByAsset, HoldingSettings
from riskvol.portfolio.alignment import as_asset_returns, require_count
from riskvol.portfolio.allocation import portfolio_returns, returns_ahead
from riskvol.portfolio.book import Book
from riskvol.portfolio.contributions import StandAlone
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
    [view] = built.covariance.views(windows, built.covariance.marginals(windows))
    rows, lower = np.tril_indices(frame.shape[1])
    matrices = np.empty((len(frame), frame.shape[1], frame.shape[1]))
    for element, (i, j) in enumerate(zip(rows, lower, strict=True)):
        matrices[:, i, j] = matrices[:, j, i] = (
            view.shocks.path[element, : len(frame)] * view.scales[i, :-1] * view.scales[j, :-1]
        )
    return CovarianceFit(
        model=built.label,
        loglik=float(view.loglik),
        status=Status.DEGRADED.value if view.problem else Status.OK.value,
        reason=view.problem,
        ranges=view.ranges,
        params=pd.Series(flat_params(view.recursion.params) | view.marginal_params, dtype=float),
        next_covariance=pd.DataFrame(view.next_covariance, frame.columns, frame.columns),
        covariances=matrices,
    )


def portfolio_backtest(
    returns: TableLike,
    models: str | Iterable[str] = DEFAULT_PORTFOLIO,
    window: int = DEFAULT_WINDOW,
    scheme: Scheme = "rolling",
    refit_every: int = 1,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    start: "LabelLike | None" = None,
    end: "LabelLike | None" = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
    ranges: "TableLike | None" = None,
    *,
    model: str | Iterable[str] | None = None,
    weights: "ByAsset | None" = None,
    allocation: AllocationRule | None = None,
    bounds: tuple[float, float] | None = None,
    long_only: bool = False,
    positions: "Amounts | None" = None,
    fx: Mapping[str, str] | None = None,
    position: float | str | None = None,
    currency: str | None = None,
    horizon: int | Iterable[int] = 1,
) -> PortfolioBacktest:
    """Backtest a portfolio that is rebalanced at every close.

    Parameters
    ----------
    returns : DataFrame
        Decimal log returns with a column per asset, as `align` gives them.
    models, model : str or list of str
        Covariance models, such as "dcc" or "ewma(decay=0.97)", under either name.
    window : int
        The number of returns to estimate on.
    scheme : {"rolling", "expanding", "fixed"}
        Whether the window moves, grows, or is estimated on only once.
    refit_every : int
        The days between estimates. σ is still updated daily.
    levels : float or list of float
        The confidences of VaR and ES, such as 0.99.
    start, end : date or str, optional
        The first and last target dates, such as "2015" or "2015-06-30".
    jobs : int, optional
        The threads to compute on; by default one for each core.
    cluster : str, optional
        The address of a Dask scheduler to compute on instead.
    progress : callable, optional
        Called with the numbers of forecasts done and due.
    ranges : DataFrame or dict, optional
        `true_range` by asset, for the assets' own model.
    weights : list or dict, optional
        Each asset's share, in the assets' order or by name. By default they are equal.
    allocation : {"min-variance", "max-sharpe"}, optional
        Choose the weights anew each day.
    bounds : (float, float), optional
        Limits on each chosen weight.
    long_only : bool
        Choose no negative weight.
    positions : dict or Series, optional
        The amount held in each asset, negative if short, in place of weights. Rows gain `var_amount`
        and `es_amount`, and their returns are shares of the gross amount.
    fx : dict, optional
        For an asset in another currency, the column of its exchange rate: the price of that
        currency in the book's. Write "1/name" for a rate that is quoted the other way.
    position : float or str, optional
        The capital that the weights are shares of.
    currency : str, optional
        A label for the amounts, such as "EUR".
    horizon : int or list of int
        The periods ahead that a forecast covers.

    Returns
    -------
    PortfolioBacktest

    Examples
    --------
    >>> result = riskvol.portfolio_backtest(assets, "ewma", start="2018-12", weights=[0.6, 0.4])
    >>> result.summary["days"].tolist()
    [19, 19, 19]
    """
    held = HoldingSettings(weights, allocation, bounds, long_only, positions, fx)
    book = Book.of(returns, held, position, currency)
    schedule = Schedule(window, scheme, refit_every)
    built = portfolio_models(either(models, model, DEFAULT_PORTFOLIO), book, window)
    series, companions = asset_columns(book.returns, book.own_ranges(ranges))
    rolling = RollingForecast(
        series,
        companions,
        schedule,
        check_levels(levels),
        check_horizons(horizon),
        start,
        end,
        position=book.position,
    )
    done = rolling.run(built, build_portfolio, jobs, cluster, progress)
    specs = {each.label: each.spec for each in built}
    return _result(
        done,
        book,
        StandAlone(book.returns, companions.asset_ranges, window, specs),
        rolling.remarks,
    )


def portfolio_forecast(
    returns: TableLike,
    models: str | Iterable[str] = DEFAULT_PORTFOLIO,
    window: int | None = None,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    ranges: "TableLike | None" = None,
    *,
    model: str | Iterable[str] | None = None,
    weights: "ByAsset | None" = None,
    allocation: AllocationRule | None = None,
    bounds: tuple[float, float] | None = None,
    long_only: bool = False,
    positions: "Amounts | None" = None,
    fx: Mapping[str, str] | None = None,
    position: float | str | None = None,
    currency: str | None = None,
    horizon: int | Iterable[int] = 1,
) -> PortfolioBacktest:
    """Forecast a portfolio's σ, VaR and ES for the next period, with each asset's part.

    Parameters
    ----------
    returns : DataFrame
        Decimal log returns with a column per asset, as `align` gives them.
    models, model : str or list of str
        Covariance models, such as "dcc" or "ewma(decay=0.97)", under either name.
    window : int, optional
        The number of returns to estimate on. By default 1,000, or all if there are fewer.
    levels : float or list of float
        The confidences of VaR and ES, such as 0.99.
    ranges : DataFrame or dict, optional
        `true_range` by asset, for the assets' own model.
    weights : list or dict, optional
        Each asset's share, in the assets' order or by name. By default they are equal.
    allocation : {"min-variance", "max-sharpe"}, optional
        Choose the weights anew each day.
    bounds : (float, float), optional
        Limits on each chosen weight.
    long_only : bool
        Choose no negative weight.
    positions : dict or Series, optional
        The amount held in each asset, negative if short, in place of weights. Rows gain `var_amount`
        and `es_amount`, and their returns are shares of the gross amount.
    fx : dict, optional
        For an asset in another currency, the column of its exchange rate: the price of that
        currency in the book's. Write "1/name" for a rate that is quoted the other way.
    position : float or str, optional
        The capital that the weights are shares of.
    currency : str, optional
        A label for the amounts, such as "EUR".
    horizon : int or list of int
        The periods ahead that a forecast covers.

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
    held = HoldingSettings(weights, allocation, bounds, long_only, positions, fx)
    book = Book.of(returns, held, position, currency)
    days = len(book.returns)
    size = min(DEFAULT_WINDOW, days) if window is None else check_count("window", window)
    aligned = asset_columns(book.returns, book.own_ranges(ranges))[1].asset_ranges
    return portfolio_backtest(
        book.returns.iloc[-size:],
        either(models, model, DEFAULT_PORTFOLIO),
        size,
        levels=levels,
        jobs=1,
        ranges={name: values[-size:] for name, values in aligned.items()},
        horizon=horizon,
        position=book.position.amount if book.position else None,
        currency=currency,
        **vars(book.holdings),
    )


def portfolio_models(specs: str | Iterable[str], book: Book, window: int) -> list[PortfolioModel]:
    names = list(book.returns)
    built = build_models(with_holdings(specs, names, book.holdings), build_portfolio)
    for each in built:
        each.check(names, window)
    return built


def _result(
    done: RollingResult, book: Book, stand_alone: StandAlone, remarks: tuple[str, ...]
) -> PortfolioBacktest:
    holdings = {label: Holdings.joined(done.assets(label)) for label in done.batches}
    return PortfolioBacktest(
        done.forecasts(_earned(done.rows, holdings, book.returns)),
        remarks=remarks,
        weights=done.weights(),
        member_params={label: each.member_params() for label, each in holdings.items()},
        asset_returns=book.returns,
        holdings=holdings,
        stand_alone=stand_alone,
    )


def _earned(rows: Rows, holdings: dict[str, Holdings], returns: pd.DataFrame) -> Floats:
    """For each row, the return of its day's holdings over its horizon; NaN where that is not over."""
    earned = np.empty(len(rows["end"]))
    for horizon in np.unique(rows["horizon"]):
        ahead = returns_ahead(returns.to_numpy(), horizon)
        for label, held in holdings.items():
            own = (rows["model"] == label) & (rows["horizon"] == horizon)
            weights = held.weights.loc[rows["as_of"][own]].to_numpy()
            earned[own] = portfolio_returns(weights, ahead[rows["end"][own]])
    return earned

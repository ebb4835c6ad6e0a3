"""`riskvol.backtest` and `riskvol.forecast`."""

from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from riskvol.common.money import Position
from riskvol.data.bars import align_ranges, doubts_after
from riskvol.data.regressors import align_regressors
from riskvol.data.returns import as_returns
from riskvol.data.units import in_decimals
from riskvol.evaluation.backtest import Backtest, MultiBacktest, stacked
from riskvol.evaluation.forecast_table import ForecastTable
from riskvol.evaluation.losses import check_proxy
from riskvol.forecasting.bands import check_interval
from riskvol.forecasting.doubts import with_doubts
from riskvol.forecasting.request import Request
from riskvol.forecasting.rolling import RollingForecast
from riskvol.forecasting.several import each_series, series_of
from riskvol.forecasting.targets import returns_known
from riskvol.models.model import Model
from riskvol.models.requirements import require_size, require_taker
from riskvol.models.specs.registry import build_model, build_models
from riskvol.models.windows import Companions
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.options.inputs import SeriesLike, TableLike
from riskvol.options.keywords import either, takes_options
from riskvol.options.records import BacktestOptions, ForecastOptions


@takes_options(
    "window scheme refit_every levels horizon start end jobs progress proxy bandwidth cluster "
    "regressors ranges"
)
def backtest(
    returns: "SeriesLike | TableLike",
    models: str | Iterable[str] = DEFAULT_MODEL,
    *in_order: object,
    model: str | Iterable[str] | None = None,
    **options: Unpack[BacktestOptions],
) -> Backtest:
    """Forecast each day from the days before it, and test the forecasts.

    Parameters
    ----------
    returns : Series, array or DataFrame
        Decimal log returns, oldest first. Each column of a DataFrame, or each Series of a dict, is
        forecast by itself, and the result's tables then start with a `series` column.
    models, model : str or list of str
        Model specs, such as "egarch-set" or "gjr(dist=t)", under either name.
    **options
        The fields of `BacktestOptions`, such as `window`, `levels`, `horizon`, `start` and `ranges`.

    Returns
    -------
    Backtest
        Its last rows of `forecasts` are for the period after the series ends.

    Examples
    --------
    >>> result = riskvol.backtest(returns, ["gjr", "ewma"], start="2018", levels=0.99)
    >>> result.summary[["model", "days", "expected"]]
      model  days  expected
    0   gjr   251      2.51
    1  ewma   251      2.51
    >>> list(riskvol.backtest(assets, "ewma").by_series)
    ['sp500', 'nasdaq']
    """
    built = build_models(either(models, model, DEFAULT_MODEL))
    request = Request.of(options)
    held = Position.given(options)
    returns = in_decimals(returns, options, is_needed=held is not None)
    ranges, proxy = options.get("ranges"), options.get("proxy")

    def of_one(
        own: SeriesLike, own_ranges: "SeriesLike | None", own_proxy: "SeriesLike | None"
    ) -> Backtest:
        series = as_returns(own)
        checked_proxy = None if own_proxy is None else check_proxy(own_proxy, series)
        companions = companions_of(series, built, options.get("regressors"), own_ranges)
        rolling = RollingForecast(series, companions, request, held)
        done = rolling.run(built, build_model)
        forecasts = done.forecasts(rolling.realized(done.rows))
        bandwidth = options.get("bandwidth")
        return Backtest(forecasts, checked_proxy, bandwidth, rolling.remarks, done.weights())

    if not (several := series_of(returns)):
        return of_one(returns, ranges, proxy)
    return MultiBacktest.of(each_series(of_one, several, ranges=ranges, proxy=proxy))


@takes_options("window levels horizon regressors ranges")
def forecast(
    returns: "SeriesLike | TableLike",
    model: str | Iterable[str] = DEFAULT_MODEL,
    *in_order: object,
    models: str | Iterable[str] | None = None,
    **options: Unpack[ForecastOptions],
) -> ForecastTable:
    """Forecast the next period's σ, VaR and ES.

    Parameters
    ----------
    returns : Series, array or DataFrame
        Decimal log returns, oldest first. Each column of a DataFrame, or each Series of a dict, is
        forecast by itself, and the result's tables then start with a `series` column.
    model, models : str or list of str
        Model specs, such as "egarch-set" or "gjr(dist=t)", under either name.
    **options
        The fields of `ForecastOptions`, such as `levels`, `horizon`, `position` and `ranges`.

    Returns
    -------
    ForecastTable
        A DataFrame with a row per model, horizon and level: the rows that `backtest` has for
        that day. VaR and ES are positive losses, as log returns.

    Examples
    --------
    >>> table = riskvol.forecast(returns, levels=0.99, ranges=ranges)
    >>> table[["target_date", "level", "status", "ranges"]]
      target_date  level status ranges
    0  2019-01-01   0.99     ok   used
    >>> riskvol.forecast(assets, "ewma", levels=0.99, as_of="2018-06-29")[["series", "as_of"]]
       series      as_of
    0   sp500 2018-06-29
    1  nasdaq 2018-06-29
    """
    built = build_models(either(model, models, DEFAULT_MODEL))
    held = Position.given(options)
    returns = in_decimals(returns, options, is_needed=held is not None)
    ranges = options.get("ranges")
    interval = check_interval(options.get("interval"))

    def of_one(own: SeriesLike, own_ranges: "SeriesLike | None") -> ForecastTable:
        series = as_returns(own)
        known = returns_known(series.index, options.get("as_of"))
        for each in built:
            require_size(each, known)
        request = Request.of_one_day(options, known)
        request.schedule.check([], known)
        used = slice(known - request.schedule.window, known + max(request.horizons))
        companions = companions_of(series, built, options.get("regressors"), own_ranges).take(used)
        rolling = RollingForecast(series.iloc[used], companions, request, held, most=1)
        done = rolling.run(built, build_model)
        rows = done.forecasts(rolling.realized(done.rows))
        if interval:
            rows = rolling.with_bands(rows, built, build_model, interval)
        return with_doubts(rows, doubts_after(own_ranges, series.index, known))

    if not (several := series_of(returns)):
        return of_one(returns, ranges)
    return ForecastTable(stacked(each_series(of_one, several, ranges=ranges)))


def companions_of(
    series: pd.Series,
    models: list[Model],
    regressors: "TableLike | None",
    ranges: "SeriesLike | None",
) -> Companions:
    columns = align_regressors(regressors, series.index)
    require_taker(models, columns)
    return Companions(columns, align_ranges(ranges, series))

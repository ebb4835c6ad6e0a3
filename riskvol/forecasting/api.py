"""`riskvol.backtest` and `riskvol.forecast`."""

import re
from collections.abc import Iterable

import pandas as pd

from riskvol.common.money import Position
from riskvol.data.bars import align_ranges
from riskvol.data.regressors import align_regressors
from riskvol.data.returns import as_returns, describe_label
from riskvol.errors import DataError, UsageError
from riskvol.evaluation.backtest import Backtest, MultiBacktest, stacked
from riskvol.evaluation.forecast_table import ForecastTable
from riskvol.evaluation.levels import check_levels
from riskvol.evaluation.proxy import check_proxy
from riskvol.forecasting import targets
from riskvol.forecasting.rolling import RollingForecast
from riskvol.forecasting.schedule import Schedule, check_count, check_horizons
from riskvol.forecasting.several import by_series, naming_series, series_of
from riskvol.forecasting.targets import last_position
from riskvol.models.model import Model
from riskvol.models.requirements import require_size, require_taker
from riskvol.models.specs.either import either
from riskvol.models.specs.registry import build_model, build_models
from riskvol.models.windows import Companions
from riskvol.options.defaults import DEFAULT_LEVELS, DEFAULT_MODEL, DEFAULT_WINDOW
from riskvol.options.inputs import LabelLike, Progress, Scheme, SeriesLike, TableLike


def backtest(
    returns: "SeriesLike | TableLike",
    models: str | Iterable[str] = DEFAULT_MODEL,
    window: int = DEFAULT_WINDOW,
    scheme: Scheme = "rolling",
    refit_every: int = 1,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    horizon: int | Iterable[int] = 1,
    start: "LabelLike | None" = None,
    end: "LabelLike | None" = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    proxy: "SeriesLike | TableLike | None" = None,
    bandwidth: int | None = None,
    cluster: str | None = None,
    regressors: "TableLike | None" = None,
    ranges: "SeriesLike | TableLike | None" = None,
    *,
    model: str | Iterable[str] | None = None,
    position: float | str | None = None,
    currency: str | None = None,
) -> Backtest:
    """Forecast each day from the days before it, and test the forecasts.

    Parameters
    ----------
    returns : Series, array or DataFrame
        Decimal log returns, oldest first. Each column of a DataFrame, or each Series of a dict, is
        forecast by itself, and the result's tables then start with a `series` column.
    models, model : str or list of str
        Model specs, such as "egarch-set" or "gjr(dist=t)", under either name.
    window : int
        The number of returns to estimate on.
    scheme : {"rolling", "expanding", "fixed"}
        Whether the window moves, grows, or is estimated on only once.
    refit_every : int
        The days between estimates. σ is still updated daily.
    levels : float or list of float
        The confidences of VaR and ES, such as 0.99.
    horizon : int or list of int
        The periods ahead that a forecast covers.
    start, end : date or str, optional
        The first and last target dates, such as "2015" or "2015-06-30".
    jobs : int, optional
        The threads to compute on; by default one for each core.
    cluster : str, optional
        The address of a Dask scheduler to compute on instead.
    progress : callable, optional
        Called with the numbers of forecasts done and due.
    proxy : Series, optional
        A daily realized variance to judge σ by, in place of the squared return.
    bandwidth : int, optional
        The Newey–West lags of the comparisons; by default they grow with the sample.
    regressors : DataFrame, optional
        Series by date, such as VIX, for the models that take them.
    ranges : Series, optional
        `true_range(bars)`, or a realized volatility. Without it, models see closes alone. For
        several series, a DataFrame or a dict by name.
    position : float or str, optional
        The amount held, such as 10e6 or "10m"; negative if short. Rows gain `var_amount` and
        `es_amount`. A short is judged on the upper tail, and its `realized` is minus the return.
    currency : str, optional
        A label for the amounts, such as "EUR".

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
    checked_levels = check_levels(levels)
    horizons = check_horizons(horizon)
    held = Position.of(position, currency)
    schedule = Schedule(window, scheme, refit_every)

    def of_one(
        own: SeriesLike, own_ranges: "SeriesLike | None", own_proxy: "SeriesLike | None"
    ) -> Backtest:
        series = as_returns(own)
        checked_proxy = None if own_proxy is None else check_proxy(own_proxy, series)
        companions = companions_of(series, built, regressors, own_ranges)
        rolling = RollingForecast(
            series, companions, schedule, checked_levels, horizons, start, end, position=held
        )
        done = rolling.run(built, build_model, jobs, cluster, progress)
        forecasts = done.forecasts(rolling.realized(done.rows))
        return Backtest(forecasts, checked_proxy, bandwidth, rolling.remarks, done.weights())

    if not (several := series_of(returns)):
        return of_one(returns, ranges, proxy)
    all_ranges = by_series(ranges, several, "ranges")
    proxies = by_series(proxy, several, "proxy")
    results = {}
    for name, own in several.items():
        with naming_series(name):
            results[name] = of_one(own, all_ranges.get(name), proxies.get(name))
    return MultiBacktest.of(results)


def forecast(
    returns: "SeriesLike | TableLike",
    model: str | Iterable[str] = DEFAULT_MODEL,
    window: int | None = None,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    horizon: int | Iterable[int] = 1,
    regressors: "TableLike | None" = None,
    ranges: "SeriesLike | TableLike | None" = None,
    *,
    as_of: "LabelLike | None" = None,
    models: str | Iterable[str] | None = None,
    position: float | str | None = None,
    currency: str | None = None,
) -> ForecastTable:
    """Forecast the next period's σ, VaR and ES.

    Parameters
    ----------
    returns : Series, array or DataFrame
        Decimal log returns, oldest first. Each column of a DataFrame, or each Series of a dict, is
        forecast by itself, and the result's tables then start with a `series` column.
    model, models : str or list of str
        Model specs, such as "egarch-set" or "gjr(dist=t)", under either name.
    window : int, optional
        The number of returns to estimate on. By default 1,000, or all if there are fewer.
    levels : float or list of float
        The confidences of VaR and ES, such as 0.99.
    horizon : int or list of int
        The periods ahead that a forecast covers.
    regressors : DataFrame, optional
        Series by date, such as VIX, for the models that take them.
    ranges : Series, optional
        `true_range(bars)`, or a realized volatility. Without it, models see closes alone. For
        several series, a DataFrame or a dict by name.
    position : float or str, optional
        The amount held, such as 10e6 or "10m"; negative if short. Rows gain `var_amount` and
        `es_amount`. A short is judged on the upper tail, and its `realized` is minus the return.
    currency : str, optional
        A label for the amounts, such as "EUR".
    as_of : date or str, optional
        Forecast from the last close on or before this day, and not from the series' last.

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
    checked_levels = check_levels(levels)
    horizons = check_horizons(horizon)
    held = Position.of(position, currency)

    def of_one(own: SeriesLike, own_ranges: "SeriesLike | None") -> ForecastTable:
        series = as_returns(own)
        known = len(series) if as_of is None else returns_known(series.index, as_of)
        for each in built:
            require_size(each, known)
        size = min(DEFAULT_WINDOW, known) if window is None else check_count("window", window)
        Schedule(size).check([], known)
        used = slice(known - size, known + max(horizons))
        companions = companions_of(series, built, regressors, own_ranges).take(used)
        rolling = RollingForecast(
            series.iloc[used],
            companions,
            Schedule(size),
            checked_levels,
            horizons,
            most=1,
            position=held,
        )
        done = rolling.run(built, build_model, jobs=1)
        return done.forecasts(rolling.realized(done.rows))

    if not (several := series_of(returns)):
        return of_one(returns, ranges)
    all_ranges = by_series(ranges, several, "ranges")
    tables = {}
    for name, own in several.items():
        with naming_series(name):
            tables[name] = of_one(own, all_ranges.get(name))
    return ForecastTable(stacked(tables))


def companions_of(
    series: pd.Series,
    models: list[Model],
    regressors: "TableLike | None",
    ranges: "SeriesLike | None",
) -> Companions:
    columns = align_regressors(regressors, series.index)
    require_taker(models, columns)
    return Companions(columns, align_ranges(ranges, series))


def returns_known(labels: pd.Index, as_of: LabelLike, flag: str = "--as-of") -> int:
    """How many of the returns with these labels were known at that close."""
    try:
        known = last_position(labels, as_of) + 1
    except UsageError as error:
        raise UsageError(re.sub(r"\bend\b", flag, str(error), count=1)) from None
    if not known:
        raise DataError(f"{flag} is before the first return, of {describe_label(labels[0])}.")
    return known


def forecast_sample(
    returns: pd.Series, window: int | None, as_of: "LabelLike | None" = None
) -> pd.Series:
    """The returns that `forecast` estimates on."""
    known = returns if as_of is None else returns.iloc[: returns_known(returns.index, as_of)]
    return targets.forecast_sample(known, window)

"""`riskvol.backtest` and `riskvol.forecast`."""

from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from riskvol.data.returns import as_returns
from riskvol.defaults import DEFAULT_LEVELS, DEFAULT_MODEL, DEFAULT_WINDOW
from riskvol.errors import DataError
from riskvol.evaluation.backtest import FORECAST_COLUMNS, Backtest
from riskvol.evaluation.levels import check_levels
from riskvol.evaluation.proxy import check_proxy
from riskvol.forecasting.batches import level_rows, run_batch, split
from riskvol.forecasting.executors import executor_for
from riskvol.forecasting.schedule import Schedule, check_count, check_horizons
from riskvol.forecasting.targets import ends_between, last_position, with_future
from riskvol.models.predictive import realized_cdf
from riskvol.models.registry import build_model, build_models
from riskvol.models.sample_checks import require_movement, require_size

Progress = Callable[[int, int], None]


def backtest(
    returns: Any,
    models: str | Iterable[str] = DEFAULT_MODEL,
    window: int = DEFAULT_WINDOW,
    scheme: str = "rolling",
    refit_every: int = 1,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    horizon: int | Iterable[int] = 1,
    start: Any = None,
    end: Any = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    proxy: Any = None,
    bandwidth: int | None = None,
    cluster: str | None = None,
) -> Backtest:
    """Forecast each day from the days before it, and test the forecasts.

    `start` and `end` bound the target dates. The last rows are the forecast for the period after
    the series ends. `progress` is called with the numbers of forecasts done and due. `proxy` is a
    realized variance to judge σ by, and `bandwidth` a Newey–West bandwidth for the comparisons.
    `cluster` is the address of a Dask scheduler to compute on.
    """
    built, checked_levels = build_models(models), check_levels(levels)
    schedule = Schedule(window, scheme, refit_every)
    horizons = check_horizons(horizon)
    series = as_returns(returns)
    schedule.check(built, len(series))
    targets = with_future(series.index, max(horizons))
    # A longer horizon is bounded by its first day at the start, and by its last day at the end.
    ends = ends_between(targets[: len(series) + 1], window, start, end)
    last_target = len(targets) if end is None else last_position(targets, end)
    checked_proxy = None if proxy is None else check_proxy(proxy, series)
    windows = schedule.windows(series.to_numpy(copy=True), ends, ends[0])
    require_movement(windows, series.index)

    work = [
        (model.label, batch)
        for model in built
        for batch in split(model.spec, windows, checked_levels, horizons)
    ]
    parts, done = [], 0
    weights: dict[str, list[pd.DataFrame]] = {}
    with closing(executor_for(jobs, cluster)) as executor:
        results = executor.map(run_batch, (batch for _, batch in work))
        for (label, batch), forecasts in zip(work, results, strict=True):
            parts.append(pd.DataFrame({"model": label, **level_rows(batch, forecasts)}))
            if len(forecasts.members) > 1:
                shares = {member.name: member.weight for member in forecasts.members}
                weights.setdefault(label, []).append(
                    pd.DataFrame(shares, targets[batch.windows.end - 1])
                )
            done += len(batch.windows)
            if progress:
                progress(done, len(built) * len(windows))
    rows = pd.concat(parts, ignore_index=True)
    rows = rows[rows["end"] + rows["horizon"] - 1 <= last_target].reset_index(drop=True)
    if rows.empty:
        raise DataError("No forecast of that horizon fits between start and end. Widen them.")
    return Backtest(
        _with_outcomes(rows, series, targets),
        checked_proxy,
        bandwidth,
        weights={label: pd.concat(each) for label, each in weights.items()},
    )


def forecast(
    returns: Any,
    model: str = DEFAULT_MODEL,
    window: int | None = None,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    horizon: int | Iterable[int] = 1,
) -> pd.DataFrame:
    """The next period's forecast, a row per level: the last rows of `backtest().forecasts`.

    By default the window is the last 1,000 returns, or all of them if there are fewer.
    """
    built, series = build_model(model), as_returns(returns)
    require_size(built, len(series))
    size = min(DEFAULT_WINDOW, len(series)) if window is None else check_count("window", window)
    return backtest(
        series.iloc[-size:], model, size, levels=levels, horizon=horizon, jobs=1
    ).forecasts


def _with_outcomes(rows: pd.DataFrame, returns: pd.Series, targets: pd.Index) -> pd.DataFrame:
    end, horizon = rows["end"].to_numpy(), rows["horizon"].to_numpy()
    padded, realized = (
        np.append(returns.to_numpy(), np.full(horizon.max(), np.nan)),
        np.zeros(len(rows)),
    )
    for day in range(horizon.max()):
        realized += np.where(day < horizon, padded[end + day], 0.0)
    hit = pd.arrays.BooleanArray(realized < -rows["var"].to_numpy(), np.isnan(realized))
    table = rows.assign(
        as_of=targets[end - 1], target_date=targets[end + horizon - 1], realized=realized, hit=hit
    )
    return table.assign(u=realized_cdf(table))[FORECAST_COLUMNS]

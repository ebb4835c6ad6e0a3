"""`riskvol.backtest` and `riskvol.forecast`."""

from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from riskvol.data.returns import as_returns
from riskvol.defaults import DEFAULT_LEVELS, DEFAULT_MODEL, DEFAULT_WINDOW
from riskvol.evaluation.backtest import FORECAST_COLUMNS, Backtest
from riskvol.evaluation.levels import check_levels
from riskvol.forecasting.batches import level_rows, run_batch, split
from riskvol.forecasting.executors import local_threads
from riskvol.forecasting.schedule import Schedule, check_count
from riskvol.forecasting.targets import ends_between, with_future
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
    horizon: int = 1,
    start: Any = None,
    end: Any = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Forecast each day from the days before it, and test the forecasts.

    `start` and `end` bound the target dates. The last rows are the forecast for the period after
    the series ends. `progress` is called with the numbers of forecasts done and due.
    """
    built, checked_levels = build_models(models), check_levels(levels)
    schedule = Schedule(window, scheme, refit_every)
    check_count("horizon", horizon, 1)
    series = as_returns(returns)
    schedule.check(built, len(series))
    targets = with_future(series.index, 1)
    ends = ends_between(targets, window, start, end)
    windows = schedule.windows(series.to_numpy(copy=True), ends, ends[0])
    require_movement(windows, series.index)

    work = [
        (model.label, batch)
        for model in built
        for batch in split(model.spec, windows, checked_levels)
    ]
    parts, done = [], 0
    with closing(local_threads(jobs)) as executor:
        results = executor.map(run_batch, (batch for _, batch in work))
        for (label, batch), forecasts in zip(work, results, strict=True):
            parts.append(pd.DataFrame({"model": label, **level_rows(batch, forecasts)}))
            done += len(batch.windows)
            if progress:
                progress(done, len(built) * len(windows))
    return Backtest(_with_outcomes(pd.concat(parts, ignore_index=True), series, targets))


def forecast(
    returns: Any,
    model: str = DEFAULT_MODEL,
    window: int | None = None,
    levels: float | Iterable[float] = DEFAULT_LEVELS,
    horizon: int = 1,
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
    end = rows["end"].to_numpy()
    realized = np.append(returns.to_numpy(), np.nan)[end]
    hit = pd.arrays.BooleanArray(realized < -rows["var"].to_numpy(), np.isnan(realized))
    table = rows.assign(
        as_of=targets[end - 1], target_date=targets[end], horizon=1, realized=realized, hit=hit
    )
    return table[FORECAST_COLUMNS]

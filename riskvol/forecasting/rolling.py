"""The backtest loop: every model's forecast for every day of a series."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats, Ints
from riskvol.common.frames import frame_of
from riskvol.common.money import Position, side_of
from riskvol.errors import DataError, UsageError
from riskvol.evaluation.forecast_table import (
    CALENDAR_COLUMNS,
    FORECAST_COLUMNS,
    ForecastTable,
    amount_columns,
)
from riskvol.forecasting.bands import band_factors
from riskvol.forecasting.batches import (
    Batch,
    Builder,
    Forecasts,
    level_rows,
    run_batch,
    split,
    windows_for,
)
from riskvol.forecasting.executors import executor_for
from riskvol.forecasting.request import Request
from riskvol.forecasting.targets import ends_between, last_position, late_start, with_future
from riskvol.models.assets import AssetForecasts
from riskvol.models.model import Model
from riskvol.models.requirements import require_movement, require_regressors
from riskvol.models.tails.predictive import realized_cdf
from riskvol.models.windows import Companions
from riskvol.options.limits import MAX_FORECAST_ROWS

Rows = dict[str, np.ndarray]


class RollingForecast:
    """`most` limits the number of days."""

    def __init__(
        self,
        returns: pd.Series,
        companions: Companions,
        request: Request,
        position: Position | None,
        most: int | None = None,
    ) -> None:
        schedule, start, end = request.schedule, request.start, request.end
        schedule.check([], len(returns))
        request.check_period(returns.index)
        longest = max(request.horizons)
        self._returns = returns
        self._request = request
        self._position = position
        self._targets = with_future(returns.index, longest, request.calendar)
        self._last_target = len(self._targets) if end is None else last_position(self._targets, end)
        ends = ends_between(self._targets, schedule.window, start, end, longest)[:most]
        self.remarks = late_start(self._targets, schedule.window, start)
        windows = schedule.windows(returns.to_numpy(copy=True), ends, ends[0])
        dated = windows.beside(returns.index, *companions)
        self._windows = dated.aimed(longest, request.calendar)

    def run(self, models: Sequence[Model], build: Builder) -> "RollingResult":
        request = self._request
        request.schedule.check(models, len(self._returns))
        rows_due = len(models) * len(self._windows) * len(request.levels) * len(request.horizons)
        if rows_due > MAX_FORECAST_ROWS:
            raise UsageError(
                f"That makes {rows_due:,} forecast rows, and the limit is {MAX_FORECAST_ROWS:,}. "
                "Ask for fewer models, levels, horizons or days."
            )
        require_movement(self._windows, self._returns.index)
        has_outcomes = bool(self._windows.end[0] < len(self._windows.returns))
        asked = request.levels, request.horizons, side_of(self._position), has_outcomes
        work = []
        for model in models:
            windows = windows_for(model, self._windows)
            require_regressors(windows, self._returns.index)
            work += [(model.label, batch) for batch in split(model, build, windows, *asked)]
        parts = []
        done = 0
        kept: dict[str, list[_Kept]] = defaultdict(list)
        with closing(executor_for(request.jobs, request.cluster)) as executor:
            results = executor.map(run_batch, (batch for _, batch in work))
            for (label, batch), forecasts in zip(work, results, strict=True):
                part = level_rows(batch, forecasts)
                parts.append(part | {"model": np.full(len(part["end"]), label, object)})
                kept[label].append(_Kept.of(forecasts, batch.windows.end))
                done += len(batch.windows)
                if request.progress:
                    request.progress(done, len(models) * len(self._windows))
        rows = parts[0]
        if len(parts) > 1:
            rows = {name: np.concatenate([part[name] for part in parts]) for name in rows}
        return RollingResult(self._dated(rows), kept, self._targets, self._position)

    def with_bands(
        self, rows: ForecastTable, models: Sequence[Model], build: Builder, interval: float
    ) -> ForecastTable:
        """For a lone forecast's rows."""
        request = self._request
        asked = np.array(request.levels), request.horizons, side_of(self._position)
        batches = (
            Batch(build, each.spec, windows_for(each, self._windows), *asked) for each in models
        )
        factors = np.hstack([band_factors(each, interval) for each in batches])
        for name, factor in zip(("var", "es"), factors, strict=True):
            rows[f"{name}_low"] = rows[name] / factor
            rows[f"{name}_high"] = rows[name] * factor
        return rows

    def _dated(self, rows: Rows) -> Rows:
        targets = rows["end"] + rows["horizon"] - 1
        if not (kept := targets <= self._last_target).any():
            raise DataError("No forecast of that horizon fits between start and end. Widen them.")
        labels = self._targets.values
        dates = {"as_of": labels[rows["end"] - 1], "target_date": labels[targets]}
        dated = rows | dates
        return dated if kept.all() else {name: values[kept] for name, values in dated.items()}

    def realized(self, rows: Rows) -> Floats:
        """The return over each row's horizon, negated for a short position; NaN where that is not over."""
        end = rows["end"]
        horizon = rows["horizon"]
        padded = np.append(self._windows.returns, np.full(horizon.max(), np.nan))
        total = np.zeros(len(end))
        for day in range(horizon.max()):
            total += np.where(day < horizon, padded[end + day], 0.0)
        return side_of(self._position) * total


class _Kept(NamedTuple):
    """What is kept of one batch beside its rows."""

    end: Ints
    weights: dict[str, Floats]  # by member, if there are several
    assets: AssetForecasts | None

    @classmethod
    def of(cls, forecasts: Forecasts, end: Ints) -> "_Kept":
        weights = {each.name: each.weight for each in forecasts.members}
        if assets := forecasts.assets:
            weights |= dict(zip(assets.names, assets.weights.T, strict=True))
        return cls(end, weights if len(weights) > 1 else {}, assets)


@dataclass(frozen=True)
class RollingResult:
    """Plain arrays until a table is asked for, since pandas would cost a lone forecast dearly."""

    rows: Rows
    batches: dict[str, list[_Kept]]  # by model
    targets: pd.Index
    position: Position | None

    def forecasts(self, realized: Floats) -> ForecastTable:
        rows = self.rows | {"realized": realized}
        hit = pd.arrays.BooleanArray(realized < -rows["var"], np.isnan(realized))
        table = rows | {"hit": hit, "u": realized_cdf(rows)}
        columns = {name: table[name] for name in FORECAST_COLUMNS}
        columns |= amount_columns(self.position, rows["var"], rows["es"])
        columns |= {name: table[name] for name in CALENDAR_COLUMNS}
        return ForecastTable(frame_of(columns, len(realized)))

    def weights(self) -> dict[str, pd.DataFrame]:
        """For each model of several members, by `as_of`."""
        return {
            label: pd.concat(pd.DataFrame(each.weights, self._as_of(each)) for each in batches)
            for label, batches in self.batches.items()
            if batches[0].weights
        }

    def assets(self, label: str) -> list[tuple[pd.Index, AssetForecasts]]:
        """A portfolio's, batch by batch, each with its `as_of` days."""
        return [(self._as_of(each), each.assets) for each in self.batches[label] if each.assets]

    def _as_of(self, batch: _Kept) -> pd.Index:
        return self.targets[batch.end - 1]

"""The one path from windows to forecasts, shared by the backtest and the daily pass."""

import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, fields, replace

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.common.money import LONG
from riskvol.kernels.lanes import WIDTH
from riskvol.models.assets import AssetForecasts
from riskvol.models.calendar_effects import Evened
from riskvol.models.estimation.distributions import SHAPE_NAMES
from riskvol.models.model import HorizonForecast, MemberForecasts, Model
from riskvol.models.tails.var_es import horizon_forecasts, shape_for
from riskvol.models.windows import Windows

# Large batches keep the lanes full; this many returns keeps one under 60 MB and to a fraction of a
# second, which is how long Ctrl-C has to wait.
_RETURNS_PER_BATCH = 288_000
# glibc keeps up to twice the largest block that was freed, if that is under 32 MB. Without this one,
# which is never touched, it may hand back each batch's memory, and a backtest takes 40% longer.
np.empty(31 * 2**20, np.uint8)
_ROWS_PER_BATCH = 20_000
_MOST_ADDED = 64
_SIMULATED_DAYS_PER_BATCH = 2000
_BY_HORIZON = [
    each.name for each in fields(HorizonForecast) if each.name not in ("horizon", "profile")
]

# Threads that contend for the GIL every few microseconds run at half the speed of one.
_one_at_a_time = threading.Lock()

Builder = Callable[[str], Model]


@dataclass(frozen=True)
class Batch:
    build: Builder  # a model travels as its spec, and is built where it runs
    spec: str
    windows: Windows
    levels: Floats
    horizons: tuple[int, ...]
    side: int = LONG
    profiled: bool = True  # a profile only serves to judge a forecast by its outcome


@dataclass(frozen=True)
class Forecasts:
    horizon_forecasts: list[HorizonForecast]
    by_window: dict[str, np.ndarray]  # the columns that are the same at every horizon and level
    by_horizon: dict[str, np.ndarray]  # those of the calendar, by window and horizon
    members: list[MemberForecasts]
    assets: AssetForecasts | None


def windows_for(model: Model, windows: Windows) -> Windows:
    """With only what the model reads. What it cannot see cannot hold it up, or change its hash."""
    if not model.takes_columns:
        windows = replace(windows, columns={})
    if not model.calendar_effects:
        windows = replace(windows, ahead=None)
    return windows if model.takes_ranges else replace(windows, ranges=None, asset_ranges={})


def split(
    model: Model,
    build: Builder,
    windows: Windows,
    levels: tuple[float, ...],
    horizons: tuple[int, ...],
    side: int = LONG,
    profiled: bool = True,
) -> Iterator[Batch]:
    first = 0
    most = min(model.batch_size, _SIMULATED_DAYS_PER_BATCH // max(horizons))
    most = max(1, min(most, _ROWS_PER_BATCH // (len(levels) * len(horizons))))
    while first < len(windows):
        lengths = (windows.end - windows.start)[first : first + most] * max(1, len(windows.columns))
        count = max(min(WIDTH, most), int((np.cumsum(lengths) <= _RETURNS_PER_BATCH).sum()))
        # A refit is not split from the days that share it, within reason, or each part would repeat it.
        fitted = windows.fitted[first + count - 1 : first + count + _MOST_ADDED]
        count += int((fitted[1:] == fitted[:1]).sum())
        yield Batch(
            build,
            model.spec,
            windows.take(slice(first, first + count)),
            np.array(levels),
            horizons,
            side,
            profiled,
        )
        first += count


def run_batch(batch: Batch) -> Forecasts:
    model = batch.build(batch.spec)
    evened = Evened.of(model, batch.windows)
    with _one_at_a_time if model.interpreted else nullcontext():
        blend = model.blend(evened.windows)
    evened.flag(blend)
    asked = batch.levels, batch.horizons, batch.side, batch.profiled
    found = horizon_forecasts(model, blend, blend.own_windows or evened.windows, *asked)
    no_shape = {name: np.full(len(batch.windows), np.nan) for name in SHAPE_NAMES}
    shape = no_shape | shape_for(blend, batch.side)
    by_window = {"dist": blend.dist, "ranges": blend.ranges, **shape}
    by_horizon = {
        "calendar_factor": np.column_stack([evened.factors(each) for each in batch.horizons]),
        "closed_days": np.column_stack([evened.closed_days(each) for each in batch.horizons]),
    }
    reported = evened.reported(blend)
    return Forecasts(found, by_window, by_horizon, reported.members, reported.assets)


def level_rows(batch: Batch, forecasts: Forecasts) -> dict[str, np.ndarray]:
    """Columns with an entry per window, horizon and level, in that order. `end` says which window."""
    size = (len(batch.windows), len(batch.horizons), len(batch.levels))

    def by_horizon(name: str) -> np.ndarray:
        stacked = np.array([getattr(each, name) for each in forecasts.horizon_forecasts])
        return stacked.swapaxes(0, 1).reshape(*size[:2], -1)

    by_window = {"end": batch.windows.end, **forecasts.by_window}
    columns = {
        **{name: values[:, None, None] for name, values in by_window.items()},
        "horizon": np.array(batch.horizons)[:, None],
        "level": batch.levels,
        **{name: by_horizon(name) for name in _BY_HORIZON},
        **{name: values[:, :, None] for name, values in forecasts.by_horizon.items()},
    }
    packed = np.full((*size[:2], 1), None, object)
    for position, forecast in enumerate(forecasts.horizon_forecasts):
        known = ~np.isnan(forecast.profile[:, 0])
        packed[known, position, 0] = [row.tobytes() for row in forecast.profile[known]]
    return {
        name: np.full(size, each).ravel() for name, each in (columns | {"profile": packed}).items()
    }

"""The one path from windows to forecasts, shared by the backtest and the daily pass."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskvol.arrays import Floats
from riskvol.kernels.lanes import WIDTH
from riskvol.models.distributions import SHAPE_NAMES
from riskvol.models.model import Forecasts
from riskvol.models.registry import build_model
from riskvol.models.sample_checks import flag_stale
from riskvol.models.windows import Windows

# Large batches keep the lanes full; this many returns keeps one to some tens of megabytes and to
# a fraction of a second, which is how long Ctrl-C has to wait.
_RETURNS_PER_BATCH = 400_000
_MOST_WINDOWS = 512


@dataclass(frozen=True)
class Batch:
    spec: str
    windows: Windows
    levels: Floats


def split(spec: str, windows: Windows, levels: tuple[float, ...]) -> Iterator[Batch]:
    first = 0
    while first < len(windows):
        lengths = (windows.end - windows.start)[first : first + _MOST_WINDOWS]
        count = max(WIDTH, int((np.cumsum(lengths) <= _RETURNS_PER_BATCH).sum()))
        yield Batch(spec, windows.take(slice(first, first + count)), np.array(levels))
        first += count


def run_batch(batch: Batch) -> Forecasts:
    forecasts = build_model(batch.spec).forecast(batch.windows, batch.levels)
    flag_stale(batch.windows, forecasts.status, forecasts.reason)
    return forecasts


def level_rows(batch: Batch, forecasts: Forecasts) -> dict[str, np.ndarray]:
    """Columns with an entry per window and level. `end` says which window."""
    count = len(batch.levels)
    missing = np.full(len(batch.windows), np.nan)
    return {
        "end": np.repeat(batch.windows.end, count),
        "level": np.tile(batch.levels, len(batch.windows)),
        **{name: getattr(forecasts, name).ravel() for name in ("var", "es", "status", "reason")},
        **{name: np.repeat(getattr(forecasts, name), count) for name in ("sigma", "mean", "dist")},
        **{name: np.repeat(forecasts.shape.get(name, missing), count) for name in SHAPE_NAMES},
    }

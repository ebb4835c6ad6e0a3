"""The one path from windows to forecasts, shared by the backtest and the daily pass."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskvol.arrays import Floats, Texts
from riskvol.kernels.lanes import WIDTH
from riskvol.models.distributions import SHAPE_NAMES
from riskvol.models.model import MemberForecasts, Outlook
from riskvol.models.outlook import outlooks
from riskvol.models.registry import build_model
from riskvol.models.sample_checks import flag_stale
from riskvol.models.windows import Windows

# Large batches keep the lanes full; this many returns keeps one to some tens of megabytes and to
# a fraction of a second, which is how long Ctrl-C has to wait.
_RETURNS_PER_BATCH = 400_000
_MOST_WINDOWS = 512
_SIMULATED_DAYS_PER_BATCH = 2000


@dataclass(frozen=True)
class Batch:
    spec: str
    windows: Windows
    levels: Floats
    horizons: tuple[int, ...]


@dataclass(frozen=True)
class Forecasts:
    outlooks: list[Outlook]
    dist: Texts
    shape: dict[str, Floats]
    members: list[MemberForecasts]


def split(
    spec: str, windows: Windows, levels: tuple[float, ...], horizons: tuple[int, ...]
) -> Iterator[Batch]:
    first, most = 0, min(_MOST_WINDOWS, _SIMULATED_DAYS_PER_BATCH // max(horizons))
    while first < len(windows):
        lengths = (windows.end - windows.start)[first : first + most]
        count = max(WIDTH, int((np.cumsum(lengths) <= _RETURNS_PER_BATCH).sum()))
        yield Batch(spec, windows.take(slice(first, first + count)), np.array(levels), horizons)
        first += count


def run_batch(batch: Batch) -> Forecasts:
    model = build_model(batch.spec)
    blend = model.blend(batch.windows)
    flag_stale(batch.windows, blend.status, blend.reason)
    found = outlooks(blend, batch.windows, batch.levels, batch.horizons, model.tail)
    return Forecasts(found, blend.dist, blend.shape, blend.members)


def level_rows(batch: Batch, forecasts: Forecasts) -> dict[str, np.ndarray]:
    """Columns with an entry per window, horizon and level, in that order. `end` says which window."""
    size = (len(batch.windows), len(batch.horizons), len(batch.levels))

    def by_horizon(name: str) -> np.ndarray:
        return np.stack([getattr(each, name) for each in forecasts.outlooks], axis=1).reshape(
            *size[:2], -1
        )

    by_window = {"end": batch.windows.end, "dist": forecasts.dist}
    by_window |= {name: forecasts.shape.get(name, np.full(size[0], np.nan)) for name in SHAPE_NAMES}
    columns = {
        **{name: values[:, None, None] for name, values in by_window.items()},
        "horizon": np.array(batch.horizons)[:, None],
        "level": batch.levels,
        **{name: by_horizon(name) for name in ("mean", "sigma", "var", "es", "status", "reason")},
    }
    packed = np.full((*size[:2], 1), None, object)
    for position, outlook in enumerate(forecasts.outlooks):
        if outlook.profile is not None:
            packed[:, position, 0] = [row.tobytes() for row in outlook.profile]
    return {
        name: np.broadcast_to(values, size).ravel()
        for name, values in (columns | {"profile": packed}).items()
    }

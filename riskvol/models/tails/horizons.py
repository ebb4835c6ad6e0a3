"""Forecasts of the sum of several days' returns, from simulated paths."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.common.money import LONG
from riskvol.kernels.sorting import sorted_rows
from riskvol.models.model import Blend, PathSource
from riskvol.models.tails.path_sums import PATHS, Simulator
from riskvol.models.tails.predictive import profiles
from riskvol.models.tails.quantiles import StandardForecast, Tail, filtered_tail
from riskvol.models.tails.residuals import Residuals
from riskvol.models.windows import Windows

# Paths count as exploded if holding them under their ceiling takes this much off σ.
_EXPLODED = 1.1
_SAMPLES_AT_ONCE = 32  # of PATHS sums each


class Simulated(NamedTuple):
    """One horizon, an entry per window."""

    forecast: StandardForecast
    held: Bools  # exploding paths were held under the ceiling


def simulate_horizons(
    blend: Blend,
    windows: Windows,
    levels: Floats,
    horizons: list[int],
    residuals: Residuals | None,
    model_tail: Tail,
    ceiling: Floats,
    side: int,
) -> list[Simulated]:
    """Shocks come from `residuals`, or else from the model's distribution. `ceiling` is a daily σ."""
    count = len(windows)
    found = [
        Simulated(StandardForecast.empty(count, len(levels)), np.zeros(count, bool))
        for _ in horizons
    ]
    stretch = np.ones((count, 1))
    if residuals is not None:
        stretch[residuals.fitted] = residuals.tails.inflation[residuals.fitted]
    simulator: PathSource
    if blend.own_paths:
        simulator = blend.own_paths(horizons)
    else:
        past = None if residuals is None else residuals.past_shocks(blend, windows)
        simulator = Simulator(blend, windows, past, horizons, ceiling)
    # Beyond the tail, the order only serves the profile and may be rough.
    exact = PATHS // 10 + 2 if levels.min() >= 0.9 else None
    for rows in chunks(simulator.as_one_egarch, max(1, _SAMPLES_AT_ONCE // len(horizons))):
        sums = simulator.sums(rows, hold=False)
        paths = np.full(len(rows), PATHS)
        exploded = np.zeros(sums.sigma.shape, bool)
        if (high := np.flatnonzero(~(sums.peak[0] <= ceiling[rows]))).size:
            held = simulator.sums(rows[high], hold=True)
            exploded[:, high] = ~(sums.sigma[:, high] <= _EXPLODED * held.sigma)
            for free, replacement in zip(sums, held, strict=True):
                free[exploded] = replacement[exploded[:, high]]
        for n, simulated in enumerate(found):
            deviations = sums.deviations[n] if side == LONG else -sums.deviations[n]
            ordered = sorted_rows(deviations, exact)
            ordered *= stretch[rows]
            tail = filtered_tail(ordered, paths, levels, model_tail.take(rows))
            forecast = StandardForecast(
                side * sums.mean[n], sums.sigma[n], tail, profiles(ordered, paths)
            )
            simulated.forecast.put(rows, forecast)
            simulated.held[rows] = exploded[n]
    return found


def chunks(kind: Bools, size: int) -> Iterator[Ints]:
    """Rows of one kind, at most `size` at a time."""
    for rows in np.flatnonzero(kind), np.flatnonzero(~kind):
        for first in range(0, len(rows), size):
            yield rows[first : first + size]

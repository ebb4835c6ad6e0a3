"""Resamples past days and runs an EGARCH on them in one pass, so that no path is ever stored."""

import math
from typing import NamedTuple

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels.compiler import helper, kernel, specialized
from riskvol.kernels.lane_math import add_product, at_least, at_most, rough_exp2
from riskvol.kernels.lanes import WIDTH, fma, load, load_at, local_rows, splat, store, where
from riskvol.kernels.resampling import first_day, groups_per_block
from riskvol.kernels.tape import MAX_LAG

_TO_LOG2_SIGMA = 0.5 / math.log(2)  # from h
_LIMIT = 30.0  # on log2 σ
_STATE_ROWS = MAX_LAG + 1


class Paths(NamedTuple):
    """What to simulate, a row per window. The draws are those of `resampling.draw_days`."""

    seed: Ints
    size: Ints
    past_z: Floats  # the last `size` of each row
    past_ranges: Floats
    coefficients: Floats  # by lag: alpha, gamma, beta and kappa
    omega: Floats  # this and `pending` are as in `riskvol.kernels.paths`
    pending: Floats
    ceiling: Floats  # σ is held under it
    day_scales: Floats  # on each day's return, but not on what the recursion sees of it


class Scratch(NamedTuple):
    table: Floats  # a row per lag and one more, each WIDTH longer than a window
    first_days: Ints  # for each day ahead
    squares: Floats  # lanes, a row for each day ahead and one more


class Totals(NamedTuple):
    sums: Floats  # [horizon, window, path]: the return
    variances: Floats  # [window, day]: the mean of σ², before the day's scale
    peak: Floats  # [window]: the highest σ


@kernel
def sum_paths(paths: Paths, horizons: Ints, scratch: Scratch, out: Totals) -> None:
    lags = paths.pending.shape[1]
    days = horizons[-1]
    for row in range(len(paths.seed)):
        z = paths.past_z[row, -paths.size[row] :]
        ranges = paths.past_ranges[row, -paths.size[row] :]
        _tabulate(z, ranges, paths.coefficients[row], scratch.table)
        scratch.squares[:] = 0.0
        if lags == 3:  # the default set's, whose state can then stay in registers
            _run(paths, row, horizons, scratch, out.sums, 3)
        else:
            _run(paths, row, horizons, scratch, out.sums, lags)
        for day in range(days):
            out.variances[row, day] = scratch.squares[day].sum() / out.sums.shape[2]
        out.peak[row] = 0.0
        for peak in scratch.squares[days]:
            out.peak[row] = max(out.peak[row], peak)


@specialized
def _run(paths: Paths, row: int, horizons: Ints, scratch: Scratch, sums: Floats, lags: int) -> None:
    size = paths.size[row]
    days = horizons[-1]
    table = scratch.table
    omega = _TO_LOG2_SIGMA * paths.omega[row]
    ceiling = min(math.log2(paths.ceiling[row]), _LIMIT)
    beta = local_rows(_STATE_ROWS)
    state = local_rows(_STATE_ROWS)
    peak = splat(0.0)
    for lag in range(lags):
        store(beta, lag, splat(paths.coefficients[row, 2, lag]))
    block = -1
    place = groups_per_block(size)
    for group in range(sums.shape[2] // WIDTH):
        if place == groups_per_block(size):
            block = block + 1
            place = 0
            for day in range(days):
                scratch.first_days[day] = first_day(paths.seed[row], block, day, size)
        for lag in range(lags):
            store(state, lag, splat(_TO_LOG2_SIGMA * paths.pending[row, lag]))
        total = splat(0.0)
        start = 0
        for horizon in range(len(horizons)):
            for day in range(start, horizons[horizon]):
                past = scratch.first_days[day] + place * WIDTH
                past -= size * (past >= size)
                level = omega + load(state, 0)
                for lag in range(lags):
                    news = load_at(table, lag * table.shape[1] + past)
                    news = news + load(state, lag + 1) if lag + 1 < lags else news
                    store(state, lag, fma(load(beta, lag), level, news))
                sigma = rough_exp2(at_most(at_least(level, -_LIMIT), ceiling))
                add_product(scratch.squares, day, sigma, sigma)
                peak = where(sigma > peak, sigma, peak)
                shock = paths.day_scales[row, day] * load_at(table, lags * table.shape[1] + past)
                total = fma(sigma, shock, total)
            store(sums[horizon, row], group, total)
            start = horizons[horizon]
        place += 1
    store(scratch.squares, days, peak)


@helper
def _tabulate(z: Floats, ranges: Floats, coefficients: Floats, table: Floats) -> None:
    """What each past day adds to log2 σ at each lag, and then its z. The first days follow the last."""
    size = len(z)
    lags = coefficients.shape[1]
    for lag in range(lags):
        alpha = coefficients[0, lag]
        gamma = coefficients[1, lag]
        kappa = coefficients[3, lag]
        for day in range(size):
            news = alpha * abs(z[day]) + gamma * z[day] + kappa * ranges[day]
            table[lag, day] = _TO_LOG2_SIGMA * news
    for day in range(size):
        table[lags, day] = z[day]
    for line in range(lags + 1):
        for day in range(WIDTH):
            table[line, size + day] = table[line, day]

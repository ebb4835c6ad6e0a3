"""Resamples past days and runs an EGARCH on them in one pass, so that no path is ever stored."""

import math
from typing import NamedTuple

from riskvol.common.arrays import Floats, Ints, Shares
from riskvol.kernels.compiler import kernel
from riskvol.kernels.lane_math import at_least, at_most, rough_exp2
from riskvol.kernels.lanes import fma, load, local_rows, pick, splat, store
from riskvol.kernels.linking import inlined
from riskvol.kernels.paths import add_squares
from riskvol.kernels.tape import MAX_LAG

_TO_LOG2_SIGMA = 0.5 / math.log(2)  # from h
_LIMIT = 30.0  # on log2 σ
_STATE_ROWS = MAX_LAG + 1


class Paths(NamedTuple):
    """What to simulate, a row per window."""

    draws: Shares  # as `resampling.resample` takes them, and the same for every window
    weights: Floats  # of each path on each day, laid out as `draws`
    size: Ints
    past_z: Floats  # the last `size` of each row
    past_ranges: Floats
    coefficients: Floats  # by lag: alpha, gamma, beta and kappa
    omega: Floats  # this and `pending` are as in `riskvol.kernels.paths`
    pending: Floats
    ceiling: Floats  # on σ
    hold: bool  # whether σ is kept under it
    day_scales: Floats  # on each day's return, but not on what the recursion sees of it


class Totals(NamedTuple):
    sums: Floats  # [horizon, window, path]: the return
    variances: Floats  # [window, row of `add_squares`]: the mean of σ², before the day's scale


@kernel
def sum_paths(paths: Paths, horizons: Ints, squares: Floats, out: Totals) -> None:
    """`squares` is scratch: lanes, as `add_squares` takes them."""
    lags = paths.pending.shape[1]
    for row in range(len(paths.size)):
        squares[:] = 0.0
        if lags == 3:  # the default set's, whose state can then stay in registers
            _run(paths, row, horizons, squares, out.sums, 3)
        else:
            _run(paths, row, horizons, squares, out.sums, lags)
        for line in range(len(squares)):
            out.variances[row, line] = squares[line].sum()


@inlined
def _run(paths: Paths, row: int, horizons: Ints, squares: Floats, sums: Floats, lags: int) -> None:
    past_z = paths.past_z[row, -paths.size[row] :]
    past_ranges = paths.past_ranges[row, -paths.size[row] :]
    alpha = paths.coefficients[row, 0]
    gamma = paths.coefficients[row, 1]
    beta = paths.coefficients[row, 2]
    kappa = paths.coefficients[row, 3]
    omega = paths.omega[row]
    ranged = kappa.any()
    ceiling = paths.ceiling[row]
    highest = min(math.log2(ceiling), _LIMIT) if paths.hold else _LIMIT
    state = local_rows(_STATE_ROWS)
    for group in range(len(paths.draws)):
        draws = paths.draws[group]
        weights = paths.weights[group]
        for lag in range(lags):
            store(state, lag, splat(paths.pending[row, lag]))
        total = splat(0.0)
        start = 0
        for horizon in range(len(horizons)):
            for day in range(start, horizons[horizon]):
                z = pick(past_z, draws, day)
                ratio = pick(past_ranges, draws, day) if ranged else splat(0.0)
                level = omega + load(state, 0)
                for lag in range(lags):
                    news = fma(alpha[lag], abs(z), fma(gamma[lag], z, kappa[lag] * ratio))
                    news = news + load(state, lag + 1) if lag + 1 < lags else news
                    store(state, lag, fma(beta[lag], level, news))
                sigma = rough_exp2(at_most(at_least(_TO_LOG2_SIGMA * level, -_LIMIT), highest))
                add_squares(squares, day, sigma, load(weights, day), ceiling)
                total = fma(sigma, paths.day_scales[row, day] * z, total)
            store(sums[horizon, row], group, total)
            start = horizons[horizon]

"""The EGARCH recursion, its invertibility constraint, and their exact derivatives.

x holds the partial autocorrelations of the beta polynomial in place of the betas. The model is
stationary exactly when each lies in (-1, 1), which turns a constraint on roots into plain bounds.

Each day pushes its terms into state[i], the running sum for the day i + 1 ahead. A higher order
whose extra coefficients are zero therefore repeats the lower order's arithmetic exactly.
"""

import math

from riskvol.kernels.compiler import helper, inlined, kernel
from riskvol.kernels.lane_math import add_product, at_least, at_most, clear, exp, log
from riskvol.kernels.lanes import Lanes, fma, load, splat, sqrt, store, where
from riskvol.kernels.tape import (
    ALPHA,
    BETA,
    GAMMA,
    MAX_LAG,
    Tape,
    collect_lags,
    longest_lag,
    presample_backward,
    start_from_presample,
    unpack_lags,
)

MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)
# Keeps a wild trial point finite. No usable fit of unit-variance returns comes near it.
_H_LIMIT = 40.0
# The nudge shrinks geometrically, so it is rescaled this often to stay in range.
_RESCALE_DAYS = 16
_TINY = 1e-280

# Blocks of Tape.state after the running sums of h.
_NUDGE, _NUDGE_END, _NUDGE_BAR, _STAGES = (block * (MAX_LAG + 1) for block in range(1, 5))


@kernel
def forward(tape: Tape) -> None:
    lags, state = longest_lag(tape.layout), tape.state
    omega = unpack_lags(tape)
    _betas_from_partials(tape)
    start_from_presample(tape, _presample_size(tape), splat(0.0), log(load(tape.presample, 0)))
    h = omega + load(state, 0)
    for t in range(tape.extent[1]):
        h = at_most(at_least(h, -_H_LIMIT), _H_LIMIT)
        z = load(tape.e, t) * exp(-0.5 * h)
        store(tape.h, t, h)
        store(tape.z, t, z)
        size = abs(z) - MEAN_ABS_NORMAL
        next_h = _push(tape, 0, omega + load(state, 1), h, z, size)
        for lag in range(1, lags):
            store(state, lag, _push(tape, lag, load(state, lag + 1), h, z, size))
        h = next_h
    store(tape.h, tape.extent[1], at_most(at_least(h, -_H_LIMIT), _H_LIMIT))
    if tape.layout.constrained:
        _spread_nudge(tape)


@kernel
def backward(tape: Tape) -> None:
    lags, lagged_bar = longest_lag(tape.layout), tape.lagged_bar
    days = tape.extent[1]
    clear(tape.h_bar, days, days + lags)
    omega_bar = splat(0.0)
    for t in range(days - 1, -1, -1):
        h, z, h_bar = load(tape.h, t), load(tape.z, t), load(tape.h_bar, t)
        size = abs(z) - MEAN_ABS_NORMAL
        for lag in range(lags - 1, -1, -1):
            later = load(tape.h_bar, t + 1 + lag)
            h_bar = fma(_carry(tape, lag, z), later, h_bar)
            add_product(lagged_bar, ALPHA + lag, later, size)
            add_product(lagged_bar, GAMMA + lag, later, z)
            add_product(lagged_bar, BETA + lag, later, h)
        store(tape.h_bar, t, h_bar)
        omega_bar += h_bar
        if tape.layout.means:
            z_bar = splat(0.0)
            for lag in range(lags):
                z_bar = fma(_news_slope(tape, lag, z), load(tape.h_bar, t + 1 + lag), z_bar)
            add_product(tape.e_bar, t, z_bar, exp(-0.5 * h))
    presample = load(tape.presample, 0)
    store(tape.presample_bar, 0, presample_backward(tape, BETA, log(presample)) / presample)
    presample_backward(tape, ALPHA, _presample_size(tape))
    _partials_backward(tape)
    collect_lags(tape, omega_bar)


@kernel
def constraint_backward(tape: Tape) -> None:
    """Reverse `_spread_nudge`. What it leaves in lagged_bar, `backward` collects."""
    lags, state, lagged_bar = longest_lag(tape.layout), tape.state, tape.lagged_bar
    shortest, days = tape.extent[0], tape.extent[1]
    clear(state, _NUDGE_BAR, _NUDGE_BAR + lags)
    for t in range(days - 1, -1, -1):
        if (t + 1) % _RESCALE_DAYS == 0:
            factor = load(tape.history, days + t // _RESCALE_DAYS)
            for row in range(_NUDGE_BAR, _NUDGE_BAR + lags):
                store(state, row, load(state, row) * factor)
        if t + 1 >= shortest:
            ends = load(tape.length, 0) == t + 1
            for lag in range(lags):
                seed = load(state, _NUDGE_END + lag)
                store(state, _NUDGE_BAR + lag, where(ends, seed, load(state, _NUDGE_BAR + lag)))
        z, nudge = load(tape.z, t), load(tape.history, t)
        nudge_bar, z_bar = splat(0.0), splat(0.0)
        for lag in range(lags - 1, -1, -1):
            later = load(state, _NUDGE_BAR + lag)
            store(state, _NUDGE_BAR + lag + 1, later)
            nudge_bar = fma(_carry(tape, lag, z), later, nudge_bar)
            carry_bar = later * nudge
            z_bar = fma(_news_slope(tape, lag, z), carry_bar, z_bar)
            add_product(lagged_bar, ALPHA + lag, carry_bar, -0.5 * abs(z))
            add_product(lagged_bar, GAMMA + lag, carry_bar, -0.5 * z)
            store(lagged_bar, BETA + lag, load(lagged_bar, BETA + lag) + carry_bar)
        store(state, _NUDGE_BAR, nudge_bar)
        store(tape.h_bar, t, 0.25 * z * z_bar)
        if tape.layout.means:
            store(tape.e_bar, t, -0.5 * z_bar * exp(-0.5 * load(tape.h, t)))


@helper
def _spread_nudge(tape: Tape) -> None:
    """Follow a unit nudge to the first h; the constraint is ln|what is left| + margin * days."""
    lags, state = longest_lag(tape.layout), tape.state
    shortest, days = tape.extent[0], tape.extent[1]
    length = load(tape.length, 0)
    clear(state, _NUDGE, _NUDGE + lags + 1)
    store(state, _NUDGE, splat(1.0))
    log_scale, log_left = splat(0.0), splat(0.0)
    for t in range(days):
        z, nudge = load(tape.z, t), load(state, _NUDGE)
        store(tape.history, t, nudge)
        for lag in range(lags):
            store(
                state, _NUDGE + lag, fma(_carry(tape, lag, z), nudge, load(state, _NUDGE + lag + 1))
            )
        if t + 1 >= shortest:
            ends, square = length == t + 1, _nudge_square(tape, lags)
            log_left = where(ends, fma(0.5, log(square), log_scale), log_left)
            for lag in range(lags):
                seed = load(state, _NUDGE + lag) / square
                store(state, _NUDGE_END + lag, where(ends, seed, load(state, _NUDGE_END + lag)))
        if (t + 1) % _RESCALE_DAYS == 0:
            factor = 1.0 / sqrt(_nudge_square(tape, lags))
            log_scale -= log(factor)
            store(tape.history, days + t // _RESCALE_DAYS, factor)
            for row in range(_NUDGE, _NUDGE + lags):
                store(state, row, load(state, row) * factor)
    store(tape.constraint, 0, fma(length, tape.layout.setting, log_left))


@inlined
def _presample_size(tape: Tape) -> Lanes:
    """A backcast leaves earlier shocks out. The benchmarks' sample start takes them as z = 0."""
    return splat(-MEAN_ABS_NORMAL if tape.layout.presample_decay == 1.0 else 0.0)


@inlined
def _nudge_square(tape: Tape, lags: int) -> Lanes:
    square = splat(_TINY)
    for row in range(_NUDGE, _NUDGE + lags):
        square = fma(load(tape.state, row), load(tape.state, row), square)
    return square


@inlined
def _push(tape: Tape, lag: int, total: Lanes, h: Lanes, z: Lanes, size: Lanes) -> Lanes:
    total = fma(load(tape.lagged, BETA + lag), h, total)
    total = fma(load(tape.lagged, GAMMA + lag), z, total)
    return fma(load(tape.lagged, ALPHA + lag), size, total)


@inlined
def _news_slope(tape: Tape, lag: int, z: Lanes) -> Lanes:
    """The derivative of h[t + 1 + lag] with respect to z[t]."""
    return fma(
        load(tape.lagged, ALPHA + lag), where(z < 0.0, -1.0, 1.0), load(tape.lagged, GAMMA + lag)
    )


@inlined
def _carry(tape: Tape, lag: int, z: Lanes) -> Lanes:
    """The derivative of h[t + 1 + lag] with respect to h[t], directly and through z[t]."""
    return fma(_news_slope(tape, lag, z), -0.5 * z, load(tape.lagged, BETA + lag))


@helper
def _betas_from_partials(tape: Tape) -> None:
    """Durbin-Levinson, in place. Each stage's input is kept for the reverse pass."""
    for stage in range(1, tape.layout.q):
        kept, partial = _STAGES + stage * MAX_LAG, load(tape.lagged, BETA + stage)
        for lag in range(stage + 1):
            store(tape.state, kept + lag, load(tape.lagged, BETA + lag))
        for lag in range(stage):
            add_product(tape.lagged, BETA + lag, -partial, load(tape.state, kept + stage - 1 - lag))


@helper
def _partials_backward(tape: Tape) -> None:
    bar = tape.lagged_bar
    for stage in range(tape.layout.q - 1, 0, -1):
        kept = _STAGES + stage * MAX_LAG
        for lag in range(stage):
            mirrored = load(tape.state, kept + stage - 1 - lag)
            add_product(bar, BETA + stage, -load(bar, BETA + lag), mirrored)
        partial = load(tape.state, kept + stage)
        for lag in range((stage + 1) // 2):
            low, high = load(bar, BETA + lag), load(bar, BETA + stage - 1 - lag)
            store(bar, BETA + lag, low - partial * high)
            store(bar, BETA + stage - 1 - lag, high - partial * low)

"""The GJR recursion and its exact derivatives. GARCH is the case without gammas.

`forward` and `backward` run it in σ² and e². The power passes run it in σ ** delta and |e| ** delta,
which covers TARCH (delta = 1) and APARCH. A setting above zero fixes delta; otherwise it is the
parameter after the betas. Before the window, |e| ** delta is its weighted mean. A backcast takes
σ ** delta to be the same and half of it to be falls, as `arch` does. The sample start, as in
Laurent's benchmark, measures each on its own. The extended passes add `riskvol.kernels.extras`.
"""

from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.extras import (
    Extras,
    premium_backward,
    regressor_term,
    regressors_backward,
    take_premium,
)
from riskvol.kernels.lane_math import add_product, at_least, at_most, clear, exp, log
from riskvol.kernels.lanes import Lanes, fma, load, splat, sqrt, store, where
from riskvol.kernels.linking import helper, inlined
from riskvol.kernels.tape import (
    ALPHA,
    BETA,
    GAMMA,
    Tape,
    collect_lags,
    longest_lag,
    presample_backward,
    start_from_presample,
    unpack_lags,
)

_MIN_VARIANCE = 1e-16
_TINY = 1e-12
_H_LIMIT = 80.0


@tape_pass
def forward(tape: Tape) -> None:
    _forward(tape, None)


@tape_pass
def backward(tape: Tape) -> None:
    _backward(tape, None)


@tape_pass
def power_forward(tape: Tape) -> None:
    _power_forward(tape, None)


@tape_pass
def power_backward(tape: Tape) -> None:
    _power_backward(tape, None)


@tape_pass
def extended_forward(tape: Tape) -> None:
    _forward(tape, True)


@tape_pass
def extended_backward(tape: Tape) -> None:
    _backward(tape, True)


@tape_pass
def extended_power_forward(tape: Tape) -> None:
    _power_forward(tape, True)


@tape_pass
def extended_power_backward(tape: Tape) -> None:
    _power_backward(tape, True)


@inlined
def _forward(tape: Tape, extras: Extras) -> None:
    lags = longest_lag(tape.layout)
    omega = unpack_lags(tape)
    presample = load(tape.presample, 0)
    start_from_presample(tape, presample, 0.5 * presample, presample)
    for t in range(tape.extent[1] + 1):
        variance = omega + load(tape.state, 0)
        if extras is not None:
            variance += regressor_term(tape, t)
        variance = at_least(variance, _MIN_VARIANCE)
        h = log(variance)
        if extras is not None:
            take_premium(tape, t, h)
        e = load(tape.e, t)
        store(tape.history, t, variance)
        store(tape.h, t, h)
        store(tape.z, t, e / sqrt(variance))
        _push_day(tape, lags, e, e * e, variance)


@inlined
def _backward(tape: Tape, extras: Extras) -> None:
    """h_bar is overwritten with the derivative with respect to the variance."""
    lags = longest_lag(tape.layout)
    days = tape.extent[1]
    clear(tape.h_bar, days, days + lags)
    omega_bar = splat(0.0)
    for t in range(days - 1, -1, -1):
        e = load(tape.e, t)
        variance_bar = load(tape.h_bar, t) / load(tape.history, t)
        variance_bar, square_bar = _pull_day(tape, lags, t, e * e, variance_bar)
        if tape.layout.means:
            add_product(tape.e_bar, t, square_bar, 2.0 * e)
        if extras is not None:
            variance_bar += premium_backward(tape, t) / load(tape.history, t)
            store(tape.h_bar, t, variance_bar)
        omega_bar += variance_bar
    presample = load(tape.presample, 0)
    presample_bar = presample_backward(tape, ALPHA, presample)
    presample_bar += 0.5 * presample_backward(tape, GAMMA, 0.5 * presample)
    store(tape.presample_bar, 0, presample_bar + presample_backward(tape, BETA, presample))
    collect_lags(tape, omega_bar)
    if extras is not None:
        regressors_backward(tape)


@inlined
def _power_forward(tape: Tape, extras: Extras) -> None:
    lags = longest_lag(tape.layout)
    omega = unpack_lags(tape)
    delta = _delta(tape)
    start_from_presample(tape, *_presample(tape, delta))
    to_h = 2.0 / delta
    for t in range(tape.extent[1] + 1):
        level = omega + load(tape.state, 0)
        if extras is not None:
            level += regressor_term(tape, t)
        level = at_least(level, _TINY)
        h = at_most(at_least(to_h * log(level), -_H_LIMIT), _H_LIMIT)
        if extras is not None:
            take_premium(tape, t, h)
        e = load(tape.e, t)
        store(tape.history, t, level)
        store(tape.h, t, h)
        store(tape.z, t, e * exp(-0.5 * h))
        size, _ = _shock(tape, e, delta)
        _push_day(tape, lags, e, size, level)


@inlined
def _power_backward(tape: Tape, extras: Extras) -> None:
    """h_bar is overwritten with the derivative with respect to σ ** delta."""
    lags = longest_lag(tape.layout)
    days = tape.extent[1]
    delta = _delta(tape)
    clear(tape.h_bar, days, days + lags)
    omega_bar = splat(0.0)
    delta_bar = splat(0.0)
    per_delta = 1.0 / delta
    for t in range(days - 1, -1, -1):
        h_bar = load(tape.h_bar, t)
        size, log_size = _shock(tape, load(tape.e, t), delta)
        level_bar = 2.0 * per_delta * h_bar / load(tape.history, t)
        level_bar, size_bar = _pull_day(tape, lags, t, size, level_bar)
        _shock_backward(tape, t, load(tape.e, t), size_bar * size * delta)
        if extras is not None:
            through_mean = premium_backward(tape, t)
            h_bar += through_mean
            level_bar += 2.0 * per_delta * through_mean / load(tape.history, t)
            store(tape.h_bar, t, level_bar)
        omega_bar += level_bar
        delta_bar += size_bar * size * log_size - h_bar * load(tape.h, t) * per_delta
    delta_bar += _presample_backward(tape, delta)
    if not tape.layout.setting:
        store(tape.x_bar, _delta_row(tape), delta_bar)
    collect_lags(tape, omega_bar)
    if extras is not None:
        regressors_backward(tape)


@inlined
def _push_day(tape: Tape, lags: int, e: Lanes, size: Lanes, level: Lanes) -> None:
    """Add a day's terms to the sums of the days ahead. `size` and `level` are powers of |e| and σ."""
    downside = where(e < 0.0, size, 0.0)
    for lag in range(lags):
        total = fma(load(tape.lagged, ALPHA + lag), size, load(tape.state, lag + 1))
        total = fma(load(tape.lagged, GAMMA + lag), downside, total)
        store(tape.state, lag, fma(load(tape.lagged, BETA + lag), level, total))


@inlined
def _pull_day(tape: Tape, lags: int, t: int, size: Lanes, level_bar: Lanes) -> tuple[Lanes, Lanes]:
    """Reverse `_push_day`; return the whole level_bar, which replaces h_bar, and size_bar."""
    level = load(tape.history, t)
    falls = where(load(tape.e, t) < 0.0, 1.0, 0.0)
    size_bar = splat(0.0)
    for lag in range(lags - 1, -1, -1):
        later = load(tape.h_bar, t + 1 + lag)
        level_bar = fma(load(tape.lagged, BETA + lag), later, level_bar)
        slope = fma(load(tape.lagged, GAMMA + lag), falls, load(tape.lagged, ALPHA + lag))
        size_bar = fma(slope, later, size_bar)
        add_product(tape.lagged_bar, ALPHA + lag, later, size)
        add_product(tape.lagged_bar, GAMMA + lag, later, size * falls)
        add_product(tape.lagged_bar, BETA + lag, later, level)
    store(tape.h_bar, t, level_bar)
    return level_bar, size_bar


@inlined
def _delta_row(tape: Tape) -> int:
    return len(tape.x) - tape.layout.shapes - tape.layout.regressors - 1


@inlined
def _delta(tape: Tape) -> Lanes:
    return splat(tape.layout.setting) if tape.layout.setting else load(tape.x, _delta_row(tape))


@inlined
def _shock(tape: Tape, e: Lanes, delta: Lanes) -> tuple[Lanes, Lanes]:
    """|e| ** delta, and ln|e| where delta is a parameter."""
    if tape.layout.setting == 1.0:
        return abs(e), splat(0.0)
    log_size = log(at_least(abs(e), _TINY))
    return where(e == 0.0, 0.0, exp(delta * log_size)), log_size


@inlined
def _shock_backward(tape: Tape, t: int, e: Lanes, log_size_bar: Lanes) -> None:
    if tape.layout.means:
        add_product(tape.e_bar, t, log_size_bar, where(e == 0.0, 0.0, 1.0 / e))


@helper
def _presample(tape: Tape, delta: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """What the alphas, gammas and betas multiply."""
    size = splat(0.0)
    downside = splat(0.0)
    for t in range(min(len(tape.presample_weight), tape.extent[1])):
        e = load(tape.plain_e, t)
        share = load(tape.presample_weight, t) * _shock(tape, e, delta)[0]
        size += share
        downside += where(e < 0.0, share, 0.0)
    if tape.layout.presample_decay == 1.0:
        return size, downside, exp(0.5 * delta * log(load(tape.presample, 0)))
    return size, 0.5 * size, size


@helper
def _presample_backward(tape: Tape, delta: Lanes) -> Lanes:
    """Return this part of delta_bar."""
    presample = load(tape.presample, 0)
    size, downside, level = _presample(tape, delta)
    size_bar = presample_backward(tape, ALPHA, size)
    downside_bar = presample_backward(tape, GAMMA, downside)
    level_bar = presample_backward(tape, BETA, level)
    if tape.layout.presample_decay != 1.0:
        size_bar += 0.5 * downside_bar + level_bar
        downside_bar = level_bar = splat(0.0)
    half_log_level_bar = 0.5 * level_bar * level
    store(tape.presample_bar, 0, half_log_level_bar * delta / presample)
    delta_bar = half_log_level_bar * log(presample)
    for t in range(min(len(tape.presample_weight), tape.extent[1])):
        e = load(tape.plain_e, t)
        shock, log_size = _shock(tape, e, delta)
        shock_bar = size_bar + where(e < 0.0, downside_bar, 0.0)
        share = load(tape.presample_weight, t) * shock * shock_bar
        delta_bar = fma(share, log_size, delta_bar)
        _shock_backward(tape, t, e, share * delta)
    return delta_bar

"""The EGARCH recursion, its invertibility constraint, and their exact derivatives.

x holds the partial autocorrelations of the beta polynomial in place of the betas. The model is
stationary exactly when each lies in (-1, 1), which turns a constraint on roots into plain bounds.

With ranges, each day's first input is its range R, and h gains the terms kappa (R/σ − 1).

The passes over the days are several short loops, because a long one runs out of registers.

Each day pushes its terms into state[i], the running sum for the day i + 1 ahead. A higher order
whose extra coefficients are zero therefore repeats the lower order's arithmetic exactly.
"""

import math

from riskvol.common.arrays import Floats
from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.extras import (
    Extras,
    premium_backward,
    regressor_term,
    regressors_backward,
    take_premium,
)
from riskvol.kernels.lane_math import (
    add_product,
    binary_exponent,
    clear,
    copy_rows,
    exp,
    exp2_parts,
    log,
    power_of_two,
)
from riskvol.kernels.lanes import Lanes, fma, load, local_rows, splat, store, where
from riskvol.kernels.linking import helper, inlined
from riskvol.kernels.tape import (
    ALPHA,
    BETA,
    GAMMA,
    KAPPA,
    LAGGED_ROWS,
    MAX_LAG,
    Tape,
    collect_lags,
    lag_blocks,
    presample_backward,
    start_from_presample,
    unpack_lags,
    unrolled,
)

MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)
_H_TO_LOG2_PRECISION = -0.5 / math.log(2)  # 2 ** (h times this) is 1 / σ
_LN2 = math.log(2)
# The nudge shrinks geometrically, so it is rescaled this often to stay in range.
_RESCALE_DAYS = 16
_TINY = 1e-140

_SUMS = MAX_LAG + 1  # local rows
# Blocks of Tape.state after the running sums of h.
_NUDGE_END = _SUMS
_STAGES = 2 * _SUMS


@tape_pass
def forward(tape: Tape) -> None:
    _begin(tape)
    _recurse(tape, None)
    if tape.layout.constrained:
        _follow_nudge(tape, None)


@tape_pass
def backward(tape: Tape) -> None:
    _finish(tape, _reverse(tape, None))


@tape_pass
def extended_forward(tape: Tape) -> None:
    """With `riskvol.kernels.extras`. The constraint takes the shocks as given."""
    _begin(tape)
    _recurse(tape, True)
    if tape.layout.constrained:
        _follow_nudge(tape, None)


@tape_pass
def extended_backward(tape: Tape) -> None:
    _finish(tape, _reverse(tape, True))
    regressors_backward(tape)


@tape_pass
def constraint_backward(tape: Tape) -> None:
    """What this leaves in lagged_bar, `backward` collects."""
    _reverse_nudge(tape, None)


@tape_pass
def prior(tape: Tape) -> None:
    """Normal priors on the sum of each kind of coefficient, and on each lag beyond the first.

    tape.prior has a row for each kind: the sum's mean and precision, and the later lags' precision.
    """
    for kind, (block, count) in enumerate(lag_blocks(tape.layout)):
        if count == 0:
            continue
        of_sum = tape.prior[kind, 1]
        of_lag = tape.prior[kind, 2]
        gap = splat(-tape.prior[kind, 0])
        for lag in range(count):
            gap += load(tape.lagged, block + lag)
        add_product(tape.loglik, 0, gap, -0.5 * of_sum * gap)
        for lag in range(count):
            later = load(tape.lagged, block + lag) if lag else splat(0.0)
            add_product(tape.loglik, 0, later, -0.5 * of_lag * later)
            store(tape.lagged_bar, block + lag, -fma(of_sum, gap, of_lag * later))


@inlined
def _begin(tape: Tape) -> None:
    unpack_lags(tape)
    _betas_from_partials(tape)
    start_from_presample(tape, _presample_size(tape), splat(0.0), log(load(tape.presample, 0)))


@inlined
def _finish(tape: Tape, omega_bar: Lanes) -> None:
    _sum_coefficient_bars(tape, None)
    presample = load(tape.presample, 0)
    store(tape.presample_bar, 0, presample_backward(tape, BETA, log(presample)) / presample)
    presample_backward(tape, ALPHA, _presample_size(tape))
    _partials_backward(tape)
    collect_lags(tape, omega_bar)


@unrolled
def _recurse(tape: Tape, lags: int, extras: Extras) -> None:
    """h, z and R/σ."""
    lagged = local_rows(LAGGED_ROWS)
    sums = local_rows(_SUMS)
    _copy_lagged(tape.lagged, lagged, lags)
    copy_rows(tape.state, 0, sums, 0, lags)
    omega = load(tape.x, tape.layout.means)
    h = omega + load(sums, 0)
    offset = fma(load(lagged, ALPHA), -MEAN_ABS_NORMAL, omega)
    offset -= load(lagged, KAPPA)
    days = tape.extent[1]
    ranged = tape.layout.k > 0
    stride = 1 if extras is None else tape.layout.inputs
    for t in range(days):
        if extras is not None:
            h += regressor_term(tape, t)
            take_premium(tape, t, h)
        e = load(tape.e, t)
        series, scale = exp2_parts(h, _H_TO_LOG2_PRECISION)
        z = series * (e * scale)
        store(tape.h, t, h)
        store(tape.z, t, z)
        # Everything but `series` is known early, so tomorrow's h is one operation behind it.
        known = fma(load(lagged, BETA), h, offset + load(sums, 1))
        news = _news_slope(lagged, 0, e) * (e * scale)
        ratio = splat(0.0)
        if ranged:
            span = load(tape.inputs, t * stride) * scale
            news = fma(load(lagged, KAPPA), span, news)
            ratio = series * span
            store(tape.range_ratio, t, ratio)
        next_h = fma(series, news, known)
        for lag in range(1, lags):
            total = fma(load(lagged, BETA + lag), h, load(sums, lag + 1))
            total = fma(load(lagged, GAMMA + lag), z, total)
            if ranged:
                total = fma(load(lagged, KAPPA + lag), ratio - 1.0, total)
            store(sums, lag, fma(load(lagged, ALPHA + lag), abs(z) - MEAN_ABS_NORMAL, total))
        h = next_h
    if extras is not None:
        h += regressor_term(tape, days)
    store(tape.h, days, h)


@unrolled
def _follow_nudge(tape: Tape, lags: int, _: None) -> None:
    """The constraint: ln|what is left of a unit nudge to the first h| + margin × days."""
    lagged = local_rows(LAGGED_ROWS)
    nudges = local_rows(_SUMS)
    twos = splat(0.0)
    _copy_lagged(tape.lagged, lagged, lags)
    store(nudges, 0, splat(1.0))
    shortest = tape.extent[0]
    days = tape.extent[1]
    ranged = tape.layout.k > 0
    for t in range(days):
        z = load(tape.z, t)
        nudge = load(nudges, 0)
        ratio = load(tape.range_ratio, t) if ranged else splat(0.0)
        store(tape.history, t, nudge)
        for lag in range(lags):
            carry = _carry(lagged, lag, z, ratio, ranged)
            store(nudges, lag, fma(carry, nudge, load(nudges, lag + 1)))
        if t + 1 >= shortest:
            _measure_nudge(tape, nudges, lags, t, twos)
        if (t + 1) % _RESCALE_DAYS == 0:
            size = splat(_TINY)
            for lag in range(lags):
                size += abs(load(nudges, lag))
            twos += binary_exponent(size)
            factor = power_of_two(-binary_exponent(size))
            store(tape.history, days + t // _RESCALE_DAYS, factor)
            for lag in range(lags):
                store(nudges, lag, load(nudges, lag) * factor)


@inlined
def _measure_nudge(tape: Tape, nudges: Floats, lags: int, t: int, twos: Lanes) -> None:
    """For lanes that end on day t: set the constraint, and keep its derivative by the nudges."""
    length = load(tape.length, 0)
    square = splat(_TINY * _TINY)
    for lag in range(lags):
        square = fma(load(nudges, lag), load(nudges, lag), square)
    ends = length == t + 1
    value = fma(length, tape.layout.setting, fma(0.5, log(square), twos * _LN2))
    store(tape.constraint, 0, where(ends, value, load(tape.constraint, 0)))
    for lag in range(lags):
        kept = load(tape.state, _NUDGE_END + lag)
        store(tape.state, _NUDGE_END + lag, where(ends, load(nudges, lag) / square, kept))


@unrolled
def _reverse(tape: Tape, lags: int, extras: Extras) -> Lanes:
    """Add to h_bar what each day's h does through the later ones; return omega_bar."""
    lagged = local_rows(LAGGED_ROWS)
    later_bars = local_rows(_SUMS)
    _copy_lagged(tape.lagged, lagged, lags)
    omega_bar = splat(0.0)
    days = tape.extent[1]
    ranged = tape.layout.k > 0
    clear(tape.h_bar, days, days + lags)
    for t in range(days - 1, -1, -1):
        z = load(tape.z, t)
        h_bar = load(tape.h_bar, t)
        ratio = load(tape.range_ratio, t) if ranged else splat(0.0)
        for lag in range(lags - 1, -1, -1):
            later = load(later_bars, lag)
            store(later_bars, lag + 1, later)
            h_bar = fma(_carry(lagged, lag, z, ratio, ranged), later, h_bar)
        if extras is not None:
            if tape.layout.means:
                _shock_backward(tape, lags, t)
            h_bar += premium_backward(tape, t)
        store(later_bars, 0, h_bar)
        store(tape.h_bar, t, h_bar)
        omega_bar += h_bar
    if extras is None:
        for t in range(days if tape.layout.means else 0):
            _shock_backward(tape, lags, t)
    return omega_bar


@inlined
def _shock_backward(tape: Tape, lags: int, t: int) -> None:
    z_bar = splat(0.0)
    for lag in range(lags):
        slope = _news_slope(tape.lagged, lag, load(tape.z, t))
        z_bar = fma(slope, load(tape.h_bar, t + 1 + lag), z_bar)
    add_product(tape.e_bar, t, z_bar, exp(-0.5 * load(tape.h, t)))


@unrolled
def _sum_coefficient_bars(tape: Tape, lags: int, _: None) -> None:
    bars = local_rows(LAGGED_ROWS)
    days = tape.extent[1]
    _copy_lagged(tape.lagged_bar, bars, lags)
    for t in range(days - 1, -1, -1):
        z = load(tape.z, t)
        for lag in range(lags):
            later = load(tape.h_bar, t + 1 + lag)
            add_product(bars, ALPHA + lag, later, abs(z) - MEAN_ABS_NORMAL)
            add_product(bars, GAMMA + lag, later, z)
            add_product(bars, BETA + lag, later, load(tape.h, t))
    for t in range(days - 1 if tape.layout.k else -1, -1, -1):
        surprise = load(tape.range_ratio, t) - 1.0
        for lag in range(lags):
            add_product(bars, KAPPA + lag, load(tape.h_bar, t + 1 + lag), surprise)
    _copy_lagged(bars, tape.lagged_bar, lags)


@unrolled
def _reverse_nudge(tape: Tape, lags: int, _: None) -> None:
    lagged = local_rows(LAGGED_ROWS)
    lagged_bar = local_rows(LAGGED_ROWS)
    nudge_bars = local_rows(_SUMS)
    _copy_lagged(tape.lagged, lagged, lags)
    shortest = tape.extent[0]
    days = tape.extent[1]
    ranged = tape.layout.k > 0
    for t in range(days - 1, -1, -1):
        if (t + 1) % _RESCALE_DAYS == 0:
            factor = load(tape.history, days + t // _RESCALE_DAYS)
            for lag in range(lags):
                store(nudge_bars, lag, load(nudge_bars, lag) * factor)
        if t + 1 >= shortest:
            ends = load(tape.length, 0) == t + 1
            for lag in range(lags):
                at_end = load(tape.state, _NUDGE_END + lag)
                store(nudge_bars, lag, where(ends, at_end, load(nudge_bars, lag)))
        z = load(tape.z, t)
        nudge = load(tape.history, t)
        ratio = load(tape.range_ratio, t) if ranged else splat(0.0)
        nudge_bar = splat(0.0)
        z_bar = splat(0.0)
        ratio_bar = splat(0.0)
        for lag in range(lags - 1, -1, -1):
            later = load(nudge_bars, lag)
            store(nudge_bars, lag + 1, later)
            nudge_bar = fma(_carry(lagged, lag, z, ratio, ranged), later, nudge_bar)
            carry_bar = later * nudge
            z_bar = fma(_news_slope(lagged, lag, z), carry_bar, z_bar)
            add_product(lagged_bar, ALPHA + lag, carry_bar, -0.5 * abs(z))
            add_product(lagged_bar, GAMMA + lag, carry_bar, -0.5 * z)
            store(lagged_bar, BETA + lag, load(lagged_bar, BETA + lag) + carry_bar)
            if ranged:
                ratio_bar = fma(load(lagged, KAPPA + lag), carry_bar, ratio_bar)
                add_product(lagged_bar, KAPPA + lag, carry_bar, -0.5 * ratio)
        store(nudge_bars, 0, nudge_bar)
        store(tape.h_bar, t, 0.25 * z * z_bar + 0.25 * ratio * ratio_bar)
        if tape.layout.means:
            store(tape.e_bar, t, -0.5 * z_bar * exp(-0.5 * load(tape.h, t)))
    _copy_lagged(lagged_bar, tape.lagged_bar, lags)


@inlined
def _copy_lagged(source: Floats, target: Floats, lags: int) -> None:
    copy_rows(source, ALPHA, target, ALPHA, lags)
    copy_rows(source, GAMMA, target, GAMMA, lags)
    copy_rows(source, BETA, target, BETA, lags)
    copy_rows(source, KAPPA, target, KAPPA, lags)


@inlined
def _presample_size(tape: Tape) -> Lanes:
    """A backcast leaves earlier shocks out. The benchmarks' sample start takes them as z = 0."""
    return splat(-MEAN_ABS_NORMAL if tape.layout.presample_decay == 1.0 else 0.0)


@inlined
def _news_slope(lagged: Floats, lag: int, z: Lanes) -> Lanes:
    """The derivative of h[t + 1 + lag] with respect to z[t]."""
    return fma(load(lagged, ALPHA + lag), where(z < 0.0, -1.0, 1.0), load(lagged, GAMMA + lag))


@inlined
def _carry(lagged: Floats, lag: int, z: Lanes, ratio: Lanes, ranged: bool) -> Lanes:
    """The derivative of h[t + 1 + lag] with respect to h[t], directly and through z and R/σ."""
    carry = fma(_news_slope(lagged, lag, z), -0.5 * z, load(lagged, BETA + lag))
    return fma(load(lagged, KAPPA + lag), -0.5 * ratio, carry) if ranged else carry


@helper
def _betas_from_partials(tape: Tape) -> None:
    """Durbin-Levinson, in place. Each stage's input is kept for the reverse pass."""
    for stage in range(1, tape.layout.q):
        kept = _STAGES + stage * MAX_LAG
        partial = load(tape.lagged, BETA + stage)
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
            low = load(bar, BETA + lag)
            high = load(bar, BETA + stage - 1 - lag)
            store(bar, BETA + lag, low - partial * high)
            store(bar, BETA + stage - 1 - lag, high - partial * low)

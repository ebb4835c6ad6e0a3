"""FIGARCH(1, d, 1) as a weighted sum of past squared shocks, and its exact derivatives.

x holds omega / (1 − beta), phi, d and beta. Before the window, each squared shock is the presample
variance, so the sums run over the excess of e² over that and stop at the window's first day.
"""

from riskvol.common.arrays import Floats
from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.lane_math import add_product, at_least, clear, exp, log
from riskvol.kernels.lanes import Lanes, fma, load, splat, sqrt, store
from riskvol.kernels.linking import helper, inlined
from riskvol.kernels.tape import Tape

LAGS = 1000
# Blocks of Tape.history. The excesses come after a zero, and end with the window.
WEIGHTS = 0
_SUMS = LAGS + 1
SPARE_ROWS = 2 * (LAGS + 1)
_EXCESS = SPARE_ROWS + 1

_MIN_VARIANCE = 1e-16
_TILE = 64  # terms of a sum at a time, so that both factors stay in the nearest cache


@tape_pass
def forward(tape: Tape) -> None:
    days = tape.extent[1]
    rows = tape.history
    presample = load(tape.presample, 0)
    base = fma(presample, _fill_weights(tape), load(tape.x, tape.layout.means))
    for t in range(days):
        store(rows, _EXCESS + t, fma(load(tape.e, t), load(tape.e, t), -presample))
    for t in range(days + 2):
        store(tape.h, t, base)
    for first in range(0, min(days, LAGS), _TILE):
        for t in range(first + 1, days + 1, 2):
            count = min(_TILE, LAGS - first, t + 1 - first)
            _add_two_sums(
                tape.h, t, rows, WEIGHTS + first, rows, _EXCESS + t - 1 - first, -1, count
            )
    for t in range(days + 1):
        variance = at_least(load(tape.h, t), _MIN_VARIANCE)
        store(tape.h, t, log(variance))
        store(tape.z, t, load(tape.e, t) / sqrt(variance))


@tape_pass
def backward(tape: Tape) -> None:
    """h_bar is overwritten with the derivative with respect to the variance."""
    days = tape.extent[1]
    rows = tape.history
    base_bar = splat(0.0)
    for t in range(days):
        variance_bar = load(tape.h_bar, t) * exp(-load(tape.h, t))
        store(tape.h_bar, t, variance_bar)
        base_bar += variance_bar
    clear(tape.h_bar, days, days + 2)
    clear(rows, _SUMS, _SUMS + LAGS + 1)
    for first in range(0, days, _TILE):
        for lag in range(0, min(LAGS, days - 1 - first), 2):
            count = min(_TILE, days - 1 - first - lag)
            later = first + 1 + lag
            _add_two_sums(rows, _SUMS + lag, rows, _EXCESS + first, tape.h_bar, later, 1, count)
    store(tape.x_bar, tape.layout.means, base_bar)
    _weights_backward(tape, base_bar * load(tape.presample, 0))
    if tape.layout.means:
        _shocks_backward(tape, base_bar)


@inlined
def _add_two_sums(
    out: Floats, row: int, a: Floats, first: int, b: Floats, start: int, step: int, count: int
) -> None:
    """out[row + k] += Σ a[first + i] b[start + k + step i], for k = 0 and 1, which share their loads."""
    one = load(out, row)
    two = load(out, row + 1)
    for i in range(count):
        factor = load(a, first + i)
        one = fma(factor, load(b, start + step * i), one)
        two = fma(factor, load(b, start + step * i + 1), two)
    store(out, row, one)
    store(out, row + 1, two)


@inlined
def _parameters(tape: Tape) -> tuple[Lanes, Lanes, Lanes]:
    first = tape.layout.means
    return load(tape.x, first + 1), load(tape.x, first + 2), load(tape.x, first + 3)


@helper
def _fill_weights(tape: Tape) -> Lanes:
    """Returns their sum. `fading` runs through the coefficients of 1 − (1 − L) ** d."""
    phi, d, beta = _parameters(tape)
    fading = splat(-1.0)
    weight = splat(-1.0)
    total = splat(0.0)
    for lag in range(LAGS):
        following = fading * ((lag - d) * (1.0 / (lag + 1)))
        weight = fma(beta, weight, fma(-phi, fading, following))
        fading = following
        store(tape.history, WEIGHTS + lag, weight)
        total += weight
    return total


@helper
def _weights_backward(tape: Tape, total_bar: Lanes) -> None:
    """Carries each weight's derivatives by phi, d and beta along the recursion of the weights."""
    phi, d, beta = _parameters(tape)
    first = tape.layout.means
    fading = splat(-1.0)
    weight = splat(-1.0)
    fading_by_d = by_phi = by_d = by_beta = splat(0.0)
    for lag in range(LAGS):
        share = 1.0 / (lag + 1)
        following_by_d = (fading_by_d * (lag - d) - fading) * share
        by_phi = fma(beta, by_phi, -fading)
        by_d = fma(beta, by_d, fma(-phi, fading_by_d, following_by_d))
        by_beta = fma(beta, by_beta, weight)
        fading = fading * ((lag - d) * share)
        fading_by_d = following_by_d
        weight = load(tape.history, WEIGHTS + lag)
        weight_bar = total_bar + load(tape.history, _SUMS + lag)
        add_product(tape.x_bar, first + 1, weight_bar, by_phi)
        add_product(tape.x_bar, first + 2, weight_bar, by_d)
        add_product(tape.x_bar, first + 3, weight_bar, by_beta)


@helper
def _shocks_backward(tape: Tape, base_bar: Lanes) -> None:
    """z, which nothing reads again, becomes the derivative with respect to each excess."""
    days = tape.extent[1]
    rows = tape.history
    clear(tape.z, 0, days + 1)
    for first in range(0, min(days, LAGS), _TILE):
        for t in range(0, days - 1 - first, 2):
            count = min(_TILE, LAGS - first, days - 1 - first - t)
            _add_two_sums(tape.z, t, rows, WEIGHTS + first, tape.h_bar, t + 1 + first, 1, count)
    presample_bar = splat(0.0)
    for lag in range(LAGS):
        presample_bar = fma(base_bar, load(rows, WEIGHTS + lag), presample_bar)
    for t in range(days):
        add_product(tape.e_bar, t, load(tape.z, t), 2.0 * load(tape.e, t))
        presample_bar -= load(tape.z, t)
    store(tape.presample_bar, 0, presample_bar)

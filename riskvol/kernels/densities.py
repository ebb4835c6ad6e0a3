"""Log likelihoods of standardized residuals. Each fills loglik and seeds the backward pass."""

import math

from riskvol.kernels.compiler import helper, inlined
from riskvol.kernels.lane_math import exp, log
from riskvol.kernels.lanes import WIDTH, Lanes, fma, load, splat, store, where
from riskvol.kernels.tape import Tape

NORMAL, STUDENT = 0, 1

_LOG_2PI = math.log(2 * math.pi)
# A sum of logs is the log of a product; this many factors cannot overflow.
_FACTORS_PER_LOG = 8


@helper
def score(tape: Tape) -> None:
    if tape.layout.density == STUDENT:
        _student(tape)
    else:
        _normal(tape)


@inlined
def _seed(tape: Tape, t: int, z: Lanes, z_bar: Lanes) -> Lanes:
    """Seed day t from the slope of the log density; return h, or 0 past a lane's end."""
    inside, h = load(tape.length, 0) > t, load(tape.h, t)
    store(tape.h_bar, t, where(inside, -0.5 * fma(z, z_bar, 1.0), 0.0))
    if tape.layout.means:
        store(tape.e_bar, t, z_bar * exp(-0.5 * h))
    return where(inside, h, 0.0)


@helper
def _normal(tape: Tape) -> None:
    total = splat(0.0)
    for t in range(tape.extent[1]):
        z = load(tape.z, t)
        total += fma(z, z, _seed(tape, t, z, -z))
    store(tape.loglik, 0, -0.5 * fma(load(tape.length, 0), _LOG_2PI, total))


@helper
def _student(tape: Tape) -> None:
    """The parameter is 1/nu, in which the likelihood is close to quadratic."""
    days, row = tape.extent[1], len(tape.x) - 1
    nu = 1.0 / load(tape.x, row)
    spread = 1.0 / (nu - 2.0)
    pull = -(nu + 1.0) * spread
    sum_h, sum_log, sum_share = splat(0.0), splat(0.0), splat(0.0)
    for first in range(0, days, _FACTORS_PER_LOG):
        product = splat(1.0)
        for t in range(first, min(first + _FACTORS_PER_LOG, days)):
            z = load(tape.z, t)
            factor = fma(z * spread, z, 1.0)
            damped = z / factor
            product *= factor
            sum_share = fma(z, damped, sum_share)
            sum_h += _seed(tape, t, z, pull * damped)
        sum_log += log(product)
    store(tape.loglik, 0, -0.5 * fma(nu + 1.0, sum_log, sum_h))
    store(tape.x_bar, row, 0.5 * nu * nu * fma(pull * spread, sum_share, sum_log))
    for lane in range(WIDTH):
        _add_student_constant(tape, row, lane)


@helper
def _add_student_constant(tape: Tape, row: int, lane: int) -> None:
    nu, length = 1.0 / tape.x[row, lane], tape.length[0, lane]
    ratio, slope = _log_gamma_ratio(0.5 * nu)
    tape.loglik[0, lane] += length * (ratio - 0.5 * math.log(math.pi * (nu - 2.0)))
    tape.x_bar[row, lane] -= length * nu * nu * 0.5 * (slope - 1.0 / (nu - 2.0))


@helper
def _log_gamma_ratio(a: float) -> tuple[float, float]:
    """ln Γ(a + ½) − ln Γ(a) and its derivative, without the cancellation of two lgamma calls."""
    product, slope = 1.0, 0.0
    while a < 16.0:
        product *= a / (a + 0.5)
        slope += 0.5 / (a * (a + 0.5))
        a += 1.0
    u = 1.0 / (a * a)
    series = -1 / 8 + u * (1 / 192 + u * (-1 / 640 + u * (17 / 14336 - u * 31 / 18432)))
    series_slope = 1 / 8 + u * (-1 / 64 + u * (1 / 128 + u * (-17 / 2048 + u * 31 / 2048)))
    return math.log(product * math.sqrt(a)) + series / a, slope + 0.5 / a + series_slope * u

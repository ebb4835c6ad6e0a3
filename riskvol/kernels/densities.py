"""Log likelihoods of standardized residuals. Each fills loglik and seeds the backward pass."""

import math

from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.lane_math import at_least, at_most, exp, log
from riskvol.kernels.lanes import WIDTH, Lanes, fma, load, splat, sqrt, store, where
from riskvol.kernels.linking import helper, inlined
from riskvol.kernels.special import digamma, log_gamma_ratio
from riskvol.kernels.tape import Tape

_LOG_2PI = math.log(2 * math.pi)
# A sum of logs is the log of a product; this many factors cannot overflow.
_FACTORS_PER_LOG = 8


@inlined
def _seed(tape: Tape, t: int, z: Lanes, z_bar: Lanes) -> Lanes:
    """Seed day t from the slope of the log density; return h, or 0 past a lane's end."""
    inside = load(tape.length, 0) > t
    h = load(tape.h, t)
    store(tape.h_bar, t, where(inside, -0.5 * fma(z, z_bar, 1.0), 0.0))
    if tape.layout.means:
        store(tape.e_bar, t, z_bar * exp(-0.5 * h))
    return where(inside, h, 0.0)


@tape_pass
def normal(tape: Tape) -> None:
    total = splat(0.0)
    for t in range(tape.extent[1]):
        z = load(tape.z, t)
        total += fma(z, z, _seed(tape, t, z, -z))
    store(tape.loglik, 0, -0.5 * fma(load(tape.length, 0), _LOG_2PI, total))


@tape_pass
def student(tape: Tape) -> None:
    """The parameter is 1/nu, in which the likelihood is close to quadratic."""
    days = tape.extent[1]
    row = len(tape.x) - 1
    nu = 1.0 / load(tape.x, row)
    spread = 1.0 / (nu - 2.0)
    pull = -(nu + 1.0) * spread
    sum_h = splat(0.0)
    sum_log = splat(0.0)
    sum_share = splat(0.0)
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
    log_c, log_c_slope = _student_constant(tape, row)
    length = load(tape.length, 0)
    store(tape.loglik, 0, length * log_c - 0.5 * fma(nu + 1.0, sum_log, sum_h))
    nu_bar = length * log_c_slope - 0.5 * fma(pull * spread, sum_share, sum_log)
    store(tape.x_bar, row, -nu * nu * nu_bar)


@helper
def _student_constant(tape: Tape, row: int) -> tuple[Lanes, Lanes]:
    """The log of the density at its mode, and the derivative of that with respect to nu."""
    for lane in range(WIDTH):
        nu = 1.0 / tape.x[row, lane]
        ratio, slope = log_gamma_ratio(0.5 * nu)
        tape.constants[0, lane] = ratio - 0.5 * math.log(math.pi * (nu - 2.0))
        tape.constants[1, lane] = 0.5 * (slope - 1.0 / (nu - 2.0))
    return load(tape.constants, 0), load(tape.constants, 1)


@tape_pass
def skewed(tape: Tape) -> None:
    """Hansen's: a t in y = (b z + a) / (1 ± skew). The parameters are 1/nu and skew."""
    days = tape.extent[1]
    row = len(tape.x) - 2
    length = load(tape.length, 0)
    nu = 1.0 / load(tape.x, row)
    skew = load(tape.x, row + 1)
    log_c, log_c_slope = _student_constant(tape, row)
    a_per_skew = 4.0 * exp(log_c) * (nu - 2.0) / (nu - 1.0)
    a = a_per_skew * skew
    b = sqrt(1.0 + 3.0 * skew * skew - a * a)
    left = 1.0 / (1.0 - skew)
    right = 1.0 / (1.0 + skew)
    spread = 1.0 / (nu - 2.0)
    pull = -(nu + 1.0) * spread
    sum_h = splat(0.0)
    sum_log = splat(0.0)
    sum_share = splat(0.0)
    a_bar = splat(0.0)
    b_bar = splat(0.0)
    skew_bar = splat(0.0)
    for first in range(0, days, _FACTORS_PER_LOG):
        product = splat(1.0)
        for t in range(first, min(first + _FACTORS_PER_LOG, days)):
            z = load(tape.z, t)
            shifted = where(length > t, fma(b, z, a), 0.0)
            stretch = where(shifted < 0.0, left, right)
            y = shifted * stretch
            factor = fma(y * spread, y, 1.0)
            damped = y / factor
            shifted_bar = pull * damped * stretch
            product *= factor
            sum_share = fma(y, damped, sum_share)
            a_bar += shifted_bar
            b_bar = fma(shifted_bar, z, b_bar)
            skew_bar = fma(shifted_bar, -abs(y), skew_bar)
            sum_h += _seed(tape, t, z, shifted_bar * b)
        sum_log += log(product)
    store(tape.loglik, 0, length * (log_c + log(b)) - 0.5 * fma(nu + 1.0, sum_log, sum_h))
    b_bar += length / b
    a_bar -= b_bar * a / b
    nu_bar = length * log_c_slope - 0.5 * fma(pull * spread, sum_share, sum_log)
    nu_bar += a_bar * a * (log_c_slope + spread / (nu - 1.0))
    store(tape.x_bar, row, -nu * nu * nu_bar)
    store(tape.x_bar, row + 1, skew_bar + a_bar * a_per_skew + b_bar * 3.0 * skew / b)


@tape_pass
def ged(tape: Tape) -> None:
    """The log density is c − (k |z|) ** nu."""
    row = len(tape.x) - 1
    length = load(tape.length, 0)
    for lane in range(WIDTH):
        u = 1.0 / tape.x[row, lane]
        log_k = 0.5 * (math.lgamma(3.0 * u) - math.lgamma(u))
        log_k_slope = -0.5 * u * u * (3.0 * digamma(3.0 * u) - digamma(u))
        tape.constants[0, lane] = log_k
        tape.constants[1, lane] = log_k_slope
        tape.constants[2, lane] = log_k - math.log(2.0 * u) - math.lgamma(u)
        tape.constants[3, lane] = log_k_slope + u + u * u * digamma(u)
    nu = load(tape.x, row)
    log_k = load(tape.constants, 0)
    sum_h = splat(0.0)
    sum_power = splat(0.0)
    sum_power_log = splat(0.0)
    for t in range(tape.extent[1]):
        z = load(tape.z, t)
        log_size = log_k + log(at_least(abs(z), 1e-12))
        power = where(z == 0.0, 0.0, exp(at_most(nu * log_size, 300.0)))
        sum_power += power
        sum_power_log = fma(power, log_size, sum_power_log)
        sum_h += _seed(tape, t, z, where(z == 0.0, 0.0, -nu * power / z))
    store(tape.loglik, 0, length * load(tape.constants, 2) - sum_power - 0.5 * sum_h)
    through_k = nu * load(tape.constants, 1) * sum_power
    store(tape.x_bar, row, length * load(tape.constants, 3) - sum_power_log - through_k)

"""Engle and Lee's component GARCH and its exact derivatives.

x holds omega, rho, phi, alpha and beta. σ² is a long-run level plus a passing part. With the day's
surprise v = e² − σ², the level moves to omega + rho level + phi v, and the passing part to
(alpha + beta) passing + alpha v. The first day's level is the presample variance.
"""

from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.lane_math import add_product, at_least, log
from riskvol.kernels.lanes import Lanes, fma, load, splat, sqrt, store
from riskvol.kernels.linking import inlined
from riskvol.kernels.tape import Tape

ROWS_PER_DAY = 2  # of Tape.history: the level and the passing part
_MIN_VARIANCE = 1e-16


@tape_pass
def forward(tape: Tape) -> None:
    omega, rho, phi, alpha, beta = _parameters(tape)
    level = load(tape.presample, 0)
    passing = splat(0.0)
    for t in range(tape.extent[1] + 1):
        variance = at_least(level + passing, _MIN_VARIANCE)
        e = load(tape.e, t)
        store(tape.history, 2 * t, level)
        store(tape.history, 2 * t + 1, passing)
        store(tape.h, t, log(variance))
        store(tape.z, t, e / sqrt(variance))
        surprise = fma(e, e, -variance)
        level = fma(phi, surprise, fma(rho, level, omega))
        passing = fma(alpha, surprise, (alpha + beta) * passing)


@tape_pass
def backward(tape: Tape) -> None:
    _, rho, phi, alpha, beta = _parameters(tape)
    first = tape.layout.means
    level_bar = passing_bar = splat(0.0)
    for t in range(tape.extent[1] - 1, -1, -1):
        level = load(tape.history, 2 * t)
        passing = load(tape.history, 2 * t + 1)
        variance = at_least(level + passing, _MIN_VARIANCE)
        e = load(tape.e, t)
        surprise = fma(e, e, -variance)
        add_product(tape.x_bar, first, level_bar, splat(1.0))
        add_product(tape.x_bar, first + 1, level_bar, level)
        add_product(tape.x_bar, first + 2, level_bar, surprise)
        add_product(tape.x_bar, first + 3, passing_bar, surprise + passing)
        add_product(tape.x_bar, first + 4, passing_bar, passing)
        surprise_bar = fma(phi, level_bar, alpha * passing_bar)
        if tape.layout.means:
            add_product(tape.e_bar, t, surprise_bar, 2.0 * e)
        variance_bar = load(tape.h_bar, t) / variance - surprise_bar
        level_bar = fma(rho, level_bar, variance_bar)
        passing_bar = fma(alpha + beta, passing_bar, variance_bar)
    store(tape.presample_bar, 0, level_bar)


@inlined
def _parameters(tape: Tape) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    x = tape.x
    row = tape.layout.means
    return load(x, row), load(x, row + 1), load(x, row + 2), load(x, row + 3), load(x, row + 4)

"""Terms that reach into a family's recursion: regressors in the variance, and σ in the mean.

A family's loops take an argument `extras`, and call on these only where it is not None. numba drops
such a branch before it compiles, so a model without them pays nothing for them.
"""

from riskvol.kernels.lane_math import add_product, at_least, at_most, exp
from riskvol.kernels.lanes import Lanes, fma, load, splat, store, where
from riskvol.kernels.linking import helper, inlined
from riskvol.kernels.tape import Tape

Extras = bool | None

_H_LIMIT = 40.0


@inlined
def regressor_term(tape: Tape, t: int) -> Lanes:
    """What the regressors add to the recursion on day t."""
    total = splat(0.0)
    for j in range(tape.layout.regressors):
        total = fma(load(tape.x, _slope_row(tape, j)), _regressor(tape, j, t), total)
    return total


@helper
def regressors_backward(tape: Tape) -> None:
    """Once h_bar holds the whole derivative by each day's value of the recursion."""
    for j in range(tape.layout.regressors):
        total = splat(0.0)
        for t in range(tape.extent[1]):
            total = fma(load(tape.h_bar, t), _regressor(tape, j, t), total)
        store(tape.x_bar, _slope_row(tape, j), total)


@inlined
def take_premium(tape: Tape, t: int, h: Lanes) -> None:
    """Fill e[t], given that day's h. The thetas have acted on plain_e, and so are owed the rest."""
    if tape.layout.in_mean:
        e = fma(-load(tape.x, tape.layout.means - 1), _risk(tape, h), load(tape.plain_e, t))
        for lag in range(1, min(tape.layout.ma, t) + 1):
            e = fma(load(tape.x, tape.layout.ar + lag), _taken(tape, t - lag), e)
        store(tape.e, t, where(load(tape.length, 0) > t, e, 0.0))


@inlined
def premium_backward(tape: Tape, t: int) -> Lanes:
    """Once e_bar[t] is whole. Returns what to add to the derivative by h[t]."""
    if not tape.layout.in_mean:
        return splat(0.0)
    row = tape.layout.means - 1
    risk = _risk(tape, load(tape.h, t))
    premium_bar = -load(tape.e_bar, t)
    for lag in range(1, min(tape.layout.ma, tape.extent[1] - 1 - t) + 1):
        later = -load(tape.premium_bar, t + lag)
        premium_bar = fma(load(tape.x, tape.layout.ar + lag), later, premium_bar)
        add_product(tape.x_bar, tape.layout.ar + lag, later, _taken(tape, t))
    store(tape.premium_bar, t, premium_bar)
    add_product(tape.x_bar, row, premium_bar, risk)
    return premium_bar * risk * load(tape.x, row) * (0.5 * tape.layout.in_mean)


@inlined
def _taken(tape: Tape, t: int) -> Lanes:
    return load(tape.plain_e, t) - load(tape.e, t)


@inlined
def _risk(tape: Tape, h: Lanes) -> Lanes:
    return exp(0.5 * tape.layout.in_mean * at_most(at_least(h, -_H_LIMIT), _H_LIMIT))


@inlined
def _slope_row(tape: Tape, j: int) -> int:
    return len(tape.x) - tape.layout.shapes - tape.layout.regressors + j


@inlined
def _regressor(tape: Tape, j: int, t: int) -> Lanes:
    """It follows the day's range, if there is one."""
    return load(tape.inputs, t * tape.layout.inputs + (tape.layout.k > 0) + j)

"""An EGARCH whose h is a level plus a slow and a fast part, and its exact derivatives.

x holds the level, and then for each part alpha, gamma, beta and, with ranges, kappa. A part moves to
alpha (|z| − E|z|) + gamma z + beta part + kappa (R/σ − 1). On the first day, the slow part makes up
the presample variance and the fast part is zero.
"""

from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.egarch import MEAN_ABS_NORMAL
from riskvol.kernels.lane_math import add_product, at_least, at_most, exp, log
from riskvol.kernels.lanes import Lanes, fma, load, splat, store, where
from riskvol.kernels.linking import inlined
from riskvol.kernels.tape import Tape

ROWS_PER_DAY = 3  # of Tape.history: the slow part, the fast part and 1/σ
_H_LIMIT = 40.0


@tape_pass
def forward(tape: Tape) -> None:
    slow_row, fast_row = _first_rows(tape)
    level = load(tape.x, tape.layout.means)
    slow = log(load(tape.presample, 0)) - level
    fast = splat(0.0)
    for t in range(tape.extent[1] + 1):
        h = at_most(at_least(level + slow + fast, -_H_LIMIT), _H_LIMIT)
        precision = exp(-0.5 * h)
        z = load(tape.e, t) * precision
        ratio = _range_ratio(tape, t, precision)
        store(tape.history, 3 * t, slow)
        store(tape.history, 3 * t + 1, fast)
        store(tape.history, 3 * t + 2, precision)
        store(tape.h, t, h)
        store(tape.z, t, z)
        slow = _advance(tape, slow_row, slow, z, ratio)
        fast = _advance(tape, fast_row, fast, z, ratio)


@tape_pass
def backward(tape: Tape) -> None:
    slow_row, fast_row = _first_rows(tape)
    level_bar = slow_bar = fast_bar = splat(0.0)
    for t in range(tape.extent[1] - 1, -1, -1):
        precision = load(tape.history, 3 * t + 2)
        z = load(tape.z, t)
        ratio = _range_ratio(tape, t, precision)
        slow = _retreat(tape, slow_row, load(tape.history, 3 * t), z, ratio, slow_bar)
        fast = _retreat(tape, fast_row, load(tape.history, 3 * t + 1), z, ratio, fast_bar)
        z_bar = slow[0] + fast[0]
        if tape.layout.means:
            add_product(tape.e_bar, t, z_bar, precision)
        h_bar = load(tape.h_bar, t) - 0.5 * fma(z_bar, z, (slow[1] + fast[1]) * ratio)
        level_bar += h_bar
        slow_bar = slow[2] + h_bar
        fast_bar = fast[2] + h_bar
    add_product(tape.x_bar, tape.layout.means, level_bar - slow_bar, splat(1.0))
    store(tape.presample_bar, 0, slow_bar / load(tape.presample, 0))


@inlined
def _first_rows(tape: Tape) -> tuple[int, int]:
    return tape.layout.means + 1, tape.layout.means + 4 + tape.layout.k


@inlined
def _range_ratio(tape: Tape, t: int, precision: Lanes) -> Lanes:
    return load(tape.inputs, t) * precision if tape.layout.k else splat(0.0)


@inlined
def _advance(tape: Tape, row: int, part: Lanes, z: Lanes, ratio: Lanes) -> Lanes:
    total = fma(load(tape.x, row + 1), z, load(tape.x, row + 2) * part)
    if tape.layout.k:
        total = fma(load(tape.x, row + 3), ratio - 1.0, total)
    return fma(load(tape.x, row), abs(z) - MEAN_ABS_NORMAL, total)


@inlined
def _retreat(
    tape: Tape, row: int, part: Lanes, z: Lanes, ratio: Lanes, next_bar: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Reverse `_advance`; return the derivatives by z, R/σ and the part."""
    add_product(tape.x_bar, row, next_bar, abs(z) - MEAN_ABS_NORMAL)
    add_product(tape.x_bar, row + 1, next_bar, z)
    add_product(tape.x_bar, row + 2, next_bar, part)
    ratio_bar = splat(0.0)
    if tape.layout.k:
        add_product(tape.x_bar, row + 3, next_bar, ratio - 1.0)
        ratio_bar = next_bar * load(tape.x, row + 3)
    slope = fma(load(tape.x, row), where(z < 0.0, -1.0, 1.0), load(tape.x, row + 1))
    return next_bar * slope, ratio_bar, next_bar * load(tape.x, row + 2)

"""Losses of v = e² − σ², which stand in for the density when a model is fitted by one of them.

The objective is −N/2 ln(mean loss). It has the same optimum as the loss, and a curvature close
enough to a likelihood's for the same optimiser.
"""

from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.lane_math import at_least, at_most, exp, log
from riskvol.kernels.lanes import Lanes, fma, load, splat, sqrt, store, where
from riskvol.kernels.linking import inlined
from riskvol.kernels.tape import Tape

MSE, MAD, CUBIC, LINEX = range(1, 5)
LOSSES = {"mse": MSE, "mad": MAD, "cubic": CUBIC, "linex": LINEX}
# |v| is rounded off within this distance of zero, to give it a derivative.
_SMOOTHING = 1e-3


@tape_pass
def score(tape: Tape) -> None:
    length = load(tape.length, 0)
    total = splat(0.0)
    for t in range(tape.extent[1]):
        variance = exp(load(tape.h, t))
        e = load(tape.e, t)
        loss, slope = _loss(tape, e * e - variance)
        total += where(length > t, loss, 0.0)
        store(tape.h_bar, t, where(length > t, slope * variance, 0.0))
    store(tape.loglik, 0, -0.5 * length * log(total / length))
    factor = 0.5 * length / total
    for t in range(tape.extent[1]):
        store(tape.h_bar, t, load(tape.h_bar, t) * factor)


@inlined
def _loss(tape: Tape, v: Lanes) -> tuple[Lanes, Lanes]:
    """The loss and its derivative."""
    if tape.layout.loss == MSE:
        return v * v, 2.0 * v
    if tape.layout.loss == MAD:
        size = sqrt(fma(v, v, _SMOOTHING * _SMOOTHING))
        return size, v / size
    if tape.layout.loss == CUBIC:
        return abs(v) * v * v, 3.0 * abs(v) * v
    c = tape.layout.loss_setting
    growth = exp(at_most(at_least(c * v, -600.0), 600.0))
    return growth - c * v - 1.0, c * (growth - 1.0)

"""Averages of squared shocks. Their decay or length is a setting, so only a mean has derivatives."""

from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.lane_math import add_product, at_least, exp, log
from riskvol.kernels.lanes import fma, load, splat, sqrt, store, where
from riskvol.kernels.tape import Tape

MIN_VARIANCE = 1e-4  # of a moving average
_TINY = 1e-16


@tape_pass
def ewma_forward(tape: Tape) -> None:
    decay = tape.layout.setting
    variance = load(tape.presample, 0)
    for t in range(tape.extent[1] + 1):
        e = load(tape.e, t)
        store(tape.h, t, log(variance))
        store(tape.z, t, e / sqrt(variance))
        variance = at_least(fma(decay, variance, (1.0 - decay) * e * e), _TINY)


@tape_pass
def ewma_backward(tape: Tape) -> None:
    if not tape.layout.means:
        return
    decay = tape.layout.setting
    variance_bar = splat(0.0)
    for t in range(tape.extent[1] - 1, -1, -1):
        add_product(tape.e_bar, t, variance_bar, 2.0 * (1.0 - decay) * load(tape.e, t))
        variance_bar = fma(decay, variance_bar, load(tape.h_bar, t) * exp(-load(tape.h, t)))
    store(tape.presample_bar, 0, variance_bar)


@tape_pass
def average_forward(tape: Tape) -> None:
    """The mean of the last `setting` squared shocks. With none, the window's own variance, which is 1."""
    span = int(tape.layout.setting)
    presample = load(tape.presample, 0)
    total = splat(0.0)
    for t in range(tape.extent[1] + 1):
        store(tape.history, t, total)
        recent = total - load(tape.history, max(t - span, 0))
        variance = fma(presample, max(span - t, 0), recent) / span if span else splat(1.0)
        variance = at_least(variance, MIN_VARIANCE)
        e = load(tape.e, t)
        store(tape.h, t, log(variance))
        store(tape.z, t, e / sqrt(variance))
        total = fma(e, e, total)


@tape_pass
def average_backward(tape: Tape) -> None:
    span = int(tape.layout.setting)
    days = tape.extent[1]
    store(tape.presample_bar, 0, splat(0.0))
    if not (tape.layout.means and span):
        return
    later = splat(0.0)
    floor = log(splat(MIN_VARIANCE))
    for t in range(days - 1, -1, -1):
        # history[t] becomes the sum over all later days of the derivative by their variance.
        store(tape.history, t, later)
        reach = later - load(tape.history, min(t + span, days - 1))
        add_product(tape.e_bar, t, reach, load(tape.e, t) * (2.0 / span))
        h = load(tape.h, t)
        variance_bar = where(h > floor, load(tape.h_bar, t) * exp(-h), 0.0)
        add_product(tape.presample_bar, 0, variance_bar, splat(max(span - t, 0) / span))
        later += variance_bar

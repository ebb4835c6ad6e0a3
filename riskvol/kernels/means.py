"""The shocks that a linear mean leaves, and their exact derivatives.

The mean's rows of x are mu, the phis, the thetas, and a slope for each of the day's last inputs. A
premium for volatility comes after those, and is left to `riskvol.kernels.extras`.
"""

from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.lane_math import add_product
from riskvol.kernels.lanes import Lanes, fma, load, splat, store, where
from riskvol.kernels.likelihood import MIN_PRESAMPLE, mean_regressor
from riskvol.kernels.linking import inlined
from riskvol.kernels.tape import Tape


@tape_pass
def forward(tape: Tape) -> None:
    length = load(tape.length, 0)
    terms = _linear_terms(tape)
    for t in range(tape.extent[1]):
        e = load(tape.returns, t)
        for j in range(terms):
            e = fma(-load(tape.x, j), _term(tape, j, t), e)
        store(tape.plain_e, t, where(length > t, e, 0.0))


@tape_pass
def backward(tape: Tape) -> None:
    days = tape.extent[1]
    free = load(tape.presample, 0) > MIN_PRESAMPLE
    presample_bar = where(free, 2.0 * load(tape.presample_bar, 0), 0.0)
    for t in range(min(len(tape.presample_weight), days)):
        weighted = presample_bar * load(tape.presample_weight, t)
        add_product(tape.e_bar, t, weighted, load(tape.plain_e, t))
    for t in range(days - 1 if tape.layout.ma else 0, 0, -1):
        for lag in range(1, min(tape.layout.ma, t) + 1):
            theta = load(tape.x, tape.layout.ar + lag)
            add_product(tape.e_bar, t - lag, -theta, load(tape.e_bar, t))
    for j in range(_linear_terms(tape)):
        total = splat(0.0)
        for t in range(days):
            total = fma(load(tape.e_bar, t), _term(tape, j, t), total)
        store(tape.x_bar, j, load(tape.x_bar, j) - total)


@inlined
def _linear_terms(tape: Tape) -> int:
    return tape.layout.means - (tape.layout.in_mean > 0)


@inlined
def _term(tape: Tape, j: int, t: int) -> Lanes:
    """What x[j] multiplies on day t. Shocks before the window are zero."""
    lag = j - tape.layout.ar
    if lag <= 0:
        return mean_regressor(tape, j, t)
    if lag <= tape.layout.ma:
        return load(tape.plain_e, t - lag) if t >= lag else splat(0.0)
    return load(tape.inputs, (t + 1) * tape.layout.inputs + j - _linear_terms(tape))

"""Composes mean, volatility and density into a log likelihood and its gradient."""

from typing import NamedTuple

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels.lane_math import at_least, clear
from riskvol.kernels.lanes import WIDTH, Lanes, fma, load, splat, store
from riskvol.kernels.linking import helper, inlined
from riskvol.kernels.references import run
from riskvol.kernels.tape import NO_WINDOW, Tape

# A window that opens with unchanged prices would otherwise start from zero variance.
MIN_PRESAMPLE = 1e-4
_ROUNDER = 1.5 * 2.0**26


class Samples(NamedTuple):
    """Windows of one series: returns[start:start + length] / scale."""

    returns: Floats
    start: Ints
    length: Ints
    fitted: Ints  # how many of them the parameters were estimated on
    scale: Floats
    window: Ints  # the same for samples that are copies of one another
    inputs: Floats  # by `window`: the rows of Tape.inputs, for each of its days and the next

    def take(self, rows: Ints) -> "Samples":
        return self._replace(
            start=self.start[rows],
            length=self.length[rows],
            fitted=self.fitted[rows],
            scale=self.scale[rows],
            window=self.window[rows],
        )


@helper
def load_sample(tape: Tape, lane: int, samples: Samples, sample: int) -> None:
    """Copy a window into a lane, unless it is there already.

    Searches see it rounded to 1.5e-8 standard deviations, far below the precision of any price.
    Otherwise a change of unit alters the last bit, and that can send a search to another peak.
    """
    if tape.loaded[lane] == samples.window[sample]:
        return
    tape.loaded[lane] = samples.window[sample]
    returns = samples.returns[samples.start[sample] :]
    length = samples.length[sample]
    factor = 1.0 / samples.scale[sample]
    rounder = _ROUNDER if tape.layout.rounded else 0.0
    for t in range(length):
        tape.returns[t, lane] = (returns[t] * factor + rounder) - rounder
    inputs = samples.inputs[samples.window[sample]]
    count = tape.layout.inputs
    for row in range((length + 1) * count):
        tape.inputs[row, lane] = (inputs[row] + rounder) - rounder
    for row in range((length + 1) * count, (int(tape.length[0, lane]) + 1) * count):
        tape.inputs[row, lane] = 0.0
    _weigh_presample(tape, lane, min(samples.fitted[sample], tape.layout.presample_days))
    for t in range(length, int(tape.length[0, lane])):
        tape.returns[t, lane] = 0.0
    tape.length[0, lane] = length
    tape.extent[0] = tape.extent[1] = length
    for other in range(WIDTH):
        tape.extent[0] = min(tape.extent[0], int(tape.length[0, other]))
        tape.extent[1] = max(tape.extent[1], int(tape.length[0, other]))


@helper
def _weigh_presample(tape: Tape, lane: int, days: int) -> None:
    decay = tape.layout.presample_decay
    weight = 1.0 / days if decay == 1.0 else (1.0 - decay) / (1.0 - decay**days)
    for t in range(len(tape.presample_weight)):
        tape.presample_weight[t, lane] = weight if t < days else 0.0
        weight *= decay


@helper
def load_group(tape: Tape, samples: Samples, points: Floats, first: int) -> int:
    """Load samples from `first` on, repeating the last in spare lanes; return how many are new."""
    if tape.loaded[0] == NO_WINDOW:
        _load_in_every_lane(tape, samples, first)
    for lane in range(WIDTH):
        sample = min(first + lane, len(points) - 1)
        load_sample(tape, lane, samples, sample)
        for j in range(len(tape.x)):
            tape.x[j, lane] = points[sample, j]
    return min(WIDTH, len(points) - first)


@helper
def _load_in_every_lane(tape: Tape, samples: Samples, sample: int) -> None:
    """Quicker than lane by lane, and a lone forecast has no other window."""
    load_sample(tape, 0, samples, sample)
    for values in tape.returns, tape.inputs, tape.presample_weight, tape.length:
        for row in range(len(values)):
            store(values, row, splat(values[row, 0]))
    for lane in range(WIDTH):
        tape.loaded[lane] = tape.loaded[0]
    tape.extent[0] = tape.extent[1]


@inlined
def mean_regressor(tape: Tape, j: int, t: int) -> Lanes:
    """1 for mu, and for phi[j] the return j days back, which is zero before the window."""
    return splat(1.0) if j == 0 else load(tape.returns, t - j) if t >= j else splat(0.0)


@helper
def run_filter(tape: Tape) -> None:
    """Fill e, z and h from x."""
    if tape.layout.means:
        run(tape.passes.mean, tape)
    presample = splat(0.0)
    for t in range(min(len(tape.presample_weight), tape.extent[1])):
        e = load(tape.plain_e, t)
        presample = fma(load(tape.presample_weight, t) * e, e, presample)
    store(tape.presample, 0, at_least(presample, MIN_PRESAMPLE))
    run(tape.passes.forward, tape)


@helper
def evaluate(tape: Tape) -> None:
    """Fill loglik, with any log prior added, and the constraint at x. Seeds `pull_back`."""
    run_filter(tape)
    clear(tape.x_bar, 0, len(tape.x))
    run(tape.passes.score, tape)
    if len(tape.prior):
        run(tape.passes.prior, tape)


@helper
def pull_back(tape: Tape, gradient: Floats) -> None:
    """The gradient of whatever was last seeded: the likelihood, or after it the constraint."""
    run(tape.passes.backward, tape)
    if tape.layout.means:
        run(tape.passes.mean_backward, tape)
    for j in range(len(tape.x)):
        store(gradient, j, load(tape.x_bar, j))
        store(tape.x_bar, j, splat(0.0))

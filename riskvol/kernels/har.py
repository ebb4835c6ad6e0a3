"""HAR: ln σ² is linear in features of the past that no parameter touches.

The features are the logs of exponential averages of a day's variance V, and exponential sums of
standardized returns, which carry the leverage effect. Both run in lanes, for a fit and along
simulated paths alike.
"""

import math

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels.compiler import kernel, tape_pass
from riskvol.kernels.lane_math import add_product, at_least, at_most, exp, log
from riskvol.kernels.lanes import WIDTH, Lanes, fma, load, splat, sqrt, store
from riskvol.kernels.linking import inlined
from riskvol.kernels.tape import Tape

AVERAGE_HALF_LIVES = (1, 4, 16, 64)
LEVERAGE_HALF_LIVES = (1.5, 6, 24)
FEATURES = len(AVERAGE_HALF_LIVES) + len(LEVERAGE_HALF_LIVES)
# A state has a row for the sum behind each feature, and then one for the recent variance.
STATE_ROWS = FEATURES + 1

_AVERAGES = len(AVERAGE_HALF_LIVES)
_RECENT = FEATURES
_DECAYS = tuple(0.5 ** (1 / days) for days in (*AVERAGE_HALF_LIVES, *LEVERAGE_HALF_LIVES))
_GAINS = tuple(1 - d if n < _AVERAGES else math.sqrt(1 - d * d) for n, d in enumerate(_DECAYS))
_RECENT_DECAY = 0.9
# This share of the recent variance keeps a short average's log from plunging on a quiet day.
_CUSHION = 0.02
_MIN_VARIANCE = 1e-6
_H_LIMIT = 40.0


@inlined
def _feature(state: Floats, j: int) -> Lanes:
    if j < _AVERAGES:
        return log(fma(_CUSHION, load(state, _RECENT), load(state, j)))
    return load(state, j)


@inlined
def _advance(state: Floats, x: Lanes, variance: Lanes) -> None:
    recent = fma(_RECENT_DECAY, load(state, _RECENT), (1 - _RECENT_DECAY) * variance)
    recent = at_least(recent, _MIN_VARIANCE)
    store(state, _RECENT, recent)
    shock = x / sqrt(recent)
    for j in range(FEATURES):
        news = variance if j < _AVERAGES else shock
        store(state, j, fma(_DECAYS[j], load(state, j), _GAINS[j] * news))


@kernel
def fill_features(
    x: Floats,
    variance: Floats,
    presample: Floats,
    length: Ints,
    state: Floats,
    day: Floats,
    features: Floats,
    last_state: Floats,
) -> None:
    """features[window, t] is known before day t. `state` and `day` are lanes for scratch.

    `x` and `variance` have a row per window, and a column for each day of `features`.
    """
    count = len(x)
    for first in range(0, count, WIDTH):
        lanes = min(WIDTH, count - first)
        for lane in range(WIDTH):
            for j in range(STATE_ROWS):
                is_variance = j < _AVERAGES or j == _RECENT
                state[j, lane] = presample[min(first + lane, count - 1)] if is_variance else 0.0
        for t in range(x.shape[1]):
            for j in range(FEATURES):
                store(day, j, _feature(state, j))
            for lane in range(lanes):
                window = first + lane
                for j in range(FEATURES):
                    features[window, t, j] = day[j, lane]
                if t == length[window]:
                    for j in range(STATE_ROWS):
                        last_state[window, j] = state[j, lane]
                day[0, lane] = x[window, t]
                day[1, lane] = variance[window, t]
            _advance(state, load(day, 0), load(day, 1))


@tape_pass
def forward(tape: Tape) -> None:
    """x holds the intercept, then a slope for each of the day's inputs."""
    count = tape.layout.inputs
    first = tape.layout.means
    for t in range(tape.extent[1] + 1):
        h = load(tape.x, first)
        for j in range(count):
            h = fma(load(tape.x, first + 1 + j), load(tape.inputs, t * count + j), h)
        h = at_most(at_least(h, -_H_LIMIT), _H_LIMIT)
        store(tape.h, t, h)
        store(tape.z, t, load(tape.e, t) * exp(-0.5 * h))


@tape_pass
def backward(tape: Tape) -> None:
    count = tape.layout.inputs
    first = tape.layout.means
    for t in range(tape.extent[1]):
        h_bar = load(tape.h_bar, t)
        store(tape.x_bar, first, load(tape.x_bar, first) + h_bar)
        for j in range(count):
            add_product(tape.x_bar, first + 1 + j, h_bar, load(tape.inputs, t * count + j))


@kernel
def add_sigma_paths(
    intercept: float,
    slopes: Floats,
    last_state: Floats,
    per_range: float,
    per_return: float,
    z: Floats,
    ranges: Floats,
    weight: float,
    state: Floats,
    sigma: Floats,
) -> None:
    """As in `riskvol.kernels.paths`. A day's V is per_range R² + per_return x², and `ranges` R/σ."""
    for group in range(len(z)):
        for j in range(STATE_ROWS):
            store(state, j, splat(last_state[j]))
        for t in range(z.shape[1]):
            h = splat(intercept)
            for j in range(FEATURES):
                h = fma(slopes[j], _feature(state, j), h)
            day_sigma = exp(0.5 * at_most(at_least(h, -_H_LIMIT), _H_LIMIT))
            add_product(sigma[group], t, day_sigma, splat(weight))
            x = day_sigma * load(z[group], t)
            span = day_sigma * load(ranges[group], t)
            _advance(state, x, at_least(fma(per_range * span, span, per_return * x * x), 0.0))

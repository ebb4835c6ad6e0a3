"""The buffers that the mean, volatility and density kernels share while evaluating a likelihood.

A parameter vector is [mean..., omega, alpha..., gamma..., beta..., kappa..., delta, regressor...,
shape...], less whatever the model lacks. Windows are scaled to unit variance and left-aligned in their lanes.
`name_bar` is the derivative of one output (the log likelihood, or the constraint) with respect to
`name`.

A volatility family is two kernels that take the tape alone, its *passes*:

- `forward` reads x, e, inputs and presample, and fills z and h (one row further than z: the forecast).
- `backward` reads h_bar, which it may overwrite, and adds to x_bar, presample_bar and, where the
  mean has parameters, e_bar.

A family with a nonlinear constraint fills `constraint` in `forward` when asked, and has a third
kernel that seeds h_bar, e_bar and x_bar with the constraint's direct derivatives.

A family with a prior has a fourth, which runs between the density and `backward`. It adds the log
prior to loglik, and its derivatives to x_bar or lagged_bar.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels.lanes import WIDTH, Lanes, lane_arrays, load, splat, store
from riskvol.kernels.linking import helper, inlined
from riskvol.kernels.references import Reference

MAX_LAG = 10
MAX_PARAMETERS = 40
NO_WINDOW = -1

# Rows of Tape.lagged and Tape.lagged_bar, each followed by one row per lag.
ALPHA, GAMMA, BETA, KAPPA = range(0, 4 * MAX_LAG, MAX_LAG)
LAGGED_ROWS = 4 * MAX_LAG


class Layout(NamedTuple):
    """What is being fitted; the same for every lane."""

    means: int  # parameters of the mean
    ar: int
    ma: int
    in_mean: int  # the power of σ in the mean, or 0
    p: int
    o: int
    q: int
    k: int  # lags of the range
    inputs: int  # numbers that each day has beside its return
    regressors: int  # in the variance
    history: int  # rows of Tape.history for each day
    spare: int  # and beyond those
    shapes: int
    setting: float  # the family's fixed number: EGARCH's margin, EWMA's decay, a power
    constrained: bool
    presample_days: int
    presample_decay: float
    loss: int  # 0 for the likelihood
    loss_setting: float
    rounded: bool  # see `likelihood.load_sample`


class Passes(NamedTuple):
    """Where each pass's machine code is, so that one compiled loop serves every model."""

    mean: int = 0
    forward: int = 0
    score: int = 0  # a density or a loss
    prior: int = 0
    backward: int = 0
    mean_backward: int = 0
    constraint_backward: int = 0


class Tape(NamedTuple):
    layout: Layout
    passes: Passes
    extent: Ints  # the shortest and the longest lane
    loaded: Ints  # which window each lane holds
    length: Floats
    returns: Floats
    inputs: Floats  # a day's are in adjacent rows
    prior: Floats  # a small table, the same for every lane, that the family's `prior` reads
    presample_weight: Floats
    x: Floats
    e: Floats
    plain_e: Floats  # before any premium for volatility is taken off; without one, e itself
    presample: Floats  # the variance before the window
    z: Floats
    range_ratio: Floats  # R/σ
    h: Floats
    loglik: Floats
    constraint: Floats  # satisfied at or below zero
    x_bar: Floats
    e_bar: Floats
    premium_bar: Floats  # by plain_e − e
    h_bar: Floats
    presample_bar: Floats
    lagged: Floats  # alpha, gamma, beta and kappa, padded with zeros to the longest lag
    lagged_bar: Floats
    state: Floats  # scratch for the family: a few rows per lag
    constants: Floats  # scratch for the density
    history: Floats  # scratch for the family: as the layout asks, and an eighth more


def new_tape(layout: Layout, passes: Passes, parameters: int, longest: int, prior: Floats) -> Tape:
    days = longest + MAX_LAG + 1
    single = ("length", "presample", "presample_bar", "loglik", "constraint")
    rows = dict.fromkeys(single, 1) | dict.fromkeys(("returns", "z", "h", "h_bar"), days)
    lanes = lane_arrays(
        **rows,
        inputs=days * layout.inputs,
        presample_weight=min(longest, layout.presample_days),
        x=parameters,
        x_bar=parameters,
        e=days if layout.in_mean else 0,
        plain_e=days if layout.means else 0,
        e_bar=days if layout.means else 0,
        premium_bar=days if layout.in_mean else 0,
        range_ratio=days if layout.k else 0,
        lagged=LAGGED_ROWS,
        lagged_bar=LAGGED_ROWS,
        state=(MAX_LAG + 2) * (MAX_LAG + 1),
        constants=8,
        history=days * layout.history + layout.spare + days // 8,
    )
    if not layout.means:
        lanes["plain_e"] = lanes["returns"]
    if not layout.in_mean:
        lanes["e"] = lanes["plain_e"]
    extent = np.zeros(2, np.int64)
    return Tape(layout, passes, extent, loaded=np.full(WIDTH, NO_WINDOW), prior=prior, **lanes)


NO_PRIOR = np.empty((0, 0))
BLANK_LAYOUT = Layout(*(kind() for kind in Layout.__annotations__.values()))
TAPE = Reference(numba.typeof(new_tape(BLANK_LAYOUT, Passes(), 1, 1, NO_PRIOR)))
Pass = Callable[[Tape], None]


@helper
def longest_lag(layout: Layout) -> int:
    return max(layout.p, layout.o, layout.q)


@inlined
def lag_blocks(layout: Layout) -> tuple[tuple[int, int], ...]:
    """The first row in `lagged` of each kind of coefficient and how many there are, in x's order."""
    return (ALPHA, layout.p), (GAMMA, layout.o), (BETA, layout.q), (KAPPA, layout.k)


def unrolled(loop: Callable[[Tape, int, Any], Any]) -> Callable[[Tape, Any], Any]:
    """`loop(tape, lags, extras)`, compiled apart for 1, 2 and 3 lags to keep its rows in registers."""
    body = inlined(loop)

    def dispatch(tape: Tape, extras: Any) -> Any:
        lags = longest_lag(tape.layout)
        if lags == 1:
            return body(tape, 1, extras)
        if lags == 2:
            return body(tape, 2, extras)
        return body(tape, 3, extras) if lags == 3 else body(tape, lags, extras)

    # numba names machine code after these, and cached libraries must not share a name.
    dispatch.__module__ = loop.__module__
    dispatch.__qualname__ = f"{loop.__name__}_unrolled"
    return helper(dispatch)


@helper
def unpack_lags(tape: Tape) -> Lanes:
    """Spread x over `lagged` and return omega."""
    row = tape.layout.means + 1
    for block, count in lag_blocks(tape.layout):
        for lag in range(MAX_LAG):
            store(tape.lagged, block + lag, load(tape.x, row + lag) if lag < count else splat(0.0))
        row += count
    return load(tape.x, tape.layout.means)


@helper
def collect_lags(tape: Tape, omega_bar: Lanes) -> None:
    """Add omega_bar and `lagged_bar` to x_bar, and reset `lagged_bar`."""
    row = tape.layout.means
    store(tape.x_bar, row, load(tape.x_bar, row) + omega_bar)
    for block, count in lag_blocks(tape.layout):
        for lag in range(MAX_LAG):
            if lag < count:
                row += 1
                store(tape.x_bar, row, load(tape.x_bar, row) + load(tape.lagged_bar, block + lag))
            store(tape.lagged_bar, block + lag, splat(0.0))


@helper
def start_from_presample(tape: Tape, alpha: Lanes, gamma: Lanes, beta: Lanes) -> None:
    """Fill state[i] with what the days before the window add to day i.

    The arguments are the presample values that each kind of coefficient multiplies.
    """
    lags = longest_lag(tape.layout)
    total = splat(0.0)
    store(tape.state, lags, total)
    for lag in range(lags - 1, -1, -1):
        total += alpha * load(tape.lagged, ALPHA + lag) + gamma * load(tape.lagged, GAMMA + lag)
        total += beta * load(tape.lagged, BETA + lag)
        store(tape.state, lag, total)


@helper
def presample_backward(tape: Tape, block: int, value: Lanes) -> Lanes:
    """Reverse `start_from_presample` for one kind of coefficient; return value_bar."""
    reached = splat(0.0)
    value_bar = splat(0.0)
    for lag in range(longest_lag(tape.layout)):
        reached += load(tape.h_bar, lag)
        store(tape.lagged_bar, block + lag, load(tape.lagged_bar, block + lag) + reached * value)
        value_bar += reached * load(tape.lagged, block + lag)
    return value_bar

"""Minimises a function under linear constraints and one nonlinear one, by BFGS steps (SQP).

A search never calls the function. It leaves a point in `trial`; the caller evaluates it, fills the
`trial_*` fields and calls `advance`. That lets many searches share each vectorised evaluation.
"""

import math
from typing import Any

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels.linking import helper, inlined
from riskvol.kernels.step import Region, constrained_step, dot, longest_inside, multiply
from riskvol.kernels.tape import MAX_PARAMETERS

RUNNING, CONVERGED, STALLED, EXHAUSTED, INFEASIBLE = range(5)

MAX_EVALUATIONS = 300
# A search that can go no further has still converged if it was promised less than this. That
# happens at the kinks that |z| puts in the likelihood of a mean, and from rounding.
_KINK_TOLERANCE = 1e-2
# Steps aim this far inside the nonlinear constraint, so that the last one satisfies it.
_CUSHION = 1e-3
_NEAR = 1.0
_PENALTY = 0.3
_MAX_MOVE = 0.2
_MAX_BACKTRACKS = 12

_VECTOR = (np.float64, (MAX_PARAMETERS,))
SEARCH = np.dtype(
    [
        ("size", np.int64),
        ("evaluations", np.int64),
        ("backtracks", np.int64),
        # The current point. `excess` is the nonlinear constraint and `normal` its gradient.
        ("x", *_VECTOR),
        ("value", np.float64),
        ("gradient", *_VECTOR),
        ("excess", np.float64),
        ("normal", *_VECTOR),
        # The point being tried: x + fraction * step.
        ("trial", *_VECTOR),
        ("trial_value", np.float64),
        ("trial_gradient", *_VECTOR),
        ("trial_excess", np.float64),
        ("trial_normal", *_VECTOR),
        # The best admissible point so far.
        ("best", *_VECTOR),
        ("best_value", np.float64),
        ("best_excess", np.float64),
        ("step", *_VECTOR),
        ("fraction", np.float64),
        ("slope", np.float64),  # of the merit function along the step
        ("multiplier", np.float64),  # of the nonlinear constraint
        ("pull", *_VECTOR),  # the gradient of the Lagrangian
        ("change", *_VECTOR),
        ("mapped", *_VECTOR),
        ("inverse", np.float64, (MAX_PARAMETERS, MAX_PARAMETERS)),
    ],
    align=True,
)
Search = Any  # One SEARCH record.


@inlined
def copy(source: Floats, target: Floats, size: int) -> None:
    for j in range(size):
        target[j] = source[j]


@helper
def begin(search: Search, start: Floats, inverse: Floats) -> None:
    search.size = len(start)
    copy(start, search.trial, search.size)
    copy(start, search.best, search.size)
    for i in range(search.size):
        copy(inverse[i], search.inverse[i], search.size)
    search.best_value = math.inf
    search.best_excess = math.nan
    search.evaluations = 0


@helper
def needs_normal(search: Search) -> bool:
    """Until this is true once, `trial_normal` may be left at zero."""
    if search.trial_excess < -_NEAR:
        return False
    # A point that is about to be rejected anyway says nothing of where the search is going.
    return search.evaluations == 0 or search.trial_value < search.value


@helper
def advance(search: Search, region: Region, tolerance: float) -> int:
    """Take in the evaluated trial point. On any outcome but RUNNING, the answer is in `best`.

    It has converged when the next step promises a smaller gain than `tolerance`.
    """
    search.evaluations += 1
    size = search.size
    usable = math.isfinite(
        search.trial_value
        + dot(search.trial_gradient, search.trial_gradient, size)
        + dot(search.trial_normal, search.trial_normal, size)
    ) and not math.isnan(search.trial_excess)
    if usable and search.trial_excess <= 0.0 and search.trial_value < search.best_value:
        search.best_value = search.trial_value
        search.best_excess = search.trial_excess
        copy(search.trial, search.best, size)

    if search.evaluations == 1:
        outcome = _move(search, region, tolerance) if usable else INFEASIBLE
    else:
        rise = math.inf
        if usable:
            rise = _merit(search, search.trial_value, search.trial_excess)
            rise -= _merit(search, search.value, search.excess)
        if rise <= 1e-4 * search.fraction * search.slope:
            _update_inverse(search)
            outcome = _move(search, region, tolerance)
        else:
            outcome = _backtrack(search, rise)

    if outcome == RUNNING and search.evaluations >= MAX_EVALUATIONS:
        outcome = EXHAUSTED
    if outcome == RUNNING:
        for j in range(size):
            search.trial[j] = search.x[j] + search.fraction * search.step[j]
    elif search.best_value == math.inf:
        return INFEASIBLE
    elif abs(search.slope) < 2 * _KINK_TOLERANCE:
        return CONVERGED
    return outcome


@helper
def _merit(search: Search, value: float, excess: float) -> float:
    """The augmented Lagrangian. Unlike |excess|, it lets full steps follow a curved constraint."""
    return value + _pressure(search, excess) ** 2 / (2 * _PENALTY)


@inlined
def _pressure(search: Search, excess: float) -> float:
    return max(search.multiplier + _PENALTY * (excess + _CUSHION), 0.0)


@helper
def _move(search: Search, region: Region, tolerance: float) -> int:
    """Accept the trial point and plan the next step."""
    size = search.size
    last = len(region.rows) - 1
    copy(search.trial, search.x, size)
    copy(search.trial_gradient, search.gradient, size)
    copy(search.trial_normal, search.normal, size)
    search.value = search.trial_value
    search.excess = search.trial_excess

    for row in range(last):
        region.room[row] = region.limits[row] - dot(region.rows[row], search.x, size)
    copy(search.normal, region.rows[last], size)
    region.room[last] = -search.excess - _CUSHION
    constrained_step(region, search.inverse, search.gradient, search.step)
    search.multiplier = region.multipliers[last]
    copy(search.gradient, search.pull, size)
    for row in range(last + 1):
        if region.multipliers[row] > 0.0:
            for j in range(size):
                search.pull[j] += region.multipliers[row] * region.rows[row, j]

    search.slope = dot(search.gradient, search.step, size)
    search.slope += _pressure(search, search.excess) * dot(search.normal, search.step, size)
    if abs(search.slope) < 2 * tolerance and search.excess <= 0.0:
        return CONVERGED
    search.fraction = longest_inside(region, search.step)
    for j in range(size):
        search.fraction = min(search.fraction, _MAX_MOVE / abs(search.step[j]))
    search.backtracks = 0
    return RUNNING if search.slope < 0.0 and search.fraction > 0.0 else STALLED


@helper
def _backtrack(search: Search, rise: float) -> int:
    search.backtracks += 1
    expected = search.fraction * search.slope
    parabola_minimum = 0.5 * expected / (expected - rise)
    search.fraction *= min(0.5, max(0.1, parabola_minimum))
    return RUNNING if search.backtracks <= _MAX_BACKTRACKS else STALLED


@helper
def _update_inverse(search: Search) -> None:
    """BFGS on the Lagrangian, with Powell's damping to keep the matrix positive definite."""
    size = search.size
    step = search.step
    change = search.change
    mapped = search.mapped
    for j in range(size):
        turn = search.trial_normal[j] - search.normal[j]
        change[j] = search.trial_gradient[j] - search.gradient[j] + search.multiplier * turn
        change[j] /= search.fraction
    # The model's Hessian maps the step to -pull.
    modelled = -dot(search.pull, step, size)
    observed = dot(change, step, size)
    if not modelled > 0.0:
        return
    if observed < 0.2 * modelled:
        kept = 0.8 * modelled / (modelled - observed)
        for j in range(size):
            change[j] = kept * change[j] - (1.0 - kept) * search.pull[j]
        observed = 0.2 * modelled
    multiply(search.inverse, change, mapped, size)
    stretch = 0.5 * (1.0 + dot(change, mapped, size) / observed)
    for j in range(size):
        mapped[j] = (stretch * step[j] - mapped[j]) / observed
    for i in range(size):
        for j in range(size):
            search.inverse[i, j] += step[i] * mapped[j] + mapped[i] * step[j]

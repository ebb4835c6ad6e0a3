"""Fits a generalized Pareto distribution to the extremes of a sample, with a prior on its shape."""

import math

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels.compiler import kernel
from riskvol.kernels.linking import helper

_TAIL_SHARE = 10  # the tail is one in this many values
_SHAPE_MEAN = 0.1
_SHAPE_PRECISION = 100.0
_LEAST_SHAPE = 1e-3
_MOST_SHAPE = 0.5
_TIE = 1e-9
_MOST_STEPS = 60
_LARGEST_PRODUCT = 1e100


@kernel
def fit_tails(
    ordered: Floats,
    count: Ints,
    sign: float,
    excess: Floats,
    size: Ints,
    threshold: Floats,
    scale: Floats,
    shape: Floats,
) -> None:
    """For the lower tail of sign × the first `count` values of each sorted row.

    `size` is how many lie below `threshold`. Ties with it are left out, since a likelihood with
    excesses of zero has no peak. `excess` is scratch.
    """
    for row in range(len(ordered)):
        values = ordered[row]
        tail = count[row] // _TAIL_SHARE
        first, step = (0, 1) if sign > 0 else (count[row] - 1, -1)
        threshold[row] = sign * values[first + step * tail]
        found = 0
        for rank in range(tail):
            excess[rank] = threshold[row] - sign * values[first + step * rank]
            found += excess[rank] > _TIE
        size[row] = found
        scale[row], shape[row] = _fit(excess[:found]) if found else (0.0, _SHAPE_MEAN)


@helper
def _fit(excess: Floats) -> tuple[float, float]:
    """Given theta = shape / scale, the best shape follows; so this is Newton's method in ln theta."""
    count = len(excess)
    log_theta = math.log(_SHAPE_MEAN * math.log(2) / excess[count // 2])
    low = -math.inf
    high = math.inf
    shape = _SHAPE_MEAN
    for _ in range(_MOST_STEPS):
        logs, shares, bends = _sums(excess, math.exp(log_theta))
        shape, shape_slope = _best_shape(logs, count)
        slope = count - (1 + 1 / shape) * shares
        curvature = shape_slope * (shares / shape) ** 2 - (1 + 1 / shape) * bends
        step = -slope / curvature if curvature < 0 else math.copysign(1.0, slope)
        if abs(step) < 1e-11:
            break
        low, high = (log_theta, high) if slope > 0 else (low, log_theta)
        log_theta += min(max(step, -2.0), 2.0)
        if not low < log_theta < high:
            log_theta = 0.5 * (low + high)
    return shape / math.exp(log_theta), shape


@helper
def _sums(excess: Floats, theta: float) -> tuple[float, float, float]:
    """Σ ln(1 + theta y), and its first and second derivatives with respect to ln theta."""
    logs = 0.0
    product = 1.0
    shares = 0.0
    bends = 0.0
    for y in excess:
        inverse = 1 / (1 + theta * y)
        shares += theta * y * inverse
        bends += theta * y * inverse * inverse
        product *= 1 + theta * y
        if product > _LARGEST_PRODUCT:
            logs = logs + math.log(product)
            product = 1.0
    return logs + math.log(product), shares, bends


@helper
def _best_shape(logs: float, count: int) -> tuple[float, float]:
    """The root of a cubic that only rises, held within bounds; and its derivative by `logs`."""
    shape = min(logs / count, _MOST_SHAPE)
    slope = 1.0
    for _ in range(_MOST_STEPS):
        slope = count + _SHAPE_PRECISION * shape * (3 * shape - 2 * _SHAPE_MEAN)
        step = (count * shape + _SHAPE_PRECISION * shape**2 * (shape - _SHAPE_MEAN) - logs) / slope
        shape -= step
        if abs(step) < 1e-15:
            break
    if _LEAST_SHAPE < shape < _MOST_SHAPE:
        return shape, 1 / slope
    return min(max(shape, _LEAST_SHAPE), _MOST_SHAPE), 0.0


@kernel
def move_to_quantiles(
    ordered: Floats,
    count: Ints,
    rows: Ints,
    sign: float,
    fits: Floats,
    values: Floats,
    companions: Floats,
) -> None:
    """See `FittedTails.smooth`. A row of `fits` has the fields of `Pareto`."""
    for row in rows:
        size = count[row]
        sample = ordered[row, : count[row]]
        _, probability, threshold, scale, shape = fits[row]
        for day in range(values.shape[1] - size, values.shape[1]):
            value = values[row, day]
            if not threshold - sign * value > _TIE:
                continue
            below = _middle_rank(sample, value)
            beyond = (below if sign > 0 else size - below) / (size + 1)
            growth = math.expm1(-shape * math.log(beyond / probability))
            values[row, day] = sign * (threshold - scale / shape * growth)
            if value:
                companions[row, day] *= abs(values[row, day] / value)


@helper
def _middle_rank(ordered: Floats, value: float) -> float:
    """How many are lower, and half of those that are equal. numpy's search takes a second to compile."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    while high < len(ordered) and ordered[high] == value:
        high += 1
    return 0.5 * (low + high)

"""Cleans a window's ranges and puts them on the scale of σ."""

import math

import numpy as np

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels.compiler import kernel
from riskvol.kernels.linking import helper

# E|z| of daily returns, so that |r| over this is σ on average.
MEAN_ABS_SHOCK = 0.76
CAP_DAYS = 20
_MOST_MEDIANS = 5.0
_MOST_RETURNS = 1.5


@kernel
def scale_ranges(
    returns: Floats,
    ranges: Floats,
    start: Ints,
    fitted: Ints,
    end: Ints,
    scratch: Floats,
    factor: Floats,
    out: Floats,
) -> None:
    """Begin each row of `out` with its window's capped ranges, times factor[row].

    The factor gives the estimation sample's ranges the mean of |r| / 0.76. A day without a range
    counts as its own |r| / 0.76. `scratch` holds CAP_DAYS numbers.
    """
    for row in range(len(start)):
        r = returns[start[row] : end[row]]
        raw = ranges[start[row] : end[row]]
        scaled = out[row]
        sum_returns = 0.0
        sum_ranges = 0.0
        _cap(r, raw, scratch, scaled)
        for t in range(fitted[row] - start[row]):
            if raw[t] > 0.0:
                sum_returns += abs(r[t])
                sum_ranges += scaled[t]
        factor[row] = to_sigma = sum_returns / MEAN_ABS_SHOCK / sum_ranges
        for t in range(len(raw)):
            scaled[t] = scaled[t] * to_sigma if raw[t] > 0.0 else abs(r[t]) * (1 / MEAN_ABS_SHOCK)


@helper
def _cap(returns: Floats, ranges: Floats, scratch: Floats, out: Floats) -> None:
    """At most the larger of 1.5 |r| and 5 times the median of the 20 ranges before.

    That stops a misprinted high or low. The window's first 20 days share the median of their own.
    """
    opening = _median(ranges[:CAP_DAYS], scratch)
    # A median is slow to find and seldom matters, so `out` first counts the votes for a cap.
    for t in range(len(ranges) - CAP_DAYS):
        today = np.uint64(t + CAP_DAYS)
        votes = 0.0
        for lag in range(CAP_DAYS):
            limit = _MOST_MEDIANS * ranges[np.uint64(t + lag)]
            votes += (1.0 if limit < ranges[today] else 0.0) - (limit >= ranges[today])
        out[today] = votes
    for t in range(len(ranges)):
        doubtful = (t < CAP_DAYS or out[t] >= 0.0) and ranges[t] > 0.0
        out[t] = ranges[t]
        if doubtful:
            median = opening if t < CAP_DAYS else _median(ranges[t - CAP_DAYS : t], scratch)
            out[t] = min(ranges[t], max(_MOST_RETURNS * abs(returns[t]), _MOST_MEDIANS * median))


@helper
def _median(values: Floats, ordered: Floats) -> float:
    """Of those that are not NaN; infinite if there are none."""
    count = 0
    for value in values:
        if math.isnan(value):
            continue
        place = count
        while place and ordered[place - 1] > value:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = value
        count += 1
    return 0.5 * (ordered[(count - 1) // 2] + ordered[count // 2]) if count else math.inf

"""Which windows have sound ranges, and those ranges as the models take them."""

from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskvol.common.arrays import Bools, Floats, Ints, Texts
from riskvol.data.returns import describe_label
from riskvol.errors import DataError
from riskvol.kernels.ranges import CAP_DAYS, scale_ranges
from riskvol.models.specs import options
from riskvol.models.windows import Windows, totals


class RangeUse(StrEnum):
    """What became of the ranges. A forecast made from several takes the last of theirs here."""

    OFF = "off"
    ABSENT = "absent"
    SPARSE = "sparse"
    SHIFTED = "shifted"
    USED = "used"


# The plain words, which arrays, tables and the store hold.
OFF = RangeUse.OFF.value
ABSENT = RangeUse.ABSENT.value
SPARSE = RangeUse.SPARSE.value
SHIFTED = RangeUse.SHIFTED.value
USED = RangeUse.USED.value
WHY_UNUSED: dict[str, str] = {
    ABSENT: "there are no highs and lows",
    SPARSE: "under 80% of the window's bars are usable",
    SHIFTED: "the highs and lows belong to the next day's return, so they would look ahead",
}
POLICIES = ("off", "auto", "on")  # from the least demanding to the most

_PRECEDENCE = tuple(use.value for use in RangeUse)
_ROUNDING = 1e-9
_LEAST_USABLE = 0.8
_RECENT_DAYS = 250
_STEPS = (3, 4, 5, 6)  # days between two bars that are compared; nearer ones share a return
# Over 250 days, Yahoo's shifted currency bars score at least 0.80 and 0.21 on the two measures of
# `_shift_evidence`. Sound bars average 0.6 and 0, and were never seen to pass both limits at once.
_MOST_COVERED = 0.75
_MOST_LEAD = 0.14
# R/σ by least squares on |z|, as it is on equity indices.
_RANGE_AT_REST = 0.55
_RANGE_PER_SHOCK = 0.6


class ScaledRanges(NamedTuple):
    factor: Floats  # by which each window's ranges were multiplied
    values: Floats  # a row per window, from its first day; about σ on average


def range_option(default: str) -> options.Option:
    return options.choice("range", default, POLICIES)


def scaled_ranges(windows: Windows) -> ScaledRanges:
    assert windows.ranges is not None
    start, fitted, end = (
        np.ascontiguousarray(each) for each in (windows.start, windows.fitted, windows.end)
    )
    longest = (windows.end - windows.start).max()
    found = ScaledRanges(np.empty(len(windows)), np.zeros((len(windows), longest + 1)))
    scratch = np.empty(CAP_DAYS)
    scale_ranges(windows.returns, windows.ranges, start, fitted, end, scratch, *found)
    return found


def typical_ranges(z: Floats) -> Floats:
    """The R/σ that goes with a shock which was not drawn from a past day."""
    return _RANGE_AT_REST + _RANGE_PER_SHOCK * np.abs(z)


def range_use(windows: Windows, policy: str) -> Texts:
    """USED for each window, or why not. With the policy "on", anything else is an error."""
    if policy == "off":
        return np.full(len(windows), OFF, object)
    use = np.full(len(windows), ABSENT, object)
    if windows.ranges is not None:
        use = _judged(windows.raw or windows)  # evening would blur how bars and closes fit
    if policy == "on" and (use != USED).any():
        first = (use != USED).argmax()
        last = windows.end[first] - 1
        day = describe_label(last if windows.days is None else windows.days[last].item())
        raise DataError(
            f"range=on needs sound ranges, but in the window to {day} {WHY_UNUSED[use[first]]}. "
            "Give a source with highs and lows, or use range=auto."
        )
    return use


def joint_use(uses: Iterable[Texts]) -> Texts:
    """For a forecast made from several others: USED if any of them did, or else why one did not."""
    ranks = [[_PRECEDENCE.index(use) for use in each] for each in uses]
    joint: Texts = np.array(_PRECEDENCE, object)[np.max(ranks, axis=0)]
    return joint


def _judged(windows: Windows) -> Texts:
    """Both the estimation sample and the latest days must be sound."""
    assert windows.ranges is not None
    first = windows.start.min()
    stop = windows.end.max()
    returns = windows.returns[first:stop]
    ranges = windows.ranges[first:stop]
    start, fitted, end = (each - first for each in (windows.start, windows.fitted, windows.end))
    size = windows.size
    evidence = _shift_evidence(returns, ranges)
    stops = np.array([fitted, end])
    in_sample, latest = totals(evidence.usable, np.array([start, end - size]), stops)
    recent = end - np.minimum(size, _RECENT_DAYS)

    use = np.full(len(windows), USED, object)
    use[_shifted(evidence, np.array([start, recent]), stops).any(axis=0)] = SHIFTED
    use[np.minimum(in_sample, latest) < _LEAST_USABLE * size] = SPARSE
    use[in_sample + latest == 0] = ABSENT
    return use


class _Evidence(NamedTuple):
    """For each day. It draws on the next day and on up to seven before."""

    usable: Bools
    covered: Bools
    lead: NDArray[np.int8]


def _shift_evidence(returns: Floats, ranges: Floats) -> _Evidence:
    """Some vendors' "close" is the price at the start of the bar, which then holds the next close.

    Two things show that. The range is nearly always wide enough for the closes of yesterday, today
    and tomorrow. And it rises and falls with the span of those three more than with the span of
    the three that end today, whereas for a sound bar the two are alike.
    """
    first = returns[:-1]
    second = returns[1:]
    series = own, ahead, behind = np.full((3, len(returns)), np.nan)
    own[:] = ranges
    ahead[:-1] = np.maximum(np.maximum(np.abs(first), np.abs(second)), np.abs(first + second))
    behind[1:] = ahead[:-1]
    above = series * (1 + _ROUNDING)
    lead = np.zeros(len(returns), np.int8)
    for step in _STEPS:
        rose = series[:, step:] > above[:, :-step]
        fell = series[:, :-step] > above[:, step:]
        own_move, move_ahead, move_behind = rose.view(np.int8) - fell.view(np.int8)
        lead[step:] += own_move * (move_ahead - move_behind)
    return _Evidence(ranges > 0, ahead <= above[0], lead)


def _shifted(evidence: _Evidence, start: Ints, end: Ints) -> Bools:
    inside = start + max(_STEPS) + 1, end - 1  # the days whose evidence lies within the window
    days, covered, lead = (totals(each, *inside) for each in evidence)
    return (covered > _MOST_COVERED * days) & (lead > _MOST_LEAD * len(_STEPS) * days)

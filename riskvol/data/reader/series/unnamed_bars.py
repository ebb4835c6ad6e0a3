"""Open, high, low and close in columns without headers."""

from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats

BAR_WIDTH = 4
MOST_BAR_COLUMNS = 8  # further right there is no adjusted close
_MOST_OUTSIDE = 0.02  # share of bars that a vendor may get wrong
_CLEARLY_NEARER = 2  # times
_MOST_FRACTIONS = 0.5  # share of cells; a column with no more is a count
_SAME_RETURNS = 0.3  # an adjusted close's returns differ from the close's by less than this share


class BarPositions(NamedTuple):
    high: int
    low: int
    close: int


def find_bar(columns: list[Floats]) -> BarPositions | None:
    """Four neighbouring columns, oldest row first, that behave as a bar in any order."""
    # Gate.io puts the volume before them.
    for start in range(min(2, len(columns) - BAR_WIDTH + 1)):
        bar = _bar_among(columns, list(range(start, start + BAR_WIDTH)))
        if bar is not None:
            extras = columns[:start] + columns[start + BAR_WIDTH :]
            doubtful = any(_may_be_adjusted(each, columns[bar.close]) for each in extras)
            return None if doubtful else bar
    return None


def _bar_among(columns: list[Floats], positions: list[int]) -> BarPositions | None:
    usual_order = positions[0] == 0 and _encloses(columns, high=1, low=2, inner=(0, 3))
    if usual_order:
        first, high, low, last = positions
    else:
        by_size = sorted(positions, key=lambda n: float(np.nansum(columns[n])))
        low = by_size[0]
        high = by_size[-1]
        first, last = sorted(by_size[1:-1])
        if not _encloses(columns, high, low, (first, last)):
            return None
    # A day opens near the close before it, which tells the open from the close.
    forwards = _overnight_moves(opens=columns[first], closes=columns[last])
    backwards = _overnight_moves(opens=columns[last], closes=columns[first])
    if _CLEARLY_NEARER * backwards < forwards:
        return BarPositions(high, low, first)
    # Any four series of different sizes enclose each other, so another order needs that proof.
    if usual_order or _CLEARLY_NEARER * forwards < backwards:
        return BarPositions(high, low, last)
    return None


def _encloses(columns: list[Floats], high: int, low: int, inner: tuple[int, int]) -> bool:
    one, other = (columns[n] for n in inner)
    outside = (columns[high] < np.fmax(one, other)) | (columns[low] > np.fmin(one, other))
    return bool(outside.mean() <= _MOST_OUTSIDE)


def _overnight_moves(opens: Floats, closes: Floats) -> float:
    return float(np.nansum(np.abs(opens[1:] - closes[:-1])))


def _may_be_adjusted(extra: Floats, closes: Floats) -> bool:
    """A volume may have fractions too, but does not move with the close."""
    if (extra % 1 > 0).mean() <= _MOST_FRACTIONS:
        return False
    both = (extra > 0) & (closes > 0)
    if both.sum() < 2:
        return False
    returns = np.diff(np.log(closes[both]))
    differences = np.diff(np.log(extra[both])) - returns
    return bool(np.median(np.abs(differences)) <= _SAME_RETURNS * np.abs(returns).mean())

"""Splits, rolls and changes of unit: which one a jump is, and undoing it."""

import datetime as dt
import math
import re

import pandas as pd

from riskvol.errors import UsageError

_WHOLE = (2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50)
_FRACTIONAL = (5 / 4, 4 / 3, 3 / 2, 5 / 3, 5 / 2)
_LEAST_JUMP = math.log(1.2)
_MOST_RATIO = 1e9
# The log return that the day itself may add to a split, or to a change of unit.
_MOVE_BESIDE_SPLIT = 0.06
_MOVE_BESIDE_UNIT = 0.15
_LEAST_UNIT_CHANGE = 100


def round_factor(ratio: float, fractional: bool = True) -> float | None:
    """The split or change of unit that a ratio of closes is near to, allowing for the day's own move."""
    size = abs(math.log(ratio))
    unit = 10 ** max(1, round(size / math.log(10)))
    candidates = (*_WHOLE, *(_FRACTIONAL if fractional else ()), unit)
    nearest = min(candidates, key=lambda each: abs(math.log(each) - size))
    allowed = _MOVE_BESIDE_UNIT if nearest >= _LEAST_UNIT_CHANGE else _MOVE_BESIDE_SPLIT
    if abs(math.log(nearest) - size) > allowed:
        return None
    return nearest if ratio > 1 else 1 / nearest


def split_factor(ratio: str | float) -> float:
    """What earlier closes are multiplied by. `ratio` is new shares for old: "3:2", or 1.5."""
    parts = re.split(r"\s*(?::|/|-?for-?)\s*", str(ratio).strip().lower())
    try:
        new, old = map(float, parts if len(parts) > 1 else [*parts, 1])
        if new > 0 and old > 0 and new != old and 1 / _MOST_RATIO <= new / old <= _MOST_RATIO:
            return old / new
    except ValueError:
        pass
    raise UsageError(
        f"A split's ratio is new shares for old, such as 3:2, or 1:10 for a reverse split; got {ratio!r}."
    )


def undoes(jump: float, factor: float) -> bool:
    """Whether rescaling the earlier closes makes a ratio of closes less of a jump."""
    return abs(math.log(jump / factor)) < abs(math.log(jump))


def adjust_for_split(
    prices: pd.Series, day: dt.date, factor: float | None = None, fractional: bool = True
) -> pd.Series:
    """Earlier closes rescaled to the unit that starts on `day`; unchanged if there is no such jump.

    Without `factor`, that is the nearest round one, or else the whole jump.
    """
    earlier = prices[(prices.index < pd.Timestamp(day)) & (prices > 0)]
    later = prices[pd.Timestamp(day) :]
    if earlier.empty or later.empty or not later.iloc[0] > 0:
        return prices
    ratio = later.iloc[0] / earlier.iloc[-1]
    if factor is None:
        factor = round_factor(ratio, fractional) or ratio
        jumps = is_split_sized(ratio)
    else:
        jumps = undoes(ratio, factor)
    return rescaled_before(prices, day, factor) if jumps else prices


def is_split_sized(ratio: float) -> bool:
    return abs(math.log(ratio)) >= _LEAST_JUMP


def roll_factor(jump: float, since_open: float) -> float:
    """What undoes a ratio of closes, on a day whose close was `since_open` times its open.

    That is the gap to the open, which leaves the day its own move. Where the open shows no gap, it
    is the whole jump.
    """
    return jump if math.isclose(jump, since_open) else jump / since_open


def gap_factor(jump: float, since_open: float) -> float:
    """A large jump near a usual ratio is that split. Any other is taken for a roll."""
    split = round_factor(jump) if is_split_sized(jump) else None
    return split or roll_factor(jump, since_open)


def rescaled_before(prices: pd.Series, day: dt.date, factor: float) -> pd.Series:
    return prices.where(prices.index >= pd.Timestamp(day), prices * factor)

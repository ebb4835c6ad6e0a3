"""How long one row of a series is: what to call it, and how many make a year."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats

TRADING_DAYS = 252
_DAYS_IN_YEAR = 365.25
_CONVENTIONS = (365, TRADING_DAYS, 52, 26, 12, 4, 2, 1)
_NEAR_CONVENTION = 0.1
_ENOUGH_TO_COUNT = 60  # daily rows; among fewer, one holiday would show in the count


class Period(NamedTuple):
    name: str
    letter: str  # as in "10d"


DAY = Period("day", "d")
WEEK = Period("week", "w")
MONTH = Period("month", "m")
QUARTER = Period("quarter", "q")
YEAR = Period("year", "y")
OTHER = Period("period", "p")
_DAYS_APART = {DAY: (0.9, 4), WEEK: (6, 8), MONTH: (26, 36), QUARTER: (85, 97), YEAR: (360, 371)}


def period_of_step(days: float) -> Period:
    named = (period for period, (least, most) in _DAYS_APART.items() if least <= days <= most)
    return next(named, OTHER)


def period_of(labels: pd.Index) -> Period:
    """Rows without dates are taken to be days."""
    if not isinstance(labels, pd.DatetimeIndex) or len(labels) < 2:
        return DAY
    return period_of_step(float(np.median(_steps(labels))))


def frequency(labels: pd.Index) -> str:
    """daily, weekly or monthly by the usual step; undated, or else the step in days."""
    if not isinstance(labels, pd.DatetimeIndex):
        return "undated"
    step = (labels[1:] - labels[:-1]).median().days if len(labels) > 2 else 1
    if step <= 3:
        return "daily"
    if step == 7:
        return "weekly"
    if 28 <= step <= 31:
        return "monthly"
    return f"every {step} days"


def longest_step(usual: float) -> float:
    """In days. Rows that are further apart have a gap between them, not a holiday."""
    return max(12, 1.7 * usual + 5)


def periods_per_year(labels: pd.Index) -> int:
    """The rows in a year without gaps, or the convention that is near: 365, 252, 52, 12, ..."""
    if not isinstance(labels, pd.DatetimeIndex) or len(labels) < 3:
        return TRADING_DAYS
    steps = _steps(labels)
    usual = float(np.median(steps))
    counted = _DAYS_IN_YEAR / steps[steps <= longest_step(usual)].mean()
    few_days = period_of_step(usual) == DAY and len(labels) < _ENOUGH_TO_COUNT
    if few_days and labels.day_of_week.nunique() <= 5:
        return TRADING_DAYS
    near = (each for each in _CONVENTIONS if abs(counted / each - 1) < _NEAR_CONVENTION)
    return next(near, max(round(counted), 1))


def _steps(labels: pd.DatetimeIndex) -> Floats:
    days: Floats = ((labels[1:] - labels[:-1]) / pd.Timedelta(days=1)).to_numpy()
    return days

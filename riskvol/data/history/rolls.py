"""Rolls of a tracked future: undone once in the stored closes, and again in every download.

A split is so large that prices show whether they still have it. A roll may be smaller than the
day's own move, so a download is compared with the stored closes instead.
"""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from riskvol.data.checks.findings import Decision
from riskvol.data.checks.splits import rescaled_before, undoes
from riskvol.data.history.closes import Change, History, Merge, merge_bars

_SAME = 1e-6
_DAYS_COMPARED = 5  # on either side, so that one corrected close decides nothing


def undo_roll(stored: History, day: dt.date, factor: float) -> Merge:
    """The stored closes and bars before `day`, multiplied by `factor`."""
    history = stored.with_closes(rescaled_before(stored.series(), day, factor).to_numpy())
    first_closes = float(stored.closes[0]), float(history.closes[0])
    change = Change("rescaled", stored.days[0].item(), *first_closes)
    merged = Merge(history, [change], 1.0, False, stored.days[:0], splits=((day, factor),))
    return merge_bars(stored, merged, stored.table()[:0])


def without_rolls(
    stored: History, fresh: pd.Series, decisions: Mapping[dt.date, Decision]
) -> pd.Series:
    """The download, less those rolls that the vendor has not undone itself."""
    rolls = {day: each.factor for day, each in decisions.items() if each.is_roll and each.factor}
    for day in sorted(rolls, reverse=True):
        if _has_roll(stored, fresh, day, rolls[day]):
            fresh = rescaled_before(fresh, day, rolls[day])
    return fresh


def _has_roll(stored: History, fresh: pd.Series, day: dt.date, factor: float) -> bool:
    units = (stored.series() / fresh[fresh > 0]).dropna()
    split = units.index.searchsorted(pd.Timestamp(day))
    earlier = units.iloc[:split].to_numpy()[-_DAYS_COMPARED:]
    later = units.iloc[split:].to_numpy()[:_DAYS_COMPARED]
    if not len(earlier):
        return False
    # Earlier closes that are as they always were settle it, however the later ones were corrected.
    if np.isclose(earlier, factor, rtol=_SAME, atol=0).any():
        return True
    return undoes(np.median(earlier) / (np.median(later) if len(later) else 1.0), factor)

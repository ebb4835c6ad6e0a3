"""Degrades a portfolio's forecasts for what is wrong with their windows or their outcomes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskvol.forecasting.doubts import Rows
from riskvol.forecasting.schedule import Schedule
from riskvol.models.model import degrade, reason_of
from riskvol.portfolio.lost_days import Doubts


def with_window_doubts(rows: Rows, days: pd.Index, schedule: Schedule, doubts: Doubts) -> Rows:
    """`days` are those of the returns that the rows were made from."""
    which, closes = pd.factorize(rows["as_of"])
    ends = days.get_indexer(closes) + 1
    firsts = np.maximum(ends - schedule.window, 0) * (schedule.scheme == "rolling")
    notes = [reason_of(*doubts(*span)) for span in zip(days[firsts], closes, strict=True)]
    return with_notes(rows, [notes[each] for each in which])


def with_notes(rows: Rows, notes: Sequence[str]) -> Rows:
    """There is a note for each row, which is empty if all is well."""
    status = rows["status"].to_numpy(object, copy=True)
    reason = rows["reason"].to_numpy(object, copy=True)
    by_row = np.array(notes, object)
    for note in set(notes) - {""}:
        degrade(status, reason, by_row == note, note)
    marked: Rows = rows.assign(status=status, reason=reason) if any(notes) else rows
    return marked

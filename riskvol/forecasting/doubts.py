"""Carries a doubt about the prices into the status of the forecasts made from them."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from riskvol.models.model import degrade, notes_of

Rows = TypeVar("Rows", bound=pd.DataFrame)


def with_doubts(rows: Rows, notes: Sequence[str]) -> Rows:
    """The forecasts, degraded for each of these reasons that they do not give yet."""
    if not notes:
        return rows
    status = rows["status"].to_numpy(object, copy=True)
    reason = rows["reason"].to_numpy(object, copy=True)
    for note in notes:
        degrade(status, reason, np.array([note not in notes_of(each) for each in reason]), note)
    marked: Rows = rows.assign(status=status, reason=reason)
    return marked

"""How long each day ahead is, as a factor on its return. Without any given, all days are alike."""

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.models.windows import Windows


def scales_ahead(windows: Windows, days: int) -> Floats:
    """A row per window and a column for each of the next days."""
    if windows.day_scales is None:
        return np.ones((len(windows), days))
    return np.ascontiguousarray(windows.day_scales[:, :days])


def root_of_time(windows: Windows, days: int) -> Floats:
    """For each window, what takes a steady daily σ to that of the next days' sum."""
    root: Floats = np.sqrt((scales_ahead(windows, days) ** 2).sum(axis=1))
    return root

"""How large a move is, beside the volatility of the days before it."""

import statistics
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats

RECENT_ROWS = 30
FEWEST_RECENT_ROWS = 10
_SIGMA_PER_MEDIAN = 1.48  # of absolute values, for a normal distribution


class Threshold(NamedTuple):
    """A move must exceed both."""

    log_return: float
    volatilities: float  # multiples of the recent volatility

    def is_passed(self, size: float, volatility: float) -> bool:
        return size > max(self.log_return, self.volatilities * volatility)


def volatility_before(returns: Floats, n: int) -> float:
    """Before return n. The median keeps earlier bad prices from hiding this one."""
    start = max(0, n - RECENT_ROWS)
    stop = n if n >= FEWEST_RECENT_ROWS else RECENT_ROWS
    recent: list[float] = np.abs(returns[start:stop]).tolist()
    return _SIGMA_PER_MEDIAN * statistics.median(recent)

"""The stretches of a return series that a batch of forecasts may see."""

from dataclasses import dataclass

import numpy as np

from riskvol.arrays import Floats, Ints


@dataclass(frozen=True)
class Windows:
    """Forecast i is estimated on returns[start[i]:fitted[i]] and filtered on to returns[end[i] - 1]."""

    returns: Floats
    start: Ints
    fitted: Ints
    end: Ints

    @classmethod
    def whole(cls, returns: Floats) -> "Windows":
        end = np.array([len(returns)], np.int64)
        return cls(returns, np.zeros(1, np.int64), end, end)

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: slice | Ints) -> "Windows":
        return Windows(self.returns, self.start[rows], self.fitted[rows], self.end[rows])

    @property
    def size(self) -> Ints:
        """The number of returns behind each estimate, and of residuals behind each tail."""
        return self.fitted - self.start

    def estimation_samples(self) -> tuple["Windows", Ints]:
        """The distinct samples to estimate on, and which of them each forecast uses."""
        keys = self.start * (len(self.returns) + 1) + self.fitted
        _, first, used = np.unique(keys, return_index=True, return_inverse=True)
        return Windows(
            self.returns, self.start[first], self.fitted[first], self.fitted[first]
        ), used

    def lagged(self, lag: int) -> Floats:
        """For the days of `recent()` and the next, the return `lag` days earlier; 0 before the window."""
        position = self.end[:, None] - np.arange(self.size.max(), -1, -1) - lag
        return np.where(position >= self.start[:, None], self.returns[np.maximum(position, 0)], 0.0)

    def recent(self) -> Floats:
        """A row per forecast that ends with its last `size` returns, NaN before them."""
        back = np.arange(self.size.max(), 0, -1)
        rows = self.returns[np.maximum(self.end[:, None] - back, 0)]
        rows[back > self.size[:, None]] = np.nan
        return rows

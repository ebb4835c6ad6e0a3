"""The stretches of a return series that a batch of forecasts may see."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from riskvol.arrays import Days, Floats, Ints


@dataclass(frozen=True)
class Windows:
    """Forecast i is estimated on returns[start[i]:fitted[i]] and filtered on to returns[end[i] - 1]."""

    returns: Floats
    start: Ints
    fitted: Ints
    end: Ints
    days: Days | None = None  # of each return
    # Series beside the returns, by name: regressors as known at each close, or assets' returns.
    columns: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def whole(cls, returns: Floats) -> "Windows":
        end = np.array([len(returns)], np.int64)
        return cls(returns, np.zeros(1, np.int64), end, end)

    @classmethod
    def joined(cls, samples: list[Floats]) -> "Windows":
        """A window for each of several unrelated samples."""
        end = np.cumsum([len(each) for each in samples], dtype=np.int64)
        return cls(np.concatenate(samples), np.append(0, end[:-1]), end, end)

    def beside(self, labels: pd.Index, columns: Mapping[str, Floats]) -> "Windows":
        days = (
            labels.to_numpy().astype("datetime64[D]")
            if isinstance(labels, pd.DatetimeIndex)
            else None
        )
        return replace(self, days=days, columns=columns)

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: slice | Ints) -> "Windows":
        return replace(self, start=self.start[rows], fitted=self.fitted[rows], end=self.end[rows])

    @property
    def size(self) -> Ints:
        """The number of returns behind each estimate, and of residuals behind each tail."""
        return self.fitted - self.start

    @property
    def all_refitted(self) -> bool:
        """Whether the windows are their own estimation samples, in the same order."""
        return bool((self.fitted == self.end).all() and (np.diff(self.end) > 0).all())

    def estimation_samples(self) -> tuple["Windows", Ints]:
        """The distinct samples to estimate on, and which of them each forecast uses."""
        keys = self.start * (len(self.returns) + 1) + self.fitted
        _, first, used = np.unique(keys, return_index=True, return_inverse=True)
        return replace(self.take(first), end=self.fitted[first]), used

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

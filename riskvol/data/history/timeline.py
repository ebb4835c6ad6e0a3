"""The days of anything that is tracked, and the return that leads up to each."""

import datetime as dt

import pandas as pd

from riskvol.common.arrays import Days, Floats


class Timeline:
    """returns[i] leads up to days[i], so the first is NaN. A subclass supplies both fields."""

    days: Days
    returns: Floats

    def __len__(self) -> int:
        return len(self.days)

    @property
    def last_day(self) -> dt.date | None:
        return self.days[-1].item() if len(self) else None

    def return_days(self) -> pd.DatetimeIndex:
        """The labels of returns[1:]."""
        return pd.DatetimeIndex(self.days[1:].astype("datetime64[us]"))

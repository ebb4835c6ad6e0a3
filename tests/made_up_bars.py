"""Bars cut from a simulated path, so that the truth behind a spoiled one is known."""

import numpy as np
import pandas as pd

_STEPS = 48  # in a day


def made_up_bars(days=400, sigma=0.01, seed=0):
    """Open, high, low and close. `days` is a count of weekdays, and `sigma` may be one for each."""
    if isinstance(days, int):
        days = pd.bdate_range(end="2025-06-27", periods=days)
    shocks = np.random.default_rng(seed).standard_normal((len(days), _STEPS))
    steps = shocks * np.reshape(sigma, (-1, 1)) / np.sqrt(_STEPS)
    path = 100 * np.exp(steps.cumsum()).reshape(steps.shape)
    columns = {"open": path[:, 0], "high": path.max(1), "low": path.min(1), "close": path[:, -1]}
    return pd.DataFrame(columns, days.rename("date")).round(4)


def with_weekends(saturday=None, sunday=None, weeks=80, seed=0):
    """Through a Friday, with rows on those weekend days whose σ is given as a share of a weekday's."""
    days = pd.date_range(end="2025-06-27", periods=7 * weeks - 2)
    shares = np.array([1, 1, 1, 1, 1, saturday or 0, sunday or 0])[days.day_of_week]
    return made_up_bars(days[shares > 0], 0.005 * shares[shares > 0], seed)


def spoiled(bars, row, **factors):
    """With the named prices of one row multiplied."""
    bars = bars.copy()
    for name, factor in factors.items():
        bars.loc[bars.index[row], name] *= factor
    return bars


def rolled(bars, row, gap):
    """From that row on, a contract that costs `gap` times as much. It opens at the close before."""
    bars = bars.copy()
    day = bars.index[row]
    opened = bars["close"].iloc[row - 1]
    bars.loc[day, "open"] = opened
    bars.loc[day, "high"] = max(bars.at[day, "high"], opened)
    bars.loc[day, "low"] = min(bars.at[day, "low"], opened)
    truth = bars * gap
    bars.loc[day:] *= gap
    return bars, truth

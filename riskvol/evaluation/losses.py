"""Each day's loss of a forecast; lower is better, and NaN where it is undefined.

`days` holds one model's rows at one level and horizon, with the variance `proxy` beside them:
the squared return, or a realized variance.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from riskvol.data.returns import as_numbers, describe_label
from riskvol.errors import DataError
from riskvol.models.tails.predictive import by_distribution
from riskvol.options.inputs import SeriesLike

Loss = Callable[[pd.DataFrame], pd.Series]
# Open-to-close variance can be a third of the close-to-close one. A wrong unit is off by far more.
_PLAUSIBLE_RATIO = (0.15, 4.0)


def error(days: pd.DataFrame) -> pd.Series:
    return days["proxy"] - days["sigma"] ** 2


def qlike(days: pd.DataFrame) -> pd.Series:
    return np.log(days["sigma"] ** 2) + days["proxy"] / days["sigma"] ** 2


def log_score(days: pd.DataFrame) -> pd.Series:
    """Minus the log density of the return under the model's fitted one-day distribution."""
    z = ((days["realized"] - days["mean"]) / days["sigma"]).to_numpy()
    return np.log(days["sigma"]) - by_distribution(
        days, z, lambda distribution: distribution.log_density
    )


def tick(days: pd.DataFrame) -> pd.Series:
    margin = days["realized"] + days["var"]
    return (1 - days["level"] - (margin < 0)) * margin


def fz0(days: pd.DataFrame) -> pd.Series:
    """Fissler and Ziegel's joint loss of VaR and ES."""
    es = days["es"].where(days["es"] > 0)
    beyond = (-days["realized"] - days["var"]).clip(lower=0)
    return beyond / ((1 - days["level"]) * es) + days["var"] / es + np.log(es) - 1


VOLATILITY_LOSSES: dict[str, Loss] = {
    "qlike": qlike,
    "mse": lambda days: error(days) ** 2,
    "mae": lambda days: error(days).abs(),
    "log_score": log_score,
}
TAIL_LOSSES: dict[str, Loss] = {"tick": tick, "fz0": fz0}


def check_proxy(proxy: SeriesLike, returns: pd.Series) -> pd.Series:
    """Aligned with `returns`, NaN on the days that it lacks."""
    given = as_numbers(proxy, "proxy values")
    if not isinstance(proxy, pd.Series) and len(given) == len(returns):
        given.index = returns.index
    aligned = given.reindex(returns.index)
    if aligned.isna().all():
        raise DataError(
            "The proxy shares no day with the returns. Give a realized variance by date."
        )
    if (aligned < 0).any():
        raise DataError(
            f"The proxy is negative at {describe_label(aligned.idxmin())}, so it is no variance."
        )
    ratio = aligned.mean() / (returns[aligned.notna()] ** 2).mean()
    if not _PLAUSIBLE_RATIO[0] < ratio < _PLAUSIBLE_RATIO[1]:
        raise DataError(
            f"The proxy averages {ratio:.3g} times the squared returns. It must be a variance per "
            "period of decimal returns: not a volatility, not annualised and not in percent."
        )
    return aligned

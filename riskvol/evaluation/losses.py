"""Each day's loss of a forecast; lower is better. `days` holds one model's rows at one level."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from riskvol.arrays import Floats
from riskvol.models.distributions import DISTRIBUTIONS

Loss = Callable[[pd.DataFrame], Floats]


def _variances(days: pd.DataFrame) -> tuple[Floats, Floats]:
    """The forecast variance and its proxy."""
    return days["sigma"].to_numpy() ** 2, days["realized"].to_numpy() ** 2


def qlike(days: pd.DataFrame) -> Floats:
    variance, proxy = _variances(days)
    return np.log(variance) + proxy / variance


def squared_error(days: pd.DataFrame) -> Floats:
    return np.subtract(*_variances(days)) ** 2


def absolute_error(days: pd.DataFrame) -> Floats:
    return np.abs(np.subtract(*_variances(days)))


def log_score(days: pd.DataFrame) -> Floats:
    """Minus the log density of the return under the model's fitted distribution."""
    sigma = days["sigma"].to_numpy()
    z = (days["realized"] - days["mean"]).to_numpy() / sigma
    density = np.full(len(days), np.nan)
    for name, rows in days.groupby("dist").indices.items():
        distribution = DISTRIBUTIONS[name]
        shape = {each.name: days[each.name].to_numpy()[rows] for each in distribution.parameters}
        density[rows] = distribution.log_density(z[rows], shape)
    return np.log(sigma) - density


def tick(days: pd.DataFrame) -> Floats:
    margin = (days["realized"] + days["var"]).to_numpy()
    return (1 - days["level"].to_numpy() - (margin < 0)) * margin


VOLATILITY_LOSSES: dict[str, Loss] = {
    "qlike": qlike,
    "mse": squared_error,
    "mae": absolute_error,
    "log_score": log_score,
}
TAIL_LOSSES: dict[str, Loss] = {"tick": tick}

"""A forecast's whole distribution in a few numbers, from which its CDF can be worked out later.

A profile is the smallest probability that the sample resolves, then the quantiles of
(return − mean) / σ at PROBABILITIES, which are clipped to that resolution. It is stored, so
PROBABILITIES must never change.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd
import scipy

from riskvol.common.arrays import Floats, Ints
from riskvol.models.estimation.distributions import DISTRIBUTIONS, Distribution, Shape
from riskvol.models.tails.quantiles import PROFILE_SIZE, sample_quantiles

Columns: TypeAlias = pd.DataFrame | dict[str, np.ndarray]

_LOWER = [
    0,
    0.001,
    0.0025,
    0.005,
    0.01,
    0.0175,
    0.025,
    0.0375,
    0.05,
    0.075,
    0.1,
    0.15,
    0.2,
    0.3,
    0.4,
]
PROBABILITIES = np.array([*_LOWER, 0.5, *(1 - np.array(_LOWER[::-1]))])


def profiles(ordered: Floats, count: Ints) -> np.ndarray:
    """From rows of sorted standardized returns, the first `count` of each valid."""
    resolution = 1 / (count[:, None] + 1)
    quantiles, _ = sample_quantiles(ordered, count, PROBABILITIES)
    return np.hstack([resolution, quantiles]).astype("<f4")


def profile_cdf(profile: np.ndarray, z: Floats) -> Floats:
    """Linear on the normal scale between quantiles; half the resolution beyond the extremes."""
    resolution = profile[:, :1].astype(float)
    quantiles = profile[:, 1:].astype(float)
    scores = scipy.special.ndtri(np.clip(PROBABILITIES, resolution, 1 - resolution))
    above = np.clip((quantiles <= z[:, None]).sum(axis=1), 1, len(PROBABILITIES) - 1)
    rows = np.arange(len(z))
    low = quantiles[rows, above - 1]
    high = quantiles[rows, above]
    share = (z - low) / np.where(high > low, high - low, np.inf)
    inside = scipy.special.ndtr(
        scores[rows, above - 1] + share * (scores[rows, above] - scores[rows, above - 1])
    )
    edge = resolution[:, 0] / 2
    u: Floats = np.select([z < quantiles[:, 0], z > quantiles[:, -1]], [edge, 1 - edge], inside)
    return u


def realized_cdf(rows: Columns) -> Floats:
    """u for forecast rows with a packed `profile`, or else a parametric tail; NaN without a return."""
    z = np.asarray((rows["realized"] - rows["mean"]) / rows["sigma"])
    packed = np.asarray(rows["profile"], "O")
    u = np.full(len(z), np.nan)
    if not (known := ~np.isnan(z)).any():
        return u
    profiled = pd.notna(packed)
    if (parametric := known & ~profiled).any():
        only_those = np.where(parametric, z, np.nan)
        u = by_distribution(rows, only_those, lambda distribution: distribution.cdf)
    if (profiled := known & profiled).any():
        table = np.frombuffer(b"".join(packed[profiled]), "<f4").reshape(-1, PROFILE_SIZE)
        u[profiled] = profile_cdf(table, z[profiled])
    return u


def by_distribution(
    rows: Columns, z: Floats, method: Callable[[Distribution], Callable[[Floats, Shape], Floats]]
) -> Floats:
    """A method of each row's own distribution, at z."""
    values = np.full(len(z), np.nan)
    names = np.asarray(rows["dist"], "O")
    for name in set(names) & DISTRIBUTIONS.keys():
        distribution = DISTRIBUTIONS[name]
        own = (names == name) & ~np.isnan(z)
        shape = {each.name: np.asarray(rows[each.name])[own] for each in distribution.parameters}
        values[own] = method(distribution)(z[own], shape)
    return values

"""Each asset's share of a portfolio's risk over several days, by Euler's rule on its paths."""

from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.portfolio.joint_paths import JointPaths

_NUDGE = 1e-6
_NEARBY = 2.0  # VaR's paths are those from this many times less likely to as many times more


class Shares(NamedTuple):
    """Each has an entry per asset, and sums to one."""

    sigma: Floats
    var: Floats
    es: Floats


def path_shares(paths: JointPaths, levels: Floats, one_day: Floats) -> list[list[Shares]]:
    """Of the first window, by horizon and level. `one_day` has the shares of tomorrow's variance.

    A part is what the asset loses on the paths that make the figure, and what its weight does to
    the factor by which all paths are scaled.
    """
    gains = paths.gains(0)
    deviations = gains - (paths.chances * gains).sum(axis=1, keepdims=True)
    # By horizon, figure and path.
    views = np.array(
        [_views(*each, levels) for each in zip(deviations, paths.chances, strict=True)]
    )
    exposure = paths.exposures[0]
    scales = np.sqrt(paths.variance_factors(0, exposure))
    spreads = np.einsum("hfp,hp->hf", views, deviations)
    parts = np.empty((*spreads.shape, len(one_day)))
    for asset, own in paths.asset_gains(0):
        weights = exposure.weights.copy()
        weights[asset] *= 1 + _NUDGE
        variance = exposure.variance * (1 + 2 * _NUDGE * one_day[asset])
        nudged = paths.variance_factors(0, exposure._replace(weights=weights, variance=variance))
        slopes = (np.sqrt(nudged) - scales) / _NUDGE
        mean = (paths.chances * own).sum(axis=1, keepdims=True)
        scaled = mean + scales[:, None] * (own - mean)
        parts[..., asset] = np.einsum("hfp,hp->hf", views, scaled) + slopes[:, None] * spreads
    parts /= parts.sum(axis=-1, keepdims=True)
    return [
        [Shares(sigma, var, es) for var, es in zip(tails[::2], tails[1::2], strict=True)]
        for sigma, *tails in parts
    ]


def _views(deviations: Floats, chances: Floats, levels: Floats) -> list[Floats]:
    """Each path's say in σ, and then in each level's VaR and ES."""
    order = np.argsort(deviations)
    through = np.empty(len(chances))  # the chance of this path or a worse one
    through[order] = np.cumsum(chances[order])
    before = through - chances

    def between(low: float, high: float) -> Floats:
        return np.clip(through, low, high) - np.clip(before, low, high)

    views = [chances * deviations]
    for tail in 1 - levels:
        views += [between(tail / _NEARBY, tail * _NEARBY) / through, between(0.0, tail)]
    return views

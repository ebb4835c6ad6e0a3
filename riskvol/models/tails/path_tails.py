"""The tail and the profile of weighted paths."""

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels.histogram import fill_grids, grid_values
from riskvol.models.tails.predictive import PROBABILITIES
from riskvol.models.tails.quantiles import Tail

_POINTS = 2047  # 0.5% apart at three σ, and reaching to a thousand
_VALUES = grid_values(np.arange(_POINTS, dtype=float), _POINTS)
_EDGES = grid_values(np.linspace(-0.5, _POINTS - 0.5, _POINTS + 1), _POINTS)
# A quantile is the mean of those from half its odds to twice them, so that it rests on many paths.
# Tails of sums are close to straight in the log of the odds, so this hardly shifts it.
_ODDS_FACTORS = np.geomspace(0.5, 2, 9)


def path_tails(
    deviations: Floats, weights: Floats, levels: Floats, stretch: Floats
) -> tuple[Tail, np.ndarray]:
    """`deviations` are in σ, a row per window. Each row is multiplied by its `stretch`."""
    count, paths = deviations.shape
    masses = np.empty((count, _POINTS))
    fill_grids(deviations, weights, np.empty(paths), masses)
    below = np.zeros((count, _POINTS + 1))  # the probability, at each edge
    np.cumsum(masses, axis=1, out=below[:, 1:])
    partial_means = np.zeros(below.shape)
    np.cumsum(masses * _VALUES, axis=1, out=partial_means[:, 1:])

    resolution = 1 / (paths + 1)
    probability = 1 - levels
    profiled = np.clip(PROBABILITIES, resolution, 1 - resolution)
    nearby = _nearby(np.concatenate([probability, profiled]))
    quantiles = np.array([np.interp(nearby, row, _EDGES) for row in below]).mean(axis=2)
    quantiles *= stretch
    pairs = zip(below, partial_means, strict=True)
    means = stretch * np.array([np.interp(probability, *pair) for pair in pairs]) / probability

    extrapolated = np.tile(probability < resolution, (count, 1))
    tail = Tail(quantiles[:, : len(levels)], means, extrapolated, np.zeros(means.shape, bool))
    profile = np.hstack([np.full((count, 1), resolution), quantiles[:, len(levels) :]])
    return tail, profile.astype("<f4")


def _nearby(probabilities: Floats) -> Floats:
    """A row for each probability."""
    odds = np.outer(probabilities / (1 - probabilities), _ODDS_FACTORS)
    return odds / (1 + odds)

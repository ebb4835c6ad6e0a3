"""The lower tail of a standardized return: its quantile and its mean beyond that quantile."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.models.estimation.distributions import Distribution, Shape

# ES over VaR far out in a normal tail. One figure for all levels keeps ES rising with the level.
LEAST_STRETCH = 1.1
PROFILE_SIZE = 32
_SLICES = 10_000
_EXACT_QUANTILES = 257
Rows = slice | Bools | Ints


class Tail(NamedTuple):
    """A row per window and a column per level."""

    quantile: Floats
    mean: Floats
    extrapolated: Bools
    narrow: Bools  # a single value lies in it

    @classmethod
    def empty(cls, windows: int, levels: int) -> "Tail":
        return cls(*np.empty((2, windows, levels)), *np.zeros((2, windows, levels), bool))

    def take(self, rows: Rows) -> "Tail":
        return Tail._make(each[rows] for each in self)

    def put(self, rows: Rows, other: "Tail") -> None:
        for own, new in zip(self, other, strict=True):
            own[rows] = new


class StandardForecast(NamedTuple):
    """A return as mean + σ z, with z's lower tail and its profile. A row per window."""

    mean: Floats
    sigma: Floats
    tail: Tail
    profile: np.ndarray  # see `riskvol.models.tails.predictive`; NaN where the tail is parametric

    @classmethod
    def empty(cls, windows: int, levels: int) -> "StandardForecast":
        profile = np.full((windows, PROFILE_SIZE), np.nan, "<f4")
        return cls(np.empty(windows), np.empty(windows), Tail.empty(windows, levels), profile)

    def take(self, rows: Rows) -> "StandardForecast":
        return StandardForecast(
            self.mean[rows], self.sigma[rows], self.tail.take(rows), self.profile[rows]
        )

    def put(self, rows: Rows, other: "StandardForecast") -> None:
        self.mean[rows] = other.mean
        self.sigma[rows] = other.sigma
        self.tail.put(rows, other.tail)
        self.profile[rows] = other.profile


def parametric_tail(distribution: Distribution, shape: Shape, levels: Floats, rows: int) -> Tail:
    probability = np.tile(1 - levels, (rows, 1))
    columns = {name: np.asarray(values)[:, None] for name, values in shape.items()}
    return Tail(
        distribution.quantile(probability, columns),
        distribution.tail_mean(probability, columns),
        np.zeros(probability.shape, bool),
        np.zeros(probability.shape, bool),
    )


def equally_likely(distribution: Distribution, shape: Shape) -> Floats:
    """Rising values that stand for the distribution: the middle of each of its equal slices.

    Quantiles are slow to work out, so most are interpolated on the normal scale. The two outer
    slices have no end, and take their means.
    """
    scores = _slice_scores()
    knots = np.linspace(scores[0], scores[-1], _EXACT_QUANTILES)
    values = np.interp(scores, knots, distribution.quantile(scipy.special.ndtr(knots), shape))
    lowest, all_but_highest = distribution.tail_mean(np.array([1, _SLICES - 1]) / _SLICES, shape)
    values[0] = lowest
    values[-1] = -all_but_highest * (_SLICES - 1)  # as the mean of all is zero
    return values


@cache
def _slice_scores() -> Floats:
    scores: Floats = scipy.special.ndtri((np.arange(_SLICES) + 0.5) / _SLICES)
    return scores


def sample_quantiles(ordered: Floats, count: Ints, probabilities: Floats) -> tuple[Floats, Ints]:
    """At position p(N + 1) in each sorted row, and how many values lie at or below that position."""
    # Rounded because 1 - 0.99 is not exactly 0.01, and the position is floored.
    position = np.round(probabilities * (count[:, None] + 1), 9)
    rank = position.astype(np.int64)
    inside = np.minimum(np.maximum(rank, 1), count[:, None] - 1)
    rows = np.arange(len(ordered))[:, None]
    below = ordered[rows, inside - 1]
    above = ordered[rows, inside]
    return below + (position - inside).clip(0, 1) * (above - below), rank


def filtered_tail(ordered: Floats, count: Ints, levels: Floats, model_tail: Tail) -> Tail:
    """From rows of sorted residuals, the first `count` of each valid, at position a(N + 1).

    Where that position lies beyond the worst residual, the window says nothing about the level.
    The quantile is then the worse of that residual and `model_tail`'s, and is marked.
    """
    quantile, rank = sample_quantiles(ordered, count, 1 - levels)
    beyond = rank < 1
    inside = np.maximum(rank, 1)
    sums = np.cumsum(ordered[:, : inside.max()], axis=1)
    mean = np.take_along_axis(sums, inside - 1, axis=1) / inside

    farthest = np.minimum(quantile, model_tail.quantile)
    stretched = np.minimum(LEAST_STRETCH * farthest, model_tail.mean)
    quantile = np.where(beyond, farthest, quantile)
    mean = np.where(beyond, stretched, mean)
    return Tail(quantile, mean, beyond, rank == 1)

"""The lower tail of a standardized return: its quantile and its mean beyond that quantile."""

from typing import NamedTuple

import numpy as np

from riskvol.arrays import Bools, Floats, Ints
from riskvol.models.distributions import Distribution, Shape

TAILS = ("filtered", "parametric")


class Tail(NamedTuple):
    """A row per window and a column per level."""

    quantile: Floats
    mean: Floats
    extrapolated: Bools


def parametric_tail(distribution: Distribution, shape: Shape, levels: Floats, rows: int) -> Tail:
    probability = np.tile(1 - levels, (rows, 1))
    columns = {name: values[:, None] for name, values in shape.items()}
    return Tail(
        distribution.quantile(probability, columns),
        distribution.tail_mean(probability, columns),
        np.zeros(probability.shape, bool),
    )


def filtered_tail(ordered: Floats, count: Ints, levels: Floats, model_tail: Tail) -> Tail:
    """From rows of sorted residuals, the first `count` of each valid, at position a(N + 1).

    Where that position lies beyond the worst residual, the window says nothing about the level.
    The quantile is then the worse of that residual and `model_tail`'s, and is marked.
    """
    # Rounded because 1 - 0.99 is not exactly 0.01, and the position is floored.
    position = np.round((1 - levels) * (count[:, None] + 1), 9)
    beyond = position < 1
    inside = np.clip(position.astype(np.int64), 1, count[:, None] - 1)
    below = np.take_along_axis(ordered, inside - 1, axis=1)
    above = np.take_along_axis(ordered, inside, axis=1)
    quantile = below + np.clip(position - inside, 0, 1) * (above - below)
    sums = np.cumsum(ordered[:, : inside.max()], axis=1)
    mean = np.take_along_axis(sums, inside - 1, axis=1) / inside

    farthest = np.minimum(quantile, model_tail.quantile)
    with np.errstate(divide="ignore", invalid="ignore"):  # the median is 0, and never `beyond`
        stretched = farthest * model_tail.mean / model_tail.quantile
    return Tail(np.where(beyond, farthest, quantile), np.where(beyond, stretched, mean), beyond)

"""Whole-window arithmetic after the fits, without the temporaries that numpy would make."""

import math

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels.compiler import kernel


@kernel
def add_weighted(total: Floats, weights: Floats, values: Floats) -> None:
    """Row by row. A row without weight may hold anything, even NaN."""
    for row in range(len(total)):
        weight = weights[row]
        source = values[row]
        target = total[row]
        if weight > 0:
            for column in range(len(target)):
                target[column] += weight * source[column]


@kernel
def standardize(
    returns: Floats, end: Ints, size: Ints, mean: Floats, sigma: Floats, side: int, out: Floats
) -> None:
    """side × (return − mean) / σ for each window's last `size` days, after a padding that sorts last.

    `sigma` has a column more than `out`, and so has `mean` unless it has only one.
    """
    width = out.shape[1]
    moves = mean.shape[1] > 1
    for row in range(len(out)):
        for column in range(width - size[row]):
            out[row, column] = math.inf
        for column in range(width - size[row], width):
            centre = mean[row, column if moves else 0]
            deviation = returns[end[row] - width + column] - centre
            out[row, column] = side * deviation / sigma[row, column]


@kernel
def centre(values: Floats, size: Ints) -> None:
    """Take their mean off the last `size` values of each row."""
    for row in range(len(values)):
        own = values[row, values.shape[1] - size[row] :]
        mean = own.sum() / len(own)
        for column in range(len(own)):
            own[column] -= mean

"""Window statistics, summed in a fixed order so that they never depend on the batch."""

import math

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels.compiler import kernel


@kernel
def mean_and_scale(
    returns: Floats, start: Ints, length: Ints, centre: bool, mean: Floats, scale: Floats
) -> None:
    """Each window's mean (zero unless `centre`) and root mean square about it."""
    for i in range(len(start)):
        window = returns[start[i] : start[i] + length[i]]
        total = squares = 0.0
        if centre:
            for value in window:
                total += value
        mean[i] = average = total / len(window)
        for value in window:
            squares += (value - average) ** 2
        scale[i] = math.sqrt(squares / len(window))


@kernel
def largest_move(returns: Floats, start: Ints, end: Ints, out: Floats) -> None:
    for i in range(len(start)):
        largest = 0.0
        for value in returns[start[i] : end[i]]:
            largest = max(largest, abs(value))
        out[i] = largest

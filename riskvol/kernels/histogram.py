"""Gathers weighted, standardized values on a grid that is finest near zero, so that none is sorted."""

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels.compiler import kernel


def grid_values(places: Floats, points: int) -> Floats:
    """The values at these places, counted from 0, of a grid of so many points."""
    squeezed = 2 * (places + 1) / (points + 1) - 1
    values: Floats = squeezed / (1 - np.abs(squeezed))
    return values


@kernel
def fill_grids(values: Floats, weights: Floats, places: Floats, masses: Floats) -> None:
    """Row by row, share each value's weight between the points on either side of it.

    The masses thus move smoothly with the values. `places` is scratch, as long as a row of values.
    """
    points = masses.shape[1]
    last = points - 1.000001
    for row in range(len(values)):
        source = values[row]
        mass = masses[row]
        for n in range(len(source)):
            place = 0.5 * (points + 1) * (1.0 + source[n] / (1.0 + abs(source[n]))) - 1.0
            place = place if place > 0.0 else 0.0  # which NaN is not
            places[n] = place if place < last else last
        mass[:] = 0.0
        for n in range(len(source)):
            below = np.uint32(places[n])
            upper_part = weights[n] * (places[n] - below)
            mass[below] += weights[n] - upper_part
            mass[below + np.uint32(1)] += upper_part

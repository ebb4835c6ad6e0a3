"""Draws past days for simulated paths.

Paths come in blocks as long as the window. On each day ahead, a block takes every past day once,
in their order from a random first one. So each path is an ordinary bootstrap draw, while the paths
together meet every past day equally often, which makes their tail less noisy.
"""

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels.compiler import inlined, kernel
from riskvol.kernels.lanes import WIDTH

# SplitMix64's constants.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_MOST_DAYS = 1024


@inlined
def groups_per_block(size: int) -> int:
    return (size + WIDTH - 1) // WIDTH


@inlined
def first_day(seed: int, block: int, day: int, size: int) -> int:
    """The past day, of `size`, that a block's first path takes on this day ahead."""
    bits = np.uint64((seed << 24) + block * _MOST_DAYS + day) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _MIXERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIXERS[1]
    fraction = (bits ^ (bits >> np.uint64(31))) >> np.uint64(32)  # of 2 ** 32
    return int(np.int64(fraction)) * size >> 32


@kernel
def draw_days(seed: int, past_z: Floats, past_ranges: Floats, z: Floats, ranges: Floats) -> None:
    """Fill `z` and `ranges`, of shape (groups, days, WIDTH), with the same past days' values."""
    size = len(past_z)
    for group in range(len(z)):
        block, place = divmod(group, groups_per_block(size))
        for day in range(z.shape[1]):
            past = (first_day(seed, block, day, size) + place * WIDTH) % size
            for lane in range(WIDTH):
                z[group, day, lane] = past_z[past]
                ranges[group, day, lane] = past_ranges[past]
                past = past + 1 if past + 1 < size else 0

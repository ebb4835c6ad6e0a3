"""Sorts standardized returns, several times faster than a general sort that knows nothing of them."""

import math

import numpy as np

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels.compiler import kernel
from riskvol.kernels.linking import inlined

_MOST_MOVES = 16  # for each value, on average; beyond that, an insertion sort is the wrong tool


def sorted_rows(values: Floats) -> Floats:
    """`np.sort(values, axis=1)`, for rows with a spread of about 1. Infinite values may pad them."""
    ordered = np.empty(values.shape)
    unsorted = np.zeros(len(values), np.int64)
    width = values.shape[1]
    scratch = np.empty(width, np.uint32), np.empty(4 * width + 2, np.uint32)
    _bucket_sort(values, *scratch, ordered, unsorted)
    if (rows := np.flatnonzero(unsorted)).size:
        ordered[rows] = np.sort(values[rows], axis=1)
    return ordered


@kernel
def _bucket_sort(
    values: Floats,
    buckets: np.ndarray,
    places: np.ndarray,
    ordered: Floats,
    unsorted: Ints,
) -> None:
    """Deal each row into buckets, which leaves little for an insertion sort. Mark rows that resist."""
    half = 0.5 * (len(places) - 2)
    for row in range(len(values)):
        source = values[row]
        target = ordered[row]
        for n in range(len(source)):
            buckets[n] = _bucket(source[n], half)
        places[:] = 0
        for n in range(len(source)):
            places[buckets[n]] += 1
        taken = np.uint32(0)
        for bucket in range(len(places)):
            places[bucket], taken = taken, taken + places[bucket]
        for n in range(len(source)):
            bucket = buckets[n]
            place = places[bucket]
            target[place] = source[n]
            places[bucket] = place + 1
        unsorted[row] = not _insertion_sort(target)


@inlined
def _bucket(value: float, half: float) -> int:
    bounded = value if value > -1e9 else -1e9  # which NaN is not
    bounded = bounded if bounded < 1e9 else 1e9
    return np.int32(half * (1.0 + bounded / (1.0 + abs(bounded))))  # type: ignore[return-value]


@inlined
def _insertion_sort(values: Floats) -> bool:
    """False if it gave up, because of a NaN or of values far out of place."""
    moves_left = _MOST_MOVES * len(values)
    one = np.uint64(1)
    for n in range(1, len(values)):
        place = np.uint64(n)
        value = values[place]
        if not values[place - one] <= value:
            while place and values[place - one] > value:
                values[place] = values[place - one]
                place = place - one
                moves_left = moves_left - 1
            values[place] = value
            if moves_left < 0 or math.isnan(value) or math.isnan(values[0]):
                return False
    return True

"""Many hit sequences at once, held as the positions of their hits.

Each statistic is written once for this form, and serves both the observed sequence and the
simulated ones behind its finite-sample p-value.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.errors import DataError

NO_DAYS = "no day has both a forecast and a return"
_SEED = 20_080_915
_HITS_PER_CHUNK = 200_000
_HITS_IN_ALL = 3_000_000
_FEWEST_DRAWS = 199


def as_hits(hits: ArrayLike) -> Bools:
    try:
        values = np.asarray(hits, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 1 or not np.isin(values, (0, 1)).all():
        raise DataError("Hits must be one sequence of true and false, without missing values.")
    return values.astype(bool)


@dataclass(frozen=True)
class Sequences:
    positions: Ints  # a row per sequence, ascending; entries from `days` up are padding
    days: int

    @classmethod
    def observed(cls, hits: ArrayLike) -> "Sequences":
        flags = as_hits(hits)
        return cls(np.append(np.flatnonzero(flags), len(flags))[None], len(flags))

    @cached_property
    def valid(self) -> Bools:
        return self.positions < self.days

    @cached_property
    def count(self) -> Ints:
        counts: Ints = self.valid.sum(axis=1)
        return counts

    @cached_property
    def gaps(self) -> Ints:
        """Days since the hit before; for the first, since the day before the sample."""
        return np.diff(self.positions, axis=1, prepend=-1)

    def earlier(self, values: Floats | Bools, distance: int) -> Floats:
        """For each hit, the value of the hit exactly `distance` days before it, or 0."""
        found = np.zeros(self.positions.shape)
        for back in range(1, distance + 1):
            matches = self.positions[:, back:] - self.positions[:, :-back] == distance
            found[:, back:] += matches * values[:, :-back]
        return found * self.valid


def generator() -> np.random.Generator:
    """The same on every call, so that the same data always gets the same p-value."""
    return np.random.default_rng(_SEED)


def draws_within_budget(most: int, size_of_one: float) -> int:
    return int(np.clip(_HITS_IN_ALL // max(size_of_one, 1), _FEWEST_DRAWS, most))


def simulate(
    statistic: Callable[[Sequences, np.random.Generator], Floats],
    days: int,
    rate: float,
    draws: int = 1999,
) -> Floats:
    """The statistic of independent hits at `rate`, in fewer draws where a sequence has many hits."""
    random = generator()
    expected = days * rate
    width = min(math.ceil(expected + 7 * math.sqrt(expected) + 8), days + 1)
    draws = draws_within_budget(draws, width)
    chunk = max(1, _HITS_PER_CHUNK // width)
    found = []
    for first in range(0, draws, chunk):
        positions = random.geometric(rate, (min(chunk, draws - first), width)).cumsum(axis=1) - 1
        found.append(statistic(Sequences(positions, days), random))
    return np.concatenate(found, axis=-1)

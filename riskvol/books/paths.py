"""Each series' return over several days, on paths where all of them meet the same past days."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from riskvol.common.arrays import Days, Floats, Ints
from riskvol.models.model import Blend
from riskvol.models.tails.draws import Draws
from riskvol.models.tails.horizons import Simulator, chunks
from riskvol.models.tails.residuals import PastShocks, Residuals
from riskvol.models.tails.var_es import PATH_CEILING
from riskvol.models.windows import Windows

PATHS = 8192
_SERIES_AT_ONCE = 32


def draws_of(days: Days, horizon: int) -> Draws:
    """Each of a window's `days` is equally likely, and keeps its draws as the window moves on.

    They cannot be ranked by the book's gain, as a single series' are, or a small trade would deal
    the paths anew and drown its own effect. Instead a date has a place on a ring, and each draw
    tries places of its own until it finds one taken.
    """
    numbers = days.astype(np.int64)
    size = 2 ** int(numbers[-1] - numbers[0]).bit_length()
    ring = np.full(size, -1)
    ring[numbers % size] = np.arange(len(days))
    drawn = np.empty(horizon * PATHS, np.int64)
    missed = np.arange(len(drawn))
    tries = 0
    while len(missed):
        drawn[missed] = ring[_scrambled(missed + (tries << 32)) % size]
        missed = missed[drawn[missed] < 0]
        tries += 1
    return Draws.equally_likely((drawn.reshape(horizon, PATHS) + 0.5) / len(days))


def _scrambled(numbers: Ints) -> Ints:
    """A random number that depends on the given one alone, by SplitMix64's two rounds."""
    mixed = numbers.astype(np.uint64)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return (mixed >> np.uint64(32)).astype(np.int64)


def simulator_of(
    blend: Blend, windows: Windows, horizons: list[int], on_book_days: Callable[[Floats], Floats]
) -> Simulator:
    """Its shocks have a column for each day of the book's window."""
    residuals = Residuals.of(blend, windows, "filtered", guard=False)
    own = residuals.past_shocks(blend, windows, rank_by=np.zeros(residuals.by_day.shape))
    z = on_book_days(own.z)
    ranges = 1 + on_book_days(own.ranges - 1)  # a day without trading leaves σ about as it is
    largest_move = np.nanmax(np.abs(windows.recent()), axis=1)
    ceiling = PATH_CEILING * np.maximum(largest_move, blend.sigma[:, -1])
    as_long = replace(windows, start=windows.fitted - z.shape[1])
    return Simulator(blend, as_long, PastShocks(z, ranges, own.last_ranges), horizons, ceiling)


def path_sums(simulator: Simulator, rows: Ints, draws: Draws) -> Floats:
    """By row, horizon and path."""
    drawing = replace(simulator, own_draws=draws)
    found = np.empty((len(rows), len(simulator.horizons), PATHS))
    for some in chunks(simulator.as_one_egarch[rows], _SERIES_AT_ONCE):
        sums = drawing.sums(rows[some], hold=True)
        found[some] = (sums.sigma[..., None] * sums.deviations).transpose(1, 0, 2)
    return found

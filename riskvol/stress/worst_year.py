"""The continuous year with the highest historical VaR, and Basel's liquidity-adjusted ES in it."""

import itertools
from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskvol.common.arrays import Floats
from riskvol.errors import UsageError, unknown
from riskvol.models.tails.quantiles import sample_quantiles
from riskvol.stress.exposure import Exposure

# MAR33.3 and 33.4
ES_LEVEL = 0.975
BASE_HORIZON = 10
LIQUIDITY_HORIZONS = (10, 20, 40, 60, 120)
_YEARS_AT_ONCE = 4096


def overlapping_sums(returns: Floats, horizon: int) -> Floats:
    """Row i is the sum of rows i to i + horizon − 1."""
    sums: Floats = sliding_window_view(returns, horizon, axis=0).sum(axis=-1)
    return sums


def historical(samples: Floats, level: float) -> tuple[Floats, Floats]:
    """Each row's VaR, the loss at rank (1 − level)(N + 1), and its ES, the mean up to that rank."""
    ordered = np.sort(samples, axis=1)
    count = np.full(len(samples), samples.shape[1])
    quantile, rank = sample_quantiles(ordered, count, np.array([1 - level]))
    if rank[0, 0] < 1:
        raise UsageError(
            f"A year has {samples.shape[1]} returns of that horizon, too few for the level {level:g}. "
            "Use a lower level or a shorter horizon."
        )
    return -quantile[:, 0], -ordered[:, : rank[0, 0]].mean(axis=1)


def worst_start(outcomes: Floats, count: int, level: float) -> int:
    """The position of the worst year, which holds `count` of the `outcomes`.

    Many years share one crash and so one VaR. Of those, the most volatile is taken.
    """
    years = sliding_window_view(outcomes, count)
    parts = [
        years[first : first + _YEARS_AT_ONCE] for first in range(0, len(years), _YEARS_AT_ONCE)
    ]
    var = np.concatenate([historical(each, level)[0] for each in parts])
    tied = np.flatnonzero(var == var.max())
    return int(tied[years[tied].std(axis=1).argmax()])


def liquidity_adjusted_es(exposure: Exposure, year: slice, horizons: Mapping[str, int]) -> float:
    """As a share of the amount. Each longer horizon shocks only the assets that take that long to sell."""
    moves = overlapping_sums(exposure.returns.to_numpy()[year], BASE_HORIZON)
    total = 0.0
    for shorter, longer in itertools.pairwise((0, *LIQUIDITY_HORIZONS)):
        shocked = [name for name, days in horizons.items() if days >= longer]
        if shocked:
            _, [es] = historical(exposure.simple_return(moves, shocked)[None], ES_LEVEL)
            total += max(es, 0.0) ** 2 * (longer - shorter) / BASE_HORIZON
    return float(np.sqrt(total))


def liquidity_horizons(given: int | Mapping[str, int] | None, names: list[str]) -> dict[str, int]:
    """By asset. One that is not named has the shortest."""
    found = dict.fromkeys(names, BASE_HORIZON)
    chosen = given if isinstance(given, Mapping) else dict.fromkeys(names, given or BASE_HORIZON)
    for name, days in chosen.items():
        if name not in found:
            raise unknown("asset for a liquidity horizon", name, names)
        if days not in LIQUIDITY_HORIZONS:
            raise UsageError(f"A liquidity horizon is 10, 20, 40, 60 or 120 days; got {days!r}.")
        found[name] = days
    return found

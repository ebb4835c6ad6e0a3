"""The continuous year with the highest historical VaR, and each year's liquidity-adjusted ES."""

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
    var, _ = _by_year(outcomes, count, level)
    tied = np.flatnonzero(var == var.max())
    return int(tied[sliding_window_view(outcomes, count)[tied].std(axis=1).argmax()])


def _by_year(outcomes: Floats, count: int, level: float) -> tuple[Floats, Floats]:
    """The VaR and ES of each run of `count` outcomes."""
    years = sliding_window_view(outcomes, count)
    parts = [
        historical(years[first : first + _YEARS_AT_ONCE], level)
        for first in range(0, len(years), _YEARS_AT_ONCE)
    ]
    var, es = map(np.concatenate, zip(*parts, strict=True))
    return var, es


def liquidity_adjusted_es(exposure: Exposure, year: int, horizons: Mapping[str, int]) -> Floats:
    """Of each run of `year` days, as a share of the amount.

    It is √(ES₁² + Σ ESⱼ² (LHⱼ − LHⱼ₋₁)/10) over the liquidity horizons LH. Each ESⱼ shocks only the
    assets that take at least LHⱼ to sell.
    """
    total = np.zeros(len(exposure.returns) - year + 1)
    for shorter, longer in itertools.pairwise([0, *sorted(set(horizons.values()))]):
        shocked = [name for name, days in horizons.items() if days >= longer]
        _, es = _by_year(exposure.gains(BASE_HORIZON, shocked), year - BASE_HORIZON + 1, ES_LEVEL)
        total += np.maximum(es, 0.0) ** 2 * (longer - shorter) / BASE_HORIZON
    return np.sqrt(total)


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

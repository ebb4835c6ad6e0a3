"""Tests of how often VaR is breached, and of whether breaches cluster.

`hits` is a sequence of booleans in time order, true where the return fell below −VaR.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskvol.arrays import Bools
from riskvol.errors import DataError
from riskvol.evaluation.levels import check_level
from riskvol.evaluation.outcome import Outcome

BASEL_DAYS = 250
# By number of hits in 250 days at 99%, from 4 or fewer to 10 or more.
_BASEL_MULTIPLIERS = (3.00, 3.40, 3.50, 3.65, 3.75, 3.85, 4.00)
_FRTB_MULTIPLIERS = (1.50, 1.70, 1.76, 1.83, 1.88, 1.92, 2.00)
NO_DAYS = "no day has both a forecast and a return"


def as_hits(hits: ArrayLike) -> Bools:
    try:
        values = np.asarray(hits, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 1 or not np.isin(values, (0, 1)).all():
        raise DataError("Hits must be one sequence of true and false, without missing values.")
    return values == 1


def kupiec(hits: ArrayLike, level: float) -> Outcome:
    """Likelihood ratio of the hit rate against 1 − level, χ²(1)."""
    hit, rate = as_hits(hits), 1 - check_level(level)
    if not len(hit):
        return Outcome.undefined(NO_DAYS)
    count, expected = hit.sum(), rate * len(hit)
    note = f"{count} hits in {len(hit)} days; {expected:.1f} expected; ratio {count / expected:.2f}"
    return chi_square(rate_ratio(count, len(hit), rate), 1, note)


def independence(hits: ArrayLike) -> Outcome:
    """Christoffersen's likelihood ratio of a Markov chain against a constant rate, χ²(1)."""
    hit = as_hits(hits)
    if not hit[:-1].any():
        return Outcome.undefined("no day follows a hit")
    if hit[:-1].all():
        return Outcome.undefined("every day follows a hit")
    return chi_square(markov_ratio(*transitions(hit)), 1)


def joint(hits: ArrayLike, level: float) -> Outcome:
    """The sum of `kupiec` and `independence`, χ²(2)."""
    rate, clustering = kupiec(hits, level), independence(hits)
    if np.isnan(rate.statistic):
        return rate
    if np.isnan(clustering.statistic):
        return chi_square(rate.statistic, 2, "independence is undefined and counts as 0")
    return chi_square(rate.statistic + clustering.statistic, 2)


def traffic_light(hits: ArrayLike, level: float) -> Outcome:
    """The statistic is P(at most this many hits), `pvalue` P(at least), and `note` the zone."""
    hit, rate = as_hits(hits), 1 - check_level(level)
    if not len(hit):
        return Outcome.undefined(NO_DAYS)
    count, days = int(hit.sum()), len(hit)
    note = zone(count, days, level)
    if (days, level) == (BASEL_DAYS, 0.99):
        step = min(max(count - 4, 0), 6)
        note += f"; multiplier {_BASEL_MULTIPLIERS[step]:.2f} (FRTB {_FRTB_MULTIPLIERS[step]:.2f})"
    at_least = special.bdtrc(count - 1, days, rate) if count else 1.0
    return Outcome(float(special.bdtr(count, days, rate)), float(at_least), note)


def zone(count: int, days: int, level: float) -> str:
    probability = special.bdtr(count, days, 1 - level)
    # In a few days even no hit has a probability above 0.95, and that is no warning.
    if probability < 0.95 or count == 0:
        return "green"
    return "amber" if probability < 0.9999 else "red"


def chi_square(statistic: Any, degrees: int, note: str = "") -> Outcome:
    statistic = max(float(statistic), 0.0)
    return Outcome(statistic, float(special.chdtrc(degrees, statistic)), note)


def transitions(hit: Bools) -> tuple[int, int, int, int]:
    """Days after a quiet day and the hits among them; then the same after a hit."""
    before, after = hit[:-1], hit[1:]
    return (
        int((~before).sum()),
        int(after[~before].sum()),
        int(before.sum()),
        int(after[before].sum()),
    )


def rate_ratio(count: Any, days: Any, rate: float) -> Any:
    null = special.xlogy(count, rate) + special.xlogy(days - count, 1 - rate)
    return 2 * (_best_loglik(count, days) - null)


def markov_ratio(quiet_days: Any, quiet_hits: Any, hit_days: Any, repeat_hits: Any) -> Any:
    split = _best_loglik(quiet_hits, quiet_days) + _best_loglik(repeat_hits, hit_days)
    return 2 * (split - _best_loglik(quiet_hits + repeat_hits, quiet_days + hit_days))


def _best_loglik(count: Any, days: Any) -> Any:
    rate = count / np.maximum(days, 1)
    return special.xlogy(count, rate) + special.xlogy(days - count, 1 - rate)

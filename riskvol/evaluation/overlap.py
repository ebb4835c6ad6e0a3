"""Tests of forecasts that cover several days and are issued daily, so that they overlap.

Every forecast counts, so the result does not depend on which day comes first. One bad day then
breaches several forecasts in a row. The p-values allow for that: they come from the same statistics
on stretches of one long simulated series, whose VaR and ES are right by construction.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.evaluation.coverage import Counts, markov_ratio, rate_ratio
from riskvol.evaluation.outcome import Outcome, Outcomes, share_at_least
from riskvol.evaluation.sequences import NO_DAYS, generator
from riskvol.evaluation.zones import TrafficLight, Zone

_SIMULATED_DAYS = 4_000_000
_DEGREES_OF_FREEDOM = 6  # of the simulated daily returns; usual for a stock index
_STRETCHES = 20_000
# The statistics have all but reached their limiting distributions by this many days.
_LONGEST_STRETCH = 40_000


@dataclass(frozen=True)
class _Statistics:
    """Of one sample or of many. The likelihood ratios are per offset."""

    rate: Floats
    signed_rate: Floats  # negative where there are too few hits
    independence: Floats

    @classmethod
    def of(
        cls, hits: Ints, repeats: Ints, start: Counts, days: int, horizon: int, rate: float
    ) -> "_Statistics":
        """`hits` are positions, and `repeats` those of them that follow a hit by `horizon` days."""
        stop = start + days
        count = _between(hits, start, stop)
        ratio = np.maximum(rate_ratio(count, days, rate), 0) / horizon
        lag = min(horizon, days)
        independence = markov_ratio(
            pairs=days - lag,
            later_hits=_between(hits, start + lag, stop),
            earlier_hits=_between(hits, start, stop - lag),
            repeats=_between(repeats, start + lag, stop),
        )
        signed = np.sign(count - rate * days) * ratio
        return cls(ratio, signed, np.maximum(independence, 0) / horizon)


@dataclass(frozen=True)
class _CorrectForecasts:
    hits: Ints
    repeats: Ints
    total_excess: Floats  # of the losses beyond VaR, up to each hit; a hit's mean excess is 1


def coverage_tests(hits: Bools, level: float, horizon: int) -> Outcomes:
    """Kupiec's and Christoffersen's tests, pooled over all offsets, and the traffic light."""
    names = ("kupiec", "independence", "joint", "traffic_light")
    if not len(hits):
        return dict.fromkeys(names, Outcome.undefined(NO_DAYS))
    days = len(hits)
    seen = _observed(hits, level, horizon)
    null = _simulated(days, horizon, 1 - level)
    note = f"{hits.sum()} hits in {days} overlapping forecasts; {(1 - level) * days:.1f} expected"
    if hits[:-horizon].any() and not hits[:-horizon].all():
        independence = _outcome(seen.independence, null.independence)
    else:
        independence = Outcome.undefined("no period follows a hit, or every one does")
    at_most = share_at_least(-null.signed_rate, -float(seen.signed_rate))
    at_least = share_at_least(null.signed_rate, float(seen.signed_rate))
    outcomes = (
        _outcome(seen.rate, null.rate, note),
        independence,
        _outcome(seen.rate + seen.independence, null.rate + null.independence),
        Outcome.exact(at_most, at_least, str(traffic_light(hits, level, horizon))),
    )
    return dict(zip(names, outcomes, strict=True))


def traffic_light(hits: Bools, level: float, horizon: int) -> TrafficLight:
    count = int(hits.sum())
    if not len(hits):
        return TrafficLight(Zone.NONE, 0, 0)
    seen = _observed(hits, level, horizon)
    null = _simulated(len(hits), horizon, 1 - level)
    at_most = share_at_least(-null.signed_rate, -float(seen.signed_rate))
    return TrafficLight(Zone.of_probability(at_most, count), count, len(hits))


def excess_pvalue(relative_excess: float, days: int, level: float, horizon: int) -> float:
    """The chance that the losses beyond VaR sum to this multiple of what is expected, or more."""
    rate = 1 - level
    correct = _correct_forecasts(horizon, rate)
    length = min(days, _LONGEST_STRETCH)
    start = _starts(length, horizon)
    first, last = np.searchsorted(correct.hits, [start, start + length])
    simulated = (correct.total_excess[last] - correct.total_excess[first]) / (rate * length)
    return share_at_least((simulated - 1) * np.sqrt(length), (relative_excess - 1) * np.sqrt(days))


def _outcome(seen: Floats, simulated: Floats, note: str = "") -> Outcome:
    return Outcome.exact(seen, share_at_least(simulated, float(seen)), note)


def _observed(hits: Bools, level: float, horizon: int) -> _Statistics:
    positions = np.flatnonzero(hits)
    repeats = positions[np.isin(positions - horizon, positions)]
    return _Statistics.of(positions, repeats, 0, len(hits), horizon, 1 - level)


@lru_cache(maxsize=16)
def _simulated(days: int, horizon: int, rate: float) -> _Statistics:
    correct = _correct_forecasts(horizon, rate)
    length = min(days, _LONGEST_STRETCH)
    start = _starts(length, horizon)
    return _Statistics.of(correct.hits, correct.repeats, start, length, horizon, rate)


def _starts(length: int, horizon: int) -> Ints:
    return np.linspace(0, _SIMULATED_DAYS - horizon - length, _STRETCHES).astype(np.int64)


def _between(positions: Ints, start: Counts, stop: Counts) -> Ints:
    return np.asarray(np.searchsorted(positions, stop) - np.searchsorted(positions, start))


@lru_cache(maxsize=8)
def _correct_forecasts(horizon: int, rate: float) -> _CorrectForecasts:
    log_prices = _log_prices()
    returns = log_prices[horizon:] - log_prices[:-horizon]
    rank = max(1, round(rate * len(returns)))
    quantile = np.partition(returns, rank)[rank]
    is_hit = returns < quantile
    hits = np.flatnonzero(is_hit)
    repeats = np.flatnonzero(is_hit[horizon:] & is_hit[:-horizon]) + horizon
    excess = quantile - returns[hits]
    return _CorrectForecasts(hits, repeats, np.append(0, np.cumsum(excess / excess.mean())))


@cache
def _log_prices() -> Floats:
    return generator().standard_t(_DEGREES_OF_FREEDOM, _SIMULATED_DAYS).cumsum()

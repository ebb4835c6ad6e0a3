"""Tests of how often VaR is breached, and of whether breaches cluster.

`hits` is a sequence of booleans in time order, true where the return fell below −VaR.
"""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskvol.common.arrays import Floats, Ints
from riskvol.evaluation.outcome import Outcome
from riskvol.evaluation.sequences import NO_DAYS, Sequences, as_hits, simulate
from riskvol.evaluation.zones import TrafficLight
from riskvol.options.inputs import Level
from riskvol.options.levels import check_level

Counts = int | Ints


def kupiec(hits: ArrayLike, level: Level) -> Outcome:
    """Test whether the VaR is breached as often as its level says.

    Parameters
    ----------
    hits : array of bool
        In time order, true where the return fell below −VaR.
    level : float
        The VaR's confidence level, such as 0.99.

    Returns
    -------
    Outcome
        The likelihood ratio of the hit rate against 1 − level, χ²(1). `finite_pvalue` is exact.

    References
    ----------
    Kupiec (1995), "Techniques for verifying the accuracy of risk measurement models", Journal of
    Derivatives 3.

    Examples
    --------
    >>> hits = returns < -0.025
    >>> riskvol.evaluation.kupiec(hits, 0.99).note
    '13 hits in 1257 days; 12.6 expected; ratio 1.03'
    """
    hit = as_hits(hits)
    level = check_level(level)
    rate = 1 - level
    if not len(hit):
        return Outcome.undefined(NO_DAYS)
    count = hit.sum()
    days = len(hit)
    note = f"{count} hits in {days} days; {rate * days:.1f} expected; ratio {count / (rate * days):.2f}"
    ratios = rate_ratio(np.arange(days + 1), days, rate)
    exact = _binomial_masses(days, rate)[ratios >= ratios[count] - 1e-9].sum()
    return Outcome.chi_square(ratios[count], 1, note, min(exact, 1.0))


def binomial(hits: ArrayLike, level: Level) -> Outcome:
    """Test the number of hits exactly, on both sides.

    Parameters
    ----------
    hits : array of bool
        In time order, true where the return fell below −VaR.
    level : float
        The VaR's confidence level, such as 0.99.

    Returns
    -------
    Outcome
        The number of hits, and the chance of a number that is no likelier.

    Examples
    --------
    >>> hits = returns < -0.025
    >>> round(riskvol.evaluation.binomial(hits, 0.99).pvalue, 2)
    0.89
    """
    hit = as_hits(hits)
    level = check_level(level)
    rate = 1 - level
    if not len(hit):
        return Outcome.undefined(NO_DAYS)
    masses = _binomial_masses(len(hit), rate)
    count = hit.sum()
    no_likelier = masses <= masses[count] * (1 + 1e-7)
    return Outcome.exact(count, min(masses[no_likelier].sum(), 1.0))


def independence(hits: ArrayLike) -> Outcome:
    """Test whether a hit changes the chance of a hit on the next day.

    Parameters
    ----------
    hits : array of bool
        In time order, true where the return fell below −VaR.

    Returns
    -------
    Outcome
        The likelihood ratio of a Markov chain against a constant rate, χ²(1). `finite_pvalue` is
        simulated.

    References
    ----------
    Christoffersen (1998), "Evaluating interval forecasts", International Economic Review 39.

    Examples
    --------
    >>> hits = returns < -0.025
    >>> round(riskvol.evaluation.independence(hits).statistic, 2)
    2.4
    """
    hit = as_hits(hits)
    seen = Sequences.observed(hits)
    if not hit[:-1].any():
        return Outcome.undefined("no day follows a hit")
    if hit[:-1].all():
        return Outcome.undefined("every day follows a hit")
    simulated = simulate(lambda each, _: _markov_ratio(each), len(hit), hit.mean())
    return Outcome.chi_square(_markov_ratio(seen)[0], 1).against(simulated)


def joint(hits: ArrayLike, level: Level) -> Outcome:
    """Test the rate of hits and their independence together: conditional coverage.

    Parameters
    ----------
    hits : array of bool
        In time order, true where the return fell below −VaR.
    level : float
        The VaR's confidence level, such as 0.99.

    Returns
    -------
    Outcome
        The sum of the statistics of `kupiec` and `independence`, χ²(2). `finite_pvalue` is
        simulated.

    References
    ----------
    Christoffersen (1998), "Evaluating interval forecasts", International Economic Review 39.

    Examples
    --------
    >>> hits = returns < -0.025
    >>> round(riskvol.evaluation.joint(hits, 0.99).statistic, 2)
    2.42
    """
    hit = as_hits(hits)
    level = check_level(level)
    rate = 1 - level
    if not len(hit):
        return Outcome.undefined(NO_DAYS)
    has_both_states = hit[:-1].any() and not hit[:-1].all()
    note = "" if has_both_states else "independence is undefined and counts as 0"
    statistic = _joint_ratio(Sequences.observed(hit), rate)[0]
    return Outcome.chi_square(statistic, 2, note).against(_simulated_joint(len(hit), rate))


def traffic_light(hits: ArrayLike, level: Level) -> Outcome:
    """Place the number of hits in Basel's green, amber or red zone.

    Parameters
    ----------
    hits : array of bool
        In time order, true where the return fell below −VaR.
    level : float
        The VaR's confidence level, such as 0.99.

    Returns
    -------
    Outcome
        `statistic` is the chance of at most this many hits, and `pvalue` that of at least as many.
        `note` has the zone, and for 250 days at 99% the capital multipliers.

    References
    ----------
    Basel Committee on Banking Supervision (2019), "Minimum capital requirements for market risk",
    MAR32.

    Examples
    --------
    >>> hits = returns.tail(250) < -0.03
    >>> riskvol.evaluation.traffic_light(hits, 0.99).note
    'amber; multiplier 3.40 (FRTB 1.70)'
    """
    hit = as_hits(hits)
    level = check_level(level)
    rate = 1 - level
    if not len(hit):
        return Outcome.undefined(NO_DAYS)
    count = int(hit.sum())
    days = len(hit)
    note = str(TrafficLight.of(count, days, level))
    at_least = scipy.special.bdtrc(count - 1, days, rate) if count else 1.0
    return Outcome.exact(scipy.special.bdtr(count, days, rate), at_least, note)


def rate_ratio(count: Counts, days: Counts, rate: float) -> Floats:
    null = scipy.special.xlogy(count, rate) + scipy.special.xlogy(days - count, 1 - rate)
    ratio: Floats = 2 * (_best_loglik(count, days) - null)
    return ratio


def _binomial_masses(days: int, rate: float) -> Floats:
    count = np.arange(days + 1)
    ways = -scipy.special.betaln(count + 1, days - count + 1) - np.log(days + 1)
    masses: Floats = np.exp(ways + count * np.log(rate) + (days - count) * np.log1p(-rate))
    return masses


def _markov_ratio(hits: Sequences) -> Floats:
    repeats = ((hits.gaps == 1) & hits.valid)[:, 1:].sum(axis=1)
    after_hit = (hits.positions < hits.days - 1).sum(axis=1)
    later_hits = hits.count - (hits.positions[:, 0] == 0)
    return markov_ratio(hits.days - 1, later_hits, after_hit, repeats)


def markov_ratio(pairs: int, later_hits: Counts, earlier_hits: Counts, repeats: Counts) -> Floats:
    """From the numbers of pairs of days: all, with a hit on the later, on the earlier, and on both."""
    after_no_hit = _best_loglik(later_hits - repeats, pairs - earlier_hits)
    after_a_hit = _best_loglik(repeats, earlier_hits)
    return 2 * (after_no_hit + after_a_hit - _best_loglik(later_hits, pairs))


def _joint_ratio(hits: Sequences, rate: float) -> Floats:
    return rate_ratio(hits.count, hits.days, rate) + _markov_ratio(hits)


@lru_cache(maxsize=64)
def _simulated_joint(days: int, rate: float) -> Floats:
    return simulate(lambda each, _: _joint_ratio(each, rate), days, rate, draws=9999)


def _best_loglik(count: Counts, days: Counts) -> Floats:
    rate = count / np.maximum(days, 1)
    loglik: Floats = scipy.special.xlogy(count, rate) + scipy.special.xlogy(days - count, 1 - rate)
    return loglik

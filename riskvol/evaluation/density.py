"""Tests on u, each forecast's CDF at its return, which is independent and uniform if all is well."""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskvol.common.arrays import Floats
from riskvol.errors import DataError
from riskvol.evaluation.outcome import Outcome, share_at_least
from riskvol.evaluation.sequences import NO_DAYS, Sequences, generator, simulate
from riskvol.options.inputs import Level
from riskvol.options.levels import check_level

_LAGS = 5
_FEWEST_DAYS = 10
_NO_VARIANCE = 1e-20
# Berkowitz's ratio has all but reached its limiting distribution by this many days.
_LONGEST_SIMULATED = 1000


def _as_probabilities(u: ArrayLike) -> Floats:
    values = np.asarray(u, float)
    if values.ndim != 1 or not ((values >= 0) & (values <= 1)).all():
        raise DataError("u must be one sequence of probabilities, without missing values.")
    return values


def berkowitz(u: ArrayLike) -> Outcome:
    """Test the whole forecast distribution: whether Φ⁻¹(u) is independent and standard normal.

    Parameters
    ----------
    u : array
        Each day's forecast CDF at its return, in time order.

    Returns
    -------
    Outcome
        The likelihood ratio against an AR(1), given the first day, χ²(3). `finite_pvalue` is
        simulated.

    References
    ----------
    Berkowitz (2001), "Testing density forecasts, with applications to risk management", Journal of
    Business & Economic Statistics 19.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> u = norm.cdf(returns / returns.std())
    >>> round(riskvol.evaluation.berkowitz(u).statistic, 2)
    1.21
    """
    scores = scipy.special.ndtri(np.clip(_as_probabilities(u), 1e-15, 1 - 1e-15))
    if len(scores) < _FEWEST_DAYS:
        return Outcome.undefined(f"needs at least {_FEWEST_DAYS} days")
    statistic = _ar1_ratio(scores)
    if np.isnan(statistic):
        return Outcome.undefined("u does not vary")
    return Outcome.chi_square(statistic, 3).against(
        _simulated_ar1(min(len(scores), _LONGEST_SIMULATED))
    )


def _ar1_ratio(scores: Floats) -> Floats:
    x = scores[..., :-1] - scores[..., :-1].mean(axis=-1, keepdims=True)
    y = scores[..., 1:] - scores[..., 1:].mean(axis=-1, keepdims=True)
    spread = (x * x).mean(axis=-1)
    explained = (x * y).mean(axis=-1) ** 2 / np.where(spread > _NO_VARIANCE, spread, np.inf)
    variance = (y * y).mean(axis=-1) - explained
    log_variance = np.log(np.where(variance > _NO_VARIANCE, variance, np.nan))
    ratio: Floats = (scores[..., 1:] ** 2).sum(axis=-1) - y.shape[-1] * (1 + log_variance)
    return ratio


@lru_cache(maxsize=16)
def _simulated_ar1(days: int) -> Floats:
    return _ar1_ratio(generator().standard_normal((1999, days)))


def du_escanciano(u: ArrayLike, level: Level) -> tuple[Outcome, Outcome]:
    """Test expected shortfall by how deep into the tail the breaches go.

    Parameters
    ----------
    u : array
        Each day's forecast CDF at its return, in time order.
    level : float
        The VaR's confidence level, such as 0.99.

    Returns
    -------
    unconditional, conditional : Outcome
        The mean depth against N(0, 1), where a positive statistic means understated risk, and five
        autocorrelations of the depth against χ²(5). Each `finite_pvalue` is simulated.

    References
    ----------
    Du and Escanciano (2017), "Backtesting expected shortfall: accounting for tail risk", Management
    Science 63.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> u = norm.cdf(returns / returns.std())
    >>> overall, conditional = riskvol.evaluation.du_escanciano(u, 0.975)
    >>> overall.rejects, conditional.rejects
    (True, True)
    """
    values = _as_probabilities(u)
    level = check_level(level)
    rate = 1 - level
    if not len(values):
        return (Outcome.undefined(NO_DAYS),) * 2
    seen = Sequences.observed(values <= rate)
    depths = np.append(1 - values[values <= rate] / rate, 0)  # the last is for the padding
    [mean], [dependence] = _depth_statistics(seen, depths[None], rate)
    means, dependences = _simulated_depths(len(values), rate)
    finite = share_at_least(np.abs(means), abs(mean))
    overall = Outcome(float(mean), float(2 * scipy.special.ndtr(-abs(mean))), "", finite)
    if np.isnan(dependence):
        return overall, Outcome.undefined(f"needs a hit and more than {2 * _LAGS} days")
    return overall, Outcome.chi_square(dependence, _LAGS).against(dependences)


def _depth_statistics(hits: Sequences, depth: Floats, rate: float) -> Floats:
    depth = depth * hits.valid
    days = hits.days
    centre = rate / 2
    total = depth.sum(axis=1)
    mean = np.sqrt(days) * (total / days - centre) / np.sqrt(rate * (1 / 3 - rate / 4))
    if days <= 2 * _LAGS:
        return np.array([mean, np.full(len(mean), np.nan)])
    variance = ((depth**2).sum(axis=1) - 2 * centre * total) / days + centre**2
    dependence = np.zeros(len(mean))
    for lag in range(1, _LAGS + 1):
        as_later = depth * (hits.positions >= lag)
        as_earlier = depth * (hits.positions < days - lag)
        in_pairs = (as_later + as_earlier).sum(axis=1)
        products = (depth * hits.earlier(depth, lag)).sum(axis=1)
        covariance = (products - centre * in_pairs) / (days - lag) + centre**2
        dependence += days * (covariance / np.where(variance > 0, variance, np.nan)) ** 2
    return np.array([mean, np.where(hits.count > 0, dependence, np.nan)])


@lru_cache(maxsize=16)
def _simulated_depths(days: int, rate: float) -> Floats:
    return simulate(
        lambda each, random: _depth_statistics(each, random.random(each.positions.shape), rate),
        days,
        rate,
    )

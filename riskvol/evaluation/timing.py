"""Tests of when breaches come: whether they can be predicted, and how far apart they lie."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from riskvol.common.arrays import Floats, Ints
from riskvol.errors import DataError
from riskvol.evaluation.coverage import rate_ratio
from riskvol.evaluation.outcome import Outcome, share_at_least
from riskvol.evaluation.sequences import Sequences, simulate
from riskvol.options.inputs import Level
from riskvol.options.levels import check_level

_DQ_LAGS = 4
_SHAPE_BOUNDS = (0.01, 10.0)
_SHAPE_TOLERANCE = 1e-5
_NEWTON_STEPS = 30


def dq(hits: ArrayLike, var: ArrayLike, level: Level) -> Outcome:
    """Test whether the last four hits and the VaR predict a hit: the dynamic quantile test.

    Parameters
    ----------
    hits : array of bool
        In time order, true where the return fell below −VaR.
    var : array
        The VaR of the same days.
    level : float
        The VaR's confidence level, such as 0.99.

    Returns
    -------
    Outcome
        χ², with a degree of freedom for each independent regressor. `finite_pvalue` is simulated.

    References
    ----------
    Engle and Manganelli (2004), "CAViaR: conditional autoregressive value at risk by regression
    quantiles", Journal of Business & Economic Statistics 22.

    Examples
    --------
    >>> var = np.full(len(returns), 0.025)
    >>> riskvol.evaluation.dq(returns < -var, var, 0.99).rejects
    False
    """
    seen = Sequences.observed(hits)
    level = check_level(level)
    rate = 1 - level
    limit = np.asarray(var, float)
    if limit.shape != (seen.days,) or not np.isfinite(limit).all():
        raise DataError("Give one finite VaR for each hit.")
    if seen.days < 3 * _DQ_LAGS:
        return Outcome.undefined(f"needs at least {3 * _DQ_LAGS} days")
    used = limit[_DQ_LAGS:]
    varies = np.ptp(used) > 1e-12 * np.abs(used).max()
    scaled = (limit - used.mean()) / used.std() if varies else np.zeros(seen.days)
    statistic, rank = _dq(seen, scaled, rate)
    simulated = simulate(lambda each, _: _dq(each, scaled, rate)[0], seen.days, rate, 999)
    return Outcome.chi_square(statistic[0], rank[0], f"{rank[0]} regressors").against(simulated)


def _dq(hits: Sequences, var: Floats, rate: float) -> tuple[Floats, Ints]:
    """From cross-products of [hit, its lags, 1, VaR], which follow from the hits' positions."""
    rows = hits.days - _DQ_LAGS
    lags = range(_DQ_LAGS + 1)
    one = _DQ_LAGS + 1  # the column of the constant
    limit = _DQ_LAGS + 2  # that of the VaR
    cross = np.zeros((len(hits.positions), limit + 1, limit + 1))
    cross[:, one, one] = rows
    cross[:, limit, limit] = var[_DQ_LAGS:] @ var[_DQ_LAGS:]
    inside = [
        hits.valid & (hits.positions + lag >= _DQ_LAGS) & (hits.positions + lag < hits.days)
        for lag in lags
    ]
    follows = {distance: hits.earlier(hits.valid, distance) for distance in lags[1:]}
    for lag in lags:
        cross[:, lag, lag] = cross[:, lag, one] = inside[lag].sum(axis=1)
        later_var = var.take(hits.positions + lag, mode="clip")
        cross[:, lag, limit] = (later_var * inside[lag]).sum(axis=1)
    for near, far in itertools.combinations(lags, 2):
        cross[:, near, far] = (follows[far - near] * inside[near]).sum(axis=1)
    cross += np.triu(cross, 1).transpose(0, 2, 1)
    moments = cross[:, 0, 1:] - rate * cross[:, one, 1:]
    values, vectors = np.linalg.eigh(cross[:, 1:, 1:])
    kept = values > 1e-10 * rows
    explained = np.einsum("bi,bij->bj", moments, vectors) ** 2 / np.where(kept, values, np.inf)
    return explained.sum(axis=1) / (rate * (1 - rate)), kept.sum(axis=1)


def duration(hits: ArrayLike) -> Outcome:
    """Test whether the waits between hits have no memory.

    Parameters
    ----------
    hits : array of bool
        In time order, true where the return fell below −VaR.

    Returns
    -------
    Outcome
        The likelihood ratio of Weibull against exponential waits, χ²(1). `note` has the Weibull
        shape, which is below 1 where hits cluster. `finite_pvalue` is simulated.

    References
    ----------
    Christoffersen and Pelletier (2004), "Backtesting value-at-risk: a duration-based approach",
    Journal of Financial Econometrics 2.

    Examples
    --------
    >>> hits = returns < -0.025
    >>> riskvol.evaluation.duration(hits).note
    'Weibull shape 0.59'
    """
    seen = Sequences.observed(hits)
    if seen.count[0] < 2:
        return Outcome.undefined("needs at least two hits")
    if seen.count[0] == seen.days:
        return Outcome.undefined("every day is a hit")
    statistic, shape = _weibull_ratio(seen)
    simulated = simulate(
        lambda each, _: _weibull_ratio(each)[0], seen.days, seen.count[0] / seen.days, 999
    )
    return Outcome.chi_square(statistic[0], 1, f"Weibull shape {shape[0]:.2f}").against(simulated)


def _weibull_ratio(hits: Sequences) -> tuple[Floats, Floats]:
    """The spells before the first hit and after the last are censored; the scale is profiled out."""
    last = np.where(hits.valid, hits.positions, -1).max(axis=1)
    spells = np.column_stack([hits.gaps * hits.valid, hits.days - 1 - last])
    spells[:, 0] *= hits.positions[:, 0] > 0
    spells[hits.count < 2, :2] = 1
    present = spells > 0
    logs = np.log(np.maximum(spells, 1))
    complete = np.maximum(hits.count - 1, 1)
    sum_logs = logs[:, 1:-1].sum(axis=1)

    def loglik(shape: Floats) -> Floats:
        total = (np.exp(shape[:, None] * logs) * present).sum(axis=1)
        profile: Floats = complete * np.log(shape / total) + (shape - 1) * sum_logs
        return profile

    shape = np.ones(len(spells))
    for _ in range(_NEWTON_STEPS):  # Newton's method on a concave function
        powers = np.exp(shape[:, None] * logs) * present
        total = powers.sum(axis=1)
        mean, square = ((powers * logs**n).sum(axis=1) / total for n in (1, 2))
        step = (1 / shape + sum_logs / complete - mean) / (1 / shape**2 + square - mean**2)
        before = shape
        shape = np.clip(np.maximum(shape + step, shape / 2), *_SHAPE_BOUNDS)
        if np.abs(shape - before).max() < _SHAPE_TOLERANCE:
            break
    ratio = 2 * (loglik(shape) - loglik(np.ones(len(spells))))
    return np.where(hits.count < 2, np.nan, ratio), shape


def tuff(hits: ArrayLike, level: Level) -> Outcome:
    """Test the time until the first failure, which is the first hit.

    Parameters
    ----------
    hits : array of bool
        In time order, true where the return fell below −VaR.
    level : float
        The VaR's confidence level, such as 0.99.

    Returns
    -------
    Outcome
        The likelihood ratio of that wait, χ²(1). `finite_pvalue` is exact.

    References
    ----------
    Kupiec (1995), "Techniques for verifying the accuracy of risk measurement models", Journal of
    Derivatives 3.

    Examples
    --------
    >>> hits = returns < -0.025
    >>> riskvol.evaluation.tuff(hits, 0.99).note
    'first hit on day 412'
    """
    seen = Sequences.observed(hits)
    level = check_level(level)
    rate = 1 - level
    if not seen.count[0]:
        return Outcome.undefined("there is no hit")
    wait = seen.gaps[0, 0]
    waits = np.arange(1, seen.days + 1)
    ratios = rate_ratio(1, waits, rate)
    chances = (1 - rate) ** (waits - 1.0)
    exact = chances[ratios >= ratios[wait - 1] - 1e-9].sum() / chances.sum()
    return Outcome.chi_square(ratios[wait - 1], 1, f"first hit on day {wait}", exact)


def tbf(hits: ArrayLike, level: Level) -> Outcome:
    """Test the times between failures together with their number.

    Parameters
    ----------
    hits : array of bool
        In time order, true where the return fell below −VaR.
    level : float
        The VaR's confidence level, such as 0.99.

    Returns
    -------
    Outcome
        Kupiec's ratio plus one for each wait, χ²(hits + 1). `finite_pvalue` is simulated.

    References
    ----------
    Haas (2001), "New methods in backtesting", Research Center caesar, Bonn.

    Examples
    --------
    >>> hits = returns < -0.025
    >>> round(riskvol.evaluation.tbf(hits, 0.99).statistic, 2)
    34.88
    """
    seen = Sequences.observed(hits)
    level = check_level(level)
    rate = 1 - level
    if not seen.count[0]:
        return Outcome.undefined("there is no hit")
    by_wait = rate_ratio(1, np.maximum(np.arange(seen.days + 2), 1), rate)

    def per_degree(each: Sequences) -> Floats:
        """Centred and scaled, because the degrees of freedom vary with the number of hits."""
        of_waits = (by_wait.take(each.gaps, mode="clip") * each.valid).sum(axis=1)
        total = of_waits + rate_ratio(each.count, each.days, rate)
        return np.where(each.count > 0, (total - each.count - 1) / np.sqrt(each.count + 1), np.nan)

    degrees = int(seen.count[0]) + 1
    observed = per_degree(seen)[0]
    finite = share_at_least(simulate(lambda each, _: per_degree(each), seen.days, rate), observed)
    return Outcome.chi_square(observed * np.sqrt(degrees) + degrees, degrees, finite=finite)

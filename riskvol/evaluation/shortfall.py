"""Tests of expected shortfall from returns, VaR and ES. Negative statistics mean understated risk."""

import numpy as np
from numpy.typing import ArrayLike

from riskvol.common.arrays import Floats
from riskvol.errors import DataError
from riskvol.evaluation import overlap
from riskvol.evaluation.outcome import Outcome, share_at_least
from riskvol.evaluation.sequences import (
    NO_DAYS,
    Sequences,
    draws_within_budget,
    generator,
    simulate,
)
from riskvol.models.estimation.distributions import STUDENT, root_within
from riskvol.options.inputs import Level
from riskvol.options.levels import check_level

_TAIL_POINTS = 2000
_DRAWS_PER_ROUND = 20
_NU_RANGE = (2.5, 500.0)


def _aligned(*series: ArrayLike) -> list[Floats]:
    arrays = [np.asarray(each, float) for each in series]
    if any(
        each.ndim != 1 or each.shape != arrays[0].shape or not np.isfinite(each).all()
        for each in arrays
    ):
        raise DataError("Give returns, VaR and ES of one length, without missing values.")
    return arrays


def acerbi_szekely(
    returns: ArrayLike, var: ArrayLike, es: ArrayLike, level: Level
) -> tuple[Outcome, Outcome]:
    """Test expected shortfall by the size of the breaches, and by their size and number.

    VaR and ES alone do not fix a tail, so it is drawn from the t that has their average ratio.

    Parameters
    ----------
    returns : array
        Each day's return or P&L.
    var, es : array
        The forecasts for the same days, as positive losses.
    level : float
        The VaR's confidence level, such as 0.99.

    Returns
    -------
    z1, z2 : Outcome
        Negative statistics mean understated risk. The p-values are one-sided and simulated.

    References
    ----------
    Acerbi and Szekely (2014), "Backtesting expected shortfall", Risk 27.

    Examples
    --------
    >>> var = np.full(len(returns), 0.025)
    >>> es = np.full(len(returns), 0.032)
    >>> z1, z2 = riskvol.evaluation.acerbi_szekely(returns, var, es, 0.99)
    >>> round(z2.statistic, 2)
    -0.05
    """
    realized, limit, shortfall = _aligned(returns, var, es)
    level = check_level(level)
    rate = 1 - level
    days = len(realized)
    hit = realized < -limit
    if not days or (shortfall <= 0).any():
        return (Outcome.undefined("an ES is not positive" if days else NO_DAYS),) * 2
    share = np.minimum(limit / shortfall, 1.0)
    excesses = _excesses(float(share.mean()), rate)

    def statistics(total: Floats, count: Floats) -> Floats:
        return np.array([1 - total / np.where(count > 0, count, np.nan), 1 - total / (rate * days)])

    def drawn(hits: Sequences, random: np.random.Generator) -> Floats:
        own = share.take(hits.positions, mode="clip")
        losses = own + (1 - own) * random.choice(excesses, own.shape)
        return statistics((losses * hits.valid).sum(axis=1), hits.count.astype(float))

    observed = statistics(-(realized / shortfall)[hit].sum(), np.array(float(hit.sum())))
    z1, z2 = (
        Outcome.exact(value, share_at_least(-simulated, -value))
        for value, simulated in zip(observed, simulate(drawn, days, rate), strict=True)
    )
    return z1 if hit.any() else Outcome.undefined("there is no hit"), z2


def acerbi_szekely_ridge(
    returns: ArrayLike, var: ArrayLike, es: ArrayLike, level: Level, horizon: int = 1
) -> Outcome:
    """Test expected shortfall in a way that an error in the VaR hardly disturbs.

    A day's realized ES is its VaR, plus any loss beyond it divided by 1 − level.

    Parameters
    ----------
    returns : array
        Each day's return or P&L.
    var, es : array
        The forecasts for the same days, as positive losses.
    level : float
        The VaR's confidence level, such as 0.99.
    horizon : int, default 1
        The days that each forecast covers. Above 1, each row overlaps the next.

    Returns
    -------
    Outcome
        1 less the mean ratio of realized to forecast ES, so a negative statistic means understated
        risk. The p-value is one-sided and simulated.

    References
    ----------
    Acerbi and Szekely (2017), "General properties of backtestable statistics", working paper.

    Examples
    --------
    >>> var = np.full(len(returns), 0.025)
    >>> es = np.full(len(returns), 0.032)
    >>> riskvol.evaluation.acerbi_szekely_ridge(returns, var, es, 0.99).note
    'realized ES is 1.02 times the forecast'
    """
    realized, limit, shortfall = _aligned(returns, var, es)
    level = check_level(level)
    rate = 1 - level
    days = len(realized)
    if not days or (shortfall <= 0).any():
        return Outcome.undefined("an ES is not positive" if days else NO_DAYS)
    # All three are shares of the day's ES.
    share = np.minimum(limit / shortfall, 1.0)
    room = 1 - share
    excess = np.maximum(-realized / shortfall - share, 0.0)
    ratio = float(np.mean(share + excess / rate))

    if horizon > 1:
        expected = max(rate * room.sum(), np.finfo(float).eps)
        pvalue = overlap.excess_pvalue(excess.sum() / expected, days, level, horizon)
    else:
        sizes = _excesses(float(share.mean()), rate)

        def drawn(hits: Sequences, random: np.random.Generator) -> Floats:
            own_room = room.take(hits.positions, mode="clip") * hits.valid
            total_excess: Floats = (own_room * random.choice(sizes, own_room.shape)).sum(axis=1)
            return total_excess

        pvalue = share_at_least(simulate(drawn, days, rate), excess.sum())
    return Outcome.exact(1 - ratio, pvalue, f"realized ES is {ratio:.2f} times the forecast")


def _excesses(var_over_es: float, rate: float) -> Floats:
    """Equally likely losses beyond the VaR, scaled to a mean of 1."""
    probability = np.array(min(rate, 0.25))

    def gap(nu: float) -> float:
        shape = {"nu": nu}
        ratio = STUDENT.quantile(probability, shape) / STUDENT.tail_mean(probability, shape)
        return float(ratio) - var_over_es

    shape = {"nu": root_within(gap, *_NU_RANGE, xtol=0.01)}
    inside = probability * (np.arange(_TAIL_POINTS) + 0.5) / _TAIL_POINTS
    excess = STUDENT.quantile(probability, shape) - STUDENT.quantile(inside, shape)
    scaled: Floats = excess / excess.mean()
    return scaled


def mcneil_frey(returns: ArrayLike, var: ArrayLike, es: ArrayLike, sigma: ArrayLike) -> Outcome:
    """Test whether (return + ES) / σ has a mean of zero on the days of hits.

    Parameters
    ----------
    returns : array
        Each day's return or P&L.
    var, es : array
        The forecasts for the same days, as positive losses.
    sigma : array
        The forecasts of σ for those days.

    Returns
    -------
    Outcome
        A t ratio, which is negative where risk is understated, with a one-sided bootstrap p-value.

    References
    ----------
    McNeil and Frey (2000), "Estimation of tail-related risk measures for heteroscedastic financial
    time series: an extreme value approach", Journal of Empirical Finance 7.

    Examples
    --------
    >>> var = np.full(len(returns), 0.025)
    >>> es = np.full(len(returns), 0.032)
    >>> sigma = np.full(len(returns), 0.01)
    >>> round(riskvol.evaluation.mcneil_frey(returns, var, es, sigma).statistic, 2)
    -0.26
    """
    realized, limit, shortfall, scale = _aligned(returns, var, es, sigma)
    excess = ((realized + shortfall) / scale)[realized < -limit]
    if len(excess) < 3 or np.ptp(excess) <= 1e-12 * np.abs(excess).max():
        return Outcome.undefined("needs at least three hits of different sizes")

    def t_ratio(samples: Floats) -> Floats:
        spread = samples.std(axis=-1, ddof=1)
        ratio: Floats = (
            samples.mean(axis=-1) * np.sqrt(len(excess)) / np.where(spread > 0, spread, np.nan)
        )
        return ratio

    random = generator()
    centred = excess - excess.mean()
    rounds = draws_within_budget(1999, len(excess)) // _DRAWS_PER_ROUND + 1
    simulated = np.concatenate(
        [t_ratio(random.choice(centred, (_DRAWS_PER_ROUND, len(excess)))) for _ in range(rounds)]
    )
    statistic = float(t_ratio(excess))
    return Outcome.exact(statistic, share_at_least(-simulated, -statistic))

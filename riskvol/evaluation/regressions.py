"""Regressions of a variance proxy on variance forecasts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskvol.common.arrays import Floats
from riskvol.evaluation.outcome import Outcome


class Regression(NamedTuple):
    coefficients: Floats  # the intercept, then one for each forecast
    r_squared: float
    outcome: Outcome


def mincer_zarnowitz(
    proxy: ArrayLike, variance: ArrayLike, logs: bool = False, horizon: int = 1
) -> Regression:
    """Test whether a variance forecast is unbiased: an intercept of 0 and a slope of 1.

    Parameters
    ----------
    proxy : array
        Each day's realized variance, or its squared return.
    variance : array
        The variance that was forecast for it.
    logs : bool, default False
        Regress in logs. Then only the slope is tested, because the mean of a noisy proxy's log
        lies below the log variance.
    horizon : int, default 1
        The days that each forecast covers. Above 1, each row overlaps the next.

    Returns
    -------
    Regression
        `coefficients` (the intercept first), `r_squared`, and the `outcome` of a Wald test with
        robust errors.

    References
    ----------
    Mincer and Zarnowitz (1969), "The evaluation of economic forecasts", in Economic Forecasts and
    Expectations, NBER.

    Examples
    --------
    >>> squares = returns**2
    >>> variance = squares.ewm(alpha=0.06).mean().shift().bfill()
    >>> found = riskvol.evaluation.mincer_zarnowitz(squares, variance)
    >>> round(found.r_squared, 2)
    0.1
    """
    null = {1: 1.0} if logs else {0: 0.0, 1: 1.0}
    return _wald(proxy, [variance], null, logs, horizon)


def encompassing(
    proxy: ArrayLike, variance: ArrayLike, rival: ArrayLike, horizon: int = 1
) -> Regression:
    """Test whether a rival forecast adds anything to another, in a regression in logs.

    Parameters
    ----------
    proxy : array
        Each day's realized variance, or its squared return.
    variance : array
        The variance that was forecast for it.
    rival : array
        The rival's forecast of that variance.
    horizon : int, default 1
        The days that each forecast covers. Above 1, each row overlaps the next.

    Returns
    -------
    Regression
        `coefficients` (the intercept first), `r_squared`, and the `outcome` of a Wald test with
        robust errors. A rejection says that the rival adds something.

    References
    ----------
    Chong and Hendry (1986), "Econometric evaluation of linear macro-economic models", Review of
    Economic Studies 53.

    Examples
    --------
    >>> squares = returns**2
    >>> variance = squares.ewm(alpha=0.06).mean().shift().bfill()
    >>> slow = squares.ewm(alpha=0.01).mean().shift().bfill()
    >>> riskvol.evaluation.encompassing(squares, slow, rival=variance).outcome.rejects
    True
    """
    return _wald(proxy, [variance, rival], null={2: 0.0}, logs=True, horizon=horizon)


def _wald(
    proxy: ArrayLike, forecasts: list[ArrayLike], null: dict[int, float], logs: bool, horizon: int
) -> Regression:
    """`null` has the value to test for each coefficient, by its position."""
    from statsmodels.regression.linear_model import OLS  # slow to load, and no forecast needs it

    table = np.column_stack([proxy, *forecasts]).astype(float)
    if logs:
        table = np.log(table[(table > 0).all(axis=1)])
    unit = 1.0 if logs or not table.any() else np.abs(table).mean()
    y = table[:, 0] / unit
    x = np.column_stack([np.ones(len(table)), table[:, 1:] / unit])
    missing = np.full(x.shape[1], np.nan)
    if len(y) < 10 * horizon:
        return Regression(missing, np.nan, Outcome.undefined(f"needs at least {10 * horizon} days"))
    if np.linalg.matrix_rank(np.column_stack([x, y]), tol=1e-8 * np.sqrt(len(y))) <= x.shape[1]:
        return Regression(
            missing, np.nan, Outcome.undefined("a series is constant, or repeats another")
        )
    fit = OLS(y, x).fit(cov_type="HAC", cov_kwds={"maxlags": 2 * (horizon - 1)})
    tested = list(null)
    gap = fit.params[tested] - np.array(list(null.values()))
    statistic = gap @ np.linalg.pinv(fit.cov_params()[np.ix_(tested, tested)]) @ gap
    coefficients = fit.params * np.append(unit, np.ones(len(forecasts)))
    return Regression(coefficients, float(fit.rsquared), Outcome.chi_square(statistic, len(tested)))

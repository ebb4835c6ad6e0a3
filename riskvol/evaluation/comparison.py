"""Tests of whether one forecast is more accurate than another. Negative favours the first."""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from riskvol.common.arrays import Floats
from riskvol.errors import DataError, UsageError
from riskvol.evaluation.outcome import Outcome

# Lazarus, Lewis, Stock and Watson (2018) advise Newey–West weights to 1.3 √T.
_BANDWIDTH_PER_ROOT_DAY = 1.3
# Tukey's equivalent degrees of freedom of a Bartlett window, per T / bandwidth.
_BARTLETT_DEGREES = 1.5

Bandwidth = int | Literal["auto"] | None


def diebold_mariano(
    loss_a: ArrayLike,
    loss_b: ArrayLike,
    horizon: int = 1,
    bandwidth: Bandwidth = None,
    centre: Callable[[Floats], float] = np.mean,
) -> Outcome:
    """Test whether two forecasts have the same expected loss.

    Parameters
    ----------
    loss_a, loss_b : array
        The two forecasts' losses on the same days.
    horizon : int, default 1
        The days that each forecast covers. Above 1, each row overlaps the next.
    bandwidth : int or "auto", optional
        The last lag of the Newey–West weights. Without it, the variance has autocovariances to
        horizon − 1. Real losses are autocorrelated for far longer, so backtests pass "auto": a
        bandwidth that grows with the sample, and fewer degrees of freedom to pay for it.
    centre : callable, default numpy.mean
        `numpy.median` gives a variant that is not t-distributed.

    Returns
    -------
    Outcome
        A t ratio with the Harvey–Leybourne–Newbold correction, and its two-sided p-value. A
        negative one favours the first forecast.

    References
    ----------
    Diebold and Mariano (1995), "Comparing predictive accuracy", Journal of Business & Economic
    Statistics 13.

    Harvey, Leybourne and Newbold (1997), "Testing the equality of prediction mean squared errors",
    International Journal of Forecasting 13.

    Examples
    --------
    >>> squares = returns**2
    >>> variance = squares.ewm(alpha=0.06).mean().shift().bfill()
    >>> error_a = squares - variance
    >>> error_b = squares - squares.mean()
    >>> round(riskvol.evaluation.diebold_mariano(error_a**2, error_b**2).statistic, 2)
    -2.89
    """
    difference = np.subtract(*_pair(loss_a, loss_b))
    days = len(difference)
    if horizon < 1 or (bandwidth != "auto" and (bandwidth or 0) < 0):
        raise UsageError(
            f"horizon must be at least 1 and bandwidth at least 0; got {horizon} and {bandwidth}."
        )
    if bandwidth == "auto":
        lags = int(_BANDWIDTH_PER_ROOT_DAY * math.sqrt(days)) + 2 * (horizon - 1)
        degrees = _BARTLETT_DEGREES * days / (lags + 1)
    else:
        lags = max(horizon - 1, bandwidth or 0)
        degrees = days - 1
    if days <= lags + 1:
        return Outcome.undefined(f"needs more than {lags + 1} day(s)")
    if not difference.any():
        return Outcome(0.0, 1.0, "the losses are identical")
    if np.ptp(difference) <= 1e-12 * np.abs(difference).max():
        return Outcome.undefined("the losses differ by a constant")
    deviation = difference - centre(difference)
    variance = _long_run_variance(deviation, lags, bartlett=bandwidth is not None)
    correction = (days + 1 - 2 * horizon + horizon * (horizon - 1) / days) / days
    return _t_outcome(centre(difference) * math.sqrt(correction * days / variance), degrees)


def sign_test(loss_a: ArrayLike, loss_b: ArrayLike) -> Outcome:
    """Test whether each of two forecasts is the better one on half the days. Ties are left out.

    Parameters
    ----------
    loss_a, loss_b : array
        The two forecasts' losses on the same days.

    Returns
    -------
    Outcome
        A z score, where a negative one favours the first forecast, and the exact two-sided p-value.

    References
    ----------
    Diebold and Mariano (1995), "Comparing predictive accuracy", Journal of Business & Economic
    Statistics 13.

    Examples
    --------
    >>> riskvol.evaluation.sign_test([1, 1, 1, 1, 1], [2, 2, 2, 2, 2]).pvalue
    0.0625
    """
    a, b = _pair(loss_a, loss_b)
    worse = int((a > b).sum())
    better = int((a < b).sum())
    if not worse + better:
        return Outcome(0.0, 1.0, "the losses are identical")
    pvalue = min(1.0, 2 * scipy.special.bdtr(min(worse, better), worse + better, 0.5))
    return Outcome.exact((worse - better) / math.sqrt(worse + better), pvalue)


def morgan_granger_newbold(error_a: ArrayLike, error_b: ArrayLike) -> Outcome:
    """Test whether two forecasts have the same mean squared error.

    Parameters
    ----------
    error_a, error_b : array
        The two forecasts' errors on the same days, which are taken to be independent.

    Returns
    -------
    Outcome
        The t ratio of the correlation of the errors' sum with their difference, and its two-sided
        p-value. A negative one favours the first forecast.

    References
    ----------
    Diebold and Mariano (1995), "Comparing predictive accuracy", Journal of Business & Economic
    Statistics 13.

    Examples
    --------
    >>> squares = returns**2
    >>> variance = squares.ewm(alpha=0.06).mean().shift().bfill()
    >>> error_a = squares - variance
    >>> error_b = squares - squares.mean()
    >>> round(riskvol.evaluation.morgan_granger_newbold(error_a, error_b).statistic, 2)
    -5.01
    """
    a, b = _pair(error_a, error_b)
    if len(a) < 3:
        return Outcome.undefined("needs at least 3 days")
    if (a == b).all():
        return Outcome(0.0, 1.0, "the errors are identical")
    scale = math.sqrt(((a + b) ** 2).sum() * ((a - b) ** 2).sum())
    correlation = float((a + b) @ (a - b)) / scale if scale else 1.0
    if 1 - correlation**2 < 1e-12:
        return Outcome.undefined("one error is a multiple of the other")
    return _t_outcome(correlation * math.sqrt((len(a) - 1) / (1 - correlation**2)), len(a) - 1)


def _t_outcome(statistic: float, degrees: float) -> Outcome:
    return Outcome(float(statistic), float(2 * scipy.special.stdtr(degrees, -abs(statistic))))


def _pair(first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
    a = np.asarray(first, dtype=float)
    b = np.asarray(second, dtype=float)
    if a.ndim != 1 or a.shape != b.shape:
        raise DataError(f"Give two loss series of one length; got shapes {a.shape} and {b.shape}.")
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        raise DataError("The losses hold NaN or infinite values. Drop those days from both.")
    return a, b


def _long_run_variance(deviation: Floats, lags: int, bartlett: bool) -> float:
    days = len(deviation)
    covariances = (
        np.array([deviation[lag:] @ deviation[: days - lag] for lag in range(lags + 1)]) / days
    )
    flat = 2 * covariances.sum() - covariances[0]
    if flat > 0 and not bartlett:
        return float(flat)
    return float(2 * (1 - np.arange(lags + 1) / (lags + 1)) @ covariances - covariances[0])

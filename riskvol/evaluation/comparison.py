"""Tests of whether one forecast is more accurate than another."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from riskvol.arrays import Floats
from riskvol.errors import DataError, UsageError
from riskvol.evaluation.outcome import Outcome


def diebold_mariano(loss_a: ArrayLike, loss_b: ArrayLike, horizon: int = 1) -> Outcome:
    """Two-sided, with the Harvey–Leybourne–Newbold correction. Negative favours `loss_a`."""
    if horizon < 1:
        raise UsageError(f"horizon must be at least 1; got {horizon}.")
    difference = loss_difference(loss_a, loss_b)
    days = len(difference)
    if days <= horizon:
        return Outcome.undefined(f"needs more than {horizon} day(s)")
    if not difference.any():
        return Outcome(0.0, 1.0, "the losses are identical")
    if np.ptp(difference) <= 1e-12 * np.abs(difference).max():
        return Outcome.undefined("the losses differ by a constant")
    variance = _long_run_variance(difference - difference.mean(), horizon - 1)
    correction = (days + 1 - 2 * horizon + horizon * (horizon - 1) / days) / days
    statistic = float(difference.mean() * math.sqrt(correction * days / variance))
    return Outcome(statistic, float(2 * special.stdtr(days - 1, -abs(statistic))))


def loss_difference(loss_a: ArrayLike, loss_b: ArrayLike) -> Floats:
    a, b = np.asarray(loss_a, dtype=float), np.asarray(loss_b, dtype=float)
    if a.ndim != 1 or a.shape != b.shape:
        raise DataError(f"Give two loss series of one length; got shapes {a.shape} and {b.shape}.")
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        raise DataError("The losses hold NaN or infinite values. Drop those days from both.")
    return a - b


def _long_run_variance(deviation: Floats, lags: int) -> float:
    days = len(deviation)
    covariances = (
        np.array([deviation[lag:] @ deviation[: days - lag] for lag in range(lags + 1)]) / days
    )
    flat = 2 * covariances.sum() - covariances[0]
    if flat > 0:
        return float(flat)
    bartlett = 1 - np.arange(lags + 1) / (lags + 1)
    return float(2 * bartlett @ covariances - covariances[0])

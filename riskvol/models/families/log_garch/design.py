"""The regressors of the mean and of the log variance. Row t holds only what was known before day t."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskvol.common.arrays import Days, Floats, Ints
from riskvol.models.regressors import chosen, values_of

WEEKDAYS = {"tuesday": 1, "wednesday": 2, "thursday": 3, "friday": 4}
MEAN_PREFIX = "mean:"
VARIANCE_PREFIX = "x:"
Columns = dict[str, Floats]


@dataclass(frozen=True)
class Sample:
    """One window: estimated on its first `fitted` returns, which are scaled to unit variance."""

    returns: Floats
    fitted: int
    scale: float
    days: Days | None
    regressors: Mapping[str, Floats]


@dataclass(frozen=True)
class Terms:
    """What a model holds. For a search, what its general model holds."""

    constant: bool
    ar: int
    p: int
    q: int
    delta: float
    asymmetry: bool
    averages: tuple[int, ...]
    jump_size: float | None
    weekdays: bool
    regressors: tuple[str, ...] | None  # None for all that are given
    mean_regressors: tuple[str, ...] | None


def lagged(values: Floats, lag: int, before: float) -> Floats:
    """For each day and the next."""
    return np.concatenate([np.full(lag, before), values[: len(values) + 1 - lag]])


def mean_columns(sample: Sample, terms: Terms) -> Columns:
    columns = {f"phi[{lag}]": lagged(sample.returns, lag, 0.0) for lag in range(1, terms.ar + 1)}
    return columns | _user_columns(sample, terms.mean_regressors, MEAN_PREFIX)


def shock_sizes(sample: Sample, e: Floats) -> Floats:
    """|e|, with the 10% quantile of the others in place of a zero, whose log would be infinite."""
    sizes = np.abs(e)
    zero = (sample.returns == 0) | (np.abs(e) < 1e-10)
    if zero.any():
        sizes[zero] = np.quantile(sizes[: sample.fitted][~zero[: sample.fitted]], 0.1)
    return sizes


def variance_columns(sample: Sample, terms: Terms, e: Floats, y: Floats) -> Columns:
    """y is ln|e| ** delta. Days before the window take the estimation sample's means."""
    fitted = slice(sample.fitted)
    columns = {f"alpha[{lag}]": lagged(y, lag, y[fitted].mean()) for lag in range(1, terms.p + 1)}
    if terms.asymmetry:
        columns["asymmetry"] = lagged(y * (e < 0), 1, (y * (e < 0))[fitted].mean())
    power = np.exp(y)
    for days in terms.averages:
        padded = np.concatenate([np.full(days, power[fitted].mean()), power])
        columns[f"average[{days}]"] = np.log(np.convolve(padded, np.ones(days) / days, "valid"))
    if terms.jump_size is not None:
        columns["jump"] = np.append(np.abs(e) > terms.jump_size, 0.0)
    if terms.weekdays and (weekdays := weekdays_ahead(sample, 1)) is not None:
        columns |= {name: 1.0 * (weekdays == number) for name, number in WEEKDAYS.items()}
    return columns | _user_columns(sample, terms.regressors, VARIANCE_PREFIX)


def weekdays_ahead(sample: Sample, count: int) -> Ints | None:
    """Monday is 0. The days after the window are taken to follow without a holiday. None unless daily."""
    days = sample.days
    if days is None or (days[sample.fitted - 1] - days[0]).astype(int) > 3 * sample.fitted:
        return None
    mask = "1111100" if np.is_busday(days[: sample.fitted]).mean() > 0.9 else "1111111"
    ahead = np.busday_offset(days[-1], np.arange(1, count + 1), "backward", mask)
    return (np.concatenate([days, ahead]).astype(np.int64) + 3) % 7


def _user_columns(sample: Sample, names: tuple[str, ...] | None, prefix: str) -> Columns:
    columns = {}
    for name in chosen(names, sample.regressors):
        values = values_of(name, sample.regressors)
        columns[prefix + name] = lagged(values, 1, values[: sample.fitted].mean())
    return columns

"""Prices to returns, and the checks that every return series passes on its way in."""

import datetime as dt
from collections.abc import Hashable

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.errors import DataError
from riskvol.options.inputs import SeriesLike

MAX_OBSERVATIONS = 2_000_000
# Below this many values, a run without a loss can be chance.
LONGEST_WINNING_RUN = 40
_LARGEST_RETURN = 1e12  # in any unit; beyond it, squares lose all precision
_LEVEL_PERSISTENCE = 0.6  # returns have an autocorrelation near 0, and yields near 1
_FEWEST_FOR_PERSISTENCE = 10


def log_returns(prices: SeriesLike) -> pd.Series:
    """Turn prices into log returns, ln(price / previous price).

    Parameters
    ----------
    prices : Series, array or list
        Positive prices, oldest first, without NaN.

    Returns
    -------
    pandas.Series
        One value fewer than `prices`, each labelled with the later date or position.

    Examples
    --------
    >>> riskvol.log_returns([100, 110, 99]).round(4).to_dict()
    {1: 0.0953, 2: -0.1054}
    """
    series = _as_series(prices, "prices")
    values = series.to_numpy()
    if (values <= 0).any():
        first = (values <= 0).argmax()
        advice = (
            "Levels that reach zero, as a yield can, have no log returns."
            if is_level(values)
            else "If these are returns already, use them as they are."
        )
        raise DataError(
            f"The price at {describe_label(series.index[first])} is {values[first]:g}, but prices "
            f"must be positive. {advice}"
        )
    return pd.Series(np.log(values[1:] / values[:-1]), series.index[1:], name=series.name)


def as_returns(returns: SeriesLike) -> pd.Series:
    """A checked float Series. Input without dates is labelled 0, 1, 2, ..."""
    series = _as_series(returns, "returns")
    values = series.to_numpy()
    if len(values) < 2:
        return series
    lowest, highest = values.min(), values.max()
    if lowest == highest:
        raise DataError(
            f"The series is constant (every return is {values[0]:g}), so it has no volatility to "
            "estimate. Check that the right column was read."
        )
    if len(values) >= LONGEST_WINNING_RUN and lowest > 0:
        raise DataError(
            f"These look like prices, not returns: all {len(values)} values are positive "
            f"({lowest:g} to {highest:g}). Convert them with riskvol.log_returns(prices)."
        )
    if not 1 / _LARGEST_RETURN < (largest := max(highest, -lowest)) < _LARGEST_RETURN:
        raise DataError(
            f"The largest return is {largest:g} in size, which is no usable unit. "
            "Pass decimal log returns, such as 0.012."
        )
    return series


def persistence(values: Floats) -> float:
    """The first autocorrelation, from the size of the steps; 0 if there are too few to tell."""
    if len(values) < _FEWEST_FOR_PERSISTENCE:
        return 0.0
    values = values.clip(-_LARGEST_RETURN, _LARGEST_RETURN)
    variance = values.var()
    return float(1 - np.mean(np.diff(values) ** 2) / (2 * variance)) if variance else 0.0


def is_level(values: Floats) -> bool:
    """Whether each value stays near the one before, as prices and yields do and returns do not."""
    return persistence(values) > _LEVEL_PERSISTENCE


def describe_label(label: Hashable) -> str:
    return f"{label:%Y-%m-%d}" if isinstance(label, dt.date) else f"position {label}"


def as_numbers(values: SeriesLike, what: str) -> pd.Series:
    """One float series with ascending labels; may hold NaN."""
    if isinstance(values, pd.DataFrame):
        if values.shape[1] != 1:
            raise DataError(f"The {what} have {values.shape[1]} columns. Pass one of them.")
        values = values.iloc[:, 0]
    try:
        if not isinstance(values, pd.Series):
            numbers = np.array(values, dtype=float)
        elif values.dtype == float:  # spares a search for missing values
            numbers = values.values.copy()
        else:
            numbers = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise DataError(f"The {what} must be a Series or an array of numbers: {error}.") from None
    if numbers.ndim == 2 and numbers.shape[1] == 1:
        numbers = numbers[:, 0]
    if numbers.ndim != 1:
        raise DataError(f"The {what} must be one series of numbers; got shape {numbers.shape}.")
    if len(numbers) > MAX_OBSERVATIONS:
        raise DataError(f"There are {len(numbers):,} {what}; the limit is {MAX_OBSERVATIONS:,}.")
    if not isinstance(values, pd.Series):
        return pd.Series(numbers, copy=False)
    return pd.Series(numbers, _ascending_labels(values.index, what), name=values.name, copy=False)


def _as_series(values: SeriesLike, what: str) -> pd.Series:
    series = as_numbers(values, what)
    bad = ~np.isfinite(series.to_numpy())
    if bad.any():
        raise DataError(
            f"The {what} hold {bad.sum()} NaN or infinite value(s), the first at "
            f"{describe_label(series.index[bad.argmax()])}. Remove them, for example with .dropna()."
        )
    return series


def _ascending_labels(index: pd.Index, what: str) -> pd.Index:
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").normalize()
    plain_dates = isinstance(index, pd.DatetimeIndex) and index.tz is None
    if not plain_dates and not pd.api.types.is_integer_dtype(index) and len(index):
        try:
            index = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601")).tz_localize(None)
        except (TypeError, ValueError):
            raise DataError(
                f"The {what} are labelled {index[0]!r}, ..., which is neither ISO dates nor whole "
                "numbers. Convert the index with pandas.to_datetime, or pass .to_numpy()."
            ) from None
    if index.hasnans:
        raise DataError(f"Some of the {what} have no date. Remove them.")
    if not index.is_unique:
        twice = describe_label(index[index.duplicated()][0])
        raise DataError(f"The {what} have more than one value at {twice}. Keep one.")
    if not index.is_monotonic_increasing:
        raise DataError(f"The {what} are not in date order, oldest first. Use .sort_index().")
    return index

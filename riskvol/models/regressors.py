"""The user's series as terms of a model: which ones a spec names, and their values on each day."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.errors import DataError, Message, Option, UsageError, unknown
from riskvol.models.specs import options
from riskvol.models.windows import Windows

Wanted = tuple[str, ...] | None  # None for all that are given


class Standardized(NamedTuple):
    """Arrays whose first axis is the window and whose last is the regressor."""

    scores: Floats  # for each of a window's days and the next, what was known the evening before
    centre: Floats
    spread: Floats


def wanted(setting: str) -> Wanted:
    return None if setting == "all" else tuple(dict.fromkeys(options.items(setting)))


def chosen(names: Wanted, given: Iterable[str]) -> tuple[str, ...]:
    return tuple(given) if names is None else names


def values_of(name: str, given: Mapping[str, Floats], days: slice = slice(None)) -> Floats:
    """`name` is a given series, or log(series)."""
    in_logs = name not in given and name.startswith("log(") and name.endswith(")")
    own = name[4:-1] if in_logs else name
    if not given:
        advice = Message("Choose from: (none was given: add ", Option("regressors"), ").")
        raise UsageError(f"Unknown regressor {own!r}. ", advice)
    if own not in given:
        raise unknown("regressor", own, given)
    values = given[own][days]
    if in_logs and (values <= 0).any():
        raise DataError(f"The regressor {own!r} is not always positive, so it has no log.")
    return np.log(values) if in_logs else values


def known_before(name: str, windows: Windows, row: int) -> Floats:
    """For each day of a window and the next. The first takes the estimation sample's mean."""
    values = values_of(name, windows.columns, slice(windows.start[row], windows.end[row]))
    return np.append(values[: windows.size[row]].mean(), values)


def standardized(names: Sequence[str], windows: Windows, as_levels: bool = False) -> Standardized:
    """In standard deviations from the mean, or `as_levels` in root mean squares from zero.

    One that is constant over the estimation sample says nothing, and scores zero.
    """
    count = len(windows)
    scores = np.zeros((count, (windows.end - windows.start).max() + 1, len(names)))
    centre = np.zeros((count, len(names)))
    spread = np.ones((count, len(names)))
    for column, name in enumerate(names):
        for row, size in enumerate(windows.size):
            values = known_before(name, windows, row)
            sample = values[1 : size + 1]
            if as_levels and values.min() < 0:
                raise DataError(
                    f"The regressor {name!r} is sometimes negative, and so could be a variance that "
                    "it is added to. Use an EGARCH, which takes either sign."
                )
            if sample.max() == sample.min():
                continue
            centre[row, column] = origin = 0.0 if as_levels else values[0]
            spread[row, column] = unit = np.sqrt(np.square(sample - origin).sum() / size)
            scores[row, : len(values), column] = (values - origin) / unit
    return Standardized(scores, centre, spread)

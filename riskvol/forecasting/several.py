"""Takes a table of several return series apart, so that each is forecast by itself."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

import pandas as pd

from riskvol.errors import DataError, UsageError, unknown
from riskvol.options.inputs import SeriesLike, TableLike
from riskvol.options.limits import at_most

MAX_SERIES = 1000
Made = TypeVar("Made")


def series_of(returns: "SeriesLike | TableLike") -> dict[str, pd.Series]:
    """By name, each without the days that it lacks. Empty if there is only one series."""
    is_wide = isinstance(returns, pd.DataFrame) and returns.shape[1] > 1
    if not is_wide and not isinstance(returns, Mapping):
        return {}
    columns = at_most(returns.items(), MAX_SERIES, "series")  # type: ignore[union-attr]
    found = {str(name): pd.Series(values).dropna() for name, values in columns}
    if not found:
        raise DataError("No series was given. Pass at least one.")
    if len(found) < len(columns):
        raise DataError("Two series have the same name. Rename one.")
    return found


def _by_series(
    given: "SeriesLike | TableLike | None", series: Mapping[str, object], argument: str
) -> dict[str, pd.Series]:
    """What comes with some or all of the series, such as their ranges."""
    if given is None:
        return {}
    if not isinstance(given, pd.DataFrame | Mapping):
        raise UsageError(
            f"With several series, give {argument} as a DataFrame or a dict by series."
        )
    found = {str(name): values for name, values in given.items()}
    for name in found.keys() - series.keys():
        raise unknown(f"series in {argument}", name, series)
    return found


def each_series(
    work: Callable[..., Made], series: Mapping[str, object], **beside: "SeriesLike | None"
) -> dict[str, Made]:
    """`work` of each series, and of its own part of what is `beside` them."""
    parts = [_by_series(given, series, argument) for argument, given in beside.items()]
    made = {}
    for name, own in series.items():
        with naming_series(name):
            made[name] = work(own, *(each.get(name) for each in parts))
    return made


@contextmanager
def naming_series(name: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(f"{name}: ", error) from None

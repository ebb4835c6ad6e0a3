"""`riskvol.read_prices`, `read_bars`, `read_returns` and `inspect`: a source, read and checked."""

import os
import warnings
from typing import Unpack

import pandas as pd

from riskvol.data.checks.inspection import Inspection, check_reading
from riskvol.data.reader.options import ReadOptions
from riskvol.data.sources.opening import read_source
from riskvol.errors import DataWarning, UsageError
from riskvol.options.inputs import CheckSettings, ReadSettings, Source, SourceSettings
from riskvol.options.keywords import pick, takes_options

__all__ = ["Inspection", "check_reading", "inspect", "read_bars", "read_prices", "read_returns"]


@takes_options("column")
def inspect(path: Source, *in_order: object, **options: Unpack[ReadSettings]) -> Inspection:
    """Read a source as every command does, and report how it was read and what is doubtful.

    A doubtful close neither raises nor warns here: it is listed among the findings.

    Parameters
    ----------
    path : str or path
        A file, an https:// URL, or "yahoo:SYMBOL".
    **options
        The fields of `ReadSettings`: which `column` to read, how, and what to do about doubts.

    Returns
    -------
    Inspection
        The series, how it was read, and the findings of the price checks.

    Examples
    --------
    >>> found = riskvol.inspect("prices.csv")
    >>> found
    <Inspection of prices.csv: 1,258 closes, 2014-01-02 to 2018-12-31, 0 findings>
    >>> found.reading.facts["decimal mark"]
    '.'
    """
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"Give a path or a URL, not a {type(path).__name__}.")
    reading = read_source(os.fspath(path), ReadOptions.of(pick(SourceSettings, options)))
    return check_reading(reading, **pick(CheckSettings, options))


@takes_options("column")
def read_prices(path: Source, *in_order: object, **options: Unpack[ReadSettings]) -> pd.Series:
    """Read closes from a file or URL, and check them.

    A close that fails the checks is left out, with a DataWarning. One that needs a decision, such
    as a change of unit, raises a DataError that says how to decide.

    Parameters
    ----------
    path : str or path
        A file, an https:// URL, or "yahoo:SYMBOL".
    **options
        The fields of `ReadSettings`: which `column` to read, how, and what to do about doubts.

    Returns
    -------
    pandas.Series
        Closes by date, oldest first.

    Examples
    --------
    >>> closes = riskvol.read_prices("prices.csv")
    >>> print(f"{closes.index[-1]:%Y-%m-%d} {closes.iloc[-1]:.2f}")
    2018-12-31 2506.85
    """
    _require_prices("read_prices", options)
    return _warned(inspect(path, **options)).usable()


@takes_options("column")
def read_bars(path: Source, *in_order: object, **options: Unpack[ReadSettings]) -> pd.DataFrame:
    """Read closes as `read_prices` does, with each day's high and low.

    Parameters
    ----------
    path : str or path
        A file, an https:// URL, or "yahoo:SYMBOL".
    **options
        The fields of `ReadSettings`: which `column` to read, how, and what to do about doubts.

    Returns
    -------
    pandas.DataFrame
        By date, the column close, and high and low if the source has them. All three are adjusted
        alike. A day without a high or low has NaN there.

    Examples
    --------
    >>> riskvol.read_bars("prices.csv").iloc[-1].round(1).to_dict()
    {'close': 2506.9, 'high': 2509.2, 'low': 2482.8}
    """
    _require_prices("read_bars", options)
    found = _warned(inspect(path, **options))
    found.usable()  # raises if a close needs a decision
    return found.bars()


@takes_options("column")
def read_returns(path: Source, *in_order: object, **options: Unpack[ReadSettings]) -> pd.Series:
    """Read returns from a file of returns, or work them out from a file of prices.

    For prices, give `input="prices"`; they are checked as in `read_prices`. Give `unit` and
    `return_type` where a file of returns does not show them.

    Parameters
    ----------
    path : str or path
        A file, an https:// URL, or "yahoo:SYMBOL".
    **options
        The fields of `ReadSettings`: which `column` to read, how, and what to do about doubts.

    Returns
    -------
    pandas.Series
        Decimal log returns, oldest first, by date if the source has dates.

    Examples
    --------
    >>> (100 * returns).rename("return").to_csv("returns.csv")
    >>> print(f"{riskvol.read_returns('returns.csv', unit='percent').iloc[-1]:.4f}")
    0.0085
    >>> len(riskvol.read_returns("prices.csv", input="prices"))
    1257
    """
    options.setdefault("input", "returns")
    return _warned(inspect(path, **options)).returns()


def _require_prices(function: str, options: ReadSettings) -> None:
    if options.get("input") == "returns":
        raise UsageError(f"{function} reads prices. Use read_returns(path, input='returns').")


def _warned(inspection: Inspection) -> Inspection:
    for line in inspection.warnings():
        warnings.warn(line, DataWarning, stacklevel=4)
    return inspection

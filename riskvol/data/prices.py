"""`riskvol.read_prices`, `read_bars`, `read_returns` and `inspect`: a source, read and checked."""

import difflib
import os
import warnings
from collections.abc import Iterable
from typing import Unpack

import pandas as pd

from riskvol.data.checks.inspection import Dates, Inspection, check_reading
from riskvol.data.reader.options import ReadOptions
from riskvol.data.sources.opening import read_source
from riskvol.errors import DataWarning, UsageError
from riskvol.options.inputs import Content, LayoutSettings, ReadSettings, Source

__all__ = ["Inspection", "check_reading", "inspect", "read_bars", "read_prices", "read_returns"]

_KEYWORDS = sorted({"column", "input", *ReadSettings.__optional_keys__})


def inspect(
    path: Source,
    column: str | int | None = None,
    *,
    accept: Dates = (),
    adjust: Dates = (),
    reject: Dates = (),
    calendar: str | None = None,
    input: Content = "prices",
    **options: Unpack[LayoutSettings],
) -> Inspection:
    """Read a source as every command does, and report how it was read and what is doubtful.

    A doubtful close neither raises nor warns here: it is listed among the findings.

    Parameters
    ----------
    path : str or path
        A file, an https:// URL, or "yahoo:SYMBOL".
    column : str or int, optional
        The series to read where there are several: a header, a ticker, "TICKER:COLUMN", or a
        position from 1.
    accept : date or list of dates, optional
        Days whose close is real, whatever the checks say.
    adjust : date or list of dates, optional
        Days of a split or a change of unit. The earlier closes are rescaled.
    reject : date or list of dates, optional
        Days whose close is left out.
    calendar : str, optional
        An exchange code such as "XNYS", to find closes on days without trading.
    input : {"prices", "returns"}, default "prices"
        What the source holds.
    **options
        How to read the file, where that is not evident from the file itself:

        - `date_column`: the header or position of the dates.
        - `date_order`: "dmy", "mdy" or "ymd".
        - `decimal`: the decimal mark, "." or ",".
        - `encoding`: such as "cp1252".
        - `sheet`: the name of a workbook's sheet.
        - `timezone`: the market's, such as "Asia/Tokyo", for dates given as time stamps.
        - `unit`: of returns, "percent" or "decimal".
        - `return_type`: "log" or "simple".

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
    _require_known("inspect", options)
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"Give a path or a URL, not a {type(path).__name__}.")
    read_options = ReadOptions.of({"column": column, "input": input, **options})
    reading = read_source(os.fspath(path), read_options)
    return check_reading(reading, accept, adjust, calendar, reject)


def read_prices(
    path: Source,
    column: str | int | None = None,
    *,
    input: Content = "prices",
    **options: Unpack[ReadSettings],
) -> pd.Series:
    """Read closes from a file or URL, and check them.

    A close that fails the checks is left out, with a DataWarning. One that needs a decision, such
    as a change of unit, raises a DataError that says how to decide.

    Parameters
    ----------
    path : str or path
        A file, an https:// URL, or "yahoo:SYMBOL".
    column : str or int, optional
        The series to read where there are several: a header, a ticker, "TICKER:COLUMN", or a
        position from 1.
    input : {"prices"}
        What the source holds. For returns, use `read_returns`.
    **options
        The other keywords of `inspect`: `accept`, `adjust`, `reject`, `calendar`, `date_column`,
        `date_order`, `decimal`, `encoding`, `sheet` and `timezone`.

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
    _require_known("read_prices", options)
    _require_prices("read_prices", input)
    return _warned(inspect(path, column, input=input, **options)).usable()


def read_bars(
    path: Source,
    column: str | int | None = None,
    *,
    input: Content = "prices",
    **options: Unpack[ReadSettings],
) -> pd.DataFrame:
    """Read closes as `read_prices` does, with each day's high and low.

    Parameters
    ----------
    path : str or path
        A file, an https:// URL, or "yahoo:SYMBOL".
    column : str or int, optional
        The series to read where there are several: a header, a ticker, "TICKER:COLUMN", or a
        position from 1.
    input : {"prices"}
        What the source holds. For returns, use `read_returns`.
    **options
        The other keywords of `inspect`: `accept`, `adjust`, `reject`, `calendar`, `date_column`,
        `date_order`, `decimal`, `encoding`, `sheet` and `timezone`.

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
    _require_known("read_bars", options)
    _require_prices("read_bars", input)
    found = _warned(inspect(path, column, input=input, **options))
    found.usable()  # raises if a close needs a decision
    return found.bars()


def read_returns(
    path: Source,
    column: str | int | None = None,
    *,
    input: Content = "returns",
    **options: Unpack[ReadSettings],
) -> pd.Series:
    """Read returns from a file of returns, or work them out from a file of prices.

    Parameters
    ----------
    path : str or path
        A file, an https:// URL, or "yahoo:SYMBOL".
    column : str or int, optional
        The series to read where there are several: a header, a ticker, "TICKER:COLUMN", or a
        position from 1.
    input : {"returns", "prices"}, default "returns"
        What the source holds. Prices are checked as in `read_prices`.
    **options
        The other keywords of `inspect`. Give `unit` ("percent" or "decimal") and `return_type`
        ("log" or "simple") where the file does not show them.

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
    _require_known("read_returns", options)
    return _warned(inspect(path, column, input=input, **options)).returns()


def _require_known(function: str, keywords: Iterable[str]) -> None:
    for keyword in keywords:
        if keyword in _KEYWORDS:
            continue
        nearest = difflib.get_close_matches(keyword.lower(), _KEYWORDS, 1)
        advice = f"Its options are {', '.join(_KEYWORDS)}."
        if nearest:
            advice = f"Did you mean {nearest[0]!r}?"
        raise UsageError(f"{function} has no option {keyword!r}. {advice}")


def _require_prices(function: str, content: Content) -> None:
    if content == "returns":
        raise UsageError(f"{function} reads prices. Use read_returns(path, input='returns').")


def _warned(inspection: Inspection) -> Inspection:
    for line in inspection.warnings():
        warnings.warn(line, DataWarning, stacklevel=3)
    return inspection

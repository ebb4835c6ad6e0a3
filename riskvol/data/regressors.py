"""The user's own explanatory series. A value dated D is known at the close of D, and not before."""

import os

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.series.choice import Choice
from riskvol.data.reader.series.extraction import extract
from riskvol.data.returns import as_numbers
from riskvol.data.sources.opening import open_source
from riskvol.errors import DataError
from riskvol.options.defaults import DEFAULT_TIMEOUT
from riskvol.options.inputs import SeriesLike, Source, TableLike

MAX_REGRESSORS = 30
_LONGEST_HOLIDAY = pd.Timedelta(days=7)


def read_regressors(
    source: Source, timeout: float = DEFAULT_TIMEOUT, unattended: bool = False
) -> pd.DataFrame:
    """Read explanatory series: every column of numbers in a source, by date.

    A value dated D is taken to be known at the close of D. No price check is applied.

    Parameters
    ----------
    source : str or path
        A file or an https:// URL with a column of dates. A model takes up to 30 regressors.
    timeout : float, optional
        The seconds that a download may take.
    unattended : bool, default False
        Whether the timeout holds for a file too, as on a network drive that may hang.

    Returns
    -------
    pandas.DataFrame
        A column for each series, oldest first, with NaN where one has no value.

    Examples
    --------
    >>> days = pd.bdate_range("2018-12-24", periods=3, name="date")
    >>> pd.DataFrame({"vix": [36.1, 30.4, 29.9], "rate": [2.4, 2.4, 2.5]}, days).to_csv("x.csv")
    >>> riskvol.read_regressors("x.csv").iloc[-1].to_dict()
    {'vix': 29.9, 'rate': 2.5}
    """
    opened = open_source(os.fspath(source), ReadOptions(), timeout, unattended)
    with opened.naming():
        table = opened.document.tables[0]
        if not table.of_kind("date"):
            raise DataError("Regressors need a column of dates.")
        columns = table.of_kind("number")[: MAX_REGRESSORS + 1]
        series = [extract(Choice(table, each, each.title)).values for each in columns]
        return pd.concat(series, axis=1).sort_index()


def align_regressors(
    regressors: "TableLike | SeriesLike | None", labels: pd.Index
) -> dict[str, Floats]:
    """Each regressor's latest value at each label; NaN where none was known in time.

    A value carries over holidays, and a slower series over its own period, but not past its end.
    """
    if regressors is None:
        return {}
    dated = isinstance(labels, pd.DatetimeIndex)
    frame = pd.DataFrame(regressors)
    if frame.shape[1] > MAX_REGRESSORS or not frame.columns.is_unique:
        raise DataError(f"Give at most {MAX_REGRESSORS} regressors, each with a name of its own.")
    aligned = {}
    for name in frame:
        series = as_numbers(frame[name], f"values of {name}")
        if not (dated and isinstance(series.index, pd.DatetimeIndex)):
            if len(series) != len(labels):
                raise DataError(
                    "Regressors need dates like the returns, or else exactly one row for each return."
                )
            aligned[str(name)] = series.to_numpy()
            continue
        series = series[np.isfinite(series)]
        if len(series) < 2:
            raise DataError(f"The regressor {name!r} has fewer than two values.")
        step = (series.index[1:] - series.index[:-1]).median()
        values = series.reindex(labels, method="ffill", tolerance=step + _LONGEST_HOLIDAY)
        aligned[str(name)] = values.where(labels < series.index[-1] + step).to_numpy()
    return aligned

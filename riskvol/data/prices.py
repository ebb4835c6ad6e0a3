"""Closes from any source."""

import datetime as dt
import io
import os
from dataclasses import dataclass

import pandas as pd

from riskvol.data import yahoo
from riskvol.data.download import download
from riskvol.data.returns import log_returns
from riskvol.defaults import DEFAULT_TIMEOUT
from riskvol.errors import DataError, SourceError


@dataclass(frozen=True)
class ReadOptions:
    column: str | None = None


@dataclass(frozen=True)
class Reading:
    prices: pd.Series
    written_at: dt.datetime | None = None
    terminated: bool = True  # False if the last line lacks its line break

    @property
    def returns(self) -> pd.Series:
        return log_returns(self.prices)


def read_prices(path: str | os.PathLike[str], column: str | None = None) -> pd.Series:
    """Closes by date, oldest first."""
    return read_source(os.fspath(path), ReadOptions(column)).prices


def read_source(source: str, options: ReadOptions, timeout: float = DEFAULT_TIMEOUT) -> Reading:
    if source.startswith(yahoo.PREFIX):
        return Reading(
            _pick(yahoo.yahoo_table(source.removeprefix(yahoo.PREFIX), timeout), options.column)
        )
    found = download(source, timeout)
    if found.content.lstrip().startswith(b"<"):
        raise SourceError("html", f"{found.name} is an HTML page, not prices.")
    try:
        table = pd.read_csv(io.BytesIO(found.content), index_col=0)
        table.index = pd.to_datetime(table.index, format="ISO8601").rename("date")
    except ValueError:
        raise DataError(f"Cannot read {found.name} as CSV with ISO dates first.") from None
    return Reading(_pick(table, options.column), found.written_at, found.content.endswith(b"\n"))


def _pick(table: pd.DataFrame, column: str | None) -> pd.Series:
    names = {str(name).lower(): name for name in table.columns}
    wanted = (
        [column.lower()] if column else ["adj close", "close", *(names if len(names) == 1 else [])]
    )
    for name in wanted:
        if name in names:
            return pd.to_numeric(table[names[name]], errors="coerce").dropna().sort_index()
    raise DataError(f"Choose the price with --column, from: {', '.join(map(str, table.columns))}.")

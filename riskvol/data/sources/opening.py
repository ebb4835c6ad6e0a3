"""One way in for every source: a file, standard input, a URL or Yahoo."""

import datetime as dt
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from riskvol.common.redaction import scrub
from riskvol.data.reader.arrow import as_cell
from riskvol.data.reader.formats.containers import open_sheets
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.series.choice import Choice
from riskvol.data.reader.series.document import Document
from riskvol.data.reader.series.extraction import Dropped, extract
from riskvol.data.reader.series.extremes import find_bars
from riskvol.data.reader.series.quantities import as_closes, as_log_returns, as_prices
from riskvol.data.reader.sheet import Sheet
from riskvol.data.sources import yahoo
from riskvol.data.sources.download import download
from riskvol.errors import Advice, DataError, Message, with_flags
from riskvol.options.defaults import DEFAULT_TIMEOUT


@dataclass(frozen=True)
class Reading:
    """One series as the source has it, before any price check."""

    source: str  # safe to show
    values: pd.Series  # closes, or decimal log returns
    of_returns: bool
    facts: dict[str, str]
    dropped: list[Dropped]
    written_at: dt.datetime | None
    terminated: bool  # False if the last line lacks its line break
    doubts: list[str]
    bars: pd.DataFrame | None = None  # close, high and low, if the source has all three

    @property
    def prices(self) -> pd.Series:
        """For a file of returns, an index that stands at 100 on its first date."""
        if not self.of_returns:
            return self.values
        return 100 * np.exp(self.values.cumsum() - self.values.iloc[0])

    def price_bars(self) -> pd.DataFrame:
        """`prices` as the column close, beside high and low, which may be NaN."""
        if self.bars is None:
            return pd.DataFrame({"close": self.prices, "high": np.nan, "low": np.nan})
        return self.bars if len(self.bars) == len(self.values) else self.bars.loc[self.values.index]


@dataclass(frozen=True)
class OpenSource:
    name: str  # safe to show
    source: str = field(repr=False)  # which may hold a token
    document: Document
    written_at: dt.datetime | None

    def naming(self) -> AbstractContextManager[None]:
        return naming(self.name, self.source)

    def choices(self, names: list[str] | None = None) -> list[Choice]:
        """The named series, or all."""
        with self.naming():
            if not names:
                return self.document.every_series()
            return list(map(self.document.one_series, names))

    def read(self, choice: Choice) -> Reading:
        of_returns = self.document.options.input == "returns"
        with self.naming():
            if of_returns:
                found = as_log_returns(extract(choice))
                bars = None
                facts = found.facts
            else:
                prices = as_prices(extract(choice))
                found = as_closes(prices)
                bars, columns = find_bars(prices)
                facts = found.facts | {"highs and lows": columns}
        return Reading(
            source=self.name,
            values=found.values,
            of_returns=of_returns,
            facts=facts,
            dropped=found.dropped,
            written_at=self.written_at,
            terminated=choice.table.sheet.terminated,
            doubts=found.doubts,
            bars=bars,
        )


def open_source(
    source: str, options: ReadOptions, timeout: float = DEFAULT_TIMEOUT, unattended: bool = False
) -> OpenSource:
    if source.startswith(yahoo.PREFIX):
        sheet = _yahoo_sheet(source.removeprefix(yahoo.PREFIX), timeout)
        with naming(source):
            return OpenSource(source, source, Document.of([sheet], options), None)
    found = download(source, timeout, unattended)
    with naming(found.name, source):
        document = Document.of(open_sheets(found.content, options.encoding), options)
    return OpenSource(found.name, source, document, found.written_at)


def _yahoo_sheet(symbol: str, timeout: float) -> Sheet:
    table = yahoo.yahoo_table(symbol, timeout)
    dates = table.index.strftime("%Y-%m-%d")
    columns = [map(as_cell, table[name].tolist()) for name in table]
    rows = zip(dates, *columns, strict=True)
    return Sheet([("Date", *table), *rows], facts={"format": "Yahoo Finance"})


def read_source(
    source: str, options: ReadOptions, timeout: float = DEFAULT_TIMEOUT, unattended: bool = False
) -> Reading:
    opened = open_source(source, options, timeout, unattended)
    with opened.naming():
        choice = opened.document.one_series(options.column)
    return opened.read(choice)


@contextmanager
def naming(name: str, source: str = "") -> Iterator[None]:
    """Say which source an error is about. Errors quote cells, and a vendor may echo a token in one."""
    try:
        yield
    except DataError as error:
        told = Message(*error.args)
        error.args = (Message(f"{name}: ", _scrubbed(told, source)),)
        raise


def _scrubbed(told: Message, source: str) -> Message | Advice:
    """Each wording is searched whole, since a secret may run from one part into the next."""
    if not source:
        return told
    wordings = Advice(str(told), with_flags(told))
    hidden = Advice(*(scrub(each, source) for each in wordings))
    return told if hidden == wordings else hidden

"""One way in for every source: a file, standard input, a URL or Yahoo."""

import datetime as dt
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.common.redaction import scrub
from riskvol.common.turns import in_turn
from riskvol.data.bars import bars_of
from riskvol.data.reader.arrow import as_cell
from riskvol.data.reader.formats.containers import open_sheets
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.series.choice import Choice
from riskvol.data.reader.series.document import Document
from riskvol.data.reader.series.extraction import Dropped, extract
from riskvol.data.reader.series.extremes import with_bars
from riskvol.data.reader.series.quantities import as_closes, as_log_returns, as_prices
from riskvol.data.reader.series.stubs import without_stubs
from riskvol.data.reader.sheet import Sheet
from riskvol.data.sources import yahoo
from riskvol.data.sources.download import download
from riskvol.errors import Advice, DataError, Message, Option, with_flags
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
    opens: Floats | None = None  # beside those; no model reads them
    stubs: tuple[dt.date, ...] = ()  # weekend rows that became part of the next day's

    @property
    def prices(self) -> pd.Series:
        """For a file of returns, an index that stands at 100 on its first date."""
        if not self.of_returns:
            return self.values
        return 100 * np.exp(self.values.cumsum() - self.values.iloc[0])

    def price_bars(self) -> pd.DataFrame:
        """`prices` as the column close, beside high and low, which may be NaN."""
        if self.bars is None:
            prices = self.prices
            unknown = np.full(len(prices), np.nan)
            return bars_of(prices.to_numpy(), unknown, unknown, prices.index)
        return self.bars

    def move_since_open(self, day: dt.date) -> float:
        """The close over the open; 1 unless that day has a bar that holds both."""
        if self.bars is None or self.opens is None or pd.Timestamp(day) not in self.bars.index:
            return 1.0
        row = self.bars.index.get_loc(pd.Timestamp(day))
        close, high, low = self.bars.iloc[row].tolist()
        opened = float(self.opens[row])
        return close / opened if low <= opened <= high and low <= close <= high else 1.0

    def doubting(self, *parts: str | Option) -> "Reading":
        """With one more thing to warn of."""
        return replace(self, doubts=[*self.doubts, Message(*parts)])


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
        with self.naming(), in_turn():
            if of_returns:
                found = as_log_returns(extract(choice))
            else:
                found = without_stubs(with_bars(as_closes(as_prices(extract(choice)))))
        return Reading(
            source=self.name,
            values=found.values,
            of_returns=of_returns,
            facts=found.facts,
            dropped=found.dropped,
            written_at=self.written_at,
            terminated=choice.table.sheet.terminated,
            doubts=found.doubts,
            bars=found.bars(),
            opens=found.opens,
            stubs=found.stubs,
        )


def open_source(
    source: str, options: ReadOptions, timeout: float = DEFAULT_TIMEOUT, unattended: bool = False
) -> OpenSource:
    if source.startswith(yahoo.PREFIX):
        sheet = _yahoo_sheet(source.removeprefix(yahoo.PREFIX), timeout)
        with naming(source):
            return OpenSource(source, source, Document.of([sheet], options), None)
    found = download(source, timeout, unattended)
    with naming(found.name, source), in_turn():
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

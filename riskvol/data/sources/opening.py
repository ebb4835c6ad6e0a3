"""One way in for every source: a file, standard input, a URL or Yahoo."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools
from riskvol.common.redaction import scrub
from riskvol.data.calendars.trading_week import weekdays_of
from riskvol.data.reader import vocabulary
from riskvol.data.reader.arrow import as_cell
from riskvol.data.reader.formats.containers import open_sheets
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.series.choice import Choice
from riskvol.data.reader.series.document import Document
from riskvol.data.reader.series.extraction import Dropped, Extract, extract
from riskvol.data.reader.series.extremes import find_extremes
from riskvol.data.reader.series.quantities import (
    decimal_log_returns,
    has_crsp_midpoints,
    require_prices,
)
from riskvol.data.reader.sheet import Sheet, quoted
from riskvol.data.sources import yahoo
from riskvol.data.sources.download import download
from riskvol.errors import Advice, DataError, Message, Option, with_flags
from riskvol.options.defaults import DEFAULT_TIMEOUT

_GROSS_RETURNS = (0.5, 1.5)  # 1 + r stays within these
# An export by calendar day has two weekend rows in seven, and nearly all repeat Friday's close.
_WEEKENDS = ((5, 6), (4, 5))  # Saturday and Sunday, or Friday and Saturday
_FEWEST_WEEKEND_ROWS = 4
_LEAST_WEEKEND_SHARE = 0.2
_LEAST_WEEKEND_REPEATS = 0.98
_MOST_WEEKDAY_REPEATS = 0.5  # or else the price is stale on any day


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
    name: str
    document: Document
    written_at: dt.datetime | None

    def one(self) -> Reading:
        with naming(self.name):
            choice = self.document.one_series()
        return self.read(choice)

    def choices(self, names: list[str] | None = None) -> list[Choice]:
        """The named series, or all."""
        with naming(self.name):
            if not names:
                return self.document.every_series()
            documents = (
                replace(self.document, options=replace(self.document.options, column=name))
                for name in names
            )
            return [each.one_series() for each in documents]

    def read(self, choice: Choice) -> Reading:
        options = self.document.options
        of_returns = options.input == "returns"
        heading = f"{choice.values.label} {choice.values.unit}".strip()
        with naming(self.name):
            found = extract(choice)
            if of_returns:
                values, found.facts["returns"] = decimal_log_returns(found, heading, options)
            else:
                found = _without_crsp_signs(choice, found)
                require_prices(found, heading)
                values = _closes(choice, found)
        return Reading(
            source=self.name,
            values=values,
            of_returns=of_returns,
            facts=found.facts,
            dropped=found.dropped,
            written_at=self.written_at,
            terminated=choice.table.sheet.terminated,
            doubts=found.doubts,
            bars=None if of_returns else _bars(choice, found),
        )


def open_source(
    source: str, options: ReadOptions, timeout: float = DEFAULT_TIMEOUT, unattended: bool = False
) -> OpenSource:
    if source.startswith(yahoo.PREFIX):
        sheet = _yahoo_sheet(source.removeprefix(yahoo.PREFIX), timeout)
        with naming(source):
            return OpenSource(source, Document.of([sheet], options), None)
    found = download(source, timeout, unattended)
    with naming(found.name, source):
        document = Document.of(open_sheets(found.content, options.encoding), options)
    return OpenSource(found.name, document, found.written_at)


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
    with naming("", source):
        return opened.one()


@contextmanager
def naming(name: str, source: str = "") -> Iterator[None]:
    """Say which source an error is about. Errors quote cells, and a vendor may echo a token in one."""
    try:
        yield
    except DataError as error:
        told = Message(*error.args)
        error.args = (Message(f"{name}: " if name else "", _scrubbed(told, source)),)
        raise


def _scrubbed(told: Message, source: str) -> Message | Advice:
    """Each wording is searched whole, since a secret may run from one part into the next."""
    if not source:
        return told
    wordings = Advice(str(told), with_flags(told))
    hidden = Advice(*(scrub(each, source) for each in wordings))
    return told if hidden == wordings else hidden


def _without_crsp_signs(choice: Choice, found: Extract) -> Extract:
    if not has_crsp_midpoints(choice, found.values.to_numpy()):
        return found
    note = f"{(found.values < 0).sum()} negative prices, read without their sign as CRSP intends"
    return replace(
        found, values=found.values.abs(), facts={**found.facts, "bid/ask midpoints": note}
    )


def _closes(choice: Choice, found: Extract) -> pd.Series:
    """Also adds to the doubts."""
    values = found.values
    if (filled := _filled_weekends(values)).any():
        found.doubts.append(
            f"{filled.sum()} weekend rows only repeat the close before, and were left out."
        )
        return values[~filled]
    called_returns = vocabulary.meaning(choice.values.label).role == vocabulary.Role.RETURN
    if called_returns and values.between(*_GROSS_RETURNS).all():
        found.doubts.append(
            f"{quoted(choice.values.title)} was read as prices. "
            + Message(
                "If it holds gross returns, subtract 1 and add ", Option("input", "returns"), "."
            )
        )
    return values


def _bars(choice: Choice, found: Extract) -> pd.DataFrame | None:
    """Also notes in the facts which columns were taken."""
    closes = found.values.to_numpy()
    extremes = find_extremes(choice, closes, found.rows, found.facts["decimal mark"])
    found.facts["highs and lows"] = extremes.description if extremes else "none"
    if extremes is None:
        return None
    columns = {"close": closes, "high": extremes.highs, "low": extremes.lows}
    return pd.DataFrame(columns, found.values.index)


def _filled_weekends(prices: pd.Series) -> Bools:
    """A calendar-day export's extra rows, whose zero returns would understate every σ."""
    if not isinstance(prices.index, pd.DatetimeIndex):
        return np.zeros(len(prices), bool)
    weekdays = weekdays_of(prices.index.to_numpy().astype("datetime64[D]"))
    repeats = np.diff(prices.to_numpy(), prepend=np.nan) == 0
    candidates = (np.isin(weekdays, days) for days in _WEEKENDS)
    weekend = max(candidates, key=lambda days: repeats[days].sum())
    filled = (
        weekend.sum() >= max(_FEWEST_WEEKEND_ROWS, _LEAST_WEEKEND_SHARE * len(prices))
        and repeats[1:][weekend[1:]].mean() > _LEAST_WEEKEND_REPEATS
        and repeats[~weekend].mean() < _MOST_WEEKDAY_REPEATS
    )
    extra: Bools = weekend & repeats & filled
    return extra

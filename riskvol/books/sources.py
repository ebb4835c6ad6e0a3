"""A book's prices, from tables or from files."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from riskvol.books.quotes import UNSETTLED, Prices, Quotes
from riskvol.books.valuation import Market
from riskvol.data.checks.findings import BLOCKS, FindingKind
from riskvol.data.checks.inspection import Inspection, check_reading
from riskvol.data.reader.options import ReadOptions
from riskvol.data.sources.catalog import Catalog, catalog_of
from riskvol.errors import DataError, DataWarning, UsageError, unknown
from riskvol.options.defaults import DEFAULT_WINDOW
from riskvol.options.inputs import Source

_OF_RETURNS = "of returns"  # in the attrs of bars whose level is made up


@dataclass(frozen=True, eq=False)
class CheckedPrices(Mapping[str, pd.DataFrame]):
    """Each series' bars, read and checked when first asked for.

    A close that awaits a decision does not stop the book. It is used, and put in doubt.
    """

    catalog: Catalog
    checked: dict[str, Inspection] = field(default_factory=dict)
    is_quiet: bool = False  # it warns of nothing, and doubts show in the forecasts alone
    _bars: dict[str, pd.DataFrame] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._bars:
            found = self.checked.get(name) or check_reading(self.catalog[name]())
            if not (self.is_quiet or found.reading.of_returns):
                _warn(found)
            self._bars[name] = _bars_of(found)
        return self._bars[name]

    def __contains__(self, name: object) -> bool:
        return name in self.catalog

    def __iter__(self) -> Iterator[str]:
        return iter(self.catalog)

    def __len__(self) -> int:
        return len(self.catalog)


def _warn(found: Inspection) -> None:
    recent = found.values.index[-DEFAULT_WINDOW - 1 :]
    lines = found.within(recent[0], recent[-1]).warnings() if len(recent) else []
    try:
        found.usable()
    except DataError as error:
        lines.append(error.args[0])
    for line in lines:
        warnings.warn(line, DataWarning, stacklevel=2)


def _bars_of(found: Inspection) -> pd.DataFrame:
    if found.reading.of_returns:
        levels = found.reading.prices.to_frame("close")
        levels.attrs[_OF_RETURNS] = True
        return levels
    bars = found.bars()
    bars.attrs[UNSETTLED] = [
        str(each.day)
        for each in found.findings
        if each.action == BLOCKS or each.kind == FindingKind.SPLIT
    ]
    return bars


def market_of(prices: Prices) -> Market:
    def last_close(name: str) -> float:
        if name not in prices:
            raise unknown("series of prices", name, prices.keys())
        if _OF_RETURNS in getattr(prices[name], "attrs", ()):
            raise without_level(name)
        closes = pd.Series(Quotes.of(prices, [name]).closes[0]).dropna()
        return float(closes.iloc[-1]) if len(closes) else float("nan")

    return Market(prices.keys(), last_close)


def without_level(name: str) -> DataError:
    return DataError(f"{name} has returns and no prices, so it values nothing. Give amounts.")


def by_name(prices: "Prices | Source | Sequence[Source]", held: Sequence[str]) -> Prices:
    if isinstance(prices, str | os.PathLike):
        prices = [prices]
    if isinstance(prices, list | tuple) and all(isinstance(x, str | os.PathLike) for x in prices):
        return CheckedPrices(catalog_of(list(map(os.fspath, prices)), ReadOptions(), held))
    if isinstance(prices, Mapping) and not isinstance(prices, dict):  # it may read them lazily
        return prices
    if isinstance(prices, Mapping):
        return {str(name): each for name, each in prices.items()}
    if not isinstance(prices, pd.DataFrame):
        raise UsageError(
            "Give prices as a DataFrame of closes, a dict of Series by name, a file or a folder."
        )
    table = prices.set_axis(prices.columns.map(str), axis=1)
    if table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        raise DataError(f"Two series of prices are called {name!r}. Keep one, or rename it.")
    return table

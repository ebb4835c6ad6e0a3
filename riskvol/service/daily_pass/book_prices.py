"""A tracked book's prices. A series that cannot be read is empty, so that the book goes on."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from riskvol.books.quotes import UNSETTLED
from riskvol.books.sources import CheckedPrices
from riskvol.data.checks.findings import PENDING, SUMMARIES
from riskvol.data.reader.options import ReadOptions
from riskvol.data.sources.catalog import catalog_of
from riskvol.errors import DataError
from riskvol.store import closes, holds, indices
from riskvol.store.database import Database
from riskvol.store.tracked import TrackedBook, TrackedIndex

_NO_BARS = pd.DataFrame({"close": []}, pd.DatetimeIndex([]))


@dataclass(frozen=True, eq=False)
class BookPrices(Mapping[str, pd.DataFrame]):
    """Each series' bars up to `last_day`, read when first asked for."""

    names: Collection[str]
    read: Callable[[str], pd.DataFrame]
    last_day: dt.date = dt.date.max
    _bars: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(
        cls, book: TrackedBook, database: Database, held: Collection[str], listed: list[str]
    ) -> "BookPrices":
        """What has been `held` stays among the names, even if its prices are gone. Its file
        has `listed` some names, which may be columns that look like no prices."""
        if book.prices is None:
            with database.read() as transaction:
                tracked = indices.load(transaction)
            ids = {each.name: each.id for each in tracked if type(each) is TrackedIndex}
            return cls({*ids, *held}, lambda name: _stored_bars(database, ids[name]))
        files = CheckedPrices(
            catalog_of([book.prices], ReadOptions(), [*held, *listed]), is_quiet=True
        )
        return cls({*files, *held}, files.__getitem__)

    def until(self, day: dt.date) -> "BookPrices":
        return replace(self, last_day=day)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._bars:
            try:
                self._bars[name] = self.read(name)
            except (KeyError, DataError):
                self._bars[name] = _NO_BARS
        bars = self._bars[name]
        return bars.iloc[: bars.index.searchsorted(pd.Timestamp(self.last_day), "right")]

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self.names))

    def __len__(self) -> int:
        return len(self.names)


def _stored_bars(database: Database, index_id: int) -> pd.DataFrame:
    with database.read() as transaction:
        bars = closes.load(transaction, index_id).table()
        decisions = holds.load(transaction, index_id)
    bars = bars if bars["high"].notna().any() else bars[["close"]]
    bars.attrs[UNSETTLED] = [
        str(day)
        for day, each in decisions.items()
        if each.decision == PENDING and each.kind in SUMMARIES
    ]
    return bars

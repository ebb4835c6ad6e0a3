"""Which forecasts a book is owed. Each is `Book.forecast`'s, for what was held that day."""

import bisect
import datetime as dt
import hashlib
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from riskvol.books.book import Book
from riskvol.books.results import BookForecast
from riskvol.common.money import money_text
from riskvol.errors import DataError
from riskvol.models.model import Status, reason_of
from riskvol.service.clock import Clock
from riskvol.service.daily_pass.book_feed import BookDays
from riskvol.service.daily_pass.book_holdings import book_of, last_day
from riskvol.service.daily_pass.feed import Due, Prices
from riskvol.service.daily_pass.issuing import Committed
from riskvol.service.daily_pass.planning import Plan, first_end
from riskvol.store import books, forecasts, indices, tables
from riskvol.store.alerts import Alert, announce
from riskvol.store.books import Statement
from riskvol.store.columns import records
from riskvol.store.database import Database
from riskvol.store.forecasts import Issued, Rows
from riskvol.store.text import caveat
from riskvol.store.tracked import TrackedBook, TrackedModel
from riskvol.version import __version__

_MOST_GROUPS = 100  # a column with more values, such as an ISIN, is no label to sum by
_WORTH_TELLING = 0.01  # of VaR, when a revision is due to prices


@dataclass(frozen=True)
class OwedDay:
    prices: Prices
    end: int
    statement: Statement
    earlier: dict[TrackedModel, Issued | None]  # by each model that is owed
    is_traded: bool  # since the earlier ones
    size = 1

    @property
    def index(self) -> TrackedBook:
        return cast(TrackedBook, self.prices.index)

    @property
    def day(self) -> dt.date:
        return self.prices.day(self.end)

    @property
    def doubt(self) -> str:
        read_on = self.statement.read_on
        dated = f"the holdings are those of {read_on}" if read_on < self.day else ""
        return reason_of(self.statement.doubt, dated)

    def book(self) -> Book:
        prices = cast(BookDays, self.prices.timeline).prices
        return book_of(self.index, self.statement, prices.until(self.day))

    def digest(self, book: Book) -> str:
        """Of all that its forecasts depend on, as `window_hash` is for an index."""
        index, history = self.index, book.history
        window = slice(-index.schedule.window, None)
        ranges = [] if history.ranges is None else [history.ranges[:, window]]
        numbers = np.nan_to_num([history.returns[:, window], *ranges]).astype("<f8")
        ahead = self.prices.due.calendar.next_session(self.day, max(index.issued_horizons))
        asked = index.issued_levels, index.issued_horizons, ahead, book.holdings.proxies
        text = f"{self.statement.text} {asked} {self.doubt}"
        stop = len(history.days)
        doubted = np.flatnonzero(history.doubted(stop - index.schedule.window, stop))
        return hashlib.sha256(
            numbers.tobytes() + doubted.astype("<i8").tobytes() + text.encode()
        ).hexdigest()[:16]


@dataclass(frozen=True)
class BookIssuer:
    database: Database
    restate: bool
    clock: Clock

    def cut(self, prices: Prices) -> range:
        """The positions of the closes that should have a forecast."""
        prices.index.schedule.check([], len(prices.timeline))
        # Nobody knows what was held before the first pass, so there is no backfill unless asked.
        first = first_end(self.database, prices, prices.index.schedule.window - 1, 0)
        return range(first, len(prices.timeline))

    def plan(self, prices: Mapping[Due, Prices], ends: Mapping[Due, range]) -> dict[Due, Plan]:
        return {
            due: Plan(prices[due], [*self._owed(prices[due], ends[due])], "", []) for due in ends
        }

    def _owed(self, prices: Prices, ends: range) -> Iterator[OwedDay]:
        index = prices.index
        models = index.active_models
        timeline = cast(BookDays, prices.timeline)
        with self.database.read() as transaction:
            current = forecasts.current_revisions(transaction, [each.id for each in models])
            held = books.days_held(transaction, index.id)
        for end in ends:
            day = prices.day(end)
            is_last = end == len(timeline) - 1
            earlier = {model: current[model.id].get(day) for model in models}
            if all(earlier.values()) and not (is_last or self.restate):
                continue
            stored = self._last_stored(index.id, held, day)
            is_live = prices.is_live(end, self.clock())
            # Today's file reaches the forecast that is still open. Others keep theirs for good.
            takes_file = stored is None or is_live or (is_last and day > held[-1])
            statement = timeline.statement if takes_file or stored is None else stored
            is_traded = stored is None or stored.text != statement.text
            owed = OwedDay(prices, end, statement, earlier, is_traded)
            if any(earlier.values()):
                may_revise = is_live or self.restate or (is_last and self._lacks_rows(owed))
                digest = owed.digest(owed.book()) if may_revise else None
                for model, each in list(earlier.items()):
                    if each and digest in (None, each.window_hash):
                        del earlier[model]
            if earlier:
                yield owed

    def _last_stored(self, index_id: int, held: list[dt.date], day: dt.date) -> Statement | None:
        """Up to that day. Before the first that was stored, that one."""
        if not held:
            return None
        nearest = held[max(bisect.bisect_right(held, day) - 1, 0)]
        with self.database.read() as transaction:
            return books.statements(transaction, index_id, [nearest])[nearest]

    def _lacks_rows(self, owed: OwedDay) -> bool:
        """Whether a limit has been added, at a level or horizon that this day's forecast lacks."""
        with self.database.read() as transaction:
            found = books.targets_issued(transaction, owed.index.active_models[0].id, owed.day)
        return any((each.level, each.horizon) not in found for each in owed.index.limits)

    def issue(self, owed: Iterable[OwedDay]) -> Generator[Committed, None, None]:
        """Commit a day at a time."""
        for each in owed:
            book = each.book()
            # What was held then may have had too few closes that day to make it one of the book's.
            added = self._issue(each, book) if last_day(book) == each.day else 0
            yield Committed(each.size, Counter({each.index.id: added}))

    def _issue(self, owed: OwedDay, book: Book) -> int:
        index = owed.index
        results = {
            model: book.forecast(
                model=model.spec,
                levels=index.issued_levels,
                horizon=index.issued_horizons,
                window=index.schedule.window,
            )
            for model in owed.earlier
        }
        is_last = owed.end == len(owed.prices.timeline) - 1
        stress = _stress(book) if is_last else None
        now = self.clock()
        shared = {
            "origin": "live" if owed.prices.is_live(owed.end, now) else "backfill",
            "issued_at": now,
            "window_hash": owed.digest(book),
            "version": __version__,
        }
        added = 0
        with self.database.write() as transaction:
            indices.lock(transaction, index.id)
            for model, found in results.items():
                earlier = owed.earlier[model]
                revision = earlier.revision + 1 if earlier else 1
                key = {"model_id": model.id, "as_of": owed.day, "revision": revision}
                rows = [row | key | shared for row in _rows(found, owed.doubt)]
                if not forecasts.add(transaction, rows, []):
                    continue  # another process was first
                added += 1
                books.add_parts(transaction, key, _parts(found))
                if earlier and (alert := _revision_alert(owed, model, earlier, rows)):
                    announce(transaction, index, alert, now)
            if added:
                books.save_day(
                    transaction, index.id, owed.day, owed.statement, found.coverage, stress
                )
        return added


def _rows(found: BookForecast, doubt: str) -> Rows:
    table = pd.DataFrame(found.forecasts)
    table = table[table.columns.intersection(tables.forecasts.c.keys())]
    if doubt:
        table["status"] = table["status"].replace(Status.OK.value, Status.DEGRADED.value)
        table["reason"] = [reason_of(each, doubt) for each in table["reason"]]
    return records(table)


def _parts(found: BookForecast) -> pd.DataFrame:
    """By asset, and by each column of words that the positions have."""
    rows = found.contributions
    words = rows[found.labels].select_dtypes(exclude="number")
    labels = [name for name, each in words.items() if each.nunique() <= _MOST_GROUPS]
    tables = []
    for label in "asset", *labels:
        sums = found.parts_by(label)
        tables.append(sums.assign(label=label, name=sums[label].fillna("").astype(str)))
    # A missing label and an empty one are the same.
    by_name = pd.concat(tables).groupby(["horizon", "level", "label", "name"], as_index=False)
    parts = by_name.sum(numeric_only=True)
    sigma = parts["name"].map(rows.groupby("asset")["sigma"].first())
    return parts.assign(sigma=sigma.where(parts["label"] == "asset"))


def _stress(book: Book) -> pd.DataFrame | None:
    try:
        found = book.stress()
    except DataError:  # under a year of history
        return None
    at = f"{100 * found.level:g}% over {found.horizon} days"
    worst_year = {
        "scenario": [f"stressed VaR, {at}", f"stressed ES, {at}"],
        "start": found.start,
        "end": found.end,
        "pnl": [-found.var_amount, -found.es_amount],
        "note": "",
    }
    rows = pd.concat([pd.DataFrame(worst_year), found.scenarios], ignore_index=True)
    return rows.rename(columns={"start": "first_day", "end": "last_day"})


def _revision_alert(
    owed: OwedDay, model: TrackedModel, earlier: Issued, rows: Rows
) -> Alert | None:
    """Someone may have acted on a live forecast. Whoever traded knows that it has changed."""
    for row in rows:
        is_headline = (row["horizon"], row["level"]) == (1, earlier.level)
        has_moved = abs(row["var"] - earlier.var) > _WORTH_TELLING * abs(earlier.var)
        if is_headline and has_moved and row["origin"] == "live" and not owed.is_traded:
            message = (
                f"its prices have changed, so the {earlier.level * 100:g}% VaR for "
                f"{row['target_date']} is now {money_text(row['var_amount'], row['currency'])}, not "
                f"{money_text(earlier.var * row['position'])} ({model.label})."
                f"{caveat(owed.prices.doubted)}"
            )
            details = {"model": model.label, "level": earlier.level}
            details |= {"from": earlier.var, "to": row["var"]}
            return Alert("revision", f"{model.label} {row['revision']}", owed.day, message, details)
    return None

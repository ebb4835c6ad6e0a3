"""A book's feed: its positions file and its prices, and what its holdings earned."""

import datetime as dt
import math
import shlex
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from riskvol.books.book import Book
from riskvol.common.arrays import Days
from riskvol.common.deadline import within
from riskvol.common.redaction import scrub
from riskvol.data.calendars.exchanges import get_calendar
from riskvol.data.checks.findings import ACCEPTED, DROPPED, PENDING, Finding, FindingKind
from riskvol.data.history.closes import Timeline
from riskvol.data.reader.sheet import listed
from riskvol.data.sources.download import timed_out
from riskvol.errors import DataError, SourceError, UsageError, with_flags
from riskvol.models.windows import Companions
from riskvol.portfolio.contents import Rate
from riskvol.service.clock import Clock
from riskvol.service.daily_pass.book_holdings import (
    book_of,
    ends_its_last_line,
    last_day,
    read_listing,
    statement_of,
    sudden_change,
    valued,
)
from riskvol.service.daily_pass.book_prices import BookPrices
from riskvol.service.daily_pass.feed import Due, Ending, PassOutcome, PassResult, Prices
from riskvol.service.daily_pass.portfolio_feed import doubts_of
from riskvol.service.daily_pass.worker_pool import Job
from riskvol.store import books, holds, indices, portfolios
from riskvol.store.alerts import Alert, announce
from riskvol.store.books import Statement
from riskvol.store.database import Database, Transaction
from riskvol.store.portfolios import Outcome
from riskvol.store.text import Doubt
from riskvol.store.tracked import TrackedBook, TrackedIndex

_STILL_CORRECTED = 20  # days after which an outcome changes only when it is restated
_SAME_FILE = 0.1  # of the gross amount; a decision holds while prices move it by less
_MOST_NAMED = 5


class Fetched(NamedTuple):
    prices: BookPrices
    before: Statement | None  # the last that was stored
    read: Book | DataError | UsageError


@dataclass(frozen=True)
class BookDays(Timeline):
    """The days of a book, and what it holds now."""

    days: Days
    prices: BookPrices
    statement: Statement  # an earlier one, if the file is not to be trusted


@dataclass(frozen=True)
class BookFeed:
    database: Database
    timeout: float
    through: dt.date | None
    restate: bool
    clock: Clock

    def fetch(self, index: TrackedIndex, job: Job) -> Fetched:
        book = cast(TrackedBook, index)
        with self.database.read() as transaction:
            last = books.days_held(transaction, book.id)[-1:]
            before = books.statements(transaction, book.id, last)[last[0]] if last else None
            held = (
                set(books.series_on(transaction, book.id, last)) - before.cash if before else set()
            )
        settled = get_calendar(book.calendar).last_settled_day(self.clock())

        def prices_of(listed: list[str]) -> BookPrices:
            prices = BookPrices.of(book, self.database, held, listed)
            return prices.until(min(settled, self.through or dt.date.max))

        with job.waiting(remote=False):
            try:
                self._require_whole(book)
                listing = read_listing(book)
                prices = prices_of(listing.names)
                return Fetched(prices, before, valued(book, listing, prices))
            except (DataError, UsageError) as error:
                if before is None:
                    raise
                return Fetched(prices_of([]), before, error)

    def _require_whole(self, book: TrackedBook) -> None:
        try:
            is_terminated = within(self.timeout, partial(ends_its_last_line, book.source))
        except TimeoutError:
            raise timed_out(book.origin, self.timeout) from None
        if book.read_options.get("terminated") and not is_terminated:
            raise SourceError(
                "incomplete",
                "Its last line is cut short. If it now always ends without a line break, run "
                f"`riskvol track {shlex.quote(book.name)}` to accept that.",
            )

    def take_in(self, fetched: Mapping[Due, Fetched]) -> dict[Due, Prices | Ending]:
        return {due: self._prices(due, each) for due, each in fetched.items()}

    def _prices(self, due: Due, fetched: Fetched) -> Prices:
        prices, before, book = fetched
        index = cast(TrackedBook, due.index)
        cause = ""
        if isinstance(book, Book):
            self._require_recent(index, book, before)
            statement = statement_of(book)
            doubt = self._doubt_of_change(due, before, statement)
        else:
            # The error may name a path or quote the file, which the board must not show.
            cause = f"The positions file: {scrub(with_flags(book), index.source)}"
            kind = book.kind if isinstance(book, SourceError) else "unusable"
            doubt = f"The positions file is {kind}; `riskvol run` says more."
        notes = [cause or doubt]
        if doubt or not isinstance(book, Book):
            assert before is not None
            statement = before
            book = book_of(index, before, prices)
            self._require_recent(index, book, before)
            notes.append(f"the holdings of {before.read_on} stand in")
            doubt += f" The holdings of {before.read_on} stand in."
            self._tell(due, last_day(book), doubt)
        late = list(_late(book, prices))
        warnings = [*filter(None, [doubt]), *late]
        # Either may be put right at any moment, so the daemon looks again soon.
        outcome = PassOutcome.LATE if warnings else PassOutcome.OK
        found = Prices(
            due,
            BookDays(book.history.days, prices, statement),
            companions=Companions,
            doubted=self._doubted(index, book),
            warnings=warnings,
            supplier="most of the book",
            result=PassResult(due.index.name, outcome, last_day(book)).noting(*notes, *late),
        )
        if (
            before
            and before.read_on == statement.read_on
            and before.text != statement.text
            and not found.is_live(len(found.timeline) - 1, self.clock())
        ):
            later = "the holdings have changed, and count from the next close that has prices"
            return replace(found, result=found.result.noting(later))
        return found

    def _require_recent(self, index: TrackedBook, book: Book, before: Statement | None) -> None:
        """Or else the pass would judge old days afresh, and on a close that may be cut short."""
        if index.prices and before and self.through is None and last_day(book) < before.read_on:
            raise SourceError(
                "incomplete",
                f"The book's prices end on {last_day(book)}, before its stored holdings "
                f"({before.read_on}). They are half-written or out of date.",
            )

    def _doubted(self, index: TrackedBook, book: Book) -> list[Doubt]:
        """Those of its tracked indices, or else the jumps in its files' window."""
        if index.prices is None:
            with self.database.read() as transaction:
                return doubts_of(transaction, book.holdings.series)
        history = book.history
        first = history.days[-index.schedule.window :][0]
        return sorted(
            Doubt(history.names[series], pd.Timestamp(day).date(), FindingKind.POSSIBLE_SPLIT)
            for series, day, lasts in history.doubts
            if day >= first and math.isinf(lasts)
        )

    def _doubt_of_change(self, due: Due, before: Statement | None, now: Statement) -> str:
        """A file that is suddenly very different is held, as a close is, until someone decides."""
        index = due.index
        change = sudden_change(before, now) if before else ""
        with self.database.write() as transaction:
            indices.lock(transaction, index.id)
            day, ruling = now.read_on, PENDING
            for held_on, hold in holds.load(transaction, index.id).items():
                if math.isclose(hold.close, now.gross, rel_tol=_SAME_FILE):
                    day, ruling = held_on, hold.decision
            if change and ruling == ACCEPTED:
                return ""  # the decision stays until these holdings are stored
            holds.forget_all(transaction, index.id)
            if not change:
                return ""
            message = f"The positions file is suddenly very different: {change}."
            finding = Finding(day, now.gross, FindingKind.POSITIONS, DROPPED, message)
            holds.put(transaction, index.id, finding, ruling, due.started)
        return f"{message} If it is right, run `riskvol accept {shlex.quote(index.name)} {day}`."

    def _tell(self, due: Due, day: dt.date, doubt: str) -> None:
        """Not again while the doubt lasts."""
        if doubt not in due.state.doubts:
            with self.database.write() as transaction:
                alert = Alert("doubt", doubt.partition(":")[0], day, doubt)
                announce(transaction, due.index, alert, due.started)

    def record_outcomes(self, prices: Prices) -> None:
        """What each day's holdings earned, where that is new or the closes have changed."""
        index = prices.index
        timeline = cast(BookDays, prices.timeline)
        days = timeline.days.tolist()
        first = 0 if self.restate else max(len(days) - _STILL_CORRECTED, 0)
        with self.database.read() as transaction:
            wanted = list(_open_outcomes(transaction, index, days, first))
            statements = books.statements(transaction, index.id, list({x.as_of for x in wanted}))
        gains = _Gains(
            timeline.prices, statements, cast(TrackedBook, index).valuing.get("proxies", {})
        )
        outcomes: dict[tuple[int, int], list[Outcome]] = {}
        for each in wanted:
            earned, is_whole = gains.of(each.as_of, each.target)
            # Prices that have gone missing must not undo what was known.
            if earned != each.known and (is_whole or each.known is None):
                outcome = Outcome(each.as_of, each.revision, each.target, earned, earned)
                outcomes.setdefault((each.model_id, each.horizon), []).append(outcome)
        with self.database.write() as transaction:
            indices.lock(transaction, index.id)
            for (model_id, horizon), own in outcomes.items():
                portfolios.save_outcomes(transaction, model_id, horizon, own)


def _late(book: Book, prices: BookPrices) -> Iterator[str]:
    day = pd.Timestamp(last_day(book))
    holdings = book.holdings
    closes = {name: prices[name].index for name in holdings.series if name not in holdings.cash}
    if unread := [
        name for name, days in closes.items() if days.empty and name not in holdings.proxies
    ]:
        yield f"No prices can be read for {listed(unread, _MOST_NAMED)}, so they are filled in."
    if late := [name for name, days in closes.items() if len(days) and days[-1] < day]:
        yield f"There is no close of {day:%Y-%m-%d} for {listed(late, _MOST_NAMED)}, so the last is carried."


class _Open(NamedTuple):
    model_id: int
    horizon: int
    as_of: dt.date
    revision: int
    target: dt.date
    known: float | None


def _open_outcomes(
    transaction: Transaction, index: TrackedIndex, days: list[dt.date], first: int
) -> Iterator[_Open]:
    """The forecasts whose horizon has passed, if they lack an outcome or end at `first` or later."""
    rows = {day: row for row, day in enumerate(days)}
    for model in index.models:
        for horizon in books.horizons_issued(transaction, model.id):
            for as_of, revision, known in portfolios.recorded(transaction, model.id, horizon):
                end = rows.get(as_of, len(days)) + horizon
                if end < len(days) and (known is None or end >= first):
                    yield _Open(model.id, horizon, as_of, revision, days[end], known)


class _Gains:
    """On the real closes alone, each carried until the next."""

    def __init__(
        self, prices: BookPrices, statements: Mapping[dt.date, Statement], proxied: Collection[str]
    ) -> None:
        self._statements = statements
        self._rates = {
            day: list(map(Rate.parse, each.rows["fx"])) for day, each in statements.items()
        }
        names = {name for each in statements.values() for name in {*each.rows["asset"]} - each.cash}
        names |= {rate.name for rates in self._rates.values() for rate in rates if rate.name}
        closes = {name: prices[name]["close"] for name in names}
        self._unread = {name for name, each in closes.items() if each.empty} - {*proxied}
        self._logs = np.log(pd.DataFrame(closes).sort_index().ffill())

    def of(self, as_of: dt.date, target: dt.date) -> tuple[float, bool]:
        """As a share of the gross amount, and whether all its prices could be read."""
        statement, rates = self._statements[as_of], self._rates[as_of]
        ends = self._logs.reindex(pd.DatetimeIndex([as_of, target]), method="ffill")
        moves = ends.iloc[1] - ends.iloc[0]
        assets, rate_names = list(statement.rows["asset"]), [each.name for each in rates]
        signs = np.array([-1 if each.inverted else 1 for each in rates])
        own, of_rates = (
            moves.reindex(each).fillna(0.0).to_numpy() for each in (assets, rate_names)
        )
        earned = statement.rows["amount"].to_numpy() @ np.expm1(own + signs * of_rates)
        return float(earned / statement.gross), self._unread.isdisjoint([*assets, *rate_names])

"""From a positions file to a day's statement and back to a `Book`, and when to doubt the file."""

import codecs
import datetime as dt

import numpy as np
import pandas as pd

from riskvol.books.book import Book
from riskvol.books.coverage import MATERIAL
from riskvol.books.listing import Listing, texts
from riskvol.books.quotes import Prices
from riskvol.common.money import money_text
from riskvol.data.positions.currencies import is_currency
from riskvol.data.positions.kinds import Kind
from riskvol.data.sources.download import download
from riskvol.options.inputs import PositionSettings
from riskvol.options.keywords import pick
from riskvol.store.books import Statement
from riskvol.store.tracked import TrackedBook

MOST_TURNOVER = 0.5  # of the gross amount, from one reading to the next


def ends_its_last_line(source: str) -> bool:
    """Whether it is text that ends with a line break."""
    content = download(source).content
    is_text = b"\0" not in content or content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return is_text and content.rstrip(b"\0").endswith((b"\n", b"\r"))


def read_listing(index: TrackedBook) -> Listing:
    return Listing.of(index.source, pick(PositionSettings, index.valuing))


def valued(index: TrackedBook, listing: Listing, prices: Prices) -> Book:
    known = {*listing.rows["asset"]}
    fx = {
        name: rate
        for name, rate in index.valuing.get("fx", {}).items()
        if name in known or is_currency(name) or name in {*texts(listing.rows, "currency")}
    }
    proxies = _proxies(index, known - {*listing.leave_out})
    return Book(prices, listing, index.currency or None, fx, proxies, calendar=index.calendar)


def _proxies(index: TrackedBook, held: set[str]) -> dict[str, str]:
    """The settings outlast a holding."""
    return {name: each for name, each in index.valuing.get("proxies", {}).items() if name in held}


def statement_of(book: Book) -> Statement:
    """Its rows say all that `book_of` needs, whatever becomes of the file."""
    holdings = book.holdings
    assets = holdings.rows["asset"]
    rows = holdings.rows.assign(
        kind=np.where(assets.isin(holdings.cash), Kind.CASH.value, Kind.PLAIN.value),
        fx=[str(holdings.rates.get(name, "")) for name in assets],
    )
    remarks, doubt = ("".join(holdings.uncovered.notes(least)) for least in (0.0, MATERIAL))
    return Statement(rows, holdings.currency, holdings.net_assets, last_day(book), remarks, doubt)


def book_of(index: TrackedBook, statement: Statement, prices: Prices) -> Book:
    proxies = _proxies(index, {*statement.rows["asset"]})
    currency = statement.currency or None
    return Book(prices, statement.rows, currency, proxies=proxies, calendar=index.calendar)


def last_day(book: Book) -> dt.date:
    day: dt.date = book.history.days[-1].item()
    return day


def sudden_change(before: Statement, now: Statement) -> str:
    """Why the file may be cut short, in another unit or another book's; or else nothing."""
    old, new = list(before.rows["asset"]), list(now.rows["asset"])
    if len(old) - len(new) > 1 and old[: len(new)] == new:
        return f"it lacks its last {len(old) - len(new):,} rows"
    traded: pd.Series = now.amounts.sub(before.amounts, fill_value=0.0).abs()
    if (turnover := traded.sum() / before.gross) <= MOST_TURNOVER:
        return ""
    return (
        f"its amounts differ by {turnover:.0%} of the book, most of all in {traded.idxmax()}, and "
        f"its gross goes from {money_text(before.gross)} to {money_text(now.gross, now.currency)}"
    )

"""A tracked book's latest day, from the public views alone."""

import pandas as pd

from riskvol.books.explanation import BookExplanation
from riskvol.report.service.book import StoredBook
from riskvol.store import public, tables
from riskvol.store.database import Transaction
from riskvol.store.views import Row, as_table, select


def stored_book(transaction: Transaction, name: str) -> StoredBook | None:
    """None unless it is a book that has a forecast."""
    found = public.tracked(transaction, name)
    if not (found and found[0].is_book and found[0].last_forecast):
        return None
    [index] = found
    key = {"index_name": name, "as_of": index.last_forecast}
    day = transaction.execute(select(tables.book_days, **key)).one()._asdict()
    del day["index_name"], day["doubt"]
    headline = {"model": index.first_model, "horizon": 1, "level": max(index.levels)}
    parts, stress, coverage = (
        as_table(transaction, query)
        for query in (
            select(tables.book_parts, **key, **headline).order_by("label", "name"),
            select(tables.book_stress, **key).order_by("ordinal"),
            select(tables.book_coverage, **key).order_by("asset"),
        )
    )
    limits = public.limits_used(transaction, name)
    return StoredBook(**day, parts=parts, limits=limits, stress=stress, coverage=coverage)


def change_between(transaction: Transaction, then: Row, now: Row) -> BookExplanation:
    """Of two rows of `forecast_history`, from their stored parts. Prices are not stored."""

    def parts(row: Row) -> pd.DataFrame:
        key = {
            name: getattr(row, name)
            for name in ("index_name", "model", "as_of", "horizon", "level")
        }
        query = select(tables.book_parts, "name amount sigma var_amount", label="asset", **key)
        return as_table(transaction, query).set_index("name").rename_axis("asset")

    first, last = (
        pd.Series(row._asdict() | {"as_of": pd.Timestamp(row.as_of)}) for row in (then, now)
    )
    return BookExplanation.of_parts(first, last, parts(then), parts(now), pd.Series(dtype=float))

"""A tracked book as it is stored. The terminal and the web show the same blocks."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from riskvol.data.reader.sheet import listed
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Paragraph, Table, Tone, paragraph, table_of
from riskvol.report.render.page import Sections
from riskvol.report.results.book import coverage_blocks, parts_block
from riskvol.report.results.limits import limit_blocks

MOST_HOLDINGS = 20
_MOST_LABELS = 6  # the coarsest, which say most
_FEW_GROUPS = 3
_MOST_DISTINCT = 0.9  # of the holdings; two classes of a share may have one name


@dataclass(frozen=True)
class StoredBook:
    """The rows of the views for its latest close. The parts are its first model's, for one day at
    its highest level."""

    as_of: dt.date
    read_on: dt.date
    currency: str
    gross_amount: float
    net_amount: float
    remarks: str
    parts: pd.DataFrame
    limits: pd.DataFrame
    stress: pd.DataFrame
    coverage: pd.DataFrame

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("parts", "limits", "stress", "coverage")}


def book_sections(book: StoredBook, most: int = MOST_HOLDINGS) -> Sections:
    """`most` is the number of rows that a table of parts or coverage may have."""
    whole = Paragraph("Every holding has its own closes over the whole window.")
    return {
        "Holdings": list(_holdings(book, most)),
        "Limits": [*limit_blocks(book.limits, book.currency, "")]
        or [Paragraph("It has no limit.")],
        "Stress": list(_stress(book)),
        "Coverage": [*_carried(book), *coverage_blocks(book.coverage, most)] or [whole],
    }


def book_blocks(book: StoredBook) -> Iterator[Block]:
    """The terminal has no sections, so a table without a title takes its section's."""
    for heading, blocks in book_sections(book).items():
        for block in blocks:
            yield (
                replace(block, title=block.title or heading) if isinstance(block, Table) else block
            )


def _holdings(book: StoredBook, most: int) -> Iterator[Block]:
    by_label = dict(list(book.parts.groupby("label")))
    by_asset = by_label.pop("asset")
    gross, net = (cells.money(each, book.currency) for each in (book.gross_amount, book.net_amount))
    yield Paragraph(
        f"{len(by_asset):,} holding(s) at the close of {book.as_of}: {gross} gross and {net} net."
    )
    if book.read_on != book.as_of:
        yield Paragraph(f"They are those of {book.read_on}.", Tone.WARN)
    if book.remarks:
        yield Paragraph(f"Note that {book.remarks}.", Tone.WARN)
    yield parts_block(by_asset.rename(columns={"name": "asset"}), "asset", most)
    # A label that is the same for all says nothing, and a name only repeats the assets.
    finest = max(_FEW_GROUPS, _MOST_DISTINCT * len(by_asset))
    sizes = {label: len(rows) for label, rows in by_label.items()}
    labels = sorted((size, label) for label, size in sizes.items() if 1 < size <= finest)
    for _, label in labels[:_MOST_LABELS]:
        yield parts_block(by_label[label], "name", most, heading=label)


def _carried(book: StoredBook) -> Iterator[Block]:
    late = book.coverage[book.coverage["last_close"] < pd.Timestamp(book.as_of)]
    if len(late):
        names = listed(late.sort_values("risk_share", ascending=False)["asset"])
        yield Paragraph(f"The close before {book.as_of} is carried for {names}.", Tone.WARN)


def _stress(book: StoredBook) -> Iterator[Block]:
    known = book.stress[book.stress["pnl"].notna()]
    if known.empty:
        yield Paragraph("There is too little history for a stress test.")
        return
    columns = {
        "scenario": known["scenario"],
        f">P&L {book.currency}".strip(): map(cells.money, known["pnl"]),
        ">worst on the way": map(cells.money, known["worst_pnl"]),
        ">from": map(cells.day, known["first_day"]),
        ">to": map(cells.day, known["last_day"]),
    }
    yield table_of(
        "", columns, "What these holdings would have made in their worst year, and in each episode."
    )
    yield from paragraph(
        f"{', '.join(rows['scenario'])}: {note}."
        for note, rows in book.stress.groupby("note", sort=False)
        if note
    )

"""`riskvol.read_positions`, and the fuller account of a file that a book and `inspect` take."""

import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import pandas as pd

from riskvol.data.positions.amounts import Amounts
from riskvol.data.positions.columns import choose_columns
from riskvol.data.positions.fields import fields_of
from riskvol.data.positions.holdings import OWN_COLUMNS, holdings_table
from riskvol.data.positions.rows import LeftOut, totals, without_notes
from riskvol.data.positions.tables import Table, all_tables, find_tables
from riskvol.data.reader.options import ReadOptions
from riskvol.data.reader.sheet import listed, offered
from riskvol.data.sources.download import download
from riskvol.data.sources.opening import naming
from riskvol.errors import DataError, DataWarning, Message
from riskvol.options.inputs import PositionLayout, Source
from riskvol.options.keywords import takes_options

_SUMMED = ("amount", "quantity")
_LARGEST_GUESSED = 2**21  # bytes; reading a larger file twice would be slow
_UNIT = re.compile(r"\bin (?:\w{3} )?(?:thousands|millions)|[$€£']000s?\b", re.IGNORECASE)
_MOST_LINES = 5  # in a remark


@dataclass(frozen=True)
class Statement:
    """A positions file as it was read."""

    source: str
    rows: pd.DataFrame  # by line; as `read_positions` has them, but an asset may have several
    facts: dict[str, str]  # how it was decoded
    columns: dict[str, str]  # by purpose, the header that was chosen
    left_out: list[LeftOut]
    remarks: list[str]

    @property
    def summary(self) -> str:
        chosen = ", ".join(f"{purpose} {offered(title)}" for purpose, title in self.columns.items())
        return f"{self.source}: {self.rows['asset'].nunique():,} holdings, read as {chosen}."

    def by_asset(self) -> pd.DataFrame:
        """An asset's rows are summed, and their different labels joined."""
        rows = self.rows
        if not rows["asset"].duplicated().any():
            return rows.set_index("asset")
        groups = rows.groupby("asset", sort=False)
        labels = rows.columns.difference(OWN_COLUMNS)
        found = groups.first()
        found[labels] = groups[labels].agg(lambda own: ", ".join(filter(None, own.unique())))
        for name in rows.columns.intersection(_SUMMED):
            found[name] = groups[name].agg(lambda own: own.sum(skipna=False))
        return found


class _Part(NamedTuple):
    rows: pd.DataFrame
    facts: dict[str, str]
    columns: dict[str, str]
    left_out: list[LeftOut]
    remarks: list[str]


@takes_options()
def read_positions(path: Source, **options: Unpack[PositionLayout]) -> pd.DataFrame:
    """Read a file of holdings, such as a broker's export.

    It may be text or a workbook. Titles, totals and notes are left out, and an asset's rows are
    summed. Where two columns could be the amount it stops, and anything else that deserves a look
    is a `DataWarning`.

    Parameters
    ----------
    path : str or path
        The file.
    **options
        The fields of `PositionLayout`, such as `amount_column`.

    Returns
    -------
    pandas.DataFrame
        By asset: `amount`, and `currency`, `fx` and `liquidity` if the file has them.
        `amount_currency` is there if the file says what the amounts are in, `quantity`, `price` and
        `multiplier` if an amount is to be found or checked with them, and `kind` if some are cash,
        futures, options or bonds. Other columns of text follow as labels. `Book` takes this table.

    Examples
    --------
    >>> _ = open("book.csv", "w").write("Ticker,Market value\\nsp500,5m\\nnasdaq,(2m)\\n")
    >>> riskvol.read_positions("book.csv")["amount"].to_dict()
    {'sp500': 5000000.0, 'nasdaq': -2000000.0}
    """
    found = read_statement(path, options)
    remarks = list(found.remarks)
    if len(set(found.rows.get("amount_currency", ())) - {""}) > 1:
        remarks.append("The amounts are in several currencies. `riskvol.Book` converts them.")
    for each in remarks:
        warnings.warn(Message(f"{found.source}: ", each), DataWarning, stacklevel=3)
    return found.by_asset()


def read_statement(path: Source, layout: PositionLayout) -> Statement:
    ReadOptions(encoding=layout.get("positions_encoding"))  # refuses an unknown one
    found = download(os.fspath(path))
    with naming(found.name, os.fspath(path)):
        tables, remarks = find_tables(found.content, layout)
        parts = [_read(each, layout) for each in tables]
        rows = pd.concat([each.rows for each in parts])
        texts = rows.columns.difference(rows.select_dtypes("number").columns)
        rows[texts] = rows[texts].fillna("")
        is_zero = rows["amount"].fillna(rows.get("quantity", 0.0)) == 0
        if is_zero.all():
            raise DataError("It holds no positions: every amount is zero.")
    left_out = [each for part in parts for each in part.left_out]
    remarks += [each for part in parts for each in part.remarks]
    if is_zero.any():
        zeros = rows["asset"][is_zero]
        left_out += [LeftOut(line, "zero", name) for line, name in zeros.items()]
        remarks.append(f"Nothing is held in {listed(zeros)}, so such rows are left out.")
    rows = _told_apart(rows[~is_zero])
    if len(repeated := rows["asset"][rows["asset"].duplicated()]):
        remarks.append(f"{listed(repeated)}: several rows, which are added up.")
    remarks += _inner_notes(left_out, rows.index.max())
    return Statement(found.name, rows, parts[0].facts, parts[0].columns, sorted(left_out), remarks)


def lists_holdings(source: str) -> bool:
    """Whether a file's headers are those of positions, and its rows are no series of days."""
    if not os.path.isfile(source) or os.path.getsize(source) > _LARGEST_GUESSED:
        return False
    try:
        return any(each.lists_holdings for each in all_tables(download(source).content))
    except DataError:
        return False


def _read(table: Table, layout: PositionLayout) -> _Part:
    decimal = layout.get("positions_decimal")
    rows, left_out = without_notes(table)
    if not rows:
        raise DataError("It holds no positions.")
    sums, remarks = totals(rows, choose_columns(fields_of(table, rows, decimal), layout))
    summing = {each.line for each in sums}
    rows = [row for row in rows if row.line not in summing]
    if not rows:
        raise DataError("It holds no positions, only a total.")
    columns = choose_columns(fields_of(table, rows, decimal), layout)
    amounts = Amounts([row.line for row in rows], columns, layout)
    held = holdings_table(amounts)
    if len(set(amounts.stated_in)) > 1:  # a total is then no sum of the amounts
        remarks = []
    chosen = {
        "asset": columns.names[0],
        "amount": columns.amount,
        "notional": columns.notional,
        "quantity": columns.quantity,
        "price": columns.price,
        "multiplier": columns.multiplier,
        "currency": columns.currency,
        "side": columns.side,
    }
    facts = {
        **table.sheet.facts,
        "header": f"row {table.line}" if table.line else "none",
        "decimal mark": columns.names[0].mark,
        "quantity × price agrees": amounts.checked,
        "labels": ", ".join(held.columns.drop(list(OWN_COLUMNS), errors="ignore")),
    }
    return _Part(
        held,
        {name: fact for name, fact in facts.items() if fact},
        {purpose: field.name for purpose, field in chosen.items() if field},
        left_out + sums,
        [*remarks, *amounts.remarks(), *_unit_in_title(table)],
    )


def _unit_in_title(table: Table) -> Iterator[str]:
    above = (cell for row in table.sheet.rows[: max(table.line - 1, 0)] for cell in row)
    if said := next(filter(None, (_UNIT.search(str(each)) for each in above)), None):
        yield f'A title says {said[0]!r}, which is not applied. Write it in the header, as "Value (k)".'


def _told_apart(rows: pd.DataFrame) -> pd.DataFrame:
    """One name in two currencies is two holdings: cash, or one ticker on two exchanges."""
    if "currency" not in rows:
        return rows
    currencies = rows["currency"].where(rows["currency"] != "")
    groups = currencies.groupby(rows["asset"].to_numpy())
    is_shared = groups.transform("nunique") > 1
    names = rows["asset"].mask(is_shared, (rows["asset"] + " " + rows["currency"]).str.strip())
    return rows.assign(asset=names)


def _inner_notes(left_out: list[LeftOut], last_line: int) -> Iterator[str]:
    """A footer is nothing to remark on, but a row among the holdings may have been one."""
    inner = [each for each in left_out if each.reason == "note" and each.line <= last_line + 1]
    if inner:
        texts = listed((each.text[:40] for each in inner), _MOST_LINES)
        yield f"Rows without an amount are taken for notes: {texts}."

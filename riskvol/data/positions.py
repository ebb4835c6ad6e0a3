"""`riskvol.read_positions`: a book as people save one, with a row for each asset."""

import csv
import math
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from riskvol.common.money import as_amount, parse_amount
from riskvol.data.reader.cells.numbers import looks_like_number, read_numbers
from riskvol.data.reader.formats.containers import open_sheets
from riskvol.data.reader.formats.text import decoded
from riskvol.data.reader.sheet import Cell, Sheet, as_text, listed, quoted
from riskvol.data.sources.download import download
from riskvol.data.sources.opening import naming
from riskvol.errors import DataError, UsageError
from riskvol.options.inputs import Source

_MOST_ROWS = 10_000
_MOST_TITLE_ROWS = 20
# By column, the words of its header, the most telling first.
_WORDS = {
    "asset": ("asset", "ticker", "symbol", "instrument", "security", "index", "series", "name"),
    "amount": (
        "amount",
        "market value",
        "marketvalue",
        "mv",
        "exposure",
        "notional",
        "value",
        "position",
        "holding",
    ),
    "side": ("side", "direction", "long short", "l s"),
    "currency": ("currency", "ccy"),
    "fx": ("fx", "rate"),
    "liquidity": ("liquidity", "lh"),
}
_COUNTS = ("quantity", "qty", "shares", "units", "contracts")
_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_TOTAL = re.compile(r"(?:grand |net |gross |sub-?)?(?:totals?|sum)\b", re.IGNORECASE)
_MULTIPLES = {
    r"\b(?:m|mm|mn|millions?)\b": 1e6,
    r"\b(?:k|000s?|thousands?)\b": 1e3,
    r"\b(?:bn|billions?)\b": 1e9,
}


class _Row(NamedTuple):
    line: int  # as an editor numbers it
    cells: dict[str, Cell]  # by column


def read_positions(path: Source) -> pd.DataFrame:
    """Read a file that has a row for each asset and the amount held in it.

    It may be text or a workbook, with or without headers. Amounts may be written like 5m, -250,000
    or (1.250,50), and a `side` column may say long or short. A total row is left out.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    pandas.DataFrame
        By asset: `amount`, and `currency`, `fx` and `liquidity` if the file has them.

    Examples
    --------
    >>> _ = open("book.csv", "w").write("Ticker,Market value\\nsp500,5m\\nnasdaq,(2m)\\n")
    >>> riskvol.read_positions("book.csv")["amount"].to_dict()
    {'sp500': 5000000.0, 'nasdaq': -2000000.0}
    """
    found = download(os.fspath(path))
    with naming(found.name, os.fspath(path)):
        sheets = [each for each in open_sheets(found.content, None) if len(each.rows)]
        if sheets and sheets[0].plain_text:
            sheets = [_split(decoded(found.content, None)[0]) or sheets[0]]
        if not sheets:
            raise DataError("It holds no positions.")
        sheet = next((each for each in sheets if _header_row(each) is not None), sheets[0])
        if len(sheet.rows) > _MOST_ROWS:
            raise DataError(f"It has over {_MOST_ROWS:,} rows, which is no list of positions.")
        return _positions(sheet)


def _split(text: str) -> Sheet | None:
    """The reader of prices finds a separator by the numbers beside it, and 5m is none to it."""
    lines = text.splitlines()
    filled = [each for each in lines if each.strip()]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in filled) >= len(filled):
            try:
                rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
            except csv.Error:
                return None
            return Sheet(rows, plain_csv=separator == ",")
    return None


def _positions(sheet: Sheet) -> pd.DataFrame:
    header = _header_row(sheet)
    titles = [] if header is None else [str(each) for each in sheet.rows[header]]
    columns = _columns(titles) if titles else _columns_without_header(sheet)
    rows = _rows(sheet, 0 if header is None else header + 1, columns)
    if not rows:
        raise DataError("It holds no positions.")
    names = [as_text(row.cells["asset"]) for row in rows]
    for row, name in zip(rows, names, strict=True):
        if names.count(name) > 1:
            raise DataError(
                f"{quoted(name)} has several rows, the first {row.line}. Net them into one."
            )
    multiple = _multiple(titles[columns["amount"]]) if titles else 1.0
    table = pd.DataFrame(
        {"amount": [multiple * each for each in _amounts(rows, sheet)]},
        pd.Index(names, name="asset"),
    )
    for column in "currency", "fx", "liquidity":
        if column in columns:
            table[column] = [as_text(row.cells[column]) for row in rows]
    return table


def _words(title: Cell) -> str:
    return " ".join(re.findall(r"[^\W_]+", str(title).casefold()))


def _columns(titles: Sequence[Cell]) -> dict[str, int]:
    """Each header serves one purpose at most."""
    found: dict[str, int] = {}
    texts = [f" {_words(each)} " for each in titles]
    for column in "amount", "liquidity", "fx", "currency", "side", "asset":
        fitting = (
            place
            for word in _WORDS[column]
            for place, text in enumerate(texts)
            if f" {word} " in text and place not in found.values()
        )
        if (place := next(fitting, None)) is not None:
            found[column] = place
    if "asset" not in found and 0 not in found.values():
        found["asset"] = 0
    return found


def _header_row(sheet: Sheet) -> int | None:
    for position, row in enumerate(sheet.rows[:_MOST_TITLE_ROWS]):
        if sum(bool(as_text(each)) for each in row) < 2 or any(map(_is_amount, row)):
            continue
        if {"asset", "amount"} <= _columns(row).keys():
            return position
        if any(word in _words(each).split() for each in row for word in _COUNTS):
            raise DataError(
                "It counts shares or contracts. Add a column called amount, with their value in money."
            )
    return None


def _columns_without_header(sheet: Sheet) -> dict[str, int]:
    first = next((row for row in sheet.rows if any(map(as_text, row))), ())
    if len(first) != 2 or not _is_amount(first[1]):
        raise DataError(
            f"No columns are called asset and amount. Name them so; its first row is: {listed(map(as_text, first))}."
        )
    return {"asset": 0, "amount": 1}


def _rows(sheet: Sheet, start: int, columns: dict[str, int]) -> list[_Row]:
    found = []
    for line, row in enumerate(sheet.rows[start:], start + 1):
        cells = {name: row[place] if place < len(row) else "" for name, place in columns.items()}
        if not any(map(as_text, row)) or _is_total(row, cells["asset"]):
            continue
        if not as_text(cells["asset"]):
            raise DataError(f"Row {line} names no asset. Name it, or remove the row.")
        if any(map(as_text, row[len(sheet.rows[max(start - 1, 0)]) :])):
            raise DataError(
                f"Row {line} has more cells than the first. Put amounts with commas in quotes."
            )
        found.append(_Row(line, cells))
    return found


def _is_total(row: Sequence[Cell], asset: Cell) -> bool:
    label = as_text(asset) or next(filter(None, map(as_text, row)))
    return _TOTAL.fullmatch(label.rstrip(": ")) is not None


def _amounts(rows: list[_Row], sheet: Sheet) -> list[float]:
    """The decimal mark is judged from all plain numbers together."""
    cells = [row.cells["amount"] for row in rows]
    plain = [each if looks_like_number(each) else "" for each in cells]
    numbers = read_numbers(plain, None, [], sheet.plain_csv)
    if numbers.percent:
        raise DataError("Its amounts are percentages. Give them in money, or use weights.")
    found = []
    for row, cell, number in zip(rows, cells, numbers.values.tolist(), strict=True):
        try:
            amount = as_amount(
                number if math.isfinite(number) else cell, f"The amount in row {row.line}"
            )
        except UsageError as error:
            raise DataError(error) from None
        found.append(_signed(amount, row))
    return found


def _signed(amount: float, row: _Row) -> float:
    side = as_text(row.cells.get("side", "")).casefold()
    if not side:
        return amount
    if side not in _SIDES:
        raise DataError(f"The side in row {row.line} is {quoted(side)}. Write long or short.")
    if _SIDES[side] > 0 > amount:
        raise DataError(f"Row {row.line} is long, but its amount is negative. Correct one of them.")
    return _SIDES[side] * abs(amount)


def _multiple(title: str) -> float:
    """A header such as "Amount (m)" gives the unit."""
    words = _words(title)
    return next((size for pattern, size in _MULTIPLES.items() if re.search(pattern, words)), 1.0)


def _is_amount(cell: Cell) -> bool:
    return looks_like_number(cell) or math.isfinite(parse_amount(str(cell)))

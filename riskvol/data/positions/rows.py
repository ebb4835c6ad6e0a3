"""Tells a table's holdings from its notes, its totals and the lots that a summary already counts."""

import re
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.data.positions.columns import Columns
from riskvol.data.positions.kinds import Kind, kind_of_class
from riskvol.data.positions.tables import Row, Table, is_amount
from riskvol.data.reader.cells.numbers import is_missing
from riskvol.data.reader.sheet import as_text
from riskvol.data.reader.vocabulary import normalize
from riskvol.errors import DataError

_TOTAL_WORD = normalize(
    r"(?:(?:sub-?)?totals?|sum|summe|gesamt\w*|zwischensumme|totale|totaal|totalt|suma|razem|summa|"
    r"toplam|итого|всего|合計|合计|总计|합계)"
)
_TOTAL = re.compile(rf"(?:(?:grand|net|gross|account|positions|portfolio) )?{_TOTAL_WORD}:?")
_MENTIONS_TOTAL = re.compile(rf"\b{_TOTAL_WORD}\b")
_SECTION = re.compile(r"equit(?:y|ies)|stocks|shares|(?:mutual )?funds|etfs|aktien|fonds|actions")
_LONGEST_NAME = 3  # words; a longer text that stands alone is a note
_ROUNDING = 0.001  # of a total


class LeftOut(NamedTuple):
    line: int
    reason: str
    text: str


def without_notes(table: Table) -> tuple[list[Row], list[LeftOut]]:
    """A row that could be a holding without its figure stays, to be refused by name."""
    summaries = _summary_columns(table.rows)
    last = max((row.line for row in table.rows if _has_figures(row)), default=0)
    names = table.name_places or [0]
    kept, left_out = [], []
    is_footer = False
    for row in table.rows:
        is_footer = is_footer or (row.line > last and row.follows_gap)
        gives_units = row.line == table.line + 1 and not (
            _has_figures(row) or any(map(row.cell, names))
        )
        if gives_units or _is_note(row, is_footer):
            left_out.append(LeftOut(row.line, "note", row.texts[0]))
        elif any(as_text(row.cell(each)).casefold() == "lot" for each in summaries):
            left_out.append(LeftOut(row.line, "lot of a summary row", ""))
        elif any(map(as_text, row.cells[len(table.titles) :])):
            raise DataError(
                f"Row {row.line} has more cells than the header. Put amounts with commas in quotes."
            )
        else:
            kept.append(row)
    return kept, left_out


def _has_figures(row: Row) -> bool:
    return len(row.texts) > 1 and any(map(is_amount, row.texts))


def _summary_columns(rows: list[Row]) -> set[int]:
    return {
        place
        for row in rows
        for place, cell in enumerate(row.cells)
        if as_text(cell).casefold() == "summary"
    }


def _is_note(row: Row, is_footer: bool) -> bool:
    first, *others = row.texts
    if _has_figures(row) or is_amount(first):
        return first.endswith(":") and not _MENTIONS_TOTAL.search(normalize(first))
    if others:
        return is_footer and not any(map(is_missing, others))
    is_section = _SECTION.fullmatch(normalize(first)) or kind_of_class(first) is not Kind.PLAIN
    is_prose = len(first.split()) > (1 if row.follows_gap or is_footer else _LONGEST_NAME)
    is_rule = not any(map(str.isalnum, first))
    return bool(is_section) or is_prose or is_rule or first[0] in "#*" or first[-1] in ":."


def totals(rows: list[Row], columns: Columns) -> tuple[list[LeftOut], list[str]]:
    """The rows that sum others, and remarks on those that should and do not."""
    size = columns.amount or columns.quantity
    assert size is not None
    figures = size.figures
    is_priced = np.isfinite(columns.worth)
    prices = np.nan_to_num(columns.price.numbers if columns.price else figures)
    held = np.nan_to_num(figures)
    found, remarks = [], []
    named = []
    for place, row in enumerate(rows):
        name = normalize(columns.names[0].texts[place])
        labels = [name] if name else list(map(normalize, row.texts))
        has_name = any(each.texts[place] for each in columns.names)
        is_named = any(map(_TOTAL.fullmatch, labels))
        # Total and SUM are shares too, but a spreadsheet may also sum the prices.
        if name and is_priced[place] and not (is_named and _sums(prices[place], prices[:place], 2)):
            continue
        is_named |= not has_name and any(map(_MENTIONS_TOTAL.search, labels))
        may_be = not has_name or any(map(_MENTIONS_TOTAL.search, labels))
        if is_named or (may_be and _sums(figures[place], held[:place])):
            held[place] = 0.0
            found.append(LeftOut(row.line, "total", row.texts[0]))
            named += [place] * is_named
    for place in named if columns.amount else ():
        runs = held[:place], held[:place:-1], np.abs(held[:place])
        if np.isfinite(total := figures[place]) and not any(_sums(total, each) for each in runs):
            remarks.append(
                f"The total in row {rows[place].line} is {total:,.2f}, but the holdings sum to "
                f"{held.sum():,.2f}. Check that no row is missing."
            )
    return found, remarks


def _sums(total: float, above: Floats, fewest: int = 1) -> bool:
    """Whether the last so many rows add up to it."""
    sums = np.cumsum(above[::-1])[fewest - 1 :]
    return bool((np.abs(sums - total) <= _ROUNDING * abs(total) + 0.01).any())

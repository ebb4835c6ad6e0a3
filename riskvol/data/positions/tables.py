"""Finds the table of holdings among a file's sheets, titles and other tables."""

import contextlib
import csv
import io
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from riskvol.common.money import parse_amount
from riskvol.data.positions.headings import Holds, heading
from riskvol.data.reader.cells.numbers import is_missing, looks_like_number
from riskvol.data.reader.cells.written_dates import looks_like_date
from riskvol.data.reader.formats.containers import open_sheets
from riskvol.data.reader.formats.text import DELIMITERS, decoded, split_at
from riskvol.data.reader.sheet import Cell, Sheet, as_text, give_one_of, listed, quoted, sample
from riskvol.errors import DataError, Option
from riskvol.options.inputs import PositionLayout

_MOST_ROWS = 20_000
_MOST_LOTS = 4  # rows to a name, on average
_SIZES = {Holds.VALUE, Holds.NOTIONAL, Holds.SIZE, Holds.QUANTITY}
_DATED = {Holds.SIZE, Holds.DATE}


class NoPositionsError(DataError):
    """Nothing in the file looks like a table of holdings."""


class Row(NamedTuple):
    line: int  # as an editor numbers it
    cells: Sequence[Cell]
    follows_gap: bool

    def cell(self, place: int | None) -> Cell:
        return self.cells[place] if place is not None and place < len(self.cells) else ""

    @property
    def texts(self) -> list[str]:
        """Of the cells that are filled."""
        return [as_text(each) for each in self.cells if not _is_blank(each)]


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    line: int  # of its header, or 0
    titles: list[str]
    rows: list[Row]

    @cached_property
    def plainly_holds(self) -> set[Holds]:
        return {each.holds for each in map(heading, self.titles) if not each.is_loose}

    @property
    def name_places(self) -> list[int]:
        return [at for at, each in enumerate(self.titles) if heading(each).holds is Holds.ASSET]

    @property
    def lists_holdings(self) -> bool:
        """Prices under a column of tickers have many rows to a name, or one name and dates."""
        names = self.name_places
        if not names or not self.plainly_holds & _SIZES:
            return False
        rows = sample(self.rows)
        is_dated = 2 * sum(any(map(looks_like_date, row.texts)) for row in rows) > len(rows)
        cells = [row.cell(names[0]) for row in self.rows]
        distinct = {each for each in cells if not is_amount(each)}
        return len(cells) <= _MOST_LOTS * len(distinct) and not (is_dated and len(distinct) == 1)

    @property
    def merit(self) -> tuple[bool, ...]:
        holds = self.plainly_holds
        is_plain = Holds.ASSET in holds and bool(holds & _SIZES)
        # Dates beside amounts are those of dividends or fees.
        has_values = holds & {Holds.VALUE, Holds.NOTIONAL} or holds & _DATED == {Holds.SIZE}
        return Holds.TRADE not in holds, is_plain, bool(has_values)


def is_amount(cell: Cell) -> bool:
    return looks_like_number(cell) or math.isfinite(parse_amount(str(cell)))


def find_tables(content: bytes, layout: PositionLayout) -> tuple[list[Table], list[str]]:
    """The tables to read, and remarks on the others."""
    sheets = _sheets(content, layout)
    by_sheet = [tables for each in sheets if (tables := _tables(each, layout))]
    fitting = [[each for each in tables if _fits(each, layout)] for tables in by_sheet]
    if not any(fitting):
        return [_without_header(sheets)], []
    candidates = max(filter(None, fitting), key=lambda own: max(each.merit for each in own))
    chosen = _chosen(candidates, layout.get("positions_table"))
    remarks = [
        f"The table {_place(each)} is left out: {listed(filter(None, each.titles), 4)}."
        for each in itertools.chain(*by_sheet)
        if each.rows and not any(each is one for one in chosen)
    ]
    return chosen, remarks


def all_tables(content: bytes) -> list[Table]:
    return [table for sheet in _sheets(content, {}) for table in _tables(sheet, {})]


def _place(table: Table) -> str:
    sheet = f" of sheet {quoted(table.sheet.name)}" if table.sheet.name else ""
    return f"in row {table.line}{sheet}"


def _sheets(content: bytes, layout: PositionLayout) -> list[Sheet]:
    encoding, wanted = layout.get("positions_encoding"), layout.get("positions_sheet")
    sheets = [each for each in open_sheets(content, encoding) if len(each.rows)]
    if any(len(each.rows) > _MOST_ROWS for each in sheets[:1]):
        raise NoPositionsError(f"It has over {_MOST_ROWS:,} rows, which is no list of positions.")
    if sheets and sheets[0].plain_text:
        # The reader of prices finds a separator by dates and numbers. Here the headers show it.
        text = decoded(content, encoding)[0].replace("\ufeff", "").rstrip("\x1a")
        splits = [*_splits(text, sheets[0]), sheets[0]]
        headed = (
            each for each in splits if any(_fits(one, layout) for one in _tables(each, layout))
        )
        return [next(itertools.chain(headed, filter(_is_bare, splits)), sheets[0])]
    if wanted is None:
        return [each for each in sheets if len(each.rows) <= _MOST_ROWS]
    if found := [each for each in sheets if each.name.casefold() == str(wanted).casefold()]:
        return found
    names = (each.name for each in sheets)
    raise DataError(f"No sheet is called {quoted(wanted)}. ", give_one_of("positions_sheet", names))


def _splits(text: str, judged: Sheet) -> Iterator[Sheet]:
    for name, separator in DELIMITERS.items():
        if separator not in text:
            continue
        sheet = split_at(text, name)
        lines = io.StringIO(text, newline=None)
        with contextlib.suppress(csv.Error):  # a disclaimer or a name may run over several lines
            rows = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
            sheet = replace(sheet, rows=list(rows))
        yield replace(sheet, facts=judged.facts | sheet.facts)


def _is_blank(cell: Cell) -> bool:
    return not cell.strip() if isinstance(cell, str) else math.isnan(cell)


def _rows(sheet: Sheet) -> Iterator[Row]:
    follows_gap = False
    for line, cells in enumerate(sheet.rows, 1):
        is_gap = all(map(_is_blank, cells))
        if not is_gap:
            yield Row(line, cells, follows_gap)
        follows_gap = is_gap


def _tables(sheet: Sheet, layout: PositionLayout) -> list[Table]:
    """A header that comes again, for another account or page, goes on with its table."""
    found: dict[tuple[str, ...], Table] = {}
    table = None
    for row in _rows(sheet):
        if not _is_header(row, layout, table):
            if table:
                table.rows.append(row)
            continue
        if table and table.rows and len(table.rows[-1].texts) == 1 and table.rows[-1].follows_gap:
            table.rows.pop()  # the next table's title
        titles = [" ".join(as_text(each).split()) for each in row.cells]
        table = found.setdefault(tuple(row.texts), Table(sheet, row.line, titles, []))
    return list(found.values())


def _named(layout: PositionLayout) -> set[str]:
    names = layout.get("asset_column"), layout.get("amount_column"), layout.get("quantity_column")
    return {str(each).casefold() for each in names if each}


def _is_header(row: Row, layout: PositionLayout, above: Table | None) -> bool:
    texts = row.texts
    if len(texts) < 2 or any(is_amount(each) or is_missing(each) for each in texts):
        return False
    if _named(layout) & {each.casefold() for each in texts}:
        return True
    known = [each for each in map(heading, texts) if each.holds is not Holds.UNKNOWN]
    if above is None or not _fits(above, layout):
        return bool(known) or any(map(str.isdigit, _named(layout)))
    # Within a table it takes more, or a holding without figures would end it.
    plain = sum(not each.is_loose for each in known)
    return 2 * plain >= len(texts) and (row.follows_gap or plain >= 2)


def _fits(table: Table, layout: PositionLayout) -> bool:
    if _named(layout) & {each.casefold() for each in table.titles}:
        return True
    has_sizes = any(heading(each).holds in _SIZES for each in table.titles)
    return has_sizes or any(map(str.isdigit, _named(layout)))


def _chosen(tables: list[Table], wanted: Sequence[int] | int | None) -> list[Table]:
    tables = [each for each in tables if each.rows] or tables
    lines = ", ".join(str(each.line) for each in tables)
    if wanted is not None:
        asked = {wanted} if isinstance(wanted, int) else set(wanted)
        if not asked or asked - {each.line for each in tables}:
            raise DataError(
                "Give ", Option("positions_table"), f" the row of a table's header: {lines}."
            )
        return [each for each in tables if each.line in asked]
    merit = max(each.merit for each in tables)
    best = [each for each in tables if each.merit == merit]
    if len(best) > 1:
        lines = " and ".join(str(each.line) for each in best)
        raise DataError(
            f"The tables in rows {lines} could each be the holdings. Choose one or more with ",
            Option("positions_table", best[0].line),
            ".",
        )
    return best


def _is_bare(sheet: Sheet) -> bool:
    first = next(_rows(sheet), None)
    return first is not None and len(first.texts) == 2 and is_amount(first.cell(1))


def _without_header(sheets: list[Sheet]) -> Table:
    rows = list(_rows(sheets[0])) if sheets else []
    if not rows:
        raise NoPositionsError("It holds no positions.")
    if not _is_bare(sheets[0]):
        raise NoPositionsError(
            "No columns are called asset and amount. Name them so, or choose them with ",
            Option("asset_column"),
            " and ",
            Option("amount_column"),
            f". Its first row is: {listed(rows[0].texts)}.",
        )
    return Table(sheets[0], 0, ["asset", "amount"], rows)

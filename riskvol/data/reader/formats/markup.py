"""Tables in HTML or in Excel's 2003 XML, which web sites often serve under the name .xls."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

from riskvol.data.reader.cells.numbers import looks_like_number
from riskvol.data.reader.sheet import Cell, Sheet, require_size
from riskvol.errors import SourceError

_MOST_CHARACTERS = 20 * 2**20  # the parser takes about a second for each megabyte
_FEWEST_ROWS = 5  # with numbers; a login page may be laid out as a table too
_WIDEST_SPAN = 1000  # as in browsers
_OPENING = re.compile(
    r"\s*<(!doctype|\?xml|!--|html|head|body|title|h[1-6]|div|p|table|meta|script|style|link|center)\b",
    re.IGNORECASE,
)
_CELL_TAGS = ("td", "th", "cell")
_ROW_TAGS = ("tr", "row")
_UNSHOWN_TAGS = ("script", "style", "sup", "comment")  # a footnote's mark would join the digits


def is_markup(text: str) -> bool:
    return bool(_OPENING.match(text))


def markup_sheets(text: str) -> list[Sheet]:
    """One sheet for each table of numbers."""
    parser = _TableParser()
    if re.search(r"<(ss:)?table\b", text, re.IGNORECASE):
        if len(text) > _MOST_CHARACTERS:
            raise SourceError(
                "too_large",
                f"It is over the limit of {_MOST_CHARACTERS // 2**20} MB for HTML or XML. Save it as CSV.",
            )
        try:
            parser.feed(text)
        except AssertionError:  # the parser's way to reject a malformed declaration
            raise SourceError("html", "It is damaged HTML or XML. Save it as CSV.") from None
    if any(each.holds_numbers() for each in parser.open_tables):
        raise SourceError("incomplete", "Its HTML or XML table is half-written. Save it again.")
    tables = [each for each in parser.tables if each.holds_numbers()]
    if not tables:
        raise SourceError(
            "html",
            "It is an HTML or XML page without a table of numbers. A vendor may want a login or a key.",
        )
    names = [each.name or f"table {n}" for n, each in enumerate(tables, 1)]
    return [
        Sheet(each.rows, name, {"sheet": name}) for each, name in zip(tables, names, strict=True)
    ]


@dataclass
class _Table:
    name: str
    rows: list[list[Cell]] = field(default_factory=list)
    covered_until: dict[int, int] = field(default_factory=dict)  # a column's last merged row
    pieces: list[str] | None = None  # of the open cell's text
    column: int = 0  # of the open cell
    is_number: bool = False  # XML says so, and then has a decimal point in every locale

    def holds_numbers(self) -> bool:
        numeric = (row for row in self.rows if len(row) > 1 and any(map(looks_like_number, row)))
        return sum(1 for _ in numeric) >= _FEWEST_ROWS

    def open_cell(self, attributes: dict[str, str | None]) -> int:
        """Returns how many cells that adds. A merged cell is followed by empty ones."""
        if not self.rows:
            self.rows.append([])
        row = self.rows[-1]
        before = len(row)
        # XML leaves out empty cells, and gives the position of the next.
        row += [""] * (_count(attributes, "ss:index") - 1 - len(row))
        while self.covered_until.get(len(row), 0) >= len(self.rows):
            row.append("")
        self.column = len(row)
        row += [""] * (_count(attributes, "colspan") or 1 + _count(attributes, "ss:mergeacross"))
        if (height := _count(attributes, "rowspan")) > 1:
            for column in range(self.column, len(row)):
                self.covered_until[column] = len(self.rows) + height - 1
        self.pieces = []
        self.is_number = False
        return len(row) - before

    def close_cell(self) -> None:
        if self.pieces is None:
            return
        text = " ".join("".join(self.pieces).split())
        stored = self.is_number and re.fullmatch(r"-?\d+(\.\d+)?([eE][-+]?\d+)?", text)
        self.rows[-1][self.column] = float(text) if stored else text
        self.pieces = None


def _count(attributes: dict[str, str | None], name: str) -> int:
    text = attributes.get(name) or ""
    return min(int(text), _WIDEST_SPAN) if re.fullmatch(r"[0-9]{1,9}", text) else 0


class _TableParser(HTMLParser):
    """HTML may leave cells and rows unclosed, and put one table inside another."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open_tables: list[_Table] = []
        self._worksheet = ""
        self._unshown = False
        self._cells = 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        attributes = dict(attrs)
        if tag == "worksheet":
            self._worksheet = attributes.get("ss:name") or ""
        elif tag == "table":
            self.open_tables.append(_Table(self._worksheet))
        elif tag in _UNSHOWN_TAGS:
            self._unshown = True
        elif self.open_tables:
            self._start_in(self.open_tables[-1], tag, attributes)

    def _start_in(self, table: _Table, tag: str, attributes: dict[str, str | None]) -> None:
        if tag in _ROW_TAGS:
            table.close_cell()
            table.rows.append([])
        elif tag in _CELL_TAGS:
            table.close_cell()
            self._unshown = False
            self._cells += table.open_cell(attributes)
            require_size(len(table.rows), self._cells)
        elif tag == "data":
            table.is_number = attributes.get("ss:type") == "Number"
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag in _UNSHOWN_TAGS:
            self._unshown = False
        elif self.open_tables and tag in (*_CELL_TAGS, *_ROW_TAGS, "table"):
            self.open_tables[-1].close_cell()
            if tag == "table":
                table = self.open_tables.pop()
                require_size(cells=len(table.rows) * max(map(len, table.rows), default=0))
                self.tables.append(table)

    def handle_data(self, data: str) -> None:
        pieces = self.open_tables[-1].pieces if self.open_tables else None
        if pieces is not None and not self._unshown:
            pieces.append(data)

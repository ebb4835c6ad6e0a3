"""What a report is made of. The terminal and HTML render the same blocks, always as plain text."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any


class Tone(StrEnum):
    """The values are the pages' CSS classes."""

    NONE = ""
    GOOD = "good"
    WARN = "warn"
    BAD = "bad"


@dataclass(frozen=True)
class Marked:
    """A cell that stands out. Its words must carry the meaning without the colour."""

    text: str
    tone: Tone = Tone.NONE

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: Tone = Tone.NONE


@dataclass(frozen=True)
class Table:
    title: str
    headers: list[str]
    numeric: list[bool]
    rows: list[Sequence[object]]
    note: str


@dataclass(frozen=True)
class Chart:
    """A plotly figure. The terminal leaves it out."""

    title: str
    traces: list[dict[str, Any]]
    layout: dict[str, Any]
    note: str = ""
    half: bool = False  # of the page's width


Block = Paragraph | Table | Chart
Columns = dict[str, Iterable[object]]  # a table's cells, by their header


@dataclass(frozen=True)
class Fold:
    """What a page keeps behind a title, until the reader opens it."""

    title: str
    blocks: Sequence["Block | Fold"]
    is_open: bool = False


def paragraph(lines: Iterable[str], tone: Tone = Tone.NONE) -> Iterator[Paragraph]:
    """None if there are no lines."""
    if text := "\n".join(lines):
        yield Paragraph(text, tone)


def table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], note: str = ""
) -> Table:
    """A header that starts with > marks a column of numbers."""
    names = [each.removeprefix(">") for each in headers]
    numeric = [each.startswith(">") for each in headers]
    return Table(title, names, numeric, list(rows), note)


def table_of(title: str, columns: Mapping[str, Iterable[object]], note: str = "") -> Table:
    """From each column's cells, by its header."""
    return table(title, list(columns), zip(*columns.values(), strict=True), note)


def table_by_row(title: str, rows: Sequence[Mapping[str, object]], note: str = "") -> Table:
    """From each row's cells, by their headers. It needs at least one row."""
    return table(title, list(rows[0]), (list(row.values()) for row in rows), note)

"""Building blocks of terminal output. Everything is passed as text, never as markup."""

import shutil
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from riskvol.redaction import printable

MAX_WIDTH = 100
_STYLES = {
    "passes": "green",
    "green": "green",
    "fails": "red",
    "red": "red",
    "failed": "red",
    "overdue": "red",
    "fallback": "red",
    "amber": "yellow",
    "degraded": "yellow",
    "late": "yellow",
    "held": "red",
    "dropped": "red",
    "blocks": "red",
}

Block = RenderableType


def console(stderr: bool = False) -> Console:
    width = min(shutil.get_terminal_size((MAX_WIDTH, 24)).columns, MAX_WIDTH)
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


def paragraph(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def coloured(text: str) -> Text:
    """Coloured by its first word."""
    return paragraph(text, _STYLES.get(text.partition(" ")[0].rstrip(":"), ""))


def table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[Any]], note: str = ""
) -> Block:
    """A header that starts with > marks a column of numbers, which is right-aligned and never wrapped."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in headers:
        numeric = header.startswith(">")
        grid.add_column(
            paragraph(header.removeprefix(">")),
            justify="right" if numeric else "left",
            no_wrap=numeric,
            overflow="fold",
        )
    for row in rows:
        grid.add_row(*(cell if isinstance(cell, Text) else paragraph(cell) for cell in row))
    heading = [paragraph(title, "bold")] if title else []
    return Group(*heading, grid, *([paragraph(note, "dim")] if note else []))


def show(blocks: Iterable[Block], stderr: bool = False) -> None:
    output = console(stderr)
    for position, block in enumerate(blocks):
        if position:
            output.print()
        output.print(block)

"""Renders blocks in the terminal."""

import shutil
from collections.abc import Iterable

from rich import box
from rich import table as rich_table
from rich.console import Console
from rich.text import Text

from riskvol.common.redaction import printable
from riskvol.report.render.blocks import Block, Chart, Marked, Paragraph, Table, Tone

MAX_WIDTH = 100
_STYLES = {Tone.GOOD: "green", Tone.WARN: "yellow", Tone.BAD: "red", Tone.NONE: ""}


def console(stderr: bool = False) -> Console:
    width = min(shutil.get_terminal_size((MAX_WIDTH, 24)).columns, MAX_WIDTH)
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False)


def show(blocks: Iterable[Block]) -> None:
    output = console()
    for position, block in enumerate(each for each in blocks if not isinstance(each, Chart)):
        if position:
            output.print()
        if isinstance(block, Paragraph):
            output.print(_text(Marked(block.text, block.tone)))
            continue
        if block.title:
            output.print(_text(block.title), style="bold")
        output.print(_grid(block, output.width))
        if block.note:
            output.print(_text(block.note), style="dim")


def _text(cell: object) -> Text:
    return Text(printable(cell), _STYLES[cell.tone] if isinstance(cell, Marked) else "")


def _grid(block: Table, width: int) -> rich_table.Table:
    grid = rich_table.Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for position, (header, numeric) in enumerate(zip(block.headers, block.numeric, strict=True)):
        # Only long text should wrap: a number or a date split over two lines cannot be read.
        widest = max(
            (len(line) for row in block.rows for line in str(row[position]).split("\n")), default=0
        )
        grid.add_column(
            _text(header),
            justify="right" if numeric else "left",
            no_wrap=numeric and len(header) < width // 6,
            min_width=widest if numeric else None,
            overflow="fold",
        )
    for row in block.rows:
        grid.add_row(*map(_text, row))
    return grid

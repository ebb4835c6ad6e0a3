"""Results go to stdout or a file; progress and remarks go to stderr."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from riskvol.cli.options import Format, OutputFormat, report_flag
from riskvol.common.redaction import printable
from riskvol.errors import UsageError, with_flags

if TYPE_CHECKING:
    import pandas as pd

    from riskvol.report.render.blocks import Block, Fold

Tables = Callable[[], Mapping[str, "pd.DataFrame"]]  # worked out only if they are wanted


@dataclass(frozen=True)
class Output:
    """How to print a result, and where to write its report."""

    format: OutputFormat = Format.table
    report: Annotated[Path | None, report_flag(help="Write a report: .html, .xlsx or .csv.")] = None

    def save(self, title: str, blocks: Sequence["Block | Fold"], *results: object) -> None:
        """If a report was asked for."""
        if self.report:
            from riskvol.report.render.page import render_page

            save_report(
                self.report, partial(all_sheets, *results), lambda: render_page(title, blocks)
            )


def all_sheets(*results: object) -> dict[str, "pd.DataFrame"]:
    """What each result's `to_excel` writes. A dict stands for the sheets that it holds."""
    from riskvol.report.display import sheets_of

    sheets = (each if isinstance(each, dict) else sheets_of(each) for each in results)
    return {name: table for each in sheets for name, table in each.items()}


def emit(
    output_format: Format, blocks: Iterable["Block"], table: "pd.DataFrame", document: object = None
) -> None:
    """Print `blocks` for people, `table` as CSV, or `document` (else `table`) as JSON."""
    from riskvol.report.render import export, terminal

    if output_format is Format.table:
        terminal.show(blocks)
    elif output_format is Format.csv:
        sys.stdout.write(export.to_csv(table))
    else:
        print(export.to_json(table if document is None else document))


def remark(text: str) -> None:
    typer.echo(printable(with_flags(text)), err=True)


def warn_beside(output_format: Format, lines: Iterable[str]) -> None:
    """For what the tables say in words, and JSON and CSV have no place for."""
    if output_format is not Format.table:
        for line in lines:
            remark(f"Warning: {line}")


@contextlib.contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Yields update(name, done, total). Bars appear only on a terminal, and vanish when done."""
    from rich import progress

    from riskvol.report.render.terminal import console

    stderr = console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    tasks: dict[str, progress.TaskID] = {}
    with progress.Progress(
        *columns, console=stderr, transient=True, disable=not stderr.is_terminal
    ) as bars:

        def update(name: str, done: int, total: int) -> None:
            if name not in tasks:
                tasks[name] = bars.add_task(printable(name))
            bars.update(tasks[name], completed=done, total=total, visible=done < total)

        yield update


def check_destination(path: Path | None, *sources: str | None) -> None:
    """Before the work, so that a wrong path costs nothing."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(f"Cannot write {path}: name a file in a folder that exists.")
    if path.suffix.lower() in (".xls", ".ods", ".parquet", ".pdf"):
        raise UsageError(
            f"Cannot write {path.suffix} files. Tables are .csv or .xlsx, and reports .html."
        )
    if path.exists() and any(
        os.path.exists(source) and path.samefile(source) for source in filter(None, sources)
    ):
        raise UsageError(f"{path} is the input, and would be overwritten. Choose another name.")


def save_report(path: Path, tables: Tables, page: Callable[[], str] | None = None) -> None:
    """By the name's ending: all tables as a workbook, the first as CSV, or else any page."""
    from riskvol.common.files import write_bytes
    from riskvol.report.render.export import to_csv

    if path.suffix.lower() == ".xlsx":
        from riskvol.report.render.workbook import to_xlsx

        content = to_xlsx(tables())
    elif path.suffix.lower() == ".csv" or page is None:
        content = to_csv(next(iter(tables().values()))).encode()
    else:
        content = page().encode()
    write_bytes(path, content)
    remark(f"Wrote {path}.")

"""Commands that make one pass, and say where the passes have left each index."""

from typing import Annotated

import typer
from typer import Option

import riskvol
from riskvol.cli import judging
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import emit, progress_bars, remark
from riskvol.options.defaults import DEFAULT_GRACE, DEFAULT_TIMEOUT
from riskvol.options.records import Computing


def run(
    names: flags.Names = None,
    through: Annotated[
        str | None, Option(metavar="DATE", help="Use no close after this date.")
    ] = None,
    restate: Annotated[
        bool, Option("--restate", help="Issue new revisions where past closes have changed.")
    ] = False,
    timeout: flags.Timeout = DEFAULT_TIMEOUT,
    keep_log: flags.KeepLog = None,
    db: flags.Db = None,
    output_format: flags.OutputFormat = Format.table,
    *,
    computing: Computing,
    fail_on: judging.FailOnLimit = None,
) -> None:
    """Read new closes and issue every missing forecast, once."""
    from riskvol.report.service.passes import pass_blocks

    with progress_bars() as update:
        results = riskvol.run(
            names,
            db=db,
            through=through,
            restate=restate,
            timeout=timeout,
            progress=update,
            keep_log=keep_log,
            **computing,
        )
    emit(output_format, pass_blocks(results), results)
    if results.empty:
        remark("Nothing is tracked. Add an index with `riskvol track`.")
    failures = results[results["failure"] != ""]
    for row in failures.itertuples():
        remark(f"Error: {row.index_name}: {row.message}")
    if len(failures):
        raise typer.Exit(1)
    if fail_on:
        judging.gate_on_limits(names, db)


def status(
    grace: flags.Grace = DEFAULT_GRACE,
    db: flags.Db = None,
    output_format: flags.OutputFormat = Format.table,
) -> None:
    """Show where each index stands. Exits with 1 if a forecast is overdue."""
    from riskvol.report.service.passes import status_blocks

    rows = riskvol.status(db=db, grace=grace)
    emit(output_format, status_blocks(rows), rows)
    if rows["overdue"].any():
        raise typer.Exit(1)

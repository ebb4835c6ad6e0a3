"""`riskvol run`."""

from typing import Annotated

import typer
from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import emit, progress_bars, remark
from riskvol.options.defaults import DEFAULT_TIMEOUT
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

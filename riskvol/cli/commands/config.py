"""`riskvol apply` and `riskvol config`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import emit, remark
from riskvol.cli.reading import warnings_as_remarks


def apply(
    file: Annotated[Path, Argument(help="A TOML file of indices and portfolios.")] = Path(
        "riskvol.toml"
    ),
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show the differences, and change nothing.")
    ] = False,
    prune: Annotated[bool, Option("--prune", help="Untrack what the file does not list.")] = False,
    db: flags.Db = None,
    output_format: flags.OutputFormat = Format.table,
) -> None:
    """Track what a config file lists. If any entry is wrong, nothing changes."""
    from riskvol.report.service.passes import difference_blocks

    with warnings_as_remarks():
        differences = riskvol.apply(file, db=db, dry_run=dry_run, prune=prune)
    emit(output_format, difference_blocks(differences), differences)
    if len(differences) and dry_run:
        remark("This was a dry run, so nothing was changed.")
    elif len(differences):
        remark("Applied. `riskvol run` or the daemon issues the forecasts.")


def config(db: flags.Db = None) -> None:
    """Print what is tracked as a config file, without secrets."""
    sys.stdout.write(riskvol.config(db=db))

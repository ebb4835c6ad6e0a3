"""Commands that say what is tracked: one at a time, or in a config file."""

import sys
from dataclasses import astuple
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.holdings import Bounds, HoldingFlags, bounded
from riskvol.cli.options import Format
from riskvol.cli.output import emit, remark
from riskvol.cli.reading import Columns, one_column, warnings_as_remarks
from riskvol.errors import UsageError
from riskvol.options.keywords import about, pick
from riskvol.options.records import Held, HoldingSettings, IndexSettings, PortfolioSettings


def track(
    name: Annotated[str | None, flags.argument(help="The index's name.")] = None,
    *,
    of_index: IndexSettings,
    of_assets: PortfolioSettings,
    holdings: HoldingFlags,
    bounds: Bounds = None,
    column: Columns = None,
    all_series: Annotated[
        bool,
        Option(
            "--all", help="Track every series in the file. NAME, if given, prefixes their names."
        ),
    ] = False,
    db: flags.Db = None,
) -> None:
    """Add an index or a portfolio, or change one. Settings that you leave out stay as they are."""
    from riskvol.common.money import money_text

    of_index = pick(IndexSettings, {**of_index, "column": one_column(column)})
    held = pick(Held, holdings.read_without_prices(of_index))
    given: dict[str, Any] = {**of_index, **of_assets, **held, **bounded(bounds)}
    is_portfolio = "assets" in given or pick(HoldingSettings, given)
    with warnings_as_remarks():
        if all_series and "source" in given and not is_portfolio:
            tracked = riskvol.track_all(prefix=name or "", db=db, **given)
        elif all_series or not name:
            raise UsageError("Give a NAME, or --all with a --source.")
        elif not is_portfolio:
            tracked = [riskvol.track(name, db=db, **given)]
        elif given.keys() - about(PortfolioSettings):
            raise UsageError("A portfolio takes its assets, and no source, calendar or regressors.")
        else:
            tracked = [riskvol.track_portfolio(name, db=db, **given)]
    for index in tracked:
        models = ", ".join(each.label for each in index.active_models)
        amount = f" ({money_text(*astuple(index.position))})" if index.position else ""
        remark(
            f"Tracking {index.name}{amount} with {models} (calendar {index.calendar[:60]}, "
            f"{index.schedule.scheme} window of {index.schedule.window})."
        )
    remark("`riskvol run` or the daemon issues the forecasts.")


def untrack(name: flags.Name, db: flags.Db = None) -> None:
    """Stop forecasting an index. Its stored forecasts stay."""
    riskvol.untrack(name, db=db)
    remark(f"{name} is no longer tracked. Its forecasts stay; `riskvol track {name}` resumes it.")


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

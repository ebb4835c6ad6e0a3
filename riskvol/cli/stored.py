"""Commands that work on the database."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer
from typer import Option

import riskvol
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import emit, progress_bars, remark
from riskvol.cli.reading import given, reading_flags
from riskvol.defaults import DEFAULT_TIMEOUT, DEFAULT_WINDOW
from riskvol.errors import UsageError

_DAYS_SHOWN = 5


@reading_flags
def track(
    name: Annotated[
        str | None, typer.Argument(help="The index's name.", show_default=False)
    ] = None,
    source: Annotated[str | None, Option(help=flags.SOURCE_HELP)] = None,
    calendar: Annotated[
        str | None,
        Option(
            help="An exchange code such as XNYS, or weekdays, or everyday.", show_default="weekdays"
        ),
    ] = None,
    model: flags.Models = None,
    since: Annotated[
        str | None,
        Option(metavar="DATE", help="The first date to forecast.", show_default="250 days back"),
    ] = None,
    level: flags.Levels = None,
    window: Annotated[
        int | None, Option(help=flags.WINDOW_HELP, show_default=str(DEFAULT_WINDOW))
    ] = None,
    scheme: Annotated[str | None, Option(help=flags.SCHEME_HELP, show_default="rolling")] = None,
    refit_every: Annotated[int | None, Option(help=flags.REFIT_HELP, show_default="1")] = None,
    all_series: Annotated[
        bool,
        Option(
            "--all", help="Track every series in the file. NAME, if given, prefixes their names."
        ),
    ] = False,
    db: flags.Db = None,
    **reading: Any,
) -> None:
    """Add an index, or change one. Settings that you leave out stay as they are."""
    settings = {
        "calendar": calendar,
        "models": model or None,
        "since": since,
        "window": window,
        "scheme": scheme,
        "refit_every": refit_every,
        "levels": level or None,
        **given(reading),
    }
    if all_series and source:
        tracked = riskvol.track_all(source, name or "", db=db, **settings)
    elif name and not all_series:
        tracked = [riskvol.track(name, source, db=db, **settings)]
    else:
        raise UsageError("Give a NAME, or --all with a --source.")
    for index in tracked:
        models = ", ".join(each.label for each in index.active_models)
        remark(
            f"Tracking {index.name} with {models} (calendar {index.calendar}, "
            f"{index.schedule.scheme} window of {index.schedule.window})."
        )
    remark("`riskvol run` or the daemon issues the forecasts.")


def untrack(name: flags.Name, db: flags.Db = None) -> None:
    """Stop forecasting an index. Its stored forecasts stay."""
    riskvol.untrack(name, db=db)
    remark(f"{name} is no longer tracked. Its forecasts stay; `riskvol track {name}` resumes it.")


def run(
    names: flags.Names = None,
    through: Annotated[
        str | None, Option(metavar="DATE", help="Use no close after this date.")
    ] = None,
    restate: Annotated[
        bool, Option("--restate", help="Issue new revisions where past closes have changed.")
    ] = False,
    jobs: flags.Jobs = None,
    timeout: flags.Timeout = DEFAULT_TIMEOUT,
    db: flags.Db = None,
    output_format: flags.OutputFormat = Format.table,
) -> None:
    """Read new closes and issue every missing forecast, once."""
    from riskvol.report.service_text import pass_blocks

    with progress_bars() as update:
        results = riskvol.run(
            names,
            db=db,
            through=through,
            restate=restate,
            jobs=jobs,
            timeout=timeout,
            progress=update,
        )
    emit(output_format, pass_blocks(results), results)
    if results.empty:
        remark("Nothing is tracked. Add an index with `riskvol track`.")
    failures = results[results["failure"] != ""]
    for row in failures.itertuples():
        remark(f"Error: {row.index_name}: {row.message}")
    if len(failures):
        raise typer.Exit(1)


def show(
    name: flags.Name,
    since: flags.Since = None,
    db: flags.Db = None,
    output_format: flags.OutputFormat = Format.table,
) -> None:
    """Print stored forecasts: the latest days as a table, all of them as JSON or CSV."""
    from riskvol.report.forecast_text import history_block

    rows, title = riskvol.stored_backtest(name, db=db, since=since).forecasts, name
    if since is None and output_format is Format.table:
        rows = rows[rows["as_of"].isin(rows["as_of"].drop_duplicates().nlargest(_DAYS_SHOWN))]
        title = f"{name}: the latest days (--since shows more)"
    emit(output_format, (history_block(each, title) for each in [rows]), rows)


def report(
    names: flags.Names = None,
    since: flags.Since = None,
    db: flags.Db = None,
    output_format: flags.OutputFormat = Format.table,
) -> None:
    """Backtest the stored forecasts."""
    import pandas as pd

    from riskvol.service.review import stored_backtests

    results = stored_backtests(names, db, since)
    tests = pd.concat({name: each.tests for name, each in results.items()}, names=["index_name"])
    document = {name: each.tables() for name, each in results.items()}
    emit(output_format, _report_blocks(results), tests.reset_index(level=0), document)


def _report_blocks(results: dict[str, Any]) -> Iterator[Any]:
    from riskvol.report.backtest_text import backtest_blocks
    from riskvol.report.forecast_text import next_forecast_blocks

    for name, result in results.items():
        yield from backtest_blocks(result, name)
        yield from next_forecast_blocks(result.latest, name)


def upgrade(db: flags.Db = None) -> None:
    """Set up the database, or migrate it to this version's schema."""
    from riskvol.store.database import Database

    with Database(db) as database:
        before, after = database.upgrade()
    change = (
        "already has"
        if before == after
        else f"went from {before} to"
        if before
        else "was set up with"
    )
    remark(f"{database.description} {change} schema {after}.")

"""Assembles the commands, and turns errors into messages and exit codes."""

import atexit
import functools
import gc
import logging
import sys
import threading
from collections.abc import Callable
from typing import Annotated

import typer

from riskvol.cli.commands import (
    analysis,
    book,
    daemon,
    demo,
    evaluate,
    explain,
    forecast,
    maintenance,
    portfolio,
    research,
    run,
    stored,
    stress,
    tracking,
)
from riskvol.cli.output import remark
from riskvol.cli.records import with_records
from riskvol.errors import Message, RiskvolError, UsageError
from riskvol.version import __version__

INTERRUPTED = 130

app = typer.Typer(
    help="Daily volatility, VaR and ES forecasts: stored, audited and backtested.\n\n"
    "New here? Run `riskvol demo`, then `riskvol forecast your-prices.csv`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, and so URLs
    context_settings={"help_option_names": ["-h", "--help"]},
)
database_app = typer.Typer(help="Look after the database.", no_args_is_help=True)


def _explained(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def explained(**arguments: object) -> None:
        try:
            command(**arguments)
        except RiskvolError as error:
            remark(Message("Error: ", error))
            raise typer.Exit(2 if isinstance(error, UsageError) else 1) from None
        except KeyboardInterrupt:
            remark("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None

    return explained


def _add(panel: str, *commands: Callable[..., None]) -> None:
    for command in commands:
        app.command(rich_help_panel=panel)(_explained(with_records(command)))


_add(
    "Start here: forecast and backtest a file",
    demo.demo,
    forecast.forecast,
    forecast.backtest,
    book.book,
    portfolio.portfolio,
    stress.stress,
    explain.explain,
)
_add(
    "Forecast every day, into a database",
    tracking.apply,
    tracking.track,
    run.run,
    daemon.daemon,
    daemon.serve,
    run.status,
    stored.show,
    stored.report,
    tracking.config,
    tracking.untrack,
)
_add(
    "Look closer",
    analysis.inspect,
    analysis.fit,
    analysis.diagnose,
    evaluate.evaluate,
    research.study,
    research.search,
)
_add("Maintenance", maintenance.held, maintenance.accept, maintenance.reject, maintenance.compile)
database_app.command()(_explained(maintenance.upgrade))
app.add_typer(database_app, name="db", rich_help_panel="Maintenance")


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"riskvol {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def _collect_garbage_later() -> None:
    """Most commands are over in a second or two, of which collections would take a fifth."""
    gc.disable()
    gc.set_threshold(50_000)  # reading a file makes thousands of short-lived rows
    timer = threading.Timer(3.0, gc.enable)
    timer.daemon = True
    timer.start()
    atexit.register(gc.freeze)  # spares the last collection


def main() -> None:
    _collect_garbage_later()
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # σ is missing from some Windows code pages
    app(prog_name="riskvol")

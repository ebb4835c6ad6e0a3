"""Commands that read the stored forecasts."""

from itertools import chain
from typing import TYPE_CHECKING, Annotated

from riskvol.cli import judging
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import check_destination, emit, save_report
from riskvol.errors import UsageError
from riskvol.options.defaults import DEFAULT_GRACE

if TYPE_CHECKING:
    from riskvol.report.backtest.page import Subject
    from riskvol.report.render.blocks import Block

_DAYS_SHOWN = 5


def show(
    name: Annotated[
        str | None,
        flags.argument(help="An index's or a book's name. Without one, the board of all."),
    ] = None,
    since: flags.Since = None,
    grace: flags.Grace = DEFAULT_GRACE,
    today: flags.Today = None,
    db: flags.Db = None,
    output_format: flags.OutputFormat = Format.table,
    fail_on: judging.FailOnLimit = None,
) -> None:
    """Print the board, or one index's forecasts: the latest days as a table, all as JSON or CSV."""
    if name is not None:
        _show_one(name, db, since, output_format)
    elif since:
        raise UsageError("--since is for one index's forecasts. Name the index.")
    else:
        _show_board(db, grace, today, output_format)
    if fail_on:
        judging.gate_on_limits(None if name is None else [name], db)


def _show_one(name: str, db: str | None, since: str | None, output_format: Format) -> None:
    from riskvol.books.results import BookBacktest
    from riskvol.evaluation.backtest import Backtest
    from riskvol.report.results.forecast import history_blocks
    from riskvol.report.results.limits import limit_blocks
    from riskvol.report.service.book import book_blocks
    from riskvol.service.stored.backtest import stored_forecasts
    from riskvol.service.stored.book import stored_book
    from riskvol.store import public
    from riskvol.store.database import opened

    with opened(db, create=False) as database:
        rows = stored_forecasts(name, database, since)
        with database.read() as transaction:
            book = stored_book(transaction, name)
            uses = public.limits_used(transaction, name)
    title = name
    if since is None and output_format is Format.table:
        days = rows["as_of"].drop_duplicates().nlargest(1 if book else _DAYS_SHOWN)
        rows = rows[rows["as_of"].isin(days)]
        title = f"{name}: the latest days (--since shows more)"
    history = history_blocks(rows, title, (BookBacktest if book else Backtest).unit)
    if book:
        tables = {"forecasts": rows, **book.tables()}
        emit(output_format, chain(book_blocks(book), history), rows, tables)
    else:
        currency = rows["currency"].fillna("").iloc[-1]
        emit(output_format, chain(history, limit_blocks(uses, currency)), rows)


def _show_board(db: str | None, grace: float, today: str | None, output_format: Format) -> None:
    from riskvol.report.service.board import board_blocks
    from riskvol.service.clock import clock_for
    from riskvol.service.stored.board import board_rows, board_table, sparklines
    from riskvol.store.database import opened

    with opened(db, create=False) as database, database.read() as transaction:
        rows = board_rows(transaction, clock_for(today)(), grace)
        history = sparklines(transaction, rows) if output_format is Format.table else {}
    emit(output_format, board_blocks(rows, history), board_table(rows))


def report(
    names: flags.Names = None,
    since: flags.Since = None,
    db: flags.Db = None,
    *,
    comparing: judging.ComparingFlags,
    outputs: judging.Outputs,
) -> None:
    """Backtest the stored forecasts."""
    import pandas as pd

    from riskvol.evaluation.backtest import stacked
    from riskvol.report.backtest.page import BacktestPage
    from riskvol.service.stored.reporting import stored_subjects
    from riskvol.store.database import opened

    output, table = outputs.report, outputs.table
    if comparing.proxy and len(names or ()) != 1:
        raise UsageError("A proxy belongs to one index. Name that index.")
    to_tables = output is not None and output.suffix.lower() in (".xlsx", ".csv")
    needs_all = to_tables or table is not None or outputs.format is Format.json
    page = BacktestPage(brief=outputs.brief)
    blocks: list[Block] = []
    by_index = {}
    forecasts = []
    failures = []
    # Only what is asked for is kept, since a thousand whole backtests would not fit in memory.
    with opened(db, create=False) as database:
        check_destination(output, database.description)
        for subject in stored_subjects(
            database, names, since, judging.load_proxy(comparing.proxy), comparing.bandwidth
        ):
            result = subject.result
            failures += judging.gate_failures(subject.name, result, outputs.fail_on)
            if output and not to_tables:
                page.add(subject)
            if needs_all or outputs.format is Format.csv:
                by_index[subject.name] = result.tables() if needs_all else {"tests": result.tests}
            if output and output.suffix.lower() == ".xlsx":
                forecasts.append(result.forecasts)
            if outputs.format is Format.table and not table:
                blocks += _blocks(
                    subject, outputs.details, brief=outputs.brief or output is not None
                )

    def of_all(name: str) -> "pd.DataFrame":
        found = {index: own[name] for index, own in by_index.items() if name in own}
        return stacked(found, "index_name") if found else pd.DataFrame()

    def tables() -> dict[str, "pd.DataFrame"]:
        return {name: of_all(name) for name in dict.fromkeys(chain(*by_index.values()))}

    def sheets() -> dict[str, "pd.DataFrame"]:
        return tables() | ({"forecasts": pd.concat(forecasts)} if forecasts else {})

    if output:
        save_report(output, sheets, page.render)
    if outputs.format is Format.json and not table:
        emit(outputs.format, (), of_all("tests"), by_index)
    else:
        judging.print_tables(outputs, blocks, tables, of_all("tests"))
    judging.apply_gate(failures)


def _blocks(subject: "Subject", details: bool, brief: bool) -> list["Block"]:
    from riskvol.report.backtest.tables import backtest_blocks, verdicts
    from riskvol.report.results.forecast import next_forecast_blocks

    result = subject.result
    if brief:
        return [verdicts(result, f"Verdict: {subject.name}")]
    return [
        *backtest_blocks(result, subject.name, details),
        *subject.extra,
        *next_forecast_blocks(result.latest, subject.name),
    ]

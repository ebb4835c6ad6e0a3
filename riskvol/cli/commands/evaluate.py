"""The command that tests a desk's own forecasts."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from riskvol.cli import judging
from riskvol.cli import options as flags
from riskvol.cli.options import Format
from riskvol.cli.output import check_destination, remark, save_report
from riskvol.cli.source_flags import SourceFlags, table_flags
from riskvol.common.redaction import source_name
from riskvol.errors import UsageError
from riskvol.options.choices import Gate

if TYPE_CHECKING:
    import pandas as pd

    from riskvol.evaluation.backtest import Backtest
    from riskvol.evaluation.basel import DeskAssessment
    from riskvol.report.backtest.page import Subject

_BASEL = "Basel"


@table_flags
def evaluate(
    file: Annotated[
        str,
        Argument(
            help="Each day's P&L or return, with the VaR forecast for that day.", show_default=False
        ),
    ],
    level: Annotated[
        list[float] | None, Option(help="The VaR's confidence.", show_default="from its header")
    ] = None,
    pnl: Annotated[str | None, Option(metavar="NAME", help="The column of P&L or returns.")] = None,
    var: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column of VaR. Repeat to compare several.")
    ] = None,
    es: Annotated[
        list[str] | None, Option(metavar="NAME", help="The ES at each VaR's level.")
    ] = None,
    var_sign: Annotated[
        str, Option(metavar="positive|negative", help="How VaR and ES write a loss.")
    ] = "positive",
    pnl_sign: Annotated[
        str | None, Option(metavar="profit|loss", help="What a positive P&L means.")
    ] = None,
    missing: Annotated[
        str | None,
        Option(
            metavar="skip|breach",
            help="What a day without P&L or VaR counts as.",
            show_default="skip; breach with --basel",
        ),
    ] = None,
    desk: Annotated[
        str | None, Option(metavar="NAME", help="The column that names each row's desk.")
    ] = None,
    basel: Annotated[
        bool,
        Option(
            "--basel", help="The regulator's view of the last 250 days.", rich_help_panel=_BASEL
        ),
    ] = False,
    hypothetical: Annotated[
        str | None,
        Option(metavar="NAME", help="The column of hypothetical P&L.", rich_help_panel=_BASEL),
    ] = None,
    theoretical: Annotated[
        str | None,
        Option(metavar="NAME", help="The column of risk-theoretical P&L.", rich_help_panel=_BASEL),
    ] = None,
    horizon: Annotated[int, Option(min=1, help="Days that each row's P&L and VaR cover.")] = 1,
    start: flags.Start = None,
    end: flags.End = None,
    output_format: flags.OutputFormat = Format.table,
    report: flags.Report = None,
    brief: flags.Brief = False,
    details: judging.Details = False,
    fail_on: judging.FailOn = None,
    table: judging.TableName = None,
    *,
    reading: SourceFlags,
) -> None:
    """Test a VaR and ES that some other system produced."""
    from riskvol.data.desk.columns import DeskColumns
    from riskvol.data.desk.headers import Pnl
    from riskvol.data.desk.reading import read_desk
    from riskvol.data.reader.options import ReadOptions
    from riskvol.evaluation.basel import basel_view
    from riskvol.evaluation.external import Conventions, desk_backtest, with_due_days
    from riskvol.forecasting.targets import sample_between
    from riskvol.report.backtest.page import backtest_page

    check_destination(report, file)
    named = {Pnl.HYPOTHETICAL: hypothetical, Pnl.THEORETICAL: theoretical}
    pnl_by_kind = {kind: column for kind, column in named.items() if column}
    if pnl_by_kind and not basel:
        raise UsageError("--hypothetical and --theoretical go with --basel. Add it, or use --pnl.")
    if basel and missing == "skip":
        raise UsageError("Basel counts a day without P&L or VaR as a breach. Drop --missing.")
    conventions = Conventions(var_sign, missing or ("breach" if basel else "skip"), horizon)
    columns = DeskColumns(
        pnl,
        tuple(var or ()),
        tuple(es or ()),
        tuple(level or ()),
        pnl_sign,
        desk,
        basel,
        pnl_by_kind,
    )
    found, facts = read_desk(file, ReadOptions.of(reading.layout), columns)
    due = (with_due_days(each, horizon) for each in found)
    forecasts = [replace(each, pnl=sample_between(each.pnl, start, end, None)) for each in due]

    name = source_name(file)
    if basel:
        view = basel_view(forecasts, conventions, name)
        result = view.backtest
        desks = view.desks
    else:
        result = desk_backtest(forecasts, conventions)
        desks = []
    for line in result.remarks:
        remark("Warning: " + line + ".")
    if report:
        settings = {
            **facts,
            "source": name,
            "a loss in VaR is": var_sign,
            "a day without P&L or VaR": conventions.missing,
        }
        subjects = _subjects(name, result, desks, settings)
        save_report(
            report, lambda: backtest_page(*subjects, brief=brief), partial(_tables, result, desks)
        )
    _print(name, result, desks, judging.Outputs(output_format, details, report, fail_on, table))
    failures = _basel_failures(desks, fail_on or [])
    failures += judging.gate_failures(name, result, _statistical(fail_on, basel))
    judging.apply_gate(failures)


def _tables(result: "Backtest", desks: list["DeskAssessment"]) -> dict[str, "pd.DataFrame"]:
    from riskvol.evaluation.basel import basel_table

    return {"basel": basel_table(desks), **result.tables()} if desks else result.tables()


def _print(
    name: str, result: "Backtest", desks: list["DeskAssessment"], outputs: judging.Outputs
) -> None:
    from riskvol.evaluation.basel import basel_table
    from riskvol.report.backtest.basel import basel_blocks
    from riskvol.report.backtest.tables import backtest_blocks

    tables = partial(_tables, result, desks)
    statistical = backtest_blocks(result, name, outputs.details)
    if desks:
        blocks = chain(basel_blocks(desks), statistical if outputs.details else ())
        judging.print_tables(outputs, blocks, tables, partial(basel_table, desks))
    else:
        judging.print_tables(outputs, statistical, tables, lambda: result.tests)


def _subjects(
    name: str, result: "Backtest", desks: list["DeskAssessment"], settings: dict[str, str]
) -> Iterator["Subject"]:
    """A part of the report for each P&L."""
    from riskvol.report.backtest.basel import basel_blocks
    from riskvol.report.backtest.page import Subject

    by_name = {each.desk: each for each in desks}
    for series, rows in result.forecasts.groupby("series", sort=False):
        assessed = by_name.pop(rows["desk"].iloc[0] or name, None)
        yield Subject(
            series or name,
            replace(result, forecasts=rows),
            settings,
            basel=list(basel_blocks([assessed])) if assessed else [],
        )


def _statistical(gates: list[Gate] | None, basel: bool) -> list[Gate]:
    """With --basel, the regulator's zones take the place of the plain traffic light."""
    return [each for each in gates or [] if not basel or each not in (Gate.AMBER, Gate.RED)]


def _basel_failures(desks: list["DeskAssessment"], gates: list[Gate]) -> list[str]:
    from riskvol.evaluation.zones import Zone
    from riskvol.report.backtest.basel import concerns

    if not set(gates) - {Gate.ES}:
        return []
    threshold = Zone.AMBER if Gate.AMBER in gates else Zone.RED
    return [f"Gate failed: {line}." for desk in desks for line in concerns(desk, threshold)]

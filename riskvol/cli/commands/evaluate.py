"""The command that tests a desk's own forecasts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from riskvol.cli import judging
from riskvol.cli.output import check_destination, save_report
from riskvol.common.redaction import source_name
from riskvol.errors import UsageError
from riskvol.options.inputs import Gate, TableSettings
from riskvol.options.records import Span

if TYPE_CHECKING:
    import pandas as pd

    from riskvol.data.desk.columns import DeskColumns
    from riskvol.evaluation.backtest import Backtest
    from riskvol.evaluation.basel import DeskAssessment
    from riskvol.report.backtest.page import Subject

_BASEL = "Basel"


@dataclass(frozen=True)
class DeskFlags:
    """Which column is which, where the headers do not say."""

    level: Annotated[
        list[float] | None, Option(help="The VaR's confidence.", show_default="from its header")
    ] = None
    pnl: Annotated[str | None, Option(metavar="NAME", help="The column of P&L or returns.")] = None
    var: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column of VaR. Repeat to compare several.")
    ] = None
    es: Annotated[list[str] | None, Option(metavar="NAME", help="The ES at each VaR's level.")] = (
        None
    )
    pnl_sign: Annotated[
        str | None, Option(metavar="profit|loss", help="What a positive P&L means.")
    ] = None
    desk: Annotated[
        str | None, Option(metavar="NAME", help="The column that names each row's desk.")
    ] = None
    basel: Annotated[
        bool,
        Option(
            "--basel", help="The regulator's view of the last 250 days.", rich_help_panel=_BASEL
        ),
    ] = False
    hypothetical: Annotated[
        str | None,
        Option(metavar="NAME", help="The column of hypothetical P&L.", rich_help_panel=_BASEL),
    ] = None
    theoretical: Annotated[
        str | None,
        Option(metavar="NAME", help="The column of risk-theoretical P&L.", rich_help_panel=_BASEL),
    ] = None

    def columns(self) -> "DeskColumns":
        from riskvol.data.desk.columns import DeskColumns, Pnl

        named = {Pnl.HYPOTHETICAL: self.hypothetical, Pnl.THEORETICAL: self.theoretical}
        pnl_by_kind = {kind: column for kind, column in named.items() if column}
        if pnl_by_kind and not self.basel:
            raise UsageError(
                "--hypothetical and --theoretical go with --basel. Add it, or use --pnl."
            )
        var, es, levels = tuple(self.var or ()), tuple(self.es or ()), tuple(self.level or ())
        return DeskColumns(
            self.pnl, var, es, levels, self.pnl_sign, self.desk, self.basel, pnl_by_kind
        )


def evaluate(
    file: Annotated[
        str,
        Argument(
            help="Each day's P&L or return, with the VaR forecast for that day.", show_default=False
        ),
    ],
    var_sign: Annotated[
        str, Option(metavar="positive|negative", help="How VaR and ES write a loss.")
    ] = "positive",
    missing: Annotated[
        str | None,
        Option(
            metavar="skip|breach",
            help="What a day without P&L or VaR counts as.",
            show_default="skip; breach with --basel",
        ),
    ] = None,
    horizon: Annotated[int, Option(min=1, help="Days that each row's P&L and VaR cover.")] = 1,
    *,
    chosen: DeskFlags,
    span: Span,
    outputs: judging.Outputs,
    layout: TableSettings,
) -> None:
    """Test a VaR and ES that some other system produced."""
    from riskvol.data.desk.reading import read_desk
    from riskvol.data.reader.options import ReadOptions
    from riskvol.evaluation.basel import basel_view
    from riskvol.evaluation.external import Conventions, desk_backtest, with_due_days
    from riskvol.forecasting.targets import sample_between
    from riskvol.report.backtest.page import backtest_page

    check_destination(outputs.report, file)
    columns = chosen.columns()
    basel = chosen.basel
    if basel and missing == "skip":
        raise UsageError("Basel counts a day without P&L or VaR as a breach. Drop --missing.")
    conventions = Conventions(var_sign, missing or ("breach" if basel else "skip"), horizon)
    found, facts = read_desk(file, ReadOptions.of(layout), columns)
    start, end = span.get("start"), span.get("end")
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
    judging.warn(result)
    if outputs.report:
        settings = {
            **facts,
            "source": name,
            "a loss in VaR is": var_sign,
            "a day without P&L or VaR": conventions.missing,
        }
        subjects = _subjects(name, result, desks, settings)
        page = partial(backtest_page, *subjects, brief=outputs.brief)
        save_report(outputs.report, page, partial(_tables, result, desks))
    _print(name, result, desks, outputs)
    failures = _basel_failures(desks, outputs.fail_on or [])
    failures += judging.gate_failures(name, result, _statistical(outputs.fail_on, basel))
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

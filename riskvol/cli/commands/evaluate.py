"""The command that tests a desk's own forecasts."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Annotated

from typer import Option

from riskvol.cli import judging
from riskvol.cli import options as flags
from riskvol.cli.output import check_destination
from riskvol.common.redaction import source_name
from riskvol.errors import UsageError
from riskvol.options.inputs import DeskColumns, Gate, TableSettings
from riskvol.options.records import Span


@dataclass(frozen=True)
class ConventionFlags:
    var_sign: Annotated[
        str, Option(metavar="positive|negative", help="How VaR and ES write a loss.")
    ] = "positive"
    missing: Annotated[
        str | None,
        Option(
            metavar="skip|breach",
            help="What a day without P&L or VaR counts as.",
            show_default="skip; breach with --basel",
        ),
    ] = None
    horizon: Annotated[
        str, Option(metavar="DAYS", help="Days that each row's P&L and VaR cover.")
    ] = "1"


def evaluate(
    file: Annotated[
        str, flags.argument(help="Each day's P&L or return, with the VaR forecast for that day.")
    ],
    *,
    said: ConventionFlags,
    columns: DeskColumns,
    span: Span,
    outputs: judging.Outputs,
    layout: TableSettings,
) -> None:
    """Test a VaR and ES that some other system produced."""
    from riskvol.data.desk.reading import read_desk
    from riskvol.data.reader.options import ReadOptions
    from riskvol.evaluation.basel import BaselBacktest, basel_backtest
    from riskvol.evaluation.external import Conventions, desk_backtest, with_due_days
    from riskvol.evaluation.horizons import check_horizon
    from riskvol.forecasting.targets import sample_between
    from riskvol.report.backtest.basel import basel_blocks, basel_failures
    from riskvol.report.backtest.page import desk_subjects
    from riskvol.report.backtest.tables import backtest_blocks

    check_destination(outputs.report, file)
    basel = columns.get("basel")
    if not basel and (columns.get("hypothetical") or columns.get("theoretical")):
        raise UsageError("--hypothetical and --theoretical go with --basel. Add it, or use --pnl.")
    if basel and said.missing == "skip":
        raise UsageError("Basel counts a day without P&L or VaR as a breach. Drop --missing.")
    missing = said.missing or ("breach" if basel else "skip")
    rules = Conventions(said.var_sign, missing, check_horizon(said.horizon))
    found, facts = read_desk(file, ReadOptions.of(layout), columns)
    start, end = span.get("start"), span.get("end")
    due = (with_due_days(each, rules.horizon) for each in found)
    forecasts = [replace(each, pnl=sample_between(each.pnl, start, end, None)) for each in due]

    name = source_name(file)
    result = basel_backtest(forecasts, rules, name) if basel else desk_backtest(forecasts, rules)
    facts |= {"source": name, "a loss in VaR is": rules.var_sign}
    facts["a day without P&L or VaR"] = missing
    judging.warn(result)
    outputs.save_backtest(result, desk_subjects(result, name, facts))
    blocks = backtest_blocks(result, name, outputs.details)
    gates = outputs.fail_on or []
    failures = []
    if isinstance(result, BaselBacktest):
        shown = chain(basel_blocks(result.desks), blocks if outputs.details else ())
        judging.print_tables(outputs, shown, result.tables, result.assessments)
        # The regulator's zones take the place of the plain traffic light.
        failures = basel_failures(result.desks, gates)
        gates = [each for each in gates if each not in (Gate.AMBER, Gate.RED)]
    else:
        judging.print_tables(outputs, blocks, result.tables, result.tests)
    judging.apply_gate(failures + judging.gate_failures(name, result, gates))

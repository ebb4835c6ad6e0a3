"""What every command that ends in a backtest shares: its flags, its outputs and its exit code."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from riskvol.cli.options import Brief, Format
from riskvol.cli.output import Output, Tables, all_sheets, emit, remark, save_report
from riskvol.cli.reading import load_variances
from riskvol.errors import unknown
from riskvol.options.inputs import Gate, LimitGate

if TYPE_CHECKING:
    import pandas as pd

    from riskvol.evaluation.backtest import Backtest
    from riskvol.report.backtest.page import Subject
    from riskvol.report.render.blocks import Block

GATE_FAILED = 3

_flag = partial(Option, rich_help_panel="Judging")
Proxy = Annotated[str | None, _flag(metavar="FILE", help="Daily realized variance to judge σ by.")]


@dataclass(frozen=True)
class ComparingFlags:
    proxy: Proxy = None
    bandwidth: Annotated[
        int | None, _flag(min=0, max=10_000, help="Newey–West lags for the comparisons.")
    ] = None


@dataclass(frozen=True)
class Outputs(Output):
    """What to print, write and gate on."""

    brief: Brief = False
    details: Annotated[bool, _flag("--details", help="Print every test and comparison.")] = False
    fail_on: Annotated[
        list[Gate] | None,
        _flag(
            help="Exit with 3 if VaR fails (reject), ES fails (es), or the traffic light is this or "
            "worse. Repeat for several."
        ),
    ] = None
    table: Annotated[
        str | None,
        _flag(
            metavar="NAME",
            help="Print this table as CSV: verdicts, tests, comparisons, losses and so on.",
            show_default="tests, for --format csv",
        ),
    ] = None

    def save_backtest(self, result: "Backtest", subjects: Iterable["Subject"]) -> None:
        """If a report was asked for."""
        from riskvol.report.backtest.page import BacktestPage

        if self.report:
            save_report(
                self.report,
                partial(all_sheets, result),
                lambda: BacktestPage(subjects, self.brief).render(),
            )


def load_proxy(source: str | None) -> "pd.Series | None":
    return None if source is None else load_variances(source, "The proxy")


def conclude(
    result: "Backtest", subjects: list["Subject"], outputs: Outputs, forecasts: Path | None
) -> None:
    """Print and write one backtest, then apply the gate."""
    warn(result)
    if forecasts:
        save_report(forecasts, lambda: {"forecasts": result.forecasts})
    outputs.save_backtest(result, subjects)
    print_tables(outputs, _blocks(result, subjects, outputs.details), result.tables, result.tests)
    failures = (gate_failures(each.name, each.result, outputs.fail_on) for each in subjects)
    apply_gate(list(chain(*failures)))


def warn(result: "Backtest") -> None:
    for line in result.remarks:
        remark("Warning: " + line + ".")


def _blocks(result: "Backtest", subjects: list["Subject"], details: bool) -> Iterator["Block"]:
    from riskvol.report.backtest.tables import backtest_blocks, overview, verdicts

    if result.by_series:
        yield overview(result.by_series)
    for subject in subjects:
        if result.by_series and not details:
            yield verdicts(subject.result, f"Verdict: {subject.name}")
        else:
            yield from backtest_blocks(subject.result, subject.name, details)
        yield from subject.extra


def print_tables(
    outputs: Outputs, blocks: Iterable["Block"], tables: Tables, usual: "pd.DataFrame"
) -> None:
    """`usual` is the table for CSV. The others are worked out only if they are printed."""
    if outputs.table:
        known = tables()
        if "summary" in known:
            known = {"verdicts": known["summary"], **known}
        if outputs.table not in known:
            raise unknown("table", outputs.table, known)
        emit(Format.json if outputs.format is Format.json else Format.csv, (), known[outputs.table])
    else:
        emit(outputs.format, blocks, usual, tables() if outputs.format is Format.json else None)


def gate_failures(name: str, result: "Backtest", fail_on: list[Gate] | None) -> list[str]:
    from riskvol.evaluation.verdict import Grade
    from riskvol.report.render import cells

    if not fail_on:
        return []
    unit = cells.period(result.forecasts)
    judgements = result.judgements
    if not any(each.overall.days for each in judgements.values()):
        return [f"{name} has no day to test yet."]
    reasons = [
        f"{name}, {key.model} at {cells.target(key, unit)} {reason}"
        for gate in dict.fromkeys(fail_on)
        for key, judged in judgements.items()
        if (reason := judged.trips(gate))
    ]
    if Gate.ES in fail_on and all(each.es.grade is Grade.NO_ES for each in judgements.values()):
        reasons.append(f"{name} has no ES to test.")
    return reasons


FailOnLimit = Annotated[
    LimitGate | None,
    Option("--fail-on", help="Exit with 3 if a limit is breached, or cannot be measured."),
]


def gate_on_limits(names: list[str] | None, db: str | None) -> None:
    """On their use as it is stored, for those entries or all that are tracked."""
    from riskvol.service.stored.limits import limit_gate

    apply_gate(limit_gate(names, db))


def apply_gate(failures: list[str]) -> None:
    for line in failures:
        remark(f"Gate failed: {line}")
    if failures:
        raise typer.Exit(GATE_FAILED)

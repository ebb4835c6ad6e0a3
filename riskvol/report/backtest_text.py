"""A backtest in the terminal: verdicts first, then the evidence."""

from collections.abc import Iterator

import pandas as pd

from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.outcome import SIGNIFICANCE
from riskvol.report import cells
from riskvol.report.terminal import Block, coloured, paragraph, table


def backtest_blocks(result: Backtest, subject: str) -> Iterator[Block]:
    yield verdicts(result, subject)
    yield _tests(result)
    if len(result.comparisons):
        yield _comparisons(result)
    yield from _cautions(result)


def verdicts(result: Backtest, subject: str) -> Block:
    targets = result.forecasts.dropna(subset="realized")["target_date"]
    span = f", {cells.day(targets.min())} to {cells.day(targets.max())}" if len(targets) else ""
    rows = (
        (
            row.model,
            cells.level(row.level),
            coloured(row.verdict),
            row.days,
            row.hits,
            f"{row.expected:.1f}",
        )
        for row in result.summary.itertuples()
    )
    return table(
        f"Verdict: {subject}{span}",
        ["model", ">level", "verdict", ">days", ">breaches", ">expected"],
        rows,
        "A model fails where the joint test of breach rate and clustering rejects it at 5%.",
    )


def _tests(result: Backtest) -> Block:
    tests = result.tests.set_index(["model", "level", "test"]).to_dict("index")
    rows = []
    for row in result.summary.itertuples():
        pvalues = [
            tests[row.model, row.level, test]["pvalue"]
            for test in ("kupiec", "independence", "joint")
        ]
        zone = tests[row.model, row.level, "traffic_light"]["note"].partition(";")[0]
        rows.append(
            (
                row.model,
                cells.level(row.level),
                cells.number(row.ratio, ".2f"),
                *map(cells.pvalue, pvalues),
                coloured(zone if row.days else cells.MISSING),
                coloured(row.recent_zone),
            )
        )
    undefined = result.tests[result.tests["pvalue"].isna()].drop_duplicates(["test", "note"])
    notes = [f"{cells.MISSING} {row.test} is {row.note}." for row in undefined.itertuples()]
    return table(
        "Coverage tests (p-values) and traffic lights",
        ["model", ">level", ">ratio", ">Kupiec", ">independence", ">joint", "all days", "last 250"],
        rows,
        "\n".join(["ratio is breaches over expected breaches; 0.8 to 1.2 is good.", *notes]),
    )


def _comparisons(result: Backtest) -> Block:
    rows = []
    for (a, b), pair in result.comparisons.groupby(["model_a", "model_b"], sort=False):
        for position, row in enumerate(pair.itertuples()):
            better = "neither" if not row.pvalue < SIGNIFICANCE else a if row.statistic < 0 else b
            loss = row.loss if pd.isna(row.level) else f"{row.loss} {cells.level(row.level)}"
            names = ("", "") if position else (a, b)
            rows.append(
                (
                    *names,
                    loss,
                    cells.number(row.statistic, ".2f"),
                    cells.pvalue(row.pvalue),
                    row.note or better,
                )
            )
    return table(
        "Accuracy (Diebold–Mariano)",
        ["model a", "model b", "loss", ">statistic", ">p", "better at 5%"],
        rows,
        "Negative favours a. Of the losses of σ, only qlike and mse rank correctly against a noisy proxy.",
    )


def _cautions(result: Backtest) -> Iterator[Block]:
    forecasts = result.forecasts
    lines = []
    for (model, status), rows in forecasts[forecasts["status"] != "ok"].groupby(
        ["model", "status"], sort=False
    ):
        last = rows.iloc[-1]
        lines.append(
            f"{model}: {rows['as_of'].nunique()} {status} forecast(s). The last, for "
            f"{cells.day(last['target_date'])}: {last['reason'].split('; ')[0]}."
        )
    if "origin" in forecasts:
        counts = forecasts.drop_duplicates(["model", "as_of"])["origin"].value_counts()
        lines.append(
            f"{counts.get('live', 0)} forecast(s) were issued live and {counts.get('backfill', 0)} backfilled."
        )
    if lines:
        yield paragraph("\n".join(lines))

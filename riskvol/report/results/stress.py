"""A stress test in tables and a chart."""

from collections.abc import Iterator

import pandas as pd

from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Chart, Paragraph, table
from riskvol.stress.api import Stress
from riskvol.stress.worst_year import BASE_HORIZON, ES_LEVEL


def stress_blocks(found: Stress, subject: str) -> Iterator[Block]:
    yield _worst_year(found, subject)
    yield from _scenarios(found)
    if found.remarks:
        yield Paragraph("\n".join(f"{line}." for line in found.remarks))
    worst = found.outcomes.loc[found.start : found.end]
    traces = [
        charts.backdrop("all history", found.outcomes.index, found.outcomes),
        charts.line("the worst year", worst.index, worst),
    ]
    title = f"What today's holdings would have returned over each {found.horizon} day(s)"
    yield Chart(
        title, traces, charts.layout("return", ".0%", shapes=[charts.rule(-found.var, "−VaR")])
    )


def _worst_year(found: Stress, subject: str) -> Block:
    at = f"{cells.level(found.level)}, {found.horizon} day(s)"
    shortest = min(found.liquidity.values())
    longest = max(found.liquidity.values())
    horizons = str(longest) if shortest == longest else f"{shortest} to {longest}"
    rows = [
        ("stressed VaR", at, found.var, found.var_amount),
        ("stressed ES", at, found.es, found.es_amount),
        (
            "ES by liquidity horizon",
            f"{cells.level(ES_LEVEL)}, {horizons} days",
            found.liquidity_es,
            found.liquidity_es_amount,
        ),
    ]
    note = "Historical losses of today's holdings in that year. The first two are log returns."
    if longest == BASE_HORIZON:
        note += " Every asset is taken to sell within 10 days; --liquidity changes that."
    title = f"The worst year for {subject}: {cells.day(found.start)} to {cells.day(found.end)}"
    return table(
        title,
        ["", "at", ">loss", *_amount_header(found, "amount")],
        (
            (name, where, cells.percent(share), *_amount(found, amount))
            for name, where, share, amount in rows
        ),
        note,
    )


def _scenarios(found: Stress) -> Iterator[Block]:
    known = found.scenarios[found.scenarios["gain"].notna()]
    lacking = found.scenarios[found.scenarios["gain"].isna()]
    if len(known):
        yield table(
            "Scenarios",
            [
                "",
                ">gain",
                *_amount_header(found, "P&L"),
                ">worst on the way",
                *_amount_header(found, "P&L then"),
            ],
            (_scenario_row(found, row) for _, row in known.iterrows()),
            "Today's holdings, bought at the close before each period and held through it.",
        )
    lines = [
        f"Not replayed, because {why}: {', '.join(rows['scenario'])}."
        for why, rows in lacking.groupby("note")
    ]
    if lines:
        yield Paragraph("\n".join(lines))


def _scenario_row(found: Stress, row: pd.Series) -> tuple[str, ...]:
    return (
        row["scenario"],
        cells.percent(row["gain"]),
        *_amount(found, row["pnl"]),
        cells.percent(row["worst_gain"]),
        *_amount(found, row["worst_pnl"]),
    )


def _amount_header(found: Stress, name: str) -> list[str]:
    return [f">{name} {found.position.currency}".strip()] if found.position else []


def _amount(found: Stress, amount: float) -> list[str]:
    return [cells.money(amount)] if found.position else []

"""The parts of one index's page that a backtest's report does not have."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.comparison import diebold_mariano
from riskvol.evaluation.losses import qlike
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Marked, Paragraph, Tone, table
from riskvol.report.results.forecast import forecast_charts


class Event(NamedTuple):
    day: dt.date
    kind: str
    text: str


def term_structure_blocks(latest: pd.DataFrame) -> Iterator[Block]:
    for chart in forecast_charts(latest):
        yield replace(
            chart,
            note="The loss that could build up over that many days, if nothing is sold. "
            "Only the horizons in the table are stored and backtested.",
        )


def comparison_blocks(result: Backtest) -> Iterator[Block]:
    """Each model's σ against the first one's, on the days that all forecast."""
    losses = pd.DataFrame({key.model: qlike(result.days[key]) for key in result.headline}).dropna()
    if losses.shape[1] < 2 or losses.empty:
        yield Paragraph("There is no other model to compare with.")
        return
    first, *others = losses
    rows: list[tuple[object, ...]] = [(first, cells.number(losses[first].mean(), ".4f"), "", "")]
    for model in others:
        outcome = diebold_mariano(losses[model], losses[first], bandwidth="auto")
        if not outcome.rejects:
            finding = Marked("no clear difference")
        else:
            finding = (
                Marked("more accurate", Tone.WARN)
                if outcome.statistic < 0
                else Marked("less accurate")
            )
        rows.append(
            (
                model,
                cells.number(losses[model].mean(), ".4f"),
                cells.pvalue(outcome.pvalue),
                finding,
            )
        )
    yield table(
        "",
        ["model", ">error of σ", ">p", f"against {first}"],
        rows,
        "The error is the QLIKE loss, and lower is better. A p below 0.05 says that the difference is "
        "unlikely to be luck (Diebold–Mariano).",
    )


def event_blocks(events: Iterable[Event]) -> Iterator[Block]:
    rows = [(cells.day(each.day), each.kind, each.text) for each in events]
    if rows:
        yield table("", ["day", "event", "what happened"], rows, "The latest first.")
    else:
        yield Paragraph("No close was held back or corrected, and no alert was raised.")

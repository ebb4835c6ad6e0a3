"""The parts of one index's page that a backtest's report does not have."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.comparison import diebold_mariano
from riskvol.evaluation.losses import qlike
from riskvol.evaluation.outcome import Outcome
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Marked, Paragraph, Tone, table, table_of
from riskvol.report.results.forecast import forecast_charts


class Event(NamedTuple):
    day: dt.date
    kind: str
    text: str


def term_structure_blocks(latest: pd.DataFrame) -> Iterator[Block]:
    note = (
        "The loss that could build up over that many days, if nothing is sold. "
        "Only the horizons in the table are stored and backtested."
    )
    return (replace(chart, note=note) for chart in forecast_charts(latest))


def comparison_blocks(result: Backtest) -> Iterator[Block]:
    """Each model's σ against the first one's, on the days that all forecast."""
    losses = pd.DataFrame({key.model: qlike(result.days[key]) for key in result.headline}).dropna()
    if losses.shape[1] < 2 or losses.empty:
        yield Paragraph("There is no other model to compare with.")
        return
    first, *others = losses
    tests = [diebold_mariano(losses[model], losses[first], bandwidth="auto") for model in others]
    columns = {
        "model": losses.columns,
        ">error of σ": cells.numbers(losses.mean(), ".4f"),
        ">p": ["", *(cells.pvalue(each.pvalue) for each in tests)],
        f"against {first}": ["", *map(_accuracy, tests)],
    }
    note = (
        "The error is the QLIKE loss, and lower is better. A p below 0.05 says that the difference is "
        "unlikely to be luck (Diebold–Mariano)."
    )
    yield table_of("", columns, note)


def _accuracy(test: Outcome) -> Marked:
    if not test.rejects:
        return Marked("no clear difference")
    return Marked("more accurate", Tone.WARN) if test.statistic < 0 else Marked("less accurate")


def event_blocks(events: Iterable[Event]) -> Iterator[Block]:
    rows = [(cells.day(each.day), each.kind, each.text) for each in events]
    if rows:
        yield table("", ["day", "event", "what happened"], rows, "The latest first.")
    else:
        yield Paragraph("No close was held back or corrected, and no alert was raised.")

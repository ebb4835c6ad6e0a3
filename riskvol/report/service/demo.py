"""The demo's one screen: the answer, why it moved, and whether to believe it."""

from collections.abc import Iterator, Mapping

import pandas as pd

from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.verdict import Judgement
from riskvol.explanation.parts import Explanation
from riskvol.report.backtest.tables import graded
from riskvol.report.render import cells
from riskvol.report.render.blocks import Block, Marked, Paragraph, table
from riskvol.report.results.forecast import in_words
from riskvol.report.results.limits import use_cell


def demo_blocks(
    results: Mapping[str, Backtest], explanation: Explanation, limits: pd.DataFrame
) -> Iterator[Block]:
    """The first result is the S&P 500's."""
    first = next(iter(results.values()))
    yield Paragraph(f"S&P 500. {in_words(first.latest)}\n{explanation.sentence}")
    yield table(
        "One day at 99%, in USD, and how such forecasts have held up",
        ["", ">position", ">VaR", ">ES", ">breaches", ">expected", "VaR test", "ES test"],
        (_row(name, result) for name, result in results.items()),
        "A breach is a day that lost more than its VaR. `both` holds the two indices, and `fund` "
        "whatever holdings.csv says each day; their positions are gross.",
    )
    uses = (f"{row.rule}: {use_cell(row.used, row.state)}" for row in limits.itertuples())
    yield Paragraph(f"The fund's use of its limits. {'; '.join(uses)}.")


def _row(name: str, result: Backtest) -> tuple[object, ...]:
    key = result.headline[0]
    judged = Judgement.of(result.days[key], key.level, key.horizon)  # the others take seconds
    latest = result.latest.set_index(list(key._fields)).sort_index().loc[key]
    amounts = (cells.money(latest[each]) for each in ("position", "var_amount", "es_amount"))
    grades = (Marked(each.grade.value, graded(each).tone) for each in (judged.var, judged.es))
    return (name, *amounts, judged.overall.hits, f"{judged.expected:.1f}", *grades)

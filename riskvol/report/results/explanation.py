"""Why VaR moved, in a sentence, a table and a chart."""

from collections.abc import Iterator

import pandas as pd

from riskvol.explanation.parts import Explanation
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Chart, Paragraph, Tone, table


def explanation_blocks(found: Explanation) -> Iterator[Block]:
    yield Paragraph(found.sentence)
    if found.caveat:
        yield Paragraph(found.caveat, Tone.WARN)
    yield parts_block(found)
    bars = charts.bars("change", range(len(found.parts)), found.parts, 0)
    bars["x"] = list(found.parts.index)
    look = charts.layout("", "" if found.in_money else ".2%", showlegend=False)
    yield Chart("The parts of the change", [bars], look)


def parts_block(found: Explanation) -> Block:
    def signed(change: float) -> str:
        text = found.text(abs(change))
        return text if text == found.text(0.0) else f"{'+' if change > 0 else '−'}{text}"

    rows = [
        (f"VaR from the close of {cells.day(found.since)}", found.text(found.before)),
        *((name, signed(change)) for name, change in found.parts.items()),
        (f"VaR from the close of {cells.day(found.as_of)}", found.text(found.after)),
    ]
    note = "The parts sum to the change."
    return table("", ["", f">{cells.target(found)}"], rows, note)


def parts_table(found: Explanation) -> pd.DataFrame:
    return found.parts.rename_axis("part").reset_index(name="change")

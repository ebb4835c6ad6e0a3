"""Why VaR moved, in a sentence, a table and a chart."""

from collections.abc import Iterator

import pandas as pd

from riskvol.explanation.parts import Explanation
from riskvol.report.render import cells, charts
from riskvol.report.render.blocks import Block, Paragraph, Tone, table


def explanation_blocks(found: Explanation) -> Iterator[Block]:
    yield Paragraph(found.sentence)
    if found.caveat:
        yield Paragraph(found.caveat, Tone.WARN)
    yield parts_block(found)
    yield charts.named_bars("The parts of the change", found.parts, "" if found.in_money else ".2%")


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

"""The highs and lows that belong to a chosen column of closes."""

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.data.bars import rescaled
from riskvol.data.reader.arrow import taken
from riskvol.data.reader.cells.numbers import read_numbers
from riskvol.data.reader.layout.fields import Field
from riskvol.data.reader.series.choice import Choice, value_fields
from riskvol.data.reader.series.extraction import Extract
from riskvol.data.reader.series.unnamed_bars import Bar, unnamed_bar
from riskvol.data.reader.vocabulary import BarLabel, Role, bar_label, meaning


def find_bars(found: Extract) -> tuple[pd.DataFrame | None, str]:
    """The closes beside highs and lows in their unit (or NaN), and which columns those are."""
    chosen = found.choice.values
    closes = found.values.to_numpy()

    def prices(column: Field) -> Floats:
        cells = taken(column.cells, found.rows)
        values = read_numbers(cells, found.written.mark, (), plain_csv=False).values
        return np.where(values > 0, values, np.nan)

    candidates = []
    for bar in _candidates(found.choice):
        description = f"{bar.high.title} and {bar.low.title}"
        highs = prices(bar.high)
        lows = prices(bar.low)
        if bar.close is not chosen:
            unadjusted = prices(bar.close)
            highs = rescaled(highs, unadjusted, closes)
            lows = rescaled(lows, unadjusted, closes)
            description += f", adjusted as {chosen.title} is from {bar.close.title}"
        candidates.append((highs, lows, description))
    if not candidates:
        return None, "none"

    # Where headers repeat, the right bar is the one that holds the closes.
    held = [((lows <= closes) & (closes <= highs)).sum() for highs, lows, _ in candidates]
    highs, lows, description = candidates[np.argmax(held)]
    columns = {"close": closes, "high": highs, "low": lows}
    return pd.DataFrame(columns, found.values.index), description


def _candidates(choice: Choice) -> list[Bar]:
    """A bar's close differs from the chosen one if only that is adjusted."""
    table = choice.table
    chosen = choice.values
    if not chosen.label:
        bar = unnamed_bar(table, value_fields(table))
        return [bar] if bar and bar.close is chosen else []

    dates = table.date_field(chosen)
    beside = [
        each
        for each in table.of_kind("number")
        if each.groups == chosen.groups and table.date_field(each) is dates
    ]

    def labelled(label: BarLabel) -> list[Field]:
        return [each for each in beside if bar_label(each.label) == label]

    def bars(label: BarLabel, closes: list[Field]) -> list[Bar]:
        highs = labelled(label._replace(part="high"))
        lows = labelled(label._replace(part="low"))
        pairs = zip(highs, lows, strict=False)
        return [Bar(high, low, close) for high, low in pairs for close in closes]

    own = bar_label(chosen.label)
    if own.part != "close":
        return []
    if found := bars(own, [chosen]):
        return found
    unadjusted = own._replace(adjusted=False)
    if own.adjusted:
        closes = sorted(labelled(unadjusted), key=lambda each: meaning(each.label).role)
        return bars(unadjusted, closes[-1:] or [chosen])
    # A plain High and Low go with "SPX Close", provided that they have no other close.
    prices = [each for each in beside if meaning(each.label).role >= Role.VALUE]
    return bars(own._replace(rest=()), [chosen]) if prices == [chosen] else []

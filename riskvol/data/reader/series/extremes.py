"""The highs and lows that belong to a chosen column of closes."""

from dataclasses import dataclass

import numpy as np

from riskvol.common.arrays import Floats, Ints
from riskvol.data.bars import rescaled
from riskvol.data.reader.arrow import taken
from riskvol.data.reader.cells.numbers import read_numbers
from riskvol.data.reader.layout.fields import Field
from riskvol.data.reader.series.choice import Bar, Choice, unnamed_bar, value_fields
from riskvol.data.reader.vocabulary import BarLabel, Role, bar_label, meaning


@dataclass(frozen=True)
class Extremes:
    """In the unit of the chosen closes, and NaN where a day has none."""

    highs: Floats
    lows: Floats
    description: str


def find_extremes(choice: Choice, closes: Floats, rows: Ints, mark: str) -> Extremes | None:
    """`closes` stand in `rows` of the chosen column, and are written with the decimal `mark`."""

    def prices(column: Field) -> Floats:
        values = read_numbers(taken(column.cells, rows), mark, (), plain_csv=False).values
        return np.where(values > 0, values, np.nan)

    found = []
    for bar in _candidates(choice):
        description = f"{bar.high.title} and {bar.low.title}"
        highs = prices(bar.high)
        lows = prices(bar.low)
        if bar.close is not choice.values:
            unadjusted = prices(bar.close)
            highs = rescaled(highs, unadjusted, closes)
            lows = rescaled(lows, unadjusted, closes)
            description += f", adjusted as {choice.values.title} is from {bar.close.title}"
        found.append(Extremes(highs, lows, description))
    # Where headers repeat, the right bar is the one that holds the closes.
    return max(
        found, key=lambda each: ((each.lows <= closes) & (closes <= each.highs)).sum(), default=None
    )


def _candidates(choice: Choice) -> list[Bar]:
    """A bar's close differs from the chosen one if only that is adjusted."""
    table = choice.table
    chosen = choice.values
    if not chosen.label:
        fields = value_fields(table)
        unnamed = not any(each.label for each in fields)
        bar = unnamed_bar(table, fields) if unnamed else None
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

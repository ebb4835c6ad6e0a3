"""The highs and lows that belong to a chosen column of closes."""

from dataclasses import replace
from functools import cache

import numpy as np

from riskvol.common.arrays import Floats, Ints
from riskvol.data.bars import rescaled
from riskvol.data.reader.arrow import taken
from riskvol.data.reader.cells.numbers import read_numbers
from riskvol.data.reader.layout.fields import Field, is_ticker
from riskvol.data.reader.series.choice import Choice, value_fields
from riskvol.data.reader.series.extraction import Extract
from riskvol.data.reader.series.unnamed_bars import Bar, enclosing_pair, unnamed_bar
from riskvol.data.reader.vocabulary import BarLabel, Role, bar_label, meaning

_FACT = "highs and lows"
_MOST_COLUMNS_TRIED = 12  # a wider table is one of many series
_ROWS_TRIED = 250


def with_bars(found: Extract) -> Extract:
    """With the highs, lows and opens in the unit of its closes, and which columns those are."""
    chosen = found.choice.values
    closes = found.values.to_numpy()
    bars = _candidates(found.choice)
    note = ""
    if not bars and (bar := _by_behaviour(found)):
        if _may_be_anothers(bar, found.choice):
            return _with_unmatched(found, bar)
        bars = [bar]
        note = ", by their values"
    if not bars:
        return replace(found, facts=found.facts | {_FACT: "none"})

    @cache
    def prices(column: Field) -> Floats:
        return _prices(found, column, found.rows)

    def in_unit(bar: Bar, column: Field) -> Floats:
        if bar.close is chosen:
            return prices(column)
        return rescaled(prices(column), prices(bar.close), closes)

    extremes = [(in_unit(bar, bar.high), in_unit(bar, bar.low)) for bar in bars]
    # Where headers repeat, the right bar is the one that holds the closes.
    best = np.argmax([((lows <= closes) & (closes <= highs)).sum() for highs, lows in extremes])
    bar = bars[best]
    highs, lows = extremes[best]
    opens = None if bar.open is None else in_unit(bar, bar.open)
    if bar.close is not chosen:
        note = f", adjusted as {chosen.title} is from {bar.close.title}"
    facts = found.facts | {_FACT: f"{bar.high.title} and {bar.low.title}{note}"}
    return replace(found, highs=highs, lows=lows, opens=opens, facts=facts)


def _prices(found: Extract, column: Field, rows: Ints) -> Floats:
    cells = taken(column.cells, rows)
    values = read_numbers(cells, found.written.mark, (), plain_csv=False).values
    return np.where(values > 0, values, np.nan)


def _beside(choice: Choice) -> list[Field]:
    """The columns of numbers that share the chosen one's group and dates, with that one."""
    table = choice.table
    dates = table.date_field(choice.values)
    return [
        each
        for each in table.of_kind("number")
        if each.groups == choice.values.groups and table.date_field(each) is dates
    ]


def _may_be_anothers(bar: Bar, choice: Choice) -> bool:
    """Whether the headers say high and low, beside a second close or among tickers."""
    labels = [each.label for each in _beside(choice) if each is not bar.close]
    rivals = any(meaning(each).role >= Role.CLOSE for each in labels)
    tickers = is_ticker(bar.close.label) and any(
        is_ticker(each) and meaning(each).role == Role.UNKNOWN for each in labels
    )
    return bar_label(bar.high.label).part == "high" and (rivals or tickers)


def _may_be_extreme(column: Field) -> bool:
    """Not if its header says that it is something else, such as a volume."""
    is_unknown = meaning(column.label).role == Role.UNKNOWN
    return is_unknown or bar_label(column.label).part in ("high", "low")


def _by_behaviour(found: Extract) -> Bar | None:
    chosen = found.choice.values
    others = [
        each for each in _beside(found.choice) if each is not chosen and _may_be_extreme(each)
    ]
    if meaning(chosen.label).role < Role.UNKNOWN or not 2 <= len(others) <= _MOST_COLUMNS_TRIED:
        return None
    rows = found.rows[-_ROWS_TRIED:]
    columns = {each: _prices(found, each, rows) for each in others}
    pair = enclosing_pair(columns, _prices(found, chosen, rows))
    return Bar(*pair, chosen) if pair else None


def _with_unmatched(found: Extract, bar: Bar) -> Extract:
    names = f"{bar.high.title} and {bar.low.title}"
    doubt = (
        f"{names} behave like the highs and lows of {bar.close.title}, but were not used, as their "
        f'headers do not say so. To use them, call them "{bar.close.label} High" and "{bar.close.label} Low".'
    )
    facts = found.facts | {_FACT: f"perhaps {names}, which were not used"}
    return replace(found, facts=facts, doubts=[*found.doubts, doubt])


def _candidates(choice: Choice) -> list[Bar]:
    """A bar's close differs from the chosen one if only that is adjusted."""
    table = choice.table
    chosen = choice.values
    if not chosen.label:
        bar = unnamed_bar(table, value_fields(table))
        return [bar] if bar and bar.close is chosen else []

    beside = _beside(choice)

    def labelled(label: BarLabel) -> list[Field]:
        return [each for each in beside if bar_label(each.label) == label]

    def bars(label: BarLabel, closes: list[Field]) -> list[Bar]:
        highs = labelled(label._replace(part="high"))
        lows = labelled(label._replace(part="low"))
        pairs = zip(highs, lows, strict=False)
        opens = labelled(label._replace(part="open"))
        opened = opens[0] if len(opens) == len(highs) == 1 else None
        return [Bar(high, low, close, opened) for high, low in pairs for close in closes]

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

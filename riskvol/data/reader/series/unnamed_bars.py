"""Open, high, low and close in columns without headers, or with ones that say nothing."""

from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.data.reader.layout.fields import Field
from riskvol.data.reader.layout.table import Table

_BAR_WIDTH = 4
_MOST_BAR_COLUMNS = 8  # further right there is no adjusted close
_MOST_OUTSIDE = 0.02  # share of bars that a vendor may get wrong
_CLEARLY_NEARER = 2  # times
_MOST_FRACTIONS = 0.5  # share of cells; a column with no more is a count
_SAME_RETURNS = 0.3  # an adjusted close's returns differ from the close's by less than this share
_FEWEST_FOR_BEHAVIOUR = 30  # rows
_LEAST_TRADED = 0.5  # share of bars that are not flat
_WIDEST_BAR = 3.5  # times the mean move; a random walk's is about 2
_LEAST_VARIETY = 1.2  # the upper quartile of the widths over the lower; it is about 1.5
_LEAST_LEANING = 0.3  # the share of days that close on the side of their move, less the others


class Bar(NamedTuple):
    """Columns in one unit."""

    high: Field
    low: Field
    close: Field
    open: Field | None = None


def unnamed_bar(table: Table, fields: list[Field]) -> Bar | None:
    """Four neighbouring columns that behave as a bar in any order, if no column has a header."""
    if len(fields) < _BAR_WIDTH or any(each.label for each in fields):
        return None
    if (days := table.days(fields[0])) is None:
        return None
    order = np.argsort(days, kind="stable")
    columns = {each: table.numbers(each).values[order] for each in fields[:_MOST_BAR_COLUMNS]}
    # Gate.io puts the volume before them.
    for start in range(min(2, len(columns) - _BAR_WIDTH + 1)):
        four = fields[start : start + _BAR_WIDTH]
        if bar := _bar_among(columns, four, leading=start == 0):
            extras = (values for each, values in columns.items() if each not in four)
            return (
                None if any(_may_be_adjusted(each, columns[bar.close]) for each in extras) else bar
            )
    return None


def _bar_among(columns: dict[Field, Floats], four: list[Field], leading: bool) -> Bar | None:
    """`columns` has their values, oldest first."""
    first, high, low, last = four
    usual_order = leading and _encloses(columns, high, low, (first, last))
    if not usual_order:
        low, *inner, high = sorted(four, key=lambda each: float(np.nansum(columns[each])))
        first, last = sorted(inner, key=four.index)
        if not _encloses(columns, high, low, (first, last)):
            return None
    # A day opens near the close before it, which tells the open from the close.
    forwards = _overnight_moves(opens=columns[first], closes=columns[last])
    backwards = _overnight_moves(opens=columns[last], closes=columns[first])
    if _CLEARLY_NEARER * backwards < forwards:
        return Bar(high, low, first, last)
    # Any four series of different sizes enclose each other, so another order needs that proof.
    if usual_order or _CLEARLY_NEARER * forwards < backwards:
        return Bar(high, low, last, first)
    return None


def _encloses(
    columns: dict[Field, Floats], high: Field, low: Field, inner: tuple[Field, Field]
) -> bool:
    one, other = (columns[each] for each in inner)
    outside = (columns[high] < np.fmax(one, other)) | (columns[low] > np.fmin(one, other))
    return bool(outside.mean() <= _MOST_OUTSIDE)


def _overnight_moves(opens: Floats, closes: Floats) -> float:
    return float(np.nansum(np.abs(opens[1:] - closes[:-1])))


def _may_be_adjusted(extra: Floats, closes: Floats) -> bool:
    """A volume may have fractions too, but does not move with the close."""
    if (extra % 1 > 0).mean() <= _MOST_FRACTIONS:
        return False
    both = (extra > 0) & (closes > 0)
    if both.sum() < 2:
        return False
    returns = np.diff(np.log(closes[both]))
    differences = np.diff(np.log(extra[both])) - returns
    return bool(np.median(np.abs(differences)) <= _SAME_RETURNS * np.abs(returns).mean())


def enclosing_pair(columns: dict[Field, Floats], closes: Floats) -> tuple[Field, Field] | None:
    """The two columns that behave as the high and low of these closes, whatever they are called."""
    if len(closes) < _FEWEST_FOR_BEHAVIOUR:
        return None
    least = 1 - _MOST_OUTSIDE
    above = [each for each, values in columns.items() if (values >= closes).mean() >= least]
    below = [each for each, values in columns.items() if (values <= closes).mean() >= least]
    pairs = [
        (high, low)
        for high in above
        for low in below
        if _moves_as_bar(columns[high], columns[low], closes)
    ]
    # A week's high and low would pass too.
    return min(pairs, key=lambda pair: np.nansum(columns[pair[0]] - columns[pair[1]]), default=None)


def _moves_as_bar(highs: Floats, lows: Floats, closes: Floats) -> bool:
    """A day that rose closes near its high. A bid and an ask, or price limits, show no such thing."""
    traded = (highs > lows)[1:]
    if traded.mean() < _LEAST_TRADED:
        return False
    moves = np.diff(closes)[traded]
    highs, lows, closes = (each[1:][traded] for each in (highs, lows, closes))
    narrow = np.median(highs - lows) < _WIDEST_BAR * np.abs(moves).mean()
    leaning = np.sign(2 * closes - highs - lows) * np.sign(moves)
    # Limits that are set around the close before lean with every move, at a steady distance.
    widths = np.quantile((highs - lows) / closes, [0.25, 0.75])
    varied = widths[1] > _LEAST_VARIETY * widths[0]
    return bool(narrow and varied and leaning.mean() > _LEAST_LEANING)

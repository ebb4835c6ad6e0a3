"""A day's high, low and close, and the true range that the models take from them."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats, Ints
from riskvol.data.checks.bars import BAR_COLUMNS, DOUBTED_ROWS, ROUNDING, CheckedBars, bar_columns
from riskvol.data.checks.findings import Fault, doubt_note
from riskvol.data.returns import as_numbers, describe_label, log_returns
from riskvol.errors import DataError, DataWarning
from riskvol.options.inputs import SeriesLike

# Keys of a table's `attrs`, by which the checks' outcome goes from `read_bars` to `forecast`.
ACCEPTED_DAYS = "riskvol_accepted"  # a list of days
DOUBTS = "riskvol_doubts"  # by day, what to say of the forecasts that soon follow it
# A range is about twice its day's absolute return. A variance is some hundred times smaller.
_SMALLEST_USUAL_RATIO = 0.1
_MOST_COLUMNS_SHOWN = 12


def bars_of(closes: Floats, highs: Floats, lows: Floats, labels: pd.Index) -> pd.DataFrame:
    """Over ten times faster than from a dict, whose keys pandas would make a new index of."""
    return pd.DataFrame(np.array([closes, highs, lows]).T, labels, BAR_COLUMNS.view(), copy=False)


def true_range(bars: pd.DataFrame) -> pd.Series:
    """Measure each day's true range, ln(max(high, previous close) / min(low, previous close)).

    Parameters
    ----------
    bars : pandas.DataFrame
        The columns close, high and low in any case of letters, as from `read_bars`. With a column
        "adj close", the bars are rescaled to that.

    Returns
    -------
    pandas.Series
        Labelled as `log_returns` are, to pass as `ranges`. A day is NaN if its bar is missing or
        flat, or does not hold its close. So is every day if `bars` has only closes. A misprinted
        high or low is pulled in, with a DataWarning. A bar in doubt degrades a `forecast` that
        is made within 20 days of it.

    References
    ----------
    Wilder, J. W. (1978). New Concepts in Technical Trading Systems. Trend Research.

    Examples
    --------
    >>> bars = pd.DataFrame({"close": [100, 104], "high": [101, 105], "low": [99, 102]})
    >>> riskvol.true_range(bars).round(4).to_dict()  # ln(105 / 100)
    {1: 0.0488}
    """
    checked = _checked(bars)
    own = CheckedBars.of(checked)
    known = bars.attrs.get(DOUBTS, {})

    def day(fault: Fault) -> str:
        return describe_label(checked.index[fault.row])

    def is_news(fault: Fault) -> bool:
        return day(fault) not in known and day(fault) not in bars.attrs.get(ACCEPTED_DAYS, ())

    misprints = list(filter(is_news, own.misprints()))
    doubts = list(filter(is_news, own.doubts()))
    for fault in [*misprints, *filter(own.bears_on_next, doubts)]:
        outcome = "That price was left out" if fault in misprints else "It was used"
        told = f"The close of {own.closes[fault.row]:.10g} at {day(fault)} {fault.text}. {outcome}."
        warnings.warn(told, DataWarning, stacklevel=2)
    ranges = unchecked_ranges(trimmed(checked, [each.row for each in misprints]))
    if notes := known | {day(each): doubt_note(day(each), each.kind) for each in doubts}:
        ranges.attrs[DOUBTS] = notes
    return ranges


def unchecked_ranges(bars: pd.DataFrame) -> pd.Series:
    """`true_range` for the columns close, high and low, taken as they are."""
    labels = log_returns(bars["close"]).index
    ranges = ranges_of(*bar_columns(bars))
    return pd.Series(ranges[1:], labels, name="true_range")


def trimmed(bars: pd.DataFrame, rows: Sequence[int] | Ints) -> pd.DataFrame:
    """Without the misprinted highs and lows of these rows."""
    if not len(rows):
        return bars
    sound = CheckedBars.of(bars).trimmed(rows)
    return bars.assign(high=sound.highs, low=sound.lows)


def doubts_after(prices: object, labels: pd.Index, known: int | None = None) -> list[str]:
    """What the checks of these bars or ranges say of a forecast made after `labels[:known]`."""
    doubts = getattr(prices, "attrs", {}).get(DOUBTS)
    if not doubts:
        return []
    latest = labels[:known][-DOUBTED_ROWS:]
    return [doubts[day] for day in map(describe_label, latest) if day in doubts]


def ranges_of(closes: Floats, highs: Floats, lows: Floats) -> Floats:
    """`true_range` for arrays. The first day has no close before it, and so no range."""
    previous = np.append(np.nan, closes[:-1])[: len(closes)]
    holds_close = (closes <= highs * (1 + ROUNDING)) & (closes >= lows * (1 - ROUNDING))
    usable = holds_close & (highs > lows) & (lows > 0) & np.isfinite(highs)
    top = np.where(usable, np.maximum(highs, previous), np.nan)
    bottom = np.minimum(lows, previous)
    ranges: Floats = np.log(top / bottom)
    return ranges


def rescaled(extremes: Floats, closes: Floats, new_closes: Floats) -> Floats:
    """Highs or lows that go with `closes`, in the unit of `new_closes`.

    Dividing first keeps a close that was at the edge of its bar exactly there.
    """
    return np.where(new_closes == closes, extremes, new_closes * (extremes / closes))


def with_closes(bars: pd.DataFrame, closes: pd.Series) -> pd.DataFrame:
    """The bars of the days of `closes`, adjusted as those are."""
    own = bars if bars.index.equals(closes.index) else bars.reindex(closes.index)
    adjusted = closes.to_numpy()
    own_closes, *extremes = bar_columns(own)
    highs, lows = (rescaled(each, own_closes, adjusted) for each in extremes)
    return bars_of(adjusted, highs, lows, closes.index)


def _checked(bars: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(bars, pd.DataFrame):
        raise DataError(
            f"Bars are a DataFrame of close, high and low, as from riskvol.read_bars; got a {type(bars).__name__}."
        )
    columns = {
        str(name).lower(): as_numbers(values, f"values of {name}")
        for name, values in bars.items()
        if str(name).lower() in ("close", "high", "low", "adj close")
    }
    if "close" not in columns or ("high" in columns) != ("low" in columns):
        found = ", ".join(map(str, bars.columns[:_MOST_COLUMNS_SHOWN]))
        raise DataError(f"Bars need the columns close, high and low, or close alone; got {found}.")
    table = pd.DataFrame(columns).reindex(columns=["close", "high", "low"])
    return with_closes(table, columns.get("adj close", columns["close"]).dropna())


def align_ranges(ranges: "SeriesLike | None", returns: pd.Series) -> Floats | None:
    """A range for each return, NaN where there is none; None if there is none at all."""
    if ranges is None:
        return None
    series = as_numbers(ranges, "ranges")
    if (negative := series.to_numpy() < 0).any():
        raise DataError(
            f"The range at {describe_label(series.index[negative.argmax()])} is negative. "
            "Pass riskvol.true_range(bars), or a realized volatility."
        )
    dated = [isinstance(each.index, pd.DatetimeIndex) for each in (series, returns)]
    if all(dated) or (isinstance(ranges, pd.Series) and not any(dated)):
        values = _by_label(series, returns.index)
    elif len(series) == len(returns):
        values = series.to_numpy()
    else:
        raise DataError(
            f"There are {len(series)} ranges for {len(returns)} returns. Give both dates, or "
            "exactly one range for each return."
        )
    usable = np.isfinite(values) & (values > 0)
    if not usable.any():
        return None
    if values.sum(where=usable) < _SMALLEST_USUAL_RATIO * np.abs(returns.values).sum(where=usable):
        warnings.warn(
            "The ranges are far smaller than the returns. Give them in the returns' unit, and "
            "take the square root of a realized variance.",
            DataWarning,
            stacklevel=3,
        )
    return np.where(usable, values, np.nan)


def _by_label(ranges: pd.Series, labels: pd.Index) -> Floats:
    if ranges.index.equals(labels):
        return np.asarray(ranges.to_numpy())
    rows = ranges.index.get_indexer(labels)
    if len(ranges) and len(labels) and (rows < 0).all():
        raise DataError(
            f"The ranges ({describe_label(ranges.index[0])} to {describe_label(ranges.index[-1])}) "
            "share no day with the returns. Take both from the same bars."
        )
    # A return that spans several bars, as across another market's holiday, has no range of its own.
    spans_several = np.append(False, (np.diff(rows) > 1) & (rows[:-1] >= 0))[: len(rows)]
    padded = np.append(ranges.to_numpy(), np.nan)  # so that row -1, which means none, gives NaN
    return padded[np.where(spans_several, -1, rows)]

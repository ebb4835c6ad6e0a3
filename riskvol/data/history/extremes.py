"""Brings the stored highs and lows into line with closes that have just been merged."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from riskvol.common.arrays import Days, Floats
from riskvol.data.bars import ranges_of, rescaled
from riskvol.data.calendars.days import days_of
from riskvol.data.history.closes import SAME, Bars, Change, History, Merge, rounding


def merge_bars(stored: History, merged: Merge, fresh: pd.DataFrame) -> Merge:
    """`fresh` has the source's close, high and low. A day that it lacks keeps its stored bar.

    Every bar is put into the unit of its merged close, which covers splits and dividends.
    """
    days = merged.history.days
    closes = merged.history.closes
    returns = merged.history.returns
    old_closes, old_returns, *old_bars, old_ranges = _on_days(days, stored.days, stored.columns())
    restated_days = [np.datetime64(each.day) for each in merged.changes if each.kind == "restated"]
    restated = np.isin(days, restated_days)
    # A corrected close is in the unit of its neighbours, so its bar is rescaled as theirs are.
    anchors = np.where(restated, old_closes * merged.factor, closes)
    kept = rescaled(np.array(old_bars), old_closes, anchors)  # a row of highs, and one of lows
    bars = kept
    changed = np.zeros(len(days), bool)
    if not np.isnan(fresh["high"].to_numpy()).all():
        fresh_days = days_of(fresh.index)
        # A close that was held back brings no bar.
        taken = np.isin(fresh_days.view(np.int64), merged.taken.view(np.int64))
        source = [fresh[name].to_numpy()[taken] for name in ("close", "high", "low")]
        fresh_closes, *fresh_bars = _on_days(days, fresh_days[taken], source)
        offered = rescaled(np.array(fresh_bars), fresh_closes, closes)
        new_unit = anchors != old_closes
        tolerance = np.full(len(days), SAME)
        if (new_unit & ~np.isnan(old_closes)).any():
            noise = _noise(old_closes) + _noise(fresh_closes)
            tolerance += np.where(new_unit, 2 * noise, 0.0)
        complete = ~np.isnan(offered).any(axis=0)
        changed |= complete & ~(np.abs(offered / kept - 1) <= tolerance).all(axis=0)
        bars = np.where(changed | (complete & new_unit), offered, kept)

    unchanged = ~changed & ~restated & (returns == old_returns)
    ranges = np.where(unchanged, old_ranges, ranges_of(closes, *bars))
    corrections = [
        _correction(days[n].item(), anchors[n], closes[n], kept[:, n], bars[:, n])
        for n in np.flatnonzero(changed & ~np.isnan(kept).any(axis=0))
    ]
    history = replace(merged.history, bars=Bars(bars[0], bars[1], ranges))
    return replace(merged, history=history, changes=merged.changes + corrections)


def _on_days(days: Days, own_days: Days, columns: list[Floats]) -> Floats:
    """A row per column, with NaN on the days that it lacks."""
    table = np.full((len(columns), len(days)), np.nan)
    if np.array_equal(days[: len(own_days)], own_days):  # as on most days
        table[:, : len(own_days)] = columns
        return table
    _, rows, own_rows = np.intersect1d(days, own_days, assume_unique=True, return_indices=True)
    table[:, rows] = np.array(columns)[:, own_rows]
    return table


def _noise(closes: Floats) -> Floats:
    """How far the vendor's rounding may have moved each price, as a share of it."""
    return np.nan_to_num(rounding(closes[~np.isnan(closes)]) / closes)


def _correction(
    day: dt.date, old_close: float, new_close: float, old_bar: Floats, new_bar: Floats
) -> Change:
    old_high, old_low = old_bar.tolist()
    new_high, new_low = new_bar.tolist()
    return Change(
        "bar", day, float(old_close), float(new_close), old_high, new_high, old_low, new_low
    )

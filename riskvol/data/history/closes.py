"""Folds a fresh download into the stored prices without inventing a return or losing a day."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Days, Floats
from riskvol.data.bars import bars_of, ranges_of, rescaled
from riskvol.data.calendars.days import are_among, as_days, days_of, labels_of, places_of
from riskvol.data.calendars.exchanges import Calendar
from riskvol.data.checks.bars import bar_columns
from riskvol.data.checks.splits import round_factor
from riskvol.errors import SourceError

# Vendors that compute in single precision send the same close with a different last digit.
_SAME = 1e-6
_ANCHOR_DAYS = 5
_DIFFERENT_RETURN = 2e-3
_DAYS_TO_COMPARE = 20
_OTHER_LEVEL = 0.05
_DAYS_AT_OTHER_LEVEL = 3


class Timeline:
    """returns[i] leads up to days[i], so the first is NaN. A subclass supplies both fields."""

    days: Days
    returns: Floats

    def __len__(self) -> int:
        return len(self.days)

    @property
    def last_day(self) -> dt.date | None:
        return self.days[-1].item() if len(self) else None

    def return_days(self) -> pd.DatetimeIndex:
        """The labels of returns[1:]."""
        return labels_of(self.days[1:])


class Bars(NamedTuple):
    """Beside each close; NaN where there is none."""

    highs: Floats
    lows: Floats
    ranges: Floats  # kept like the returns, so that a rescaling leaves every window as it was


@dataclass(frozen=True)
class History(Timeline):
    """The stored closes of one index. returns[i] leads up to days[i]; the first is NaN."""

    days: Days
    closes: Floats
    returns: Floats
    bars: Bars | None = None  # `merge` works on closes alone; see `merge_bars`

    @classmethod
    def empty(cls) -> "History":
        return cls(np.empty(0, "datetime64[D]"), np.empty(0), np.empty(0))

    def series(self) -> pd.Series:
        return pd.Series(self.closes, labels_of(self.days, "s"))

    def table(self) -> pd.DataFrame:
        """The columns close, high and low."""
        closes, _, highs, lows, _ = self.columns()
        return bars_of(closes, highs, lows, labels_of(self.days, "s"))

    def columns(self) -> list[Floats]:
        """Closes, returns, highs, lows and ranges."""
        return [self.closes, self.returns, *(self.bars or np.full((3, len(self)), np.nan))]

    def ranges(self) -> Floats | None:
        """Beside returns[1:], as `align_ranges` gives them."""
        if self.bars is None or np.isnan(self.bars.ranges[1:]).all():
            return None
        return self.bars.ranges[1:]

    def without(self, days: Days) -> "History":
        kept = np.flatnonzero(~np.isin(self.days, days))
        closes = self.closes[kept]
        returns = self.returns[kept]
        bridged = np.flatnonzero(np.diff(kept) > 1) + 1
        returns[bridged] = np.log(closes[bridged] / closes[bridged - 1])
        returns[:1] = np.nan
        return History(self.days[kept], closes, returns)

    def with_closes(self, closes: Floats) -> "History":
        """For closes that were rescaled up to some day. Only the return into that day changes."""
        returns = self.returns.copy()
        moved = closes != self.closes
        jump = np.flatnonzero(moved[:-1] & ~moved[1:]) + 1
        returns[jump] = np.log(closes[jump] / closes[jump - 1])
        return History(self.days, closes, returns)

    def rows_in_common(self, other: "History") -> int:
        """How many leading rows are identical."""
        size = min(len(self), len(other))
        same = self.days[:size] == other.days[:size]
        for ours, theirs in zip(self.columns(), other.columns(), strict=True):
            both_missing = np.isnan(ours[:size]) & np.isnan(theirs[:size])
            same &= (ours[:size] == theirs[:size]) | both_missing
        return size if same.all() else int(same.argmin())


# "rescaled" is about the whole history, shown by one day. "bar" is a changed high or low.
ChangeKind: TypeAlias = Literal["restated", "rescaled", "inserted", "removed", "bar"]


class Change(NamedTuple):
    kind: ChangeKind
    day: dt.date
    old_close: float | None
    new_close: float | None
    old_high: float | None = None
    new_high: float | None = None
    old_low: float | None = None
    new_low: float | None = None


@dataclass(frozen=True)
class Merge:
    history: History
    changes: list[Change]
    factor: float  # by which the stored closes were rescaled
    unrelated: bool  # most shared returns differ: the download looks like another instrument
    taken: Days  # the download's days
    # A download's first close, if it alone has changed: a correction, or the end of a rescaling.
    unanchored: dt.date | None = None
    # Accepted splits that were undone in the stored closes: the day, and the factor of those before.
    splits: tuple[tuple[dt.date, float], ...] = ()


def merge(stored: History, days: Days, closes: Floats, calendar: Calendar) -> Merge:
    """Stored days that the download lacks are kept, on the download's scale."""
    is_shared = are_among(days, stored.days)
    shared, in_fresh = days[is_shared], np.flatnonzero(is_shared)
    in_stored = places_of(shared, stored.days)
    if len(stored) and len(days) and not len(shared):
        _require_adjacent(stored, days, calendar)
    old = stored.closes[in_stored]
    new = closes[in_fresh]
    factor, tolerance = _rescaling(old, new)
    restated = np.abs(new / (old * factor) - 1) > tolerance

    new_days = days[~is_shared]
    all_days = np.insert(stored.days, places_of(new_days, stored.days), new_days)
    from_stored = places_of(stored.days, all_days)
    from_fresh = places_of(days, all_days)
    merged = np.empty(len(all_days))
    merged[from_stored] = stored.closes * factor
    replaces = np.ones(len(days), bool)
    replaces[in_fresh] = restated | (factor != 1)
    merged[from_fresh[replaces]] = closes[replaces]

    # A return between two unchanged closes stays bit for bit, so that its windows stay the same.
    returns = np.full(len(merged), np.nan)
    returns[1:] = np.log(merged[1:] / merged[:-1])
    unchanged = np.ones(len(stored), bool)
    unchanged[in_stored[restated]] = False
    kept = np.flatnonzero(unchanged[1:] & unchanged[:-1] & (np.diff(from_stored) == 1)) + 1
    returns[from_stored[kept]] = stored.returns[kept]

    changes = []
    if factor != 1:
        changes.append(Change("rescaled", shared[0].item(), float(old[0]), float(new[0])))
    changes += changes_of("restated", shared[restated], (old * factor)[restated], new[restated])
    if len(stored):
        inserted = ~is_shared & (days > stored.days[0]) & (days < stored.days[-1])
        changes += changes_of("inserted", days[inserted], new=closes[inserted])
    first_restated = len(shared) > 0 and in_stored[0] > 0 and restated[0]
    unanchored = shared[0].item() if first_restated else None
    history = History(all_days, merged, returns)
    return Merge(history, changes, factor, _unrelated(old, new), days, unanchored)


def merge_prices(stored: History, prices: pd.Series, calendar: Calendar) -> Merge:
    """`merge` for closes by date, of which only the positive ones count."""
    closes = prices.to_numpy(float)
    positive = closes > 0
    return merge(stored, days_of(prices.index)[positive], closes[positive], calendar)


def _unrelated(old: Floats, new: Floats) -> bool:
    """Whether most returns differ between two versions of the same days' closes."""
    log_ratios = np.log(new / old)
    differing = np.abs(np.diff(log_ratios)) > _DIFFERENT_RETURN
    if 2 * differing.sum() <= len(differing):
        return False
    # A few days could all have been corrected, so they count only at another level of prices.
    level = np.median(log_ratios[:_ANCHOR_DAYS])
    enough = _DAYS_AT_OTHER_LEVEL if abs(level) > _OTHER_LEVEL else _DAYS_TO_COMPARE
    return len(differing) >= enough


def replace_all(stored: History, other: History) -> list[Change]:
    """The changes that put another instrument's closes in place of the stored ones."""
    shared, in_stored, in_other = np.intersect1d(stored.days, other.days, True, return_indices=True)
    restated = changes_of("restated", shared, stored.closes[in_stored], other.closes[in_other])
    return restated + removals(stored, ~np.isin(stored.days, shared))


def removals(stored: History, gone: Bools) -> list[Change]:
    return changes_of("removed", stored.days[gone], old=stored.closes[gone])


def changes_of(
    kind: ChangeKind, days: Days, old: Floats | None = None, new: Floats | None = None
) -> list[Change]:
    closes = ([None] * len(days) if each is None else each.tolist() for each in (old, new))
    return [Change(kind, *row) for row in zip(days.tolist(), *closes, strict=True)]


def _rescaling(old: Floats, new: Floats) -> tuple[float, Floats | float]:
    """The factor that a dividend or split applied to the history, and the noise around it.

    Such an adjustment changes every close before some date, so the oldest shared days show it: the
    first two, or else most of the first five, have changed by one factor. A single changed close
    could as well be a correction, and counts as a split only if it is one to the last decimal.
    """
    head = (new / old)[:_ANCHOR_DAYS]
    changed = np.abs(head - 1) > _SAME
    if changed.sum() < min(2, max(len(head), 1)):
        return 1.0, _SAME
    noise = rounding(old) / old + rounding(new) / new
    tolerance = _SAME + noise + noise[:_ANCHOR_DAYS].max()
    if len(head) == 1:
        split = round_factor(head[0])
        exact = split is not None and abs(head[0] / split - 1) <= tolerance[0]
        return (float(head[0]), tolerance) if exact else (1.0, _SAME)
    # alike[i, j] says that days i and j have both changed, and by the same factor.
    same_factor = np.abs(head / head[:, None] - 1) <= tolerance[:_ANCHOR_DAYS]
    alike = same_factor & changed & changed[:, None]
    if alike[0, 1]:
        agreeing = head[alike[0]]
    elif 2 * alike.sum(axis=1).max() > len(head):
        agreeing = head[alike[alike.sum(axis=1).argmax()]]
    else:
        return 1.0, _SAME
    return float(np.sort(agreeing)[len(agreeing) // 2]), tolerance


def rounding(closes: Floats) -> float:
    """Half of the last decimal place that the vendor prints, taking it to print at least two."""
    for places in range(2, 10):
        if np.allclose(np.round(closes, places), closes, rtol=1e-13, atol=0):
            return 0.5 * 10.0**-places
    return 0.0


def _require_adjacent(stored: History, days: Days, calendar: Calendar) -> None:
    last = stored.days[-1].item()
    first = days[0].item()
    if not last < first <= calendar.next_session(last):
        raise SourceError(
            "gap",
            f"The source runs from {first} to {days[-1]} and shares no day with the stored closes, "
            f"which end on {last}; joining them would invent a return. Have the source reach back "
            f"to {last}.",
        )


def merge_bars(stored: History, merged: Merge, fresh: pd.DataFrame) -> Merge:
    """Brings the stored highs and lows into line with closes that have just been merged.

    `fresh` has the source's close, high and low. A day that it lacks keeps its stored bar.
    Every bar is put into the unit of its merged close, which covers splits and dividends.
    """
    days = merged.history.days
    closes = merged.history.closes
    returns = merged.history.returns
    old_closes, old_returns, *old_bars, old_ranges = _on_days(days, stored.days, stored.columns())
    restated_days = as_days([each.day for each in merged.changes if each.kind == "restated"])
    restated = are_among(days, restated_days)
    # A corrected close is in the unit of its neighbours, so its bar is rescaled as theirs are.
    anchors = np.where(restated, old_closes * merged.factor, closes)
    kept = rescaled(np.array(old_bars), old_closes, anchors)  # a row of highs, and one of lows
    bars = kept
    changed = np.zeros(len(days), bool)
    fresh_columns = bar_columns(fresh)
    if not np.isnan(fresh_columns[1]).all():
        fresh_days = days_of(fresh.index)
        # A close that was held back brings no bar.
        taken = are_among(fresh_days, merged.taken)
        source = [each[taken] for each in fresh_columns]
        fresh_closes, *fresh_bars = _on_days(days, fresh_days[taken], source)
        offered = rescaled(np.array(fresh_bars), fresh_closes, closes)
        new_unit = anchors != old_closes
        tolerance = np.full(len(days), _SAME)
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

"""Price checks for a tracked index: on its whole history, and mindful of what was decided."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from riskvol.data.bars import ranges_of
from riskvol.data.calendars.days import as_days, places_of
from riskvol.data.calendars.exchanges import Calendar
from riskvol.data.checks.bars import CheckedBars, bar_columns
from riskvol.data.checks.findings import (
    ACCEPTED,
    ADJUSTED,
    BLOCKS,
    PENDING,
    REJECTED,
    USED,
    Decision,
    Finding,
    Ruling,
    findings_of,
)
from riskvol.data.checks.prices import check_prices
from riskvol.data.checks.splits import adjust_for_split
from riskvol.data.history.closes import (
    Bars,
    Change,
    History,
    Merge,
    changes_of,
    merge,
    merge_prices,
    removals,
    rounding,
)
from riskvol.data.history.rolls import without_rolls

_NEW_JUMP = 0.3  # a change of a stored log return that is no mere correction
# A decision holds while the vendor's close stays within this share of the one decided on.
_STILL_ACCEPTED = 0.1
_STILL_REJECTED = 1e-4
_LEAST_TRIM = 0.2  # of a range; a misprint adds more, and a vendor's rounding less


def screen(
    stored: History, bars: pd.DataFrame, decisions: Mapping[dt.date, Decision], calendar: Calendar
) -> tuple[Merge, list[Finding]]:
    """Merge the closes that pass the checks; also return what is held back and still undecided."""
    fresh = bars["close"]
    amended = stored
    splits = []
    for day in _splits(decisions):
        if decisions[day].is_roll:
            continue
        before = amended
        amended, fresh = _adjusted(before, fresh, day, decisions[day].factor)
        if len(before) and amended.closes[0] != before.closes[0]:
            splits.append((day, float(amended.closes[0] / before.closes[0])))
    decisions = after_splits(decisions, splits)
    fresh = without_rolls(amended, fresh, decisions)
    amended = _restored(amended, fresh, decisions, calendar)
    merged, held = _screened(amended, fresh, _witnesses(stored, bars), decisions, calendar)
    changes = _amendments(stored, amended) + merged.changes
    return replace(merged, changes=changes, splits=tuple(splits)), held


def screen_ranges(
    merged: Merge, decisions: Mapping[dt.date, Decision]
) -> tuple[Merge, list[Finding]]:
    """With misprinted bars trimmed in the ranges, and those bars. The misprints stay on record."""
    history = merged.history
    assert history.bars is not None
    highs, lows, ranges = history.bars
    bars = CheckedBars(history.closes, highs, lows)
    found = findings_of(history.days, history.closes, bars.misprints())
    findings = undecided(found, decisions, merged.factor)
    sound = bars.trimmed(history.days.searchsorted(as_days([each.day for each in findings])))
    wanted = ranges_of(sound.closes, sound.highs, sound.lows)
    # Any other range stays bit for bit, so that a rescaling leaves every window as it was.
    same = np.abs(ranges - wanted) <= _LEAST_TRIM
    history = replace(history, bars=Bars(highs, lows, np.where(same, ranges, wanted)))
    return replace(merged, history=history), findings


def after_splits(
    decisions: Mapping[dt.date, Decision], splits: Sequence[tuple[dt.date, float]]
) -> dict[dt.date, Decision]:
    """With their closes in the unit that the stored ones now have."""
    rescaled = {}
    for day, decision in decisions.items():
        later_factors = [factor for split_day, factor in splits if day < split_day]
        rescaled[day] = decision._replace(close=decision.close * math.prod(later_factors))
    return rescaled


def _splits(decisions: Mapping[dt.date, Decision]) -> list[dt.date]:
    return sorted(day for day, each in decisions.items() if each.decision == ADJUSTED)


def _amendments(stored: History, amended: History) -> list[Change]:
    """What decisions did to closes that the source no longer has."""
    if amended is stored:
        return []
    restored = ~np.isin(amended.days, stored.days)
    changes = changes_of("inserted", amended.days[restored], new=amended.closes[restored])
    old = float(stored.closes[0])
    new = float(amended.closes[0])
    if old != new:
        changes.insert(0, Change("rescaled", stored.days[0].item(), old, new))
    return changes


def _witnesses(stored: History, bars: pd.DataFrame) -> pd.DataFrame | None:
    """The source's bars and the stored ones that it lacks; None if no close needs that check."""
    closes, highs, lows = bar_columns(bars)
    rows = closes > 0
    if not CheckedBars(closes[rows], highs[rows], lows[rows]).has_close_outside():
        return None
    positive = bars[rows]
    known = stored.table()
    return pd.concat([known[~known.index.isin(positive.index)], positive]).sort_index()


def _screened(
    stored: History,
    fresh: pd.Series,
    bars: pd.DataFrame | None,
    decisions: Mapping[dt.date, Decision],
    calendar: Calendar,
) -> tuple[Merge, list[Finding]]:
    positive = fresh.to_numpy() > 0
    merged = merge_prices(stored, fresh, calendar)
    candidate = merged.history.series()
    if not positive.all():
        candidate = pd.concat([candidate, fresh[~positive]]).sort_index(kind="stable")

    def decided(ruling: Ruling, tolerance: float) -> list[dt.date]:
        """A decision is about one value. Once the vendor changes that, the day is judged afresh."""
        ruled = {day: each.close for day, each in decisions.items() if each.decision == ruling}
        if not ruled:
            return []
        noise = 4 * rounding(fresh.to_numpy(float))
        same = partial(math.isclose, rel_tol=tolerance, abs_tol=noise)
        return [
            day
            for day, close in ruled.items()
            if any(same(each, close * merged.factor) for each in candidate[str(day) : str(day)])
        ]

    rejected = decided(REJECTED, _STILL_REJECTED)
    accepted = decided(ACCEPTED, _STILL_ACCEPTED) + _splits(decisions)
    if rejected:
        candidate = candidate.drop(pd.DatetimeIndex(rejected))
    wary_after = _trusted_through(stored, merged.history)
    if wary_after is None and len(candidate) > 1:
        wary_after = candidate.index[-2].date()
    findings = check_prices(candidate, accepted, wary_after=wary_after, bars=bars)
    held = [each for each in findings if each.action != USED]
    stop = min((each.day for each in held if each.action == BLOCKS), default=dt.date.max)
    held = [each for each in held if each.day <= stop]
    if not held and not rejected:
        return merged, []

    # Where the source spoils a good stored close, that one stays. Otherwise the day goes.
    excluded = as_days([*rejected, *(each.day for each in held)])
    spoiled = as_days(
        [each.day for each in merged.changes if each.kind == "restated"]
        + [each.day for each in held if each.close <= 0]
    )
    gone = np.isin(stored.days, np.setdiff1d(excluded, spoiled))
    passed = fresh[~fresh.index.isin(pd.DatetimeIndex(excluded)) & (fresh.index.date < stop)]
    final = merge_prices(stored.without(stored.days[gone]), passed, calendar)
    changes = final.changes + removals(stored, gone)
    return replace(final, changes=changes, unrelated=merged.unrelated or final.unrelated), held


def _adjusted(
    stored: History, fresh: pd.Series, day: dt.date, factor: float | None
) -> tuple[History, pd.Series]:
    """Rescales the earlier closes of both. If only the source has the jump, the merge follows it."""
    # A decision from before factors were recorded goes on meaning what it did.
    adjusted = partial(adjust_for_split, day=day, factor=factor, fractional=False)
    if not len(stored) or fresh.empty:
        return stored, adjusted(fresh)
    if fresh.index[0].date() < day:
        fresh = adjusted(fresh)
        if np.datetime64(day) not in stored.days:
            return stored, fresh
    known = stored.series()
    joined = pd.concat([known, fresh[fresh.index > known.index[-1]]])
    return stored.with_closes(adjusted(joined).to_numpy()[: len(stored)]), fresh


def _restored(
    stored: History, fresh: pd.Series, decisions: Mapping[dt.date, Decision], calendar: Calendar
) -> History:
    """With the accepted closes that the source no longer reaches back to."""
    for day, (decision, close, *_) in decisions.items():
        after = int(stored.days.searchsorted(np.datetime64(day)))
        missing = 0 < after < len(stored) and stored.days[after] != np.datetime64(day)
        if decision == ACCEPTED and missing and pd.Timestamp(day) not in fresh.index:
            days = as_days([day, stored.days[after].item()])
            stored = merge(stored, days, np.array([close, stored.closes[after]]), calendar).history
    return stored


def _trusted_through(stored: History, merged: History) -> dt.date | None:
    """The last stored day, or the day before a correction brings a jump of its own."""
    returns = merged.returns[places_of(stored.days, merged.days)]
    jumps = np.flatnonzero(np.abs(returns) - np.abs(stored.returns) > _NEW_JUMP)
    return stored.days[jumps[0] - 1].item() if len(jumps) else stored.last_day


def undecided(
    findings: list[Finding], decisions: Mapping[dt.date, Decision], factor: float
) -> list[Finding]:
    """The first for each day, less those whose close was accepted at about its present value."""
    found: dict[dt.date, Finding] = {}
    for each in findings:
        decided = decisions.get(each.day)
        if (
            decided is None
            or decided.decision == PENDING
            or not math.isclose(each.close, decided.close * factor, rel_tol=_STILL_ACCEPTED)
        ):
            found.setdefault(each.day, each)
    return list(found.values())

"""What a download does to a tracked history, worked out before anything is stored."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from riskvol.common.arrays import Days
from riskvol.data.bars import with_closes
from riskvol.data.calendars.days import days_of
from riskvol.data.calendars.exchanges import Calendar
from riskvol.data.checks.findings import (
    BLOCKS,
    DROPPED,
    PENDING,
    SUMMARIES,
    Decision,
    Finding,
    FindingKind,
)
from riskvol.data.history import doubts
from riskvol.data.history.closes import History, Merge, merge_bars, merge_prices, replace_all
from riskvol.data.history.screening import after_splits, screen, screen_ranges, undecided
from riskvol.errors import SourceError

# Closes before a blocking one that wait with it, so that they still overlap the stored ones.
_OVERLAP = 5


@dataclass(frozen=True)
class Known:
    """What the store holds for one index."""

    history: History
    decisions: Mapping[dt.date, Decision]
    waiting: pd.DataFrame | None  # the bars behind a blocking hold
    calendar: Calendar
    window: int


@dataclass(frozen=True)
class Intake:
    merged: Merge
    held: list[Finding]  # not used, or trimmed
    doubted: list[Finding]  # used
    waiting: pd.DataFrame | None
    replaced: bool = False  # by another instrument's, to which no earlier decision applies


def take_in(known: Known, bars: pd.DataFrame, written_at: dt.datetime | None) -> Intake:
    """`bars` has close, high and low. If `merged.unrelated`, the result is not to be stored."""
    source_days = days_of(bars.index)
    if known.waiting is not None and len(bars):
        bars = _after_waiting(known.waiting, bars, known.calendar)
    merged, held = screen(known.history, bars, known.decisions, known.calendar)
    merged = merge_bars(known.history, merged, bars)
    known = replace(known, decisions=after_splits(known.decisions, merged.splits))
    merged, misprinted = screen_ranges(merged, known.decisions)
    history = merged.history
    # A day has one hold, and a close that is held back matters more than its stored bar.
    by_day = {each.day: each for each in [*misprinted, *_out_of_reach(known, merged, bars), *held]}
    held = sorted(by_day.values())

    found = list(doubts.in_history(history, known.window, known.calendar))
    found += [doubts.unanchored(history, day) for day in _unanchored(known, merged, source_days)]
    if history.last_day in source_days[-1:].tolist():
        found += doubts.provisional(history, written_at, known.calendar)
    held_days = {each.day for each in held}
    doubted = undecided(
        [each for each in found if each.day not in held_days], known.decisions, merged.factor
    )

    waiting = None
    if blocking := [each.day for each in held if each.action == BLOCKS]:
        first = int(bars.index.searchsorted(pd.Timestamp(blocking[0])))
        waiting = bars[max(first - _OVERLAP, 0) :]
    return Intake(merged, held, doubted, waiting)


def start_over(known: Known, bars: pd.DataFrame, written_at: dt.datetime | None) -> Intake:
    """For a source that has become another instrument: no stored close is any part of that."""
    afresh = take_in(
        replace(known, history=History.empty(), decisions={}, waiting=None), bars, written_at
    )
    history = afresh.merged.history
    if len(history) <= known.window:
        raise SourceError(
            "mismatch",
            f"The source is another instrument than the stored one, and its {len(history)} closes "
            f"cannot replace those: the window needs {known.window + 1}. Give its longer history.",
        )
    changes = replace_all(known.history, history)
    return replace(afresh, merged=replace(afresh.merged, changes=changes), replaced=True)


def _after_waiting(waiting: pd.DataFrame, bars: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """With the waiting bars that the source has since dropped, in its present unit."""
    earlier = waiting[waiting.index < bars.index[0]]
    if earlier.empty:
        return bars
    kept = merge_prices(History.empty(), waiting["close"], calendar).history
    factor = merge_prices(kept, bars["close"], calendar).factor
    return pd.concat([with_closes(earlier, earlier["close"] * factor), bars])


def _out_of_reach(known: Known, merged: Merge, bars: pd.DataFrame) -> Iterator[Finding]:
    """Closes that were left out stay undecided when a short source moves on past them."""
    reach = bars.index[0].date() if len(bars) else dt.date.max
    for day, hold in known.decisions.items():
        left_out = hold.decision == PENDING and np.datetime64(day) not in merged.history.days
        if left_out and day < reach and hold.kind not in SUMMARIES:
            close = hold.close * merged.factor
            text = f"The close of {close:.10g} on {day} failed a check, and has left the source."
            yield Finding(day, close, hold.kind, DROPPED, text)


def _unanchored(known: Known, merged: Merge, source_days: Days) -> list[dt.date]:
    """Such a doubt lasts until the source reaches back further, or it leaves the window."""
    if not known.decisions and not merged.unanchored:
        return []
    days = merged.history.days[-known.window :].tolist()
    earlier = [day for day, each in known.decisions.items() if each.kind == FindingKind.UNANCHORED]
    reach = source_days[0].item() if len(source_days) else dt.date.max
    return [day for day in [merged.unanchored, *earlier] if day and day in days and day <= reach]

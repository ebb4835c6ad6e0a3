"""Closes that are used, although only a person or a later download can say that they are right."""

import datetime as dt
import functools
import math
from collections.abc import Iterator

import numpy as np

from riskvol.data.calendars.exchanges import Calendar
from riskvol.data.checks.bars import CheckedBars
from riskvol.data.checks.findings import (
    USED,
    Finding,
    FindingKind,
    finding_at,
    findings_of,
)
from riskvol.data.history.closes import History

# A split of 5 for 4 is a log return of 0.22, to which the day adds its own move.
_LEAST_SPLIT = 0.16
_LEAST_SIGMAS = 5.0
_SIGMA_DAYS = 60
# Missing sessions that make a gap. Without an exchange's calendar, a long holiday must not.
_GAP_SESSIONS = 3
_GAP_SESSIONS_UNKNOWN_HOLIDAYS = 8
_LATEST_CLOSE = dt.time(20)  # UTC: New York's in summer


def in_history(history: History, window: int, calendar: Calendar) -> Iterator[Finding]:
    """Among the last `window` returns."""
    first = max(len(history) - window, 1)
    yield from _possible_splits(history, first)
    yield from _gaps(history, first, calendar)
    if history.bars is not None:
        bars = CheckedBars(history.closes, history.bars.highs, history.bars.lows)
        recent = filter(bars.bears_on_next, bars.doubts())
        yield from findings_of(history.days, history.closes, recent)


def _finding(history: History, n: int, kind: FindingKind, text: str) -> Finding:
    return finding_at(history.days, history.closes, n, kind, USED, text)


def _possible_splits(history: History, first: int) -> Iterator[Finding]:
    returns = history.returns
    for n in (first + np.flatnonzero(np.abs(returns[first:]) > _LEAST_SPLIT)).tolist():
        start = max(n - _SIGMA_DAYS, 1)
        before = np.abs(returns[start : start + _SIGMA_DAYS])
        # Without the two largest, so that one split does not hide the next.
        sigma = math.sqrt(np.mean(np.sort(before)[: max(len(before) - 2, 1)] ** 2))
        if abs(returns[n]) > _LEAST_SIGMAS * sigma:
            text = f"is {math.exp(returns[n]):.3g} times the close before: a real move, or a split"
            yield _finding(history, n, FindingKind.POSSIBLE_SPLIT, text)


def _gaps(history: History, first: int, calendar: Calendar) -> Iterator[Finding]:
    steps = np.diff(history.days[first - 1 :]).astype(np.int64)
    for n in (first + np.flatnonzero(steps > _GAP_SESSIONS)).tolist():
        previous = history.days[n - 1].item()
        day = history.days[n].item()
        if _is_gap(calendar, previous, day):
            text = f"is the first since {previous}, so {(day - previous).days} days count as one return"
            yield _finding(history, n, FindingKind.GAP, text)


@functools.lru_cache(maxsize=4096)  # a market's indices all ask about the same long weekends
def _is_gap(calendar: Calendar, previous: dt.date, day: dt.date) -> bool:
    least = _GAP_SESSIONS if calendar.knows_holidays(day) else _GAP_SESSIONS_UNKNOWN_HOLIDAYS
    return calendar.next_session(previous, least) < day


def unanchored(history: History, day: dt.date) -> Finding:
    text = (
        "was changed by a source that reaches back no further. It is taken as a correction, but "
        "could be the end of a rescaled history"
    )
    return _finding(
        history, int(history.days.searchsorted(np.datetime64(day))), FindingKind.UNANCHORED, text
    )


def provisional(
    history: History, written_at: dt.datetime | None, calendar: Calendar
) -> Iterator[Finding]:
    """The source's last close, if no calendar says whether its market had shut when it was written."""
    if written_at is None or calendar.knows_close or history.last_day is None:
        return
    written = written_at.astimezone(dt.UTC)
    if written.date() == history.last_day and written.time() < _LATEST_CLOSE:
        text = f"was written at {written:%H:%M} UTC that day, perhaps before the market closed"
        yield _finding(history, len(history) - 1, FindingKind.PROVISIONAL, text)

"""Tells bad prices from real crashes.

Size alone proves nothing: Merval really lost 38% in a day. A close is left out only when it is
not positive, when its own bar and its neighbours contradict it, when a vast move in a calm market is
undone at once, or when it looks like a slip of the unit.
"""

import datetime as dt
import math
from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.arrays import Days, Floats, Ints
from riskvol.data.bars import with_closes
from riskvol.data.calendars.days import as_days, days_of
from riskvol.data.calendars.exchanges import Calendar
from riskvol.data.calendars.periods import longest_step
from riskvol.data.calendars.trading_week import stray_weekend_rows
from riskvol.data.checks.bars import CheckedBars
from riskvol.data.checks.findings import (
    BLOCKS,
    DROPPED,
    USED,
    Action,
    Finding,
    FindingKind,
    finding_at,
    findings_of,
)
from riskvol.data.checks.sizes import Threshold, volatility_before
from riskvol.data.checks.splits import round_factor

_IMPOSSIBLE_SPIKE = Threshold(0.2, 12)
_CLOSED_DAY_SPIKE = Threshold(0.05, 3)
_ODD_SPIKE = Threshold(0.05, 6)
_HUGE_MOVE = Threshold(0.1, 8)
_LONGEST_SPIKE = 5
_LEAST_REVERSAL = 0.6  # the share of a jump that a later return must take back to end a spike
_MOST_LEFT_OVER = 0.25  # the share of a spike that may remain once it is undone
_LONGEST_DAILY_STEP = 3
_LARGEST_EXPONENT = 700  # math.exp overflows soon after
_UNIT_SLIP = math.log(9)
_DOUBLING = math.log(1.85)
_STALE_RUN = 5
# A market is in turmoil around a spike if its other moves reach this size and this share of it.
_TURMOIL_MOVE = 0.1
_TURMOIL_SHARE = 0.25
_TURMOIL_ROWS = 5  # on either side


def check_prices(
    prices: pd.Series,
    accepted: Collection[dt.date] = (),
    calendar: Calendar | None = None,
    wary_after: dt.date | None = None,
    bars: pd.DataFrame | None = None,
) -> list[Finding]:
    """Findings by date. Closes on `accepted` days are taken as real.

    After `wary_after`, any halving or doubling blocks, because a person can be asked about it.
    `bars` has the close, high and low, in any unit, of the days on which they are known.
    """
    days = days_of(prices.index)
    closes = prices.to_numpy()
    findings = [
        finding_at(days, closes, n, FindingKind.NOT_POSITIVE, DROPPED, "is not a positive price")
        for n in np.flatnonzero(closes <= 0).tolist()
    ]
    days = days[closes > 0]
    closes = closes[closes > 0]
    if len(closes) < 2:
        return findings
    if bars is not None:
        own = CheckedBars.of(with_closes(bars, prices[prices.to_numpy() > 0]))
        findings += findings_of(days, closes, own.stray_closes(), accepted)
        days, closes = _kept(days, closes, findings)
    spikes = [each for each in _spikes(days, closes) if each.day not in accepted]
    days, closes = _kept(days, closes, spikes)
    explained = {each.day for each in spikes}
    moves = [
        each
        for each in _moves(days, closes, accepted, wary_after)
        if each.action != USED or each.day not in explained
    ]
    rest = [*_stale_runs(days, closes), *_gaps(days, closes), *_closed_days(days, closes, calendar)]
    return sorted([*findings, *spikes, *moves, *rest], key=lambda each: each.day)


def _kept(days: Days, closes: Floats, findings: list[Finding]) -> tuple[Days, Floats]:
    # A close that is not positive may share its day with a good one that was stored.
    dropped = [each.day for each in findings if each.action == DROPPED and each.close > 0]
    kept = ~np.isin(days, as_days(dropped))
    return days[kept], closes[kept]


def _usual_step(days: Days) -> float:
    """The median, in days. It is nearly always 1, which needs no sorting to see."""
    steps = np.diff(days).astype(np.int64)
    return 1.0 if 2 * (steps != 1).sum() < max(len(steps), 1) else float(np.median(steps))


def _beyond(returns: Floats, least: float, medians: int) -> list[int]:
    """Where the size exceeds both `least` and so many times its median."""
    sizes = np.abs(returns)
    if 2 * (medians * sizes > least).sum() >= len(sizes):
        least = max(least, medians * float(np.median(sizes)))
    return np.flatnonzero(sizes > least).tolist()


class _Excursion(NamedTuple):
    """Closes that leave the path and come back to it."""

    rows: range
    size: float  # the smaller of the log returns away and back
    kind: FindingKind
    action: Action
    text: str


def _spikes(days: Days, closes: Floats) -> Iterator[Finding]:
    """A squeeze has spikes too. Unlike misprints, they come among other wild moves."""
    levels = np.log(closes)
    excursions = list(_excursions(days, closes))
    # Without any suspect close, so that misprints do not vouch for each other.
    trusted = np.ones(len(closes), bool)
    for each in excursions:
        trusted[each.rows] = each.action == USED
    path = np.flatnonzero(trusted)
    for each in excursions:
        first = each.rows[0]
        suspect = each.action == DROPPED and each.kind == FindingKind.SPIKE
        on_weekend = suspect and stray_weekend_rows(days)[first]
        if suspect and not on_weekend and _in_turmoil(each, levels, path):
            move = math.expm1(levels[first] - levels[first - 1])
            text = f"moves {move:+.1%} and comes back, among other wild moves"
            yield finding_at(days, closes, first, FindingKind.SPIKE, USED, text)
        else:
            for n in each.rows:
                yield finding_at(days, closes, n, each.kind, each.action, each.text)


def _in_turmoil(spike: _Excursion, levels: Floats, path: Ints) -> bool:
    """Whether the market moves wildly apart from the spike. `path` has the rows that are trusted."""
    first = spike.rows[0]
    if levels[first - 1] == levels[spike.rows.stop]:
        return False  # no frenzy ends on the very price that it began with

    wild = max(_TURMOIL_MOVE, _TURMOIL_SHARE * spike.size)
    place = int(path.searchsorted(first))
    before = np.diff(levels[path[max(place - _TURMOIL_ROWS - 1, 0) : place]])
    after = np.diff(levels[path[place : place + _TURMOIL_ROWS + 1]])
    around = np.concatenate([before, after])

    # A wrong factor leaves the moves within a run of misprints as calm as the market's.
    wild_within = (np.abs(np.diff(levels[spike.rows])) > wild).any()
    direction = np.sign(levels[first] - levels[first - 1])
    run_up = (direction * before[-1:] > 2 * wild).any()
    # One wild move nearby could be a split.
    return bool(wild_within or run_up or (np.abs(around) > wild).sum() >= 2)


def _excursions(days: Days, closes: Floats) -> Iterator[_Excursion]:
    levels = np.log(closes)
    returns = np.diff(levels)
    closed = stray_weekend_rows(days)
    resume = 0
    daily = _usual_step(days) <= _LONGEST_DAILY_STEP
    least = _CLOSED_DAY_SPIKE.log_return if daily else _DOUBLING
    for n in _beyond(returns, least, 2):
        if n < resume:
            continue
        jump = returns[n]
        first = n + 1
        ahead = range(first, min(first + _LONGEST_SPIKE, len(returns)))
        back = next((m for m in ahead if -returns[m] / jump > _LEAST_REVERSAL), None)
        if back is None:
            continue
        length = back - n
        volatility = volatility_before(returns, n)
        size = min(abs(jump), abs(returns[back]))
        undone = abs(levels[back + 1] - levels[n]) < _MOST_LEFT_OVER * size
        rows = range(first, first + length)
        if (
            undone
            and _IMPOSSIBLE_SPIKE.is_passed(size, volatility)
            and (length == 1 or size > _DOUBLING)
        ):
            kind = FindingKind.UNIT_SLIP if size > _UNIT_SLIP else FindingKind.SPIKE
            text = f"is {math.exp(jump):.3g} times the close before, and the price then comes straight back"
            yield _Excursion(rows, size, kind, DROPPED, text)
            resume = back + 1
        elif length == 1 and closed[first] and _CLOSED_DAY_SPIKE.is_passed(size, volatility):
            text = f"moves {math.expm1(jump):+.1%} on a weekend, and the next close undoes it"
            yield _Excursion(rows, size, FindingKind.SPIKE, DROPPED, text)
            resume = first + 1
        elif length == 1 and undone and _ODD_SPIKE.is_passed(size, volatility):
            text = f"moves {math.expm1(jump):+.1%}, and the next close undoes it"
            yield _Excursion(rows, size, FindingKind.SPIKE, USED, text)


def _moves(
    days: Days, closes: Floats, accepted: Collection[dt.date], wary_after: dt.date | None
) -> Iterator[Finding]:
    finding = partial(finding_at, days, closes)
    returns = np.diff(np.log(closes))
    for n in _beyond(returns, _HUGE_MOVE.log_return, 4):
        size = abs(returns[n])
        day = days[n + 1].item()
        ratio = math.exp(min(returns[n], _LARGEST_EXPONENT))
        text = f"is {ratio:.3g} times the close before"
        if size < _DOUBLING or day in accepted:
            if _HUGE_MOVE.is_passed(size, volatility_before(returns, n)):
                yield finding(n + 1, FindingKind.HUGE_MOVE, USED, f"is a move of {ratio - 1:+.1%}")
        elif size < _UNIT_SLIP:
            action = BLOCKS if wary_after and day > wary_after else USED
            if round_factor(ratio):
                yield finding(n + 1, FindingKind.SPLIT, action, f"{text}, as after a split")
            else:
                yield finding(n + 1, FindingKind.HUGE_MOVE, action, text)
        elif n == 0 and len(returns) > 1:
            if days[0].item() not in accepted:
                text = f"is {1 / ratio:.3g} times the next close"
                yield finding(0, FindingKind.UNIT_SLIP, DROPPED, text)
        else:
            action = DROPPED if n == len(returns) - 1 and not wary_after else BLOCKS
            yield finding(
                n + 1, FindingKind.UNIT_SLIP, action, f"{text}, as if the unit had changed"
            )


def _stale_runs(days: Days, closes: Floats) -> Iterator[Finding]:
    starts = np.flatnonzero(np.concatenate([[True], closes[1:] != closes[:-1], [True]]))
    lengths = np.diff(starts)
    stale = lengths >= _STALE_RUN
    for start, length in zip(starts[:-1][stale], lengths[stale], strict=True):
        text = f"is stale: it stays unchanged for {length} rows, to {days[start + length - 1]}"
        yield finding_at(days, closes, start, FindingKind.STALE, USED, text)


def _gaps(days: Days, closes: Floats) -> Iterator[Finding]:
    steps = np.diff(days).astype(np.int64)
    usual = _usual_step(days)
    for n in np.flatnonzero(steps > longest_step(usual)).tolist():
        text = f"follows a gap of {steps[n]} days, which counts as one period"
        yield finding_at(days, closes, n + 1, FindingKind.GAP, USED, text)


def _closed_days(days: Days, closes: Floats, calendar: Calendar | None) -> Iterator[Finding]:
    if calendar is None:
        closed = stray_weekend_rows(days)
    else:
        closed = np.array([not calendar.is_session(day) for day in days.tolist()])
    for n in np.flatnonzero(closed).tolist():
        text = f"falls on a {days[n].item():%A} without trading"
        yield finding_at(days, closes, n, FindingKind.NON_TRADING_DAY, USED, text)

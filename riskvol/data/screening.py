"""Price checks for a tracked index: on its whole history, and mindful of what was decided."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.data.calendars import Calendar
from riskvol.data.checks import BLOCKS, USED, Finding, adjust_for_split, check_prices
from riskvol.data.days import as_days
from riskvol.data.history import Change, History, Merge, merge, rounding

PENDING, ACCEPTED, ADJUSTED, REJECTED = "pending", "accepted", "adjusted", "rejected"
_NEW_JUMP = 0.3  # a change of a stored log return that is no mere correction
_STILL_ACCEPTED = 0.1


class Decision(NamedTuple):
    decision: str
    close: float


def screen(
    stored: History, fresh: pd.Series, decisions: Mapping[dt.date, Decision], calendar: Calendar
) -> tuple[Merge, list[Finding]]:
    """Merge what passes the checks; also return what is held back and still undecided."""
    splits = sorted(day for day, each in decisions.items() if each.decision == ADJUSTED)
    for day in splits:
        stored, fresh = _adjusted(stored, fresh, day)
    stored = _restored(stored, fresh, decisions, calendar)
    merged = _merge(stored, fresh[fresh > 0], calendar)
    candidate = pd.concat([merged.history.series(), fresh[fresh <= 0]]).sort_index(kind="stable")

    def decided(kind: str, tolerance: float) -> list[dt.date]:
        """A decision is about one value. Once the vendor changes that, the day is judged afresh."""
        return [
            day
            for day, (decision, close) in decisions.items()
            if decision == kind
            and any(
                math.isclose(
                    each,
                    close * merged.factor,
                    rel_tol=tolerance,
                    abs_tol=4 * rounding(fresh.to_numpy(float)),
                )
                for each in candidate[str(day) : str(day)]
            )
        ]

    rejected = decided(REJECTED, 1e-4)
    accepted = decided(ACCEPTED, _STILL_ACCEPTED) + splits
    candidate = candidate.drop(pd.DatetimeIndex(rejected))
    wary_after = _trusted_through(stored, merged.history) or (
        candidate.index[-2].date() if len(candidate) > 1 else None
    )
    held = [
        each
        for each in check_prices(candidate, accepted, wary_after=wary_after)
        if each.action != USED
    ]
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
    passed = fresh[
        (fresh > 0) & ~fresh.index.isin(pd.DatetimeIndex(excluded)) & (fresh.index.date < stop)
    ]
    final = _merge(stored.without(stored.days[gone]), passed, calendar)
    removed = [
        Change("removed", day, close, None)
        for day, close in zip(stored.days[gone].tolist(), stored.closes[gone].tolist(), strict=True)
    ]
    return replace(final, changes=final.changes + removed), held


def _merge(stored: History, prices: pd.Series, calendar: Calendar) -> Merge:
    return merge(
        stored, prices.index.to_numpy().astype("datetime64[D]"), prices.to_numpy(float), calendar
    )


def _adjusted(stored: History, fresh: pd.Series, day: dt.date) -> tuple[History, pd.Series]:
    """The source's earlier closes are rescaled, and the merge follows; if it has none, ours are."""
    if not len(stored) or fresh.empty or fresh.index[0].date() < day:
        return stored, adjust_for_split(fresh, day)
    known = stored.series()
    joined = pd.concat([known, fresh[fresh.index > known.index[-1]]])
    closes, returns = adjust_for_split(joined, day).to_numpy()[: len(stored)], stored.returns.copy()
    rescaled = closes != stored.closes
    jump = np.flatnonzero(rescaled[:-1] & ~rescaled[1:]) + 1
    returns[jump] = np.log(closes[jump] / closes[jump - 1])
    return History(stored.days, closes, returns), fresh


def _restored(
    stored: History, fresh: pd.Series, decisions: Mapping[dt.date, Decision], calendar: Calendar
) -> History:
    """With the accepted closes that the source no longer reaches back to."""
    for day, (decision, close) in decisions.items():
        after = int(stored.days.searchsorted(np.datetime64(day)))
        missing = 0 < after < len(stored) and stored.days[after] != np.datetime64(day)
        if decision == ACCEPTED and missing and pd.Timestamp(day) not in fresh.index:
            days = as_days([day, stored.days[after].item()])
            stored = merge(stored, days, np.array([close, stored.closes[after]]), calendar).history
    return stored


def _trusted_through(stored: History, merged: History) -> dt.date | None:
    """The last stored day, or the day before a correction brings a jump of its own."""
    returns = merged.returns[merged.days.searchsorted(stored.days)]
    jumps = np.flatnonzero(np.abs(returns) - np.abs(stored.returns) > _NEW_JUMP)
    return stored.days[jumps[0] - 1].item() if len(jumps) else stored.last_day

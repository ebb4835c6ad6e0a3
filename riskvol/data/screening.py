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
from riskvol.data.history import Change, History, Merge, merge

PENDING, ACCEPTED, ADJUSTED, REJECTED = "pending", "accepted", "adjusted", "rejected"


class Decision(NamedTuple):
    decision: str
    close: float


def screen(
    stored: History, fresh: pd.Series, decisions: Mapping[dt.date, Decision], calendar: Calendar
) -> tuple[Merge, list[Finding]]:
    """Merge what passes the checks; also return what is held back and still undecided."""
    for day in sorted(day for day, each in decisions.items() if each.decision == ADJUSTED):
        stored, fresh = _adjusted(stored, fresh, day)
    merged = _merge(stored, fresh[fresh > 0], calendar)
    candidate = pd.concat([merged.history.series(), fresh[fresh <= 0]]).sort_index(kind="stable")
    # A rejection is of one value. Once the vendor corrects that, the day counts again.
    rejected = [
        day
        for day, (decision, close) in decisions.items()
        if decision == REJECTED
        and any(
            math.isclose(each, close * merged.factor, rel_tol=1e-4)
            for each in candidate[str(day) : str(day)]
        )
    ]
    candidate = candidate.drop(pd.DatetimeIndex(rejected))
    accepted = [day for day, each in decisions.items() if each.decision in (ACCEPTED, ADJUSTED)]
    wary_after = stored.last_day or (candidate.index[-2].date() if len(candidate) > 1 else None)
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
    if len(fresh) and fresh.index[0].date() >= day and stored.last_day and stored.last_day < day:
        joined = adjust_for_split(pd.concat([stored.series(), fresh]), day)
        return replace(stored, closes=joined.to_numpy()[: len(stored)]), fresh
    return stored, adjust_for_split(fresh, day)

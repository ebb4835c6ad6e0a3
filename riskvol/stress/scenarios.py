"""Past episodes, applied to today's holdings."""

from collections.abc import Iterable
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from riskvol.data.calendars.days import as_date
from riskvol.errors import UsageError
from riskvol.models.model import reason_of
from riskvol.options.inputs import DateLike
from riskvol.options.limits import at_most
from riskvol.portfolio.lost_days import Doubts
from riskvol.stress.exposure import Exposure

MAX_SCENARIOS = 100
# The first and last day of each, both included.
EPISODES = {
    "October 1987": ("1987-10-01", "1987-10-31"),
    "August 1998": ("1998-08-01", "1998-08-31"),
    "September 2001": ("2001-09-01", "2001-09-30"),
    "October 2008": ("2008-10-01", "2008-10-31"),
    "August 2011": ("2011-08-01", "2011-08-31"),
    "March 2020": ("2020-03-01", "2020-03-31"),
    "first half of 2022": ("2022-01-01", "2022-06-30"),
}
# A period may end on a weekend or a holiday, a little after the last close that it needs.
_LONGEST_BREAK = pd.Timedelta(days=4)

Period = str | tuple[DateLike, DateLike]


class Scenario(NamedTuple):
    """Gains are positive. They are shares of the amount, and `pnl` is money."""

    scenario: str
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    gain: float = np.nan
    pnl: float = np.nan
    worst_gain: float = np.nan  # the lowest on the way, from the start
    worst_pnl: float = np.nan
    note: str = ""  # why it has no figures, or why they are in doubt


def replays(
    exposure: Exposure, periods: Period | Iterable[Period] | None, doubts: Doubts
) -> list[Scenario]:
    """The named episodes, then the user's own periods."""
    is_one = isinstance(periods, str) or (isinstance(periods, tuple) and len(periods) == 2)
    listed = cast(Iterable[Period], [periods] if is_one else periods or [])
    own: list[Period] = at_most(listed, MAX_SCENARIOS, "periods")
    if not isinstance(exposure.returns.index, pd.DatetimeIndex):
        if own:
            raise UsageError("These returns have no dates, so no period can be replayed.")
        return []
    spans = EPISODES | dict(map(_span, own))
    return [_replay(exposure, name, first, last, doubts) for name, (first, last) in spans.items()]


def _span(period: Period) -> tuple[str, tuple[str, str]]:
    """From "2008-10", "2011-08-01:2011-08-19" or a pair of dates."""
    if isinstance(period, str):
        known = {name.casefold(): name for name in EPISODES}
        if name := known.get(period.casefold()):
            return name, EPISODES[name]
        first, _, last = period.partition(":")
        ends: tuple[DateLike, ...] = (first, last or first)
    else:
        ends = period if isinstance(period, tuple | list) and len(period) == 2 else (period, period)
    start = as_date(ends[0], "A period's start")
    end = as_date(ends[1], "A period's end", period_end=True)
    if end < start:
        raise UsageError(f"The period from {start} to {end} ends before it starts.")
    return f"{start} to {end}", (str(start), str(end))


def _replay(exposure: Exposure, name: str, first: str, last: str, doubts: Doubts) -> Scenario:
    """The holdings are bought at the close before the period, and not rebalanced."""
    days = exposure.returns.index
    start = pd.Timestamp(first)
    end = pd.Timestamp(last)
    moves = exposure.returns.loc[first:last]
    if days[0] > start + _LONGEST_BREAK:
        return Scenario(name, start, end, note=f"the history starts on {days[0]:%Y-%m-%d}")
    if days[-1] < end - _LONGEST_BREAK:
        return Scenario(name, start, end, note=f"the history ends on {days[-1]:%Y-%m-%d}")
    if moves.empty:
        return Scenario(name, start, end, note="the history has no close in it")
    path = exposure.path(moves)
    gain = path[-1]
    worst = min(path.min(), 0.0)
    note = reason_of(*doubts(start, end))
    return Scenario(
        name, start, end, gain, exposure.amount(gain), worst, exposure.amount(worst), note
    )

"""What keeping only the common days costs, and which asset is to blame.

`align` leaves these notes in the `attrs` of its table, so that figures made from it can cite them.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.arrays import Bools, Days
from riskvol.data.calendars.periods import DAY, period_of
from riskvol.errors import DataError

LOST_DAYS = "lost_days"
MOST_LOST = 1 / 8  # of the weekdays; three markets' holidays take about a tenth
FEWEST_LATE = 3  # days without a close, at the end; most holidays are shorter
_FEWEST_IN_A_ROW = 10  # that are no holiday
_MOST_NAMED = 3

Doubts = Callable[[pd.Timestamp, pd.Timestamp], list[str]]
"""The reasons to distrust a figure that is made from the returns of those days and between."""


class Loss(NamedTuple):
    """It bears on the returns from `first` to `last`. Those are text, as pandas saves `attrs` as JSON."""

    note: str
    first: str
    last: str
    is_at_start: bool = False
    is_grave: bool = True


@dataclass(frozen=True)
class LostDays:
    losses: tuple[Loss, ...] = ()

    @classmethod
    def of(cls, returns: object) -> "LostDays":
        """As `align` noted them."""
        return cls(tuple(Loss(*each) for each in getattr(returns, "attrs", {}).get(LOST_DAYS, ())))

    def require(self, returns: int, fewest: int) -> None:
        """Names the asset whose late start leaves too few returns, which no option can cure."""
        for each in self.losses:
            if each.is_at_start and returns < fewest:
                raise DataError(
                    f"Too few returns: {fewest} are needed and there are {returns}, because "
                    f"{each.note}. Leave it out, or use riskvol.Book, which fills its past."
                )

    def doubts(self, is_short: bool) -> Doubts:
        """A late start matters only to a sample that `is_short` for it."""
        grave = [
            each for each in self.losses if each.is_grave and (is_short or not each.is_at_start)
        ]
        return lambda first, last: [
            each.note for each in grave if each.first <= str(last) and each.last >= str(first)[:10]
        ]


def losses(own_days: Mapping[str, Days], common: Days) -> Iterator[Loss]:
    """Of weekdays on which most of the assets have a close. One that trades all week loses nothing."""
    if any(period_of(pd.DatetimeIndex(days)) != DAY for days in own_days.values()):
        return
    names = np.array(list(own_days))
    days = np.unique(np.concatenate(list(own_days.values())))
    has_close = np.array([np.isin(days, own, assume_unique=True) for own in own_days.values()])
    is_common = has_close.all(axis=0)
    is_lost = ~is_common & np.is_busday(days) & (2 * has_close.sum(axis=0) >= len(names))
    # Each lost day lies before the common day of this position, or after them all.
    places = np.cumsum(is_common)
    counts = np.bincount(places[is_lost], minlength=len(common) + 1)

    def blamed(lost: Bools) -> str:
        lacking = (~has_close[:, lost]).sum(axis=1)
        worst = np.argsort(-lacking, kind="stable")[:_MOST_NAMED]
        return ", ".join(names[worst[2 * lacking[worst] > lacking.max()]])

    if counts[0] >= _FEWEST_IN_A_ROW:
        latest = max(own_days, key=lambda name: own_days[name][0])
        note = (
            f"{latest} starts on {own_days[latest][0]}, which costs the others {counts[0]:,} days"
        )
        yield Loss(note, str(common[1]), str(common[1]), is_at_start=True)
    inner = counts[1:-1]
    is_long = inner >= _FEWEST_IN_A_ROW
    for place in np.flatnonzero(is_long) + 1:
        before, after = str(common[place - 1]), str(common[place])
        who = blamed(is_lost & (places == place))
        note = (
            f"{counts[place]} days between {before} and {after} are one return, for lack of {who}"
        )
        yield Loss(note, before, after)
    holidays = inner[~is_long].sum()
    if (share := holidays / (holidays + len(common))) > MOST_LOST:
        who = blamed(is_lost & (places > 0) & (places < len(common)))
        note = f"{share:.0%} of the days are merged into the next, mostly for lack of {who}"
        yield Loss(note, str(common[0]), str(common[-1]))
    if counts[-1]:
        who = blamed(is_lost & (places == len(common)))
        note = f"the returns end on {common[-1]}, not {days[is_lost][-1]}, for lack of {who}"
        yield Loss(note, str(common[-1]), str(common[-1]), is_grave=bool(counts[-1] >= FEWEST_LATE))

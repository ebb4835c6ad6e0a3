"""Past episodes and made-up shocks, applied to today's holdings."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from riskvol.data.calendars.days import as_date
from riskvol.errors import UsageError, unknown
from riskvol.options.inputs import DateLike
from riskvol.options.limits import at_most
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
Shock = float | Mapping[str, float]


class Scenario(NamedTuple):
    """Gains are positive. They are shares of the amount, and `pnl` is money."""

    scenario: str
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    gain: float = np.nan
    pnl: float = np.nan
    worst_gain: float = np.nan  # the lowest on the way, from the start
    worst_pnl: float = np.nan
    note: str = ""


def replays(exposure: Exposure, periods: Period | Iterable[Period] | None) -> list[Scenario]:
    """The named episodes, then the user's own periods."""
    is_one = isinstance(periods, str) or (isinstance(periods, tuple) and len(periods) == 2)
    listed = cast(Iterable[Period], [periods] if is_one else periods or [])
    own: list[Period] = at_most(listed, MAX_SCENARIOS, "periods")
    if not isinstance(exposure.returns.index, pd.DatetimeIndex):
        if own:
            raise UsageError("These returns have no dates, so no period can be replayed.")
        return []
    spans = EPISODES | dict(map(_span, own))
    return [_replay(exposure, name, *span) for name, span in spans.items()]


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


def _replay(exposure: Exposure, name: str, first: str, last: str) -> Scenario:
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
    path = exposure.simple_return(moves.cumsum().to_numpy())
    worst = min(path.min(), 0.0)
    return Scenario(
        name, start, end, path[-1], exposure.amount(path[-1]), worst, exposure.amount(worst)
    )


def shocked(exposure: Exposure, shocks: Shock | Iterable[Shock] | None) -> list[Scenario]:
    if shocks is None:
        return []
    listed = cast(Iterable[Shock], [shocks] if isinstance(shocks, Mapping) else shocks)
    given: list[Shock] = at_most(listed, MAX_SCENARIOS, "shocks")
    return [_shock(exposure, each) for each in given]


def _shock(exposure: Exposure, shock: Shock) -> Scenario:
    """Prices change by these shares at once. An asset that is not named does not move."""
    names = list(exposure.returns)
    changes = shock if isinstance(shock, Mapping) else dict.fromkeys(names, shock)
    for name, change in changes.items():
        if name not in names:
            raise unknown("asset for a shock", name, names)
        if not (isinstance(change, Real) and -1 <= change <= 100):
            raise UsageError(
                f"A shock is a price change such as -0.2 or -20%, down to -100%; got {change!r}."
            )
    if isinstance(shock, Mapping):
        label = ", ".join(f"{name} {100 * change:+g}%" for name, change in shock.items())
    else:
        label = f"all prices {100 * shock:+g}%"
    gain = float(exposure.weights @ np.array([changes.get(name, 0.0) for name in names]))
    return Scenario(label, gain=gain, pnl=exposure.amount(gain))

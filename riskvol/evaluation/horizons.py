"""Horizons as users give them: a number of periods, with or without the letter that tables print."""

import re
from collections.abc import Iterable
from numbers import Integral

from riskvol.data.calendars.periods import DAY, Period
from riskvol.errors import UsageError
from riskvol.options.inputs import Horizon
from riskvol.options.limits import MAX_HORIZONS, at_most

MAX_HORIZON = 260
_WRITTEN = re.compile(
    r"(?P<count>-?\d{1,9}) ?(?P<unit>[dwmqyp]|(?:day|week|month|quarter|year)s?)?"
)


def check_horizon(horizon: object, period: Period | None = DAY, highest: int = MAX_HORIZON) -> int:
    """Any letter must be that of the data's `period`, once that is known."""
    if isinstance(horizon, str) and (found := _WRITTEN.fullmatch(horizon.strip().lower())):
        if period and found["unit"] and found["unit"][0] != period.letter:
            raise UsageError(
                f"The horizon {found[0]} is not in {period.name}s, which the data is by. "
                f"Give a number of {period.name}s."
            )
        horizon = int(found["count"])
    if (
        isinstance(horizon, Integral)
        and not isinstance(horizon, bool)
        and 1 <= int(horizon) <= highest
    ):
        return int(horizon)
    raise UsageError(f"horizon must be a whole number from 1 to {highest:,}; got {horizon!r:.40}.")


def check_horizons(
    horizons: Horizon | Iterable[Horizon], period: Period | None = DAY
) -> tuple[int, ...]:
    """One horizon or several, ascending."""
    given: list[Horizon] = at_most(horizons, MAX_HORIZONS, "horizons")
    checked = tuple(sorted({check_horizon(each, period) for each in given}))
    if not checked:
        raise UsageError("No horizon was given. Name at least one, such as 1.")
    return checked

"""Confidence levels as users give them."""

import math
from collections.abc import Iterable
from numbers import Real

from riskvol.errors import UsageError
from riskvol.options.inputs import Level
from riskvol.options.limits import MAX_LEVELS, at_most


def as_chance(given: object) -> float:
    """A number, or text such as 0.99 or 99%. NaN if it is neither."""
    if not isinstance(given, str):
        return float(given) if isinstance(given, Real) else math.nan
    text = given.strip()
    try:
        # Rounded, so that 99.9% is exactly 0.999.
        return round(float(text[:-1]) / 100, 14) if text.endswith("%") else float(text)
    except ValueError:
        return math.nan


def check_level(level: object) -> float:
    value = as_chance(level)
    if math.isnan(value):
        raise UsageError(f"A level is a number such as 0.99 or 99%; got {level!r:.40}.")
    if 0.5 <= value < 1:
        return value
    hint = ""
    if 50 <= value < 100:
        hint = f" Did you mean {value / 100:g}?"
    elif 0 < value < 0.5:
        hint = f" Did you mean {1 - value:g}?"
    raise UsageError(f"A level is a confidence from 0.5 to below 1; got {value:g}.{hint}")


def check_levels(levels: Level | Iterable[Level]) -> tuple[float, ...]:
    """One level or several, without repeats, in the order given."""
    given: list[Level] = at_most(levels, MAX_LEVELS, "levels")
    checked = tuple(dict.fromkeys(map(check_level, given)))
    if not checked:
        raise UsageError("No level was given. Name at least one, such as 0.99.")
    return checked

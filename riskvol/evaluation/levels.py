"""Confidence levels as users give them."""

from collections.abc import Iterable
from numbers import Real

from riskvol.errors import UsageError
from riskvol.options.limits import MAX_LEVELS, at_most


def check_level(level: object) -> float:
    if not isinstance(level, Real):
        raise UsageError(f"A level is a number such as 0.99; got {level!r}.")
    value = float(level)
    if 0.5 <= value < 1:
        return value
    hint = ""
    if 50 <= value < 100:
        hint = f" Did you mean {value / 100:g}?"
    elif 0 < value < 0.5:
        hint = f" Did you mean {1 - value:g}?"
    raise UsageError(f"A level is a confidence from 0.5 to below 1; got {value:g}.{hint}")


def check_levels(levels: float | Iterable[float]) -> tuple[float, ...]:
    """One level or several, without repeats, in the order given."""
    given: list[float] = at_most(levels, MAX_LEVELS, "levels")
    checked = tuple(dict.fromkeys(map(check_level, given)))
    if not checked:
        raise UsageError("No level was given. Name at least one, such as 0.99.")
    return checked

"""How much one call may ask for."""

import itertools
from collections.abc import Iterable
from typing import TypeVar

from riskvol.errors import UsageError

MAX_LEVELS = 100
MAX_HORIZONS = 260
MAX_MODELS = 50
MAX_FORECAST_ROWS = 10_000_000

_Item = TypeVar("_Item")


def at_most(given: Iterable[_Item] | _Item, most: int, what: str) -> list[_Item]:
    """One value or several as a list. Too many are refused without reading them all."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    values = list(itertools.islice(given, most + 1))
    if len(values) > most:
        raise UsageError(f"The limit is {most} {what} at once. Ask for fewer.")
    return values

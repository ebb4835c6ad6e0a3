"""The unit of a Python caller's returns, where money or compounding makes it matter."""

from collections.abc import Mapping
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from riskvol.data.calendars.periods import TRADING_DAYS, periods_per_year
from riskvol.errors import DataError, Option, unknown
from riskvol.options.records import ReturnUnit

Returns = TypeVar("Returns")

# A day's mean absolute return. Bitcoin's is 0.025, and a ten-year bond's in percent is 0.3.
_LARGEST_DECIMAL = 0.08


def in_decimals(returns: Returns, options: ReturnUnit, is_needed: bool = True) -> Returns:
    """Fits work in any unit, so returns of no stated unit are doubted only if it `is_needed`."""
    match options.get("unit"):
        case "percent":
            return cast(Returns, _from_percent(returns))
        case None if is_needed:
            _require_decimals(returns)
        case None | "decimal":
            pass
        case other:
            raise unknown("unit", other, ["percent", "decimal"])
    return returns


def _from_percent(returns: Any) -> object:
    if isinstance(returns, Mapping):
        return {name: _from_percent(each) for name, each in returns.items()}
    try:
        return np.divide(returns, 100)
    except (TypeError, ValueError):  # they are no numbers, which the later checks explain
        return returns


def _require_decimals(returns: Any) -> None:
    try:
        table = pd.DataFrame(returns, dtype=float)
    except (TypeError, ValueError):  # likewise
        return
    for name, column in table.items():
        own = column[np.isfinite(column)]
        size = own.abs().mean()
        days = max(TRADING_DAYS / periods_per_year(own.index.sort_values().unique()), 1)
        if size > _LARGEST_DECIMAL * np.sqrt(days) and (own < 0).any():
            whose = f"The returns of {name}" if table.shape[1] > 1 else "These returns"
            raise DataError(
                f"{whose} look like percent: as decimals, the average move would be {size:.0%}. Give ",
                Option("unit", "percent"),
                ", or ",
                Option("unit", "decimal"),
                " if they really are that large.",
            )

"""How numbers and dates are written for people."""

import datetime as dt
from collections.abc import Iterable
from typing import Protocol

import numpy as np
import pandas as pd

from riskvol.common.money import money_text
from riskvol.data.calendars.periods import DAY, Period, period_of_step

MISSING = "–"


class Target(Protocol):
    """Any row of a table that has these."""

    @property
    def level(self) -> float: ...

    @property
    def horizon(self) -> int: ...


def number(value: float | None, pattern: str = ".5g") -> str:
    return MISSING if pd.isna(value) else format(value, pattern)


def numbers(values: Iterable[float], pattern: str = ".5g") -> list[str]:
    return [number(each, pattern) for each in values]


def percent(value: float | None) -> str:
    return number(value, ".2%")


def level(value: float) -> str:
    return MISSING if pd.isna(value) else f"{value * 100:g}%"


def pvalue(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else number(value, ".3f")


def day(value: object) -> str:
    if pd.isna(value):
        return MISSING
    return f"{value:%Y-%m-%d}" if isinstance(value, dt.date) else str(value)


def period(forecasts: pd.DataFrame) -> Period:
    """What the horizons of these forecast rows count."""
    # Stored forecasts are daily, however long a holiday they span. So are a desk's, and those that
    # allowed for a holiday.
    daily = "origin" in forecasts or "ranges" not in forecasts
    daily = daily or bool(np.any(forecasts.get("closed_days", 0)))
    if daily or forecasts.empty or not pd.api.types.is_datetime64_any_dtype(forecasts["as_of"]):
        return DAY
    longest = forecasts[forecasts["horizon"] == forecasts["horizon"].max()]  # least swayed by one
    days_ahead = (longest["target_date"] - longest["as_of"]) / pd.Timedelta(days=1)
    return period_of_step((days_ahead / longest["horizon"]).median())


def span(horizon: int, unit: Period = DAY) -> str:
    return f" {horizon}{unit.letter}" if horizon > 1 else ""


def target(row: Target, unit: Period = DAY) -> str:
    """A row's level, and its horizon if that is more than one period."""
    return level(row.level) + span(row.horizon, unit)


def targets(rows: pd.DataFrame, unit: Period = DAY) -> list[str]:
    return [target(row, unit) for row in rows.itertuples()]


def money(amount: float | None, currency: str = "") -> str:
    return MISSING if amount is None or pd.isna(amount) else money_text(amount, currency)


def has_amounts(rows: pd.DataFrame) -> bool:
    return "position" in rows and bool(rows["position"].notna().any())


def holding(amount: float, currency: str) -> str:
    return (
        f"{'a short position of' if amount < 0 else 'a position of'} {money(abs(amount), currency)}"
    )

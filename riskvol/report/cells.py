"""How numbers and dates are written for people."""

import datetime as dt
from typing import Any

import pandas as pd

MISSING = "–"


def number(value: Any, pattern: str = ".5g") -> str:
    return MISSING if pd.isna(value) else format(value, pattern)


def percent(value: Any, places: int = 2) -> str:
    return number(value, f".{places}%")


def level(value: float) -> str:
    return MISSING if pd.isna(value) else f"{value * 100:g}%"


def pvalue(value: Any) -> str:
    return "<0.001" if not pd.isna(value) and value < 0.001 else number(value, ".3f")


def day(value: Any) -> str:
    if pd.isna(value):
        return MISSING
    return f"{value:%Y-%m-%d}" if isinstance(value, dt.date) else str(value)


def span(horizon: int) -> str:
    return f" {horizon}d" if horizon > 1 else ""


def target(row: Any) -> str:
    """A row's level, and its horizon if that is more than a day."""
    return level(row.level) + span(row.horizon)

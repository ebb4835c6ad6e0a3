"""Whether the prices behind "tomorrow's" forecast ended long ago."""

import datetime as dt

import pandas as pd

_LONG_WEEKEND = pd.Timedelta(days=4)


def is_stale(target_date: object) -> bool:
    """Its day has passed. A day's grace covers every time zone."""
    yesterday = _today() - dt.timedelta(days=1)
    return isinstance(target_date, pd.Timestamp) and target_date.date() < yesterday


def old_forecast_note(rows: pd.DataFrame) -> str:
    """Empty if the rows are current, or have their outcome and so were asked of an earlier day."""
    if rows.empty or not pd.api.types.is_datetime64_any_dtype(rows["as_of"]):
        return ""
    first = rows.iloc[rows["horizon"].argmin()]
    last_close, due = first["as_of"], first["target_date"]
    if first["horizon"] > 1:
        due = last_close + (due - last_close) / first["horizon"] + _LONG_WEEKEND
    if rows["realized"].notna().any() or not is_stale(due):
        return ""
    return f"This forecast is stale: {_age(last_close)}."


def old_prices_lines(days: pd.Index) -> list[str]:
    """For a result that has no target date. Empty if the next close is not yet overdue."""
    if not isinstance(days, pd.DatetimeIndex) or len(days) < 2:
        return []
    due = days[-1] + (days[-1] - days[-2]) + _LONG_WEEKEND
    return [f"This result is stale: {_age(days[-1])}."] if is_stale(due) else []


def _age(last_close: pd.Timestamp) -> str:
    return (
        f"the prices end on {last_close:%Y-%m-%d}, {(_today() - last_close.date()).days:,} days ago"
    )


def _today() -> dt.date:
    return dt.datetime.now(dt.UTC).date()

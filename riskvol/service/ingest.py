"""First step of a pass: from a source's latest reading to stored closes."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from riskvol.data.calendars import Calendar
from riskvol.data.history import Change, History, merge
from riskvol.data.prices import Reading, ReadOptions, read_source
from riskvol.errors import SourceError
from riskvol.store import closes, indices
from riskvol.store.database import Database
from riskvol.store.indices import TrackedIndex


@dataclass(frozen=True)
class Ingested:
    history: History
    new_closes: int
    changes: list[Change]
    notes: list[str]


def read(index: TrackedIndex, timeout: float) -> Reading:
    options = dict(index.read_options)
    usually_terminated = options.pop("terminated", False)
    reading = read_source(index.source, ReadOptions(**options), timeout)
    if usually_terminated and not reading.terminated:
        raise SourceError(
            "incomplete",
            "The source looks half-written: its last line is cut short. If it now always ends "
            f"without a line break, run `riskvol track {index.name}` to accept that.",
        )
    return reading


def ingest(
    database: Database,
    index: TrackedIndex,
    calendar: Calendar,
    reading: Reading,
    requested_at: dt.datetime,
    through: dt.date | None,
    restate: bool,
) -> Ingested:
    prices, notes = _finished(reading, calendar, requested_at)
    if through is not None:
        prices, notes = prices[prices.index <= pd.Timestamp(through)], []
    days = prices.index.to_numpy().astype("datetime64[D]")
    with database.write() as transaction:
        indices.lock(transaction, index.id)
        stored = closes.load(transaction, index.id)
        source_end = reading.prices.index[-1].date()
        if stored.last_day and source_end < stored.last_day:
            raise SourceError(
                "incomplete",
                f"The source ends on {source_end}, before the last stored close ({stored.last_day}). "
                "It is half-written or out of date.",
            )
        merged = merge(stored, days, prices.to_numpy(float), calendar)
        if merged.unrelated and not restate:
            raise SourceError(
                "mismatch",
                "Most of the source's returns differ from the stored ones, as if it were another "
                f"instrument. Fix the source, or accept it with `riskvol run {index.name} --restate`.",
            )
        closes.save(transaction, index.id, stored, merged, requested_at)
    return Ingested(merged.history, len(merged.history) - len(stored), merged.changes, notes)


def _finished(
    reading: Reading, calendar: Calendar, requested_at: dt.datetime
) -> tuple[pd.Series, list[str]]:
    """The closes of days that had ended both when they were written and when they were fetched."""
    last_day = calendar.last_settled_day(requested_at)
    final_row = reading.prices.index[-1].date()
    if reading.written_at and calendar.knows_close and final_row <= last_day:
        early_by = calendar.close_time(final_row) - reading.written_at
        # A time stamp from long before the close is a wrong time stamp, not a forecast.
        if dt.timedelta(0) < early_by < dt.timedelta(days=1):
            last_day = final_row - dt.timedelta(days=1)
    prices = reading.prices[reading.prices.index <= pd.Timestamp(last_day)]
    if len(prices) == len(reading.prices):
        return prices, []
    hint = (
        ""
        if calendar.knows_close
        else " (with --calendar it would count from the exchange's close)"
    )
    return prices, [
        f"left out the unfinished bar of {reading.prices.index[len(prices)]:%Y-%m-%d}{hint}"
    ]

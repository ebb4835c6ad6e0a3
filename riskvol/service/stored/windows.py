"""What it takes to work out a stored forecast again, from the public views alone."""

import datetime as dt

import numpy as np
import pandas as pd

from riskvol.common.money import Position
from riskvol.data.calendars.ahead import next_days
from riskvol.data.calendars.exchanges import get_calendar
from riskvol.errors import StoreError
from riskvol.explanation.parts import Stance
from riskvol.models.specs.syntax import parse_spec
from riskvol.models.windows import Windows
from riskvol.options.inputs import TableLike
from riskvol.portfolio.registry import with_weights
from riskvol.store import public
from riskvol.store.database import Transaction
from riskvol.store.portfolios import Assets
from riskvol.store.tracked import TrackedIndex
from riskvol.store.views import Row

SAME = 1e-7  # relative; another processor may differ by less


def issued(
    transaction: Transaction,
    name: str,
    model: str,
    through: dt.date | None = None,
    **wanted: object,
) -> Row:
    found = public.newest(transaction, through, index_name=name, model=model, **wanted)
    if found is None:
        when = f" from a close up to {through}" if through else ""
        raise StoreError(
            f"{name!r} has no forecast by {model} at that level and horizon{when}. "
            "`riskvol show NAME` lists what it has."
        )
    return found


def stance_of(transaction: Transaction, index: TrackedIndex, row: Row, in_money: bool) -> Stance:
    spec = row.spec
    if parse_spec(spec).holds_positions:
        spec = with_weights(spec, public.weights(transaction, index, row))
    position = None if row.position is None else Position(row.position, row.currency)
    return Stance(spec, position, in_money)


def stored_windows(
    index: TrackedIndex,
    data: Assets,
    rows: list[Row],
    horizon: int,
    regressors: "TableLike | None" = None,
) -> Windows:
    """The windows of those forecasts, oldest first, as the passes cut them."""
    series, companions = index.model_inputs(data.by_asset, data.ranges, rows[-1].spec, regressors)
    labels = series.index
    closes = [row.as_of for row in rows]
    ends = labels.searchsorted(pd.to_datetime(closes), "right").astype(np.int64)
    index.schedule.check([], int(ends[0]))
    since = int(labels.searchsorted(pd.Timestamp(index.since or closes[0])))
    first = min(max(index.schedule.window, since), int(ends[0]))
    calendar = get_calendar(index.calendar)
    windows = index.schedule.windows(series.to_numpy(copy=True), ends, first)
    windows = windows.beside(labels, *companions).aimed(horizon, calendar)
    assert windows.days is not None
    assert windows.ahead is not None
    for row, end, ahead in zip(rows, ends, windows.ahead, strict=True):
        if not row.closed_days:  # a holiday that only later closes show was not known to it
            ahead[:] = next_days(windows.days[:end], horizon, calendar)
    return windows

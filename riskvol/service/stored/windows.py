"""What it takes to work out a stored forecast again, from the public views alone."""

import datetime as dt

import numpy as np
import pandas as pd

from riskvol.common.money import Position
from riskvol.errors import StoreError
from riskvol.explanation.parts import Stance
from riskvol.models.specs.syntax import parse_spec
from riskvol.models.windows import Windows
from riskvol.options.inputs import TableLike
from riskvol.portfolio.registry import with_weights
from riskvol.store import public
from riskvol.store.database import Transaction
from riskvol.store.indices import TrackedIndex
from riskvol.store.portfolios import Assets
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
    spec: str,
    closes: list[dt.date],
    regressors: "TableLike | None" = None,
) -> Windows:
    """The windows that end on those closes, oldest first, as the passes cut them."""
    series, companions = index.model_inputs(data.by_asset, data.ranges, spec, regressors)
    days = series.index
    ends = days.searchsorted(pd.to_datetime(closes), "right").astype(np.int64)
    index.schedule.check([], int(ends[0]))
    since = int(days.searchsorted(pd.Timestamp(index.since or closes[0])))
    first = min(max(index.schedule.window, since), int(ends[0]))
    windows = index.schedule.windows(series.to_numpy(copy=True), ends, first)
    return windows.beside(days, *companions)

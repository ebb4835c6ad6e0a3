"""What it takes to work out a stored forecast again, from the public views alone."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.money import Position
from riskvol.errors import StoreError
from riskvol.explanation.parts import Stance
from riskvol.forecasting.api import companions_of
from riskvol.forecasting.batches import Builder
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows
from riskvol.options.inputs import TableLike
from riskvol.portfolio.api import asset_columns
from riskvol.portfolio.registry import build_portfolio, with_weights
from riskvol.service.stored.returns import StoredReturns
from riskvol.store import public
from riskvol.store.database import Transaction
from riskvol.store.public import PublicIndex
from riskvol.store.views import Row

SAME = 1e-7  # relative; another processor may differ by less


class Refit(NamedTuple):
    build: Builder
    series: pd.Series
    windows: Windows


def issued(
    transaction: Transaction,
    name: str,
    model: str,
    through: dt.date | None,
    level: float | None,
    horizon: int,
) -> Row:
    found = public.issued(transaction, name, model, through, level, horizon)
    if found is None:
        when = f" from a close up to {through}" if through else ""
        raise StoreError(
            f"{name!r} has no forecast by {model} at that level and horizon{when}. "
            "`riskvol show NAME` lists what it has."
        )
    return found


def stance_of(transaction: Transaction, index: PublicIndex, row: Row, in_money: bool) -> Stance:
    spec = row.spec
    if "allocation=positions" in spec:
        spec = with_weights(spec, public.weights(transaction, index, row.model, row.as_of))
    position = None if row.position is None else Position(row.position, row.currency)
    return Stance(spec, position, in_money)


def stored_windows(
    index: PublicIndex,
    data: StoredReturns,
    spec: str,
    closes: list[dt.date],
    regressors: "TableLike | None" = None,
) -> Refit:
    """The windows that end on those closes, oldest first, as the passes cut them."""
    build: Builder = build_portfolio if index.assets else build_model
    if index.assets:
        series, companions = asset_columns(data.returns, data.ranges)
    else:
        series = data.returns[index.name]
        companions = companions_of(series, [build(spec)], regressors, data.ranges.get(index.name))
    days = series.index
    ends = days.searchsorted(pd.to_datetime(closes), "right").astype(np.int64)
    index.schedule.check([], int(ends[0]))
    since = int(days.searchsorted(pd.Timestamp(index.since or closes[0])))
    first = min(max(index.schedule.window, since), int(ends[0]))
    windows = index.schedule.windows(series.to_numpy(copy=True), ends, first)
    return Refit(build, series, windows.beside(days, *companions))

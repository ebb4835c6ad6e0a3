"""The latest VaR and ES over several horizons, whichever are tracked."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskvol.common.money import side_of
from riskvol.errors import DataError
from riskvol.forecasting.batches import Batch, run_batch, windows_for
from riskvol.models.model import HorizonForecast
from riskvol.service.stored.windows import SAME, issued, stance_of, stored_windows
from riskvol.store import public
from riskvol.store.database import Database, Transaction
from riskvol.store.tracked import TrackedIndex
from riskvol.store.views import Row

HORIZONS = (1, 2, 3, 5, 10, 15, 20)


def term_structure(name: str, database: Database) -> pd.DataFrame:
    """A row per horizon, for the first model at the highest level."""
    with database.read() as transaction:
        index = public.describe(transaction, name)
        latest = issued(transaction, name, index.models[0].label, horizon=1)
        found = worked_out(transaction, index, latest, latest.level, HORIZONS)
    return pd.DataFrame(
        {
            "model": latest.model,
            "as_of": pd.Timestamp(latest.as_of),
            "level": latest.level,
            "horizon": HORIZONS,
            "var": [each.var[0, 0] for each in found],
            "es": [each.es[0, 0] for each in found],
        }
    )


def worked_out(
    transaction: Transaction, index: TrackedIndex, row: Row, level: float, horizons: Sequence[int]
) -> list[HorizonForecast]:
    """A stored one-day forecast, made again at that level for each of those horizons."""
    stance = stance_of(transaction, index, row, in_money=False)
    data = public.returns(transaction, index)
    days = tuple(sorted({1, *horizons}))
    own = windows_for(index.build(stance.spec), stored_windows(index, data, [row], days[-1]))
    levels = np.array(list(dict.fromkeys([level, row.level])))
    batch = Batch(index.build, stance.spec, own, levels, days, side_of(stance.position))
    found = run_batch(batch).horizon_forecasts
    # Regressors are not stored, and prices may have been corrected since.
    if not math.isclose(found[0].var[0, -1], row.var, rel_tol=SAME):
        raise DataError("The stored prices do not give the forecast that was issued.")
    return [found[days.index(each)] for each in horizons]

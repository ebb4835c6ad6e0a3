"""The latest VaR and ES over several horizons, whichever are tracked."""

import math

import numpy as np
import pandas as pd

from riskvol.common.money import side_of
from riskvol.errors import DataError
from riskvol.forecasting.batches import Batch, run_batch, windows_for
from riskvol.service.stored.windows import SAME, issued, stance_of, stored_windows
from riskvol.store import public
from riskvol.store.database import Database

HORIZONS = (1, 2, 3, 5, 10, 15, 20)


def term_structure(name: str, database: Database) -> pd.DataFrame:
    """A row per horizon, for the first model at the highest level."""
    with database.read() as transaction:
        index = public.describe(transaction, name)
        latest = issued(transaction, name, index.models[0].label, horizon=1)
        stance = stance_of(transaction, index, latest, in_money=False)
        data = public.returns(transaction, index)
    windows = stored_windows(index, data, [latest], max(HORIZONS))
    own = windows_for(index.build(stance.spec), windows)
    levels = np.array([latest.level])
    batch = Batch(index.build, stance.spec, own, levels, HORIZONS, side_of(stance.position))
    found = run_batch(batch).horizon_forecasts
    # Regressors are not stored, and prices may have been corrected since.
    if not math.isclose(found[0].var[0, 0], latest.var, rel_tol=SAME):
        raise DataError("The stored prices do not give the forecast that was issued.")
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

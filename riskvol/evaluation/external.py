"""`riskvol.evaluate`: the tests, for a VaR that someone else produced."""

from typing import Any

import pandas as pd

from riskvol.data.returns import as_numbers
from riskvol.errors import DataError
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.levels import check_level


def evaluate(returns: Any, var: Any, level: float) -> pd.DataFrame:
    """The `tests` table. Each day's VaR is a positive loss, forecast for that same day's return."""
    realized, limit = as_numbers(returns, "returns"), as_numbers(var, "VaR figures")
    if len(realized) != len(limit) or realized.isna().any() or not (limit > 0).all():
        raise DataError("Give one positive VaR for each return.")
    days = pd.DataFrame(
        {"as_of": realized.index, "realized": realized.to_numpy(), "var": limit.to_numpy()}
    )
    return Backtest(
        days.assign(model="var", level=check_level(level), hit=days["realized"] < -days["var"])
    ).tests

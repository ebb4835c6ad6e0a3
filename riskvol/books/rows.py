"""A book's figures as the usual forecast rows, and each holding's part in them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from autograd import make_vjp

from riskvol.books.fhs import Figures
from riskvol.books.history import History
from riskvol.books.holdings import Holdings
from riskvol.books.replay import FHS, Day
from riskvol.common.arrays import Floats
from riskvol.evaluation.forecast_table import ForecastTable
from riskvol.models.estimation.distributions import SHAPE_NAMES
from riskvol.models.model import Status, reason_of
from riskvol.models.ranges import ABSENT, OFF, USED

Row = dict[str, Any]
_NO_RISK = 1e-9  # a σ, as a share of the gross amount


def forecast_rows(
    day: Day, history: History, model: str, horizons: Iterable[int], levels: Floats
) -> Iterator[Row]:
    """Their σ, VaR, ES and outcome are shares of the gross amount, which a loss may exceed."""
    holdings = day.holdings
    gross = holdings.gross
    simulation = day.simulation(model)
    doubts = list(day.doubts(model))
    outlook = day.outlook if model == FHS else None
    ranges = OFF if outlook is None else USED if outlook.uses_ranges.any() else ABSENT
    for horizon in horizons:
        found = simulation.figures(holdings.leg_amounts / gross, horizon, levels)
        realized = _realized(day, history, horizon)
        is_known = day.end + horizon <= len(history.days)
        factor, closed = (1.0, 0) if outlook is None else outlook.calendar(holdings, horizon)
        for level, (var, es) in zip(levels.tolist(), found.tail.T.tolist(), strict=True):
            reason = reason_of(*doubts, *_faults(found, level, var))
            yield {
                "model": model,
                "as_of": history.days[day.end - 1],
                "target_date": history.days[day.end + horizon - 1]
                if is_known
                else day.ahead[horizon - 1],
                "horizon": horizon,
                "level": level,
                "sigma": found.sigma,
                "var": var,
                "es": es,
                "realized": realized,
                "hit": realized < -var if is_known else None,
                "status": (Status.DEGRADED if reason else Status.OK).value,
                "reason": reason,
                "mean": found.mean,
                "dist": "",
                **dict.fromkeys(SHAPE_NAMES, np.nan),
                "u": _rank(realized, found.gains) if is_known else np.nan,
                "ranges": ranges,
                "position": gross,
                "currency": holdings.currency,
                "var_amount": gross * var,
                "es_amount": gross * es,
                "calendar_factor": factor,
                "closed_days": closed,
            }


def forecast_table(rows: Iterable[Row]) -> ForecastTable:
    dates = dict.fromkeys(("as_of", "target_date"), "datetime64[us]")
    table: ForecastTable = ForecastTable(rows).astype({"hit": "boolean", **dates})
    return table


def _faults(found: Figures, level: float, var: float) -> Iterator[str]:
    if found.sigma < _NO_RISK:
        yield "the holdings cancel or never move, so no risk is left"
    elif var <= 0:
        yield "the gain that is expected exceeds the risk, so VaR is no loss"
    if (1 - level) * (len(found.gains) + 1) < found.reach:
        yield "the sample is too small for this level, so the tail is extrapolated"


def _realized(day: Day, history: History, horizon: int) -> float:
    """On the real closes alone: a filled return was never earned."""
    moves = history.returns[:, day.end : day.end + horizon]
    if moves.shape[1] < horizon:
        return np.nan
    holdings = day.holdings
    gains = holdings.leg_gains(holdings.leg_moves(np.nansum(moves, axis=1)))
    return float(holdings.leg_amounts @ gains / holdings.gross)


def _rank(realized: float, gains: Floats) -> float:
    return float((np.count_nonzero(gains < realized) + 0.5) / (len(gains) + 1))


def contributions(day: Day, model: str, horizons: Iterable[int], levels: Floats) -> pd.DataFrame:
    """A row per horizon, level and row of the holdings."""
    holdings = day.holdings
    simulation = day.simulation(model)
    sigma = day.outlook.sigma if model == FHS and day.outlook else None
    tables = []
    for horizon in horizons:

        def tail(shares: Floats, horizon: int = horizon) -> Floats:
            return simulation.figures(shares, horizon, levels).tail

        slopes_of, whole = make_vjp(tail)(holdings.leg_amounts / holdings.gross)
        choices = np.eye(whole.size).reshape(*whole.shape, *whole.shape)
        for column, level in enumerate(levels.tolist()):
            by_leg = np.array([slopes_of(each) for each in choices[:, column]])
            marginals = holdings.by_asset(by_leg.T).T
            of_rates = marginals - by_leg[:, : len(holdings.assets)]
            tables.append(
                parts_table(holdings, (model, horizon, level), marginals, of_rates, sigma)
            )
    return pd.concat(tables, ignore_index=True)


def parts_table(
    holdings: Holdings,
    keys: tuple[str, int, float],
    marginals: Floats,
    of_rates: Floats,
    sigma: Floats | None = None,
) -> pd.DataFrame:
    """`marginals` has a row for VaR and one for ES, and a column per asset. So has their rates' part."""
    places = holdings.places(holdings.rows["asset"])
    amounts = holdings.rows["amount"].to_numpy()
    var, es = amounts * marginals[:, places]
    columns = {
        **dict(zip(("model", "horizon", "level"), keys, strict=True)),
        "asset": holdings.rows["asset"],
        "amount": amounts,
        "var_amount": var,
        "es_amount": es,
        "share": var / (var.sum() or np.nan),
        "marginal_var": marginals[0, places],
        "marginal_es": marginals[1, places],
        "currency_var_amount": amounts * of_rates[0, places],
        "currency_es_amount": amounts * of_rates[1, places],
        "sigma": np.nan if sigma is None else sigma[places],
    }
    labels = {name: values for name, values in holdings.rows.items() if name not in columns}
    return pd.DataFrame(columns | labels)

"""Each position's part of a portfolio's risk, and its risk by itself."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.forecasting.api import forecast
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.portfolio.holdings import Holdings
from riskvol.portfolio.registry import build_portfolio


@dataclass(frozen=True)
class StandAlone:
    """What it takes to forecast each position as `riskvol.forecast` would."""

    returns: pd.DataFrame
    ranges: Mapping[str, Floats]  # beside the returns
    window: int
    calendar: str | None
    specs: Mapping[str, str]  # the portfolio's, by label

    def var(self, rows: pd.DataFrame, weights: pd.Series) -> Floats:
        """As a share of the portfolio, for each of one model's `rows` and each asset."""
        marginal = build_portfolio(self.specs[rows["model"].iloc[0]]).covariance.marginal
        found = np.zeros((len(rows), len(weights)))
        wanted = pd.MultiIndex.from_frame(rows[["horizon", "level"]])
        for column, (name, weight) in enumerate(weights.items()):
            if weight:
                own = forecast(
                    self.returns[name],
                    marginal.spec if marginal else DEFAULT_MODEL,
                    self.window,
                    rows["level"].unique(),
                    rows["horizon"].unique(),
                    ranges=self.ranges.get(name),
                    as_of=rows["as_of"].iloc[0],
                    position=weight,
                    calendar=self.calendar,
                )
                found[:, column] = own.set_index(["horizon", "level"])["var_amount"][wanted]
        return found


def contributions(
    latest: pd.DataFrame, holdings: dict[str, Holdings], stand_alone: StandAlone | None
) -> pd.DataFrame:
    """For the newest forecasts, a row per model, horizon, level and asset."""
    parts = []
    for model, rows in latest.groupby("model", sort=False):
        day = rows["as_of"].iloc[0]
        weights = holdings[model].weights.loc[day]
        shares = holdings[model].risk_shares.loc[day].to_numpy()
        alone = stand_alone.var(rows, weights) if stand_alone else np.full((len(rows), 1), np.nan)
        for (_, row), own_var in zip(rows.iterrows(), alone, strict=True):
            parts.append(_of_one_row(row, weights, shares, own_var))
    return pd.concat(parts, ignore_index=True)


def _of_one_row(row: pd.Series, weights: pd.Series, shares: Floats, alone: Floats) -> pd.DataFrame:
    lost_share = -np.expm1(-row["var"])
    columns = {
        "model": row["model"],
        "level": row["level"],
        "asset": weights.index,
        "weight": weights.to_numpy(),
        "share": shares,
        "sigma": shares * row["sigma"],
        "var": shares * row["var"],
        "es": shares * row["es"],
        "horizon": row["horizon"],
        # By Euler's theorem, a position's part is its size times the slope.
        "marginal_var": shares * lost_share / weights.where(weights != 0).to_numpy(),
        "standalone_var": alone,
    }
    if pd.notna(gross := row.get("position")):
        columns |= {
            "position": weights.to_numpy() * gross,
            "var_amount": shares * row["var_amount"],
            "es_amount": shares * row["es_amount"],
            "standalone_var_amount": alone * gross,
        }
    return pd.DataFrame(columns)

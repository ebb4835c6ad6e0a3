"""Each position's part of a portfolio's risk, and its risk by itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, product
from typing import cast

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats
from riskvol.forecasting.api import forecast
from riskvol.forecasting.batches import windows_for
from riskvol.forecasting.request import given_calendar
from riskvol.forecasting.targets import returns_known
from riskvol.models.calendar_effects import Evened
from riskvol.models.windows import Companions, Windows
from riskvol.options.defaults import DEFAULT_MODEL
from riskvol.portfolio.holdings import Holdings
from riskvol.portfolio.joint_paths import JointPaths
from riskvol.portfolio.path_shares import Shares, path_shares
from riskvol.portfolio.registry import build_portfolio, with_weights


@dataclass(frozen=True)
class StandAlone:
    """What it takes to forecast each position as `riskvol.forecast` would, and to redraw the paths."""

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
                    unit="decimal",
                )
                found[:, column] = own.set_index(["horizon", "level"])["var_amount"][wanted]
        return found

    def shares(self, rows: pd.DataFrame, weights: pd.Series) -> dict[tuple[int, float], Shares]:
        """By horizon and level, for those of one model's `rows` that look beyond one day."""
        horizons = sorted(set(rows["horizon"].tolist()) - {1})
        if not horizons:
            return {}
        model = build_portfolio(with_weights(self.specs[rows["model"].iloc[0]], weights))
        end = np.array([returns_known(self.returns.index, rows["as_of"].iloc[0])])
        columns = {name: self.returns[name].to_numpy() for name in self.returns}
        windows = Windows(
            self.returns.mean(axis=1).to_numpy(copy=True),
            np.maximum(end - self.window, 0),
            end,
            end,
        )
        windows = windows.beside(
            self.returns.index, *Companions(columns, asset_ranges=dict(self.ranges))
        )
        aimed = windows.aimed(horizons[-1], given_calendar({"calendar": self.calendar}))
        blend = model.blend(Evened.of(model, windows_for(model, aimed)).windows)
        assert blend.own_paths is not None
        assert blend.assets is not None
        paths = cast(JointPaths, blend.own_paths(horizons))
        levels = rows["level"].unique()
        found = path_shares(paths, levels, blend.assets.risk_shares[0])
        return dict(zip(product(horizons, levels.tolist()), chain(*found), strict=True))


def contributions(
    latest: pd.DataFrame, holdings: dict[str, Holdings], stand_alone: StandAlone | None
) -> pd.DataFrame:
    """For the newest forecasts, a row per model, horizon, level and asset."""
    parts = []
    for model, rows in latest.groupby("model", sort=False):
        day = rows["as_of"].iloc[0]
        weights = holdings[model].weights.loc[day]
        of_variance = holdings[model].risk_shares.loc[day].to_numpy()
        one_day = Shares(of_variance, of_variance, of_variance)
        longer = stand_alone.shares(rows, weights) if stand_alone else {}
        alone = stand_alone.var(rows, weights) if stand_alone else np.full((len(rows), 1), np.nan)
        for (_, row), own_var in zip(rows.iterrows(), alone, strict=True):
            shares = longer.get((row["horizon"], row["level"]), one_day)
            parts.append(_of_one_row(row, weights, shares, own_var))
    return pd.concat(parts, ignore_index=True)


def _of_one_row(row: pd.Series, weights: pd.Series, shares: Shares, alone: Floats) -> pd.DataFrame:
    lost_share = -np.expm1(-row["var"])
    columns = {
        "model": row["model"],
        "level": row["level"],
        "asset": weights.index,
        "weight": weights.to_numpy(),
        "share": shares.var,
        "sigma": shares.sigma * row["sigma"],
        "var": shares.var * row["var"],
        "es": shares.es * row["es"],
        "horizon": row["horizon"],
        # By Euler's theorem, a position's part is its size times the slope.
        "marginal_var": shares.var * lost_share / weights.where(weights != 0).to_numpy(),
        "standalone_var": alone,
    }
    if pd.notna(gross := row.get("position")):
        columns |= {
            "position": weights.to_numpy() * gross,
            "var_amount": shares.var * row["var_amount"],
            "es_amount": shares.es * row["es_amount"],
            "standalone_var_amount": alone * gross,
        }
    return pd.DataFrame(columns)

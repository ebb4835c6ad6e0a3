"""A table of forecasts and everything that follows from it."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskvol.arrays import Bools
from riskvol.evaluation import coverage
from riskvol.evaluation.comparison import diebold_mariano
from riskvol.evaluation.losses import TAIL_LOSSES, VOLATILITY_LOSSES
from riskvol.evaluation.outcome import Outcome
from riskvol.evaluation.verdict import verdict
from riskvol.models.distributions import SHAPE_NAMES

FORECAST_COLUMNS = [
    *("model", "as_of", "target_date", "horizon", "level", "sigma", "var", "es"),
    *("realized", "hit", "status", "reason", "mean", "dist", *SHAPE_NAMES),
]
TEST_COLUMNS = ["model", "level", "test", "statistic", "pvalue", "note"]
COMPARISON_COLUMNS = ["model_a", "model_b", "loss", "level", "statistic", "pvalue", "note"]


def run_tests(hits: Bools, level: float) -> dict[str, Outcome]:
    return {
        "kupiec": coverage.kupiec(hits, level),
        "independence": coverage.independence(hits),
        "joint": coverage.joint(hits, level),
        "traffic_light": coverage.traffic_light(hits, level),
    }


@dataclass(frozen=True, eq=False)
class Backtest:
    """Every table is worked out from `forecasts` on first use. Rows without a return are left out."""

    forecasts: pd.DataFrame

    def __repr__(self) -> str:
        return f"Backtest\n{self.summary.to_string(index=False)}"

    def tables(self) -> dict[str, pd.DataFrame]:
        """Everything but the forecasts themselves, by name."""
        return {name: getattr(self, name) for name in ("summary", "tests", "comparisons", "losses")}

    @property
    def latest(self) -> pd.DataFrame:
        """The rows of the newest `as_of`."""
        return self.forecasts[self.forecasts["as_of"] == self.forecasts["as_of"].max()]

    @cached_property
    def tests(self) -> pd.DataFrame:
        rows = [
            (model, level, test, outcome.statistic, outcome.pvalue, outcome.note)
            for (model, level), outcomes in self._outcomes.items()
            for test, outcome in outcomes.items()
        ]
        return pd.DataFrame(rows, columns=TEST_COLUMNS)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per model and level, ending in a verdict."""
        rows = []
        for (model, level), days in self._days.items():
            hits = days["hit"].to_numpy(bool)
            recent, expected = hits[-coverage.BASEL_DAYS :], (1 - level) * len(hits)
            ratio = hits.sum() / expected if len(hits) else np.nan
            rows.append(
                {
                    "model": model,
                    "level": level,
                    "days": len(hits),
                    "hits": int(hits.sum()),
                    "expected": expected,
                    "ratio": ratio,
                    "degraded": int((days["status"] == "degraded").sum()),
                    "fallback": int((days["status"] == "fallback").sum()),
                    "recent_zone": coverage.zone(int(recent.sum()), len(recent), level)
                    if len(hits)
                    else "",
                    "verdict": verdict(ratio, expected, self._outcomes[model, level]),
                }
            )
        return pd.DataFrame(rows)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Diebold–Mariano for each pair of models, on the days that both forecast."""
        rows = []
        for loss, level, by_model in self._daily_losses:
            for a, b in itertools.combinations(by_model, 2):
                both = pd.concat([by_model[a], by_model[b]], axis=1, join="inner").dropna()
                outcome = diebold_mariano(*both.to_numpy().T)
                rows.append((a, b, loss, level, outcome.statistic, outcome.pvalue, outcome.note))
        return pd.DataFrame(rows, columns=COMPARISON_COLUMNS)

    @cached_property
    def losses(self) -> pd.DataFrame:
        """Each model's mean loss."""
        rows = [
            (model, loss, level, daily.mean())
            for loss, level, by_model in self._daily_losses
            for model, daily in by_model.items()
        ]
        return pd.DataFrame(rows, columns=["model", "loss", "level", "mean"])

    @cached_property
    def _days(self) -> dict[tuple[str, float], pd.DataFrame]:
        groups = self.forecasts.groupby(["model", "level"], sort=False)
        return {key: rows[rows["realized"].notna()].set_index("as_of") for key, rows in groups}

    @cached_property
    def _outcomes(self) -> dict[tuple[str, float], dict[str, Outcome]]:
        return {
            key: run_tests(days["hit"].to_numpy(bool), key[1]) for key, days in self._days.items()
        }

    @cached_property
    def _daily_losses(self) -> list[tuple[str, float, dict[str, pd.Series]]]:
        """(loss, level, a series per model); the level is NaN for losses of σ alone."""
        levels = self.forecasts["level"].unique()
        plan = [(name, loss, levels[0], np.nan) for name, loss in VOLATILITY_LOSSES.items()]
        plan += [
            (name, loss, level, level) for name, loss in TAIL_LOSSES.items() for level in levels
        ]
        return [
            (
                name,
                shown,
                {
                    model: pd.Series(loss(days), days.index)
                    for (model, at), days in self._days.items()
                    if at == level
                },
            )
            for name, loss, level, shown in plan
        ]

"""The backtests of several series as one result."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from riskvol.evaluation.backtest import Backtest
from riskvol.options.inputs import GateName


def stacked(tables: Mapping[str, pd.DataFrame], column: str = "series") -> pd.DataFrame:
    """One table, whose first column names the one that each row came from."""
    return pd.concat(tables, names=[column]).reset_index(level=0).reset_index(drop=True)


@dataclass(frozen=True, eq=False, repr=False)
class MultiBacktest(Backtest):
    """Each table is the series' own tables, stacked."""

    parts: dict[str, Backtest] = field(default_factory=dict)

    @classmethod
    def of(cls, parts: dict[str, Backtest]) -> "MultiBacktest":
        forecasts = stacked({name: each.forecasts for name, each in parts.items()})
        remarks = tuple(f"{name}: " + line for name, each in parts.items() for line in each.remarks)
        return cls(forecasts, remarks=remarks, parts=parts)

    @property
    def by_series(self) -> dict[str, Backtest]:
        return self.parts

    def failures(self, gate: GateName) -> pd.DataFrame:
        return stacked({name: each.failures(gate) for name, each in self.parts.items()})

    @property
    def latest(self) -> pd.DataFrame:
        return self._stacked("latest")

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self._stacked("summary")

    @cached_property
    def tests(self) -> pd.DataFrame:
        return self._stacked("tests")

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        return self._stacked("comparisons")

    @cached_property
    def losses(self) -> pd.DataFrame:
        return self._stacked("losses")

    @cached_property
    def accuracy(self) -> pd.DataFrame:
        return self._stacked("accuracy")

    @cached_property
    def regressions(self) -> pd.DataFrame:
        return self._stacked("regressions")

    @cached_property
    def confidence_set(self) -> pd.DataFrame:
        return self._stacked("confidence_set")

    def _stacked(self, table: str) -> pd.DataFrame:
        return stacked({name: getattr(each, table) for name, each in self.parts.items()})

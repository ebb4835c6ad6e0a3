"""A table of forecasts and everything that follows from it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from riskvol.common.results import Result
from riskvol.errors import UsageError, with_flags
from riskvol.evaluation.comparison import Bandwidth
from riskvol.evaluation.model_comparison import ModelComparison
from riskvol.evaluation.outcome import Outcomes
from riskvol.evaluation.verdict import ES_TEST, VERDICT_TESTS, Judgement, further_tests
from riskvol.models.model import Status, reason_of
from riskvol.models.ranges import USED
from riskvol.options.inputs import Gate, GateName

_TEST_COLUMNS = "model level test statistic pvalue note finite_pvalue horizon"
_SHOWN = ("series", "model", "level", "horizon", "days", "hits", "verdict", "es_verdict")


class Key(NamedTuple):
    model: str
    level: float
    horizon: int


@dataclass(frozen=True, eq=False)
class Backtest(Result):
    """Forecasts, and the tests and comparisons that follow from them.

    Every table is worked out from `forecasts` on first use, from the rows whose return is known.

    Attributes
    ----------
    forecasts : ForecastTable
        A row per model, day, horizon and level.
    summary : pandas.DataFrame
        The breaches, and the verdicts on VaR and ES, of each model, level and horizon.
    tests : pandas.DataFrame
        Every test's statistic and p-values.
    comparisons, losses, accuracy, regressions, confidence_set : pandas.DataFrame
        How the models compare.
    weights : dict of pandas.DataFrame
        For each set, its members' weights by day.
    by_series : dict of Backtest
        Each series' own result, if several were backtested together.
    remarks : tuple of str
        What a reader should know about the data.

    Examples
    --------
    >>> result = riskvol.backtest(returns, "ewma", levels=0.99)
    >>> result.summary[["model", "days", "recent_zone"]]
      model  days recent_zone
    0  ewma   257       ...
    """

    forecasts: pd.DataFrame
    proxy: pd.Series | None = None  # a daily realized variance; else the squared return serves
    bandwidth: int | None = None
    remarks: tuple[str, ...] = ()  # about the data, for the reader of any report
    weights: dict[str, pd.DataFrame] = field(default_factory=dict)
    member_params: dict[str, pd.DataFrame] = field(default_factory=dict)  # of a portfolio's assets
    unit: ClassVar[str] = "log returns"
    holding: ClassVar[str] = ""  # what reports call that which is held, if it is not one position

    def __repr__(self) -> str:
        shown = [name for name in _SHOWN if name in self.summary]
        return f"Backtest\n{self.summary[shown].round(3).to_string(index=False)}"

    @property
    def by_series(self) -> dict[str, "Backtest"]:
        return {}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Everything but the forecasts themselves, by name."""
        compared = ("comparisons", "losses", "accuracy", "regressions", "confidence_set")
        return {name: getattr(self, name) for name in ("summary", "tests", *compared)}

    @property
    def latest(self) -> pd.DataFrame:
        """The rows of the newest `as_of`."""
        return self.forecasts[self.forecasts["as_of"] == self.forecasts["as_of"].max()]

    @property
    def headline(self) -> list[Key]:
        """Each model's shortest horizon and highest level."""
        found: dict[str, Key] = {}
        for key in sorted(self.days, key=lambda key: (key.horizon, -key.level)):
            found.setdefault(key.model, key)
        return list(found.values())

    def failures(self, gate: GateName) -> pd.DataFrame:
        """The rows of `summary` that trip a gate.

        "reject" and "es" look for a failing VaR or ES verdict. "amber" and "red" look for a traffic
        light that bad or worse, in the last 250 days or over all of them.
        """
        if gate not in list(Gate):
            raise UsageError(f"The gate must be one of {', '.join(Gate)}; got {gate!r}.")
        tripped = [each.trips(Gate(gate)) is not None for each in self.judgements.values()]
        return self.summary[tripped]

    @cached_property
    def judgements(self) -> dict[Key, Judgement]:
        return {key: Judgement.of(days, key.level, key.horizon) for key, days in self.days.items()}

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per model, level and horizon, with its verdicts."""
        return pd.DataFrame(self._summary_row(key) for key in self.days)

    def _summary_row(self, key: Key) -> dict[str, object]:
        days = self.days[key]
        judged = self.judgements[key]
        es_test = judged.tests.get(ES_TEST)
        return {
            **key._asdict(),
            "days": len(days),
            "hits": judged.overall.hits,
            "expected": judged.expected,
            "ratio": judged.overall.hits / judged.expected if len(days) else np.nan,
            "degraded": int((days["status"] == Status.DEGRADED).sum()),
            "fallback": int((days["status"] == Status.FALLBACK).sum()),
            "zone": judged.overall.zone.value,
            "recent_zone": judged.recent.zone.value,
            "verdict": str(judged.var),
            "with_ranges": int(np.sum(days.get("ranges") == USED)),
            "es_verdict": str(judged.es),
            "es_ratio": 1 - es_test.statistic if es_test else np.nan,
            "recent_hits": judged.recent.hits,
            "multiplier": judged.recent.multiplier or np.nan,
            "frtb_multiplier": judged.recent.frtb_multiplier or np.nan,
        }

    @cached_property
    def outcomes(self) -> dict[Key, Outcomes]:
        """What `tests` is made from: each test's outcome, by its name."""
        return {
            key: self.judgements[key].tests | further_tests(days, key.level)
            for key, days in self.tested_days.items()
        }

    @cached_property
    def tests(self) -> pd.DataFrame:
        """A row per model, level, horizon and test."""
        rows = []
        remarks = [with_flags(each) for each in self.remarks]
        for key, outcomes in self.outcomes.items():
            apart = f"one forecast in {key.horizon}, so that none overlap"
            for test, outcome in outcomes.items():
                is_thinned = key.horizon > 1 and test not in VERDICT_TESTS
                note = reason_of(outcome.note, apart if is_thinned else "", *remarks)
                rows.append({**key._asdict(), "test": test, **asdict(outcome), "note": note})
        return pd.DataFrame(rows, columns=_TEST_COLUMNS.split())

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Diebold–Mariano and its relatives for each pair of models, on the days that both forecast."""
        return self._compared("comparisons", "model_a model_b loss level statistic pvalue note")

    @cached_property
    def losses(self) -> pd.DataFrame:
        """Each model's mean loss, on the days that all forecast."""
        return self._compared("losses", "model loss level mean")

    @cached_property
    def accuracy(self) -> pd.DataFrame:
        """Errors of σ² against the proxy, and the sum of each model's ranks by them."""
        return self._compared("accuracy", "model me rmse mae median_ae mape qlike rank_sum")

    @cached_property
    def regressions(self) -> pd.DataFrame:
        """Mincer–Zarnowitz and encompassing regressions of the proxy on σ²."""
        return self._compared(
            "regressions",
            "model test rival intercept slope rival_slope r_squared statistic pvalue note",
        )

    @cached_property
    def confidence_set(self) -> pd.DataFrame:
        """The 90% model confidence set under qlike, mse and fz0."""
        return self._compared("confidence_set", "model loss level pvalue included")

    @cached_property
    def days(self) -> dict[Key, pd.DataFrame]:
        """The rows whose outcome is known, by `as_of`."""
        found = {}
        for group, rows in self.forecasts.groupby(list(Key._fields), sort=False):
            key = Key(*group)
            # A desk's day without P&L may count as a breach.
            known = rows["realized"].notna() | rows["hit"].isin([True])
            days = rows[known].set_index("as_of")
            if self.proxy is None:
                proxy = days["realized"] ** 2
            else:
                summed = self.proxy.rolling(key.horizon).sum()
                proxy = summed.reindex(days["target_date"]).to_numpy()
            found[key] = days.assign(proxy=proxy)
        return found

    @cached_property
    def tested_days(self) -> dict[Key, pd.DataFrame]:
        """For the tests that need forecasts which do not overlap."""
        return {key: days.iloc[:: key.horizon] for key, days in self.days.items()}

    @cached_property
    def _model_comparisons(self) -> list[ModelComparison]:
        """Only forecasts of the same returns, over the same horizon, can be compared."""
        rivals: dict[tuple[str, int], dict[tuple[str, float], pd.DataFrame]] = defaultdict(dict)
        for key, days in self.days.items():
            series = days["series"].iloc[0] if "series" in days and len(days) else ""
            rivals[series, key.horizon][key.model, key.level] = days
        bandwidth: Bandwidth = "auto" if self.bandwidth is None else self.bandwidth
        return [
            ModelComparison(days, int(horizon), bandwidth) for (_, horizon), days in rivals.items()
        ]

    def _compared(self, table: str, columns: str) -> pd.DataFrame:
        """The rows that each `ModelComparison` has for the table of this name."""
        rows = [
            row | {"horizon": each.horizon}
            for each in self._model_comparisons
            for row in getattr(each, table)()
        ]
        return pd.DataFrame(rows, columns=[*columns.split(), "horizon"])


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

    def _compared(self, table: str, columns: str) -> pd.DataFrame:
        return self._stacked(table)

    def _stacked(self, table: str) -> pd.DataFrame:
        return stacked({name: getattr(each, table) for name, each in self.parts.items()})

"""A desk's last 250 days under the backtesting rules of Basel's MAR32, and `riskvol.basel`.

This is an aid for analysts, and not a certified implementation.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import scipy

from riskvol.common.arrays import Floats
from riskvol.data.desk.columns import Pnl
from riskvol.data.desk.reading import DeskForecast
from riskvol.data.returns import as_numbers
from riskvol.errors import DataError, DataWarning, Message, Option, UsageError
from riskvol.evaluation.backtest import Backtest
from riskvol.evaluation.external import Conventions, desk_backtest, with_days_of, with_due_days
from riskvol.evaluation.zones import BASEL_DAYS, BASEL_LEVEL, TrafficLight, Zone
from riskvol.options.inputs import SeriesLike

# MAR32.19: the most exceptions that a desk may have, by level.
DESK_LIMITS = {0.99: 12, 0.975: 30}
# MAR32.42
_SPEARMAN_GREEN_ABOVE = 0.80
_SPEARMAN_RED_BELOW = 0.70
_KS_GREEN_BELOW = 0.09
_KS_RED_ABOVE = 0.12
_DIGITS = 12  # so that 30 days of 250 are 0.12, and not a rounding error above it
_FEWEST_TO_CORRELATE = 3


@dataclass(frozen=True)
class Exceptions:
    """At one level. A count is None where that P&L was not given."""

    actual: int | None
    hypothetical: int | None

    @property
    def count(self) -> int:
        """MAR32.5: the greater applies."""
        return max(self.actual or 0, self.hypothetical or 0)


@dataclass(frozen=True)
class Attribution:
    """The P&L attribution test of MAR32.34 to 32.44."""

    spearman: float
    ks: float
    days: int

    @classmethod
    def of(cls, hypothetical: Floats, theoretical: Floats) -> Attribution:
        """On the days that have both."""
        both = np.isfinite(hypothetical) & np.isfinite(theoretical)
        days = int(both.sum())
        if days < _FEWEST_TO_CORRELATE:
            return cls(np.nan, np.nan, days)
        first = hypothetical[both]
        second = theoretical[both]
        varies = np.ptp(first) > 0 and np.ptp(second) > 0
        spearman = scipy.stats.spearmanr(first, second).statistic if varies else 0.0
        ks = scipy.stats.ks_2samp(first, second, method="asymp").statistic
        return cls(round(float(spearman), _DIGITS), round(float(ks), _DIGITS), days)

    @property
    def zone(self) -> Zone:
        if np.isnan(self.ks):
            return Zone.NONE
        if self.spearman < _SPEARMAN_RED_BELOW or self.ks > _KS_RED_ABOVE:
            return Zone.RED
        if self.spearman > _SPEARMAN_GREEN_ABOVE and self.ks < _KS_GREEN_BELOW:
            return Zone.GREEN
        return Zone.AMBER


@dataclass(frozen=True)
class DeskAssessment:
    """One desk over its last 250 days, or all of them if there are fewer."""

    desk: str
    days: pd.Index
    exceptions: dict[float, Exceptions]  # by level
    attribution: Attribution | None

    @property
    def light(self) -> TrafficLight:
        if BASEL_LEVEL not in self.exceptions:
            return TrafficLight(Zone.NONE, 0, 0)
        return TrafficLight.of(self.exceptions[BASEL_LEVEL].count, len(self.days), BASEL_LEVEL)

    @property
    def limits_exceeded(self) -> list[float]:
        """The levels at which the desk has too many exceptions."""
        return [level for level, each in self.exceptions.items() if each.count > DESK_LIMITS[level]]

    def row(self) -> dict[str, object]:
        counts: dict[str, int | None] = {}
        for level, suffix in (0.99, "99"), (0.975, "975"):
            found = self.exceptions.get(level)
            counts[f"actual_{suffix}"] = found.actual if found else None
            counts[f"hypothetical_{suffix}"] = found.hypothetical if found else None
            counts[f"exceptions_{suffix}"] = found.count if found else None
        attribution = self.attribution or Attribution(np.nan, np.nan, 0)
        return {
            "desk": self.desk,
            "start": self.days[0],
            "end": self.days[-1],
            "days": len(self.days),
            **counts,
            "zone": self.light.zone.value,
            "multiplier": self.light.multiplier,
            "frtb_multiplier": self.light.frtb_multiplier,
            "within_limits": not self.limits_exceeded,
            "spearman": attribution.spearman,
            "ks": attribution.ks,
            "attribution_zone": attribution.zone.value,
        }


def assess(
    desk: str, hits: dict[tuple[float, Pnl], pd.Series], pnl: pd.DataFrame
) -> DeskAssessment:
    """`hits` are by level and kind of P&L, and `pnl` has a column for each kind."""
    table = pd.DataFrame(hits).sort_index().tail(BASEL_DAYS)
    counts = table.eq(True).sum().to_dict()
    exceptions = {
        level: Exceptions(counts.get((level, Pnl.ACTUAL)), counts.get((level, Pnl.HYPOTHETICAL)))
        for level in DESK_LIMITS
        if level in table.columns.get_level_values(0)
    }
    attribution = None
    if Pnl.THEORETICAL in pnl:
        attribution = Attribution.of(
            pnl[Pnl.HYPOTHETICAL].reindex(table.index).to_numpy(),
            pnl[Pnl.THEORETICAL].reindex(table.index).to_numpy(),
        )
    return DeskAssessment(desk, table.index, exceptions, attribution)


@dataclass(frozen=True, eq=False, repr=False)
class BaselBacktest(Backtest):
    """The desks' assessments, and the usual tests of the same days."""

    desks: list[DeskAssessment] = field(default_factory=list)

    @property
    def assessments(self) -> pd.DataFrame:
        table = pd.DataFrame(each.row() for each in self.desks)
        counts = dict.fromkeys(table.filter(regex="_99$|_975$"), "Int64")
        return table.astype(counts | {"multiplier": float, "frtb_multiplier": float})

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"basel": self.assessments, **super().tables()}


def basel_backtest(
    forecasts: Sequence[DeskForecast], conventions: Conventions, unnamed: str = "desk"
) -> BaselBacktest:
    """Each desk's last 250 days at 99% and 97.5%. A file's only desk is called `unnamed`."""
    usable = [
        replace(each, pnl=each.pnl.tail(BASEL_DAYS))
        for each in forecasts
        if each.level in DESK_LIMITS and (each.horizon or conventions.horizon) == 1
    ]
    if not usable:
        raise DataError("The Basel tests need a one-day VaR at 99% or 97.5%, and there is none.")
    backtest = desk_backtest(usable, replace(conventions, missing="breach"))
    pnl_by_desk = {each.desk: each.pnl for each in usable}
    desks = []
    for desk, rows in backtest.forecasts.groupby("desk", sort=False):
        hits = {}
        for (level, kind), days in rows.groupby(["level", "pnl"]):
            if days["target_date"].duplicated().any():
                raise DataError(
                    f"Several VaRs are at the level {level:g}, and the Basel tests take one. ",
                    Message("Choose with ", Option("var"), "."),
                )
            hits[level, Pnl(kind)] = days.set_index("target_date")["hit"]
        desks.append(assess(desk or unnamed, hits, pnl_by_desk[desk]))
    return BaselBacktest(backtest.forecasts, remarks=backtest.remarks, desks=desks)


def basel(
    var: Mapping[float, SeriesLike],
    actual: SeriesLike | None = None,
    hypothetical: SeriesLike | None = None,
    theoretical: SeriesLike | None = None,
) -> pd.Series:
    """Judge a desk's last 250 days by the Basel backtesting rules, as `evaluate --basel` does.

    A day that lacks its P&L or its VaR counts as an exception. This is an aid for analysts, and
    not a certified implementation.

    Parameters
    ----------
    var : dict
        The one-day VaR, as a positive loss, by level: 0.99, 0.975 or both.
    actual, hypothetical : Series or array, optional
        The two kinds of P&L. Give at least one.
    theoretical : Series or array, optional
        The risk-theoretical P&L, for the attribution test against the hypothetical one.

    Returns
    -------
    Series
        The exceptions by level and P&L, the `zone`, the capital multipliers, `within_limits`, and
        the attribution test's `spearman`, `ks` and `attribution_zone`.

    References
    ----------
    Basel Committee on Banking Supervision (2019), "Minimum capital requirements for market risk",
    MAR32.

    Examples
    --------
    >>> var = pd.Series(0.03, returns.index)
    >>> desk = riskvol.basel({0.99: var}, actual=returns)
    >>> print(desk["exceptions_99"], desk["zone"])
    5 amber
    """
    given = {Pnl.ACTUAL: actual, Pnl.HYPOTHETICAL: hypothetical, Pnl.THEORETICAL: theoretical}
    if actual is None and hypothetical is None:
        raise UsageError("Give the actual P&L, the hypothetical one, or both.")
    if theoretical is not None and hypothetical is None:
        raise UsageError(
            "The theoretical P&L is compared with the hypothetical one. Give that too."
        )
    if not isinstance(var, Mapping):
        raise UsageError("Give var by level, as {0.99: series, 0.975: series}.")
    limits = {level: as_numbers(each, "VaR figures") for level, each in var.items()}
    pnl = pd.DataFrame(
        {kind: as_numbers(each, "P&L figures") for kind, each in given.items() if each is not None}
    ).sort_index()
    for each in limits.values():
        pnl = pnl.reindex(with_days_of(each, pnl.iloc[:, 0]).index)
    forecasts = [
        with_due_days(DeskForecast("", f"VaR {level:g}", level, 1, pnl, each, None), 1)
        for level, each in limits.items()
    ]
    result = basel_backtest(forecasts, Conventions())
    for remark in result.remarks:
        warnings.warn(remark, DataWarning, stacklevel=2)
    return result.assessments.drop(columns="desk").iloc[0].rename("basel")

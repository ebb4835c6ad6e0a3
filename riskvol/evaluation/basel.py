"""A desk's last 250 days under the backtesting rules of Basel's MAR32.

This is an aid for analysts, and not a certified implementation.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from riskvol.common.arrays import Floats
from riskvol.data.desk.headers import Pnl
from riskvol.evaluation.zones import BASEL_DAYS, BASEL_LEVEL, TrafficLight, Zone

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
    def of(cls, hypothetical: Floats, theoretical: Floats) -> "Attribution":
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


def basel_table(assessments: list[DeskAssessment]) -> pd.DataFrame:
    table = pd.DataFrame(each.row() for each in assessments)
    counts = table.filter(regex="_99$|_975$").columns
    return table.astype(
        dict.fromkeys(counts, "Int64") | {"multiplier": float, "frtb_multiplier": float}
    )

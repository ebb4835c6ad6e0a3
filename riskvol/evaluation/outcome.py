"""What a statistical test returns."""

import math
from dataclasses import dataclass

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Outcome:
    """Where a test is undefined, `statistic` and `pvalue` are NaN and `note` says why."""

    statistic: float
    pvalue: float
    note: str = ""

    @classmethod
    def undefined(cls, reason: str) -> "Outcome":
        return cls(math.nan, math.nan, f"undefined: {reason}")

    @property
    def rejects(self) -> bool:
        return self.pvalue < SIGNIFICANCE

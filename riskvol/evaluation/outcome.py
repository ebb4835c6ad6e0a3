"""What a statistical test returns."""

import math
from dataclasses import dataclass, replace
from typing import SupportsFloat

import numpy as np
import scipy

from riskvol.common.arrays import Floats

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Outcome:
    """The result of one statistical test. Where the test is undefined, the numbers are NaN.

    Attributes
    ----------
    statistic : float
        The test's statistic.
    pvalue : float
        The textbook p-value, which for most tests holds only in large samples.
    note : str
        A detail of the result, or why the test is undefined.
    finite_pvalue : float
        The p-value that is exact or simulated for the sample's own size. NaN if the test has none.
    is_defined : bool
        Whether the sample allowed the test.
    rejects : bool
        Whether `finite_pvalue`, or else `pvalue`, is below 5%.

    Examples
    --------
    >>> outcome = riskvol.evaluation.independence([False] * 250)
    >>> outcome.is_defined, outcome.note
    (False, 'undefined: no day follows a hit')
    """

    statistic: float
    pvalue: float
    note: str = ""
    finite_pvalue: float = math.nan

    @classmethod
    def undefined(cls, reason: str) -> "Outcome":
        return cls(math.nan, math.nan, f"undefined: {reason}")

    @classmethod
    def chi_square(
        cls, statistic: SupportsFloat, degrees: int, note: str = "", finite: float = math.nan
    ) -> "Outcome":
        statistic = max(float(statistic), 0.0)
        return cls(statistic, float(scipy.special.chdtrc(degrees, statistic)), note, float(finite))

    @classmethod
    def exact(cls, statistic: SupportsFloat, pvalue: SupportsFloat, note: str = "") -> "Outcome":
        return cls(float(statistic), float(pvalue), note, float(pvalue))

    def against(self, simulated: Floats) -> "Outcome":
        """With the finite-sample p-value that these draws of the statistic give."""
        return replace(self, finite_pvalue=share_at_least(simulated, self.statistic))

    @property
    def is_defined(self) -> bool:
        return not math.isnan(self.pvalue)

    @property
    def rejects(self) -> bool:
        pvalue = self.pvalue if math.isnan(self.finite_pvalue) else self.finite_pvalue
        return pvalue < SIGNIFICANCE


Outcomes = dict[str, Outcome]  # by the test's name


def share_at_least(simulated: Floats, observed: float) -> float:
    """Counting the observed value as a draw. Ties count, and undefined draws do not."""
    defined = simulated[~np.isnan(simulated)]
    tolerance = 1e-9 * (1 + abs(observed))
    at_least = (defined >= observed - tolerance).sum()
    return float((1 + at_least) / (1 + len(defined)))

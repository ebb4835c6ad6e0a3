"""Multi-path general-to-specific search among a model's regressors.

A path starts from each insignificant regressor, and goes on to drop the weakest that is left. A term
is put back if Ljung–Box rejects without it. SIC chooses among the paths' ends, the general model and
the empty one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import scipy

from riskvol.common.arrays import Floats

SIGNIFICANCE = 0.05
CHECK_SIGNIFICANCE = 0.025
Names = tuple[str, ...]


@dataclass(frozen=True)
class Candidate:
    pvalues: dict[str, float]
    checks: dict[str, float]  # p-values
    sic: float

    @property
    def names(self) -> Names:
        return tuple(self.pvalues)

    @property
    def failed_checks(self) -> set[str]:
        return {name for name, pvalue in self.checks.items() if pvalue < CHECK_SIGNIFICANCE}


@dataclass(frozen=True)
class Path:
    dropped: Names  # in order
    protected: Names
    end: Candidate


@dataclass(frozen=True)
class Selection:
    general: Candidate
    paths: list[Path]
    final: Candidate


def select(names: Names, assess: Callable[[Names], Candidate]) -> Selection:
    """A check that the general model already fails cannot tell drops apart, and is not applied."""
    assess = cache(assess)
    general = assess(names)

    def passes(candidate: Candidate) -> bool:
        return candidate.failed_checks <= general.failed_checks

    def follow(first: str) -> Path:
        current = general
        target = first
        dropped: list[str] = []
        protected: list[str] = []
        while True:
            smaller = assess(tuple(name for name in current.names if name != target))
            if passes(smaller):
                dropped.append(target)
                current = smaller
            else:
                protected.append(target)
            weak = {
                name: p
                for name, p in current.pvalues.items()
                if p > SIGNIFICANCE and name not in protected
            }
            if not weak:
                return Path(tuple(dropped), tuple(protected), current)
            target = max(weak, key=weak.__getitem__)

    paths = [follow(name) for name, pvalue in general.pvalues.items() if pvalue > SIGNIFICANCE]
    finalists = [general, *(path.end for path in paths)]
    empty = assess(())
    if passes(empty):
        finalists.append(empty)
    return Selection(general, paths, min(finalists, key=lambda each: each.sic))


def ljung_box(values: Floats, lags: int) -> float:
    """The p-value. A search needs it a hundred times a window, too often for statsmodels."""
    centred = values - values.mean()
    days = len(values)
    total = sum((centred[lag:] @ centred[:-lag]) ** 2 / (days - lag) for lag in range(1, lags + 1))
    return float(scipy.special.chdtrc(lags, days * (days + 2) * total / (centred @ centred) ** 2))

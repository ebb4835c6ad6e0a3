"""A backtest's answers: a grade that programs act on, and findings in plain words."""

from dataclasses import dataclass
from enum import StrEnum

import pandas as pd

from riskvol.evaluation import battery
from riskvol.evaluation.outcome import Outcome
from riskvol.evaluation.zones import BASEL_DAYS, TrafficLight, Zone
from riskvol.options.inputs import Gate

# With fewer expected breaches than this, even a useless VaR is seldom rejected.
_FEWEST_EXPECTED = 2.4
_CLUSTERING = "breaches cluster"


class Grade(StrEnum):
    PASSES = "passes"
    FAILS = "fails"
    TOO_FEW_DAYS = "too few days to judge"
    NO_ES = "no ES to test"


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    findings: tuple[str, ...] = ()
    figures: str = ""  # behind the last finding

    @property
    def fails(self) -> bool:
        return self.grade is Grade.FAILS

    def __str__(self) -> str:
        return f"{self.brief} ({self.figures})" if self.figures else self.brief

    @property
    def brief(self) -> str:
        if not self.findings:
            return self.grade.value
        if self.fails:
            return f"fails: {', '.join(self.findings)}"
        return f"{self.grade}, but {' and '.join(self.findings)}"


@dataclass(frozen=True)
class Judgement:
    """Of one model at one level and horizon."""

    level: float
    horizon: int
    tests: dict[str, Outcome]
    overall: TrafficLight
    recent: TrafficLight  # of the last 250 days, which is Basel's

    @classmethod
    def of(cls, days: pd.DataFrame, level: float, horizon: int) -> "Judgement":
        return cls(
            level,
            horizon,
            battery.core_tests(days, level, horizon),
            overall=battery.traffic_light(days, level, horizon),
            recent=battery.traffic_light(days.tail(BASEL_DAYS), level, horizon),
        )

    @property
    def expected(self) -> float:
        return (1 - self.level) * self.overall.days

    @property
    def var(self) -> Verdict:
        """The joint test or a red last year decides. The joint test's parts say what is wrong."""
        too_many = self.overall.hits > self.expected
        faults = {
            "kupiec": "too many breaches" if too_many else "too few breaches",
            "independence": _CLUSTERING,
        }
        findings = [fault for test, fault in faults.items() if self.tests[test].rejects]
        rejected = self.tests["joint"].rejects
        if rejected and not findings:
            clusters = self.tests["independence"].statistic > self.tests["kupiec"].statistic
            findings = [_CLUSTERING if clusters else faults["kupiec"]]
        figures = ""
        if self.recent.zone in (Zone.AMBER, Zone.RED):
            findings.append(self._last_year)
            figures = self._last_years_figures
        if rejected or self.recent.zone is Zone.RED:
            return Verdict(Grade.FAILS, tuple(findings), figures)
        if self._too_short:
            return Verdict(Grade.TOO_FEW_DAYS)
        return Verdict(Grade.PASSES, tuple(findings), figures)

    @property
    def es(self) -> Verdict:
        test = self.tests.get(battery.ES_TEST)
        if test is not None and test.rejects:
            return Verdict(Grade.FAILS, ("losses beyond VaR are larger than ES",))
        if test is None or (self.overall.days and not test.is_defined):
            return Verdict(Grade.NO_ES)
        return Verdict(Grade.TOO_FEW_DAYS if self._too_short else Grade.PASSES)

    def trips(self, gate: Gate) -> str | None:
        """Why the gate trips, or None if it does not."""
        if gate is Gate.REJECT:
            return str(self.var) if self.var.fails else None
        if gate is Gate.ES:
            return str(self.es) if self.es.fails else None
        threshold = Zone(gate.value).severity
        if self.recent.zone.severity >= threshold:
            return f"is {self._last_year} ({self._last_years_figures})"
        if self.overall.zone.severity >= threshold:
            return f"is {self.overall.zone} over all {self.overall.days} days"
        return None

    @property
    def _too_short(self) -> bool:
        return self.expected / self.horizon < _FEWEST_EXPECTED

    @property
    def _last_year(self) -> str:
        return f"{self.recent.zone} in the last {self.recent.days} days"

    @property
    def _last_years_figures(self) -> str:
        breaches = f"{self.recent.hits} breaches"
        if self.recent.multiplier is None:
            return breaches
        return f"{breaches}, multiplier {self.recent.multiplier:.2f}"

"""Runs the tests on one model's forecasts at one level, and answers with a grade and findings."""

from dataclasses import dataclass
from enum import StrEnum

import pandas as pd

from riskvol.evaluation import coverage, density, overlap, shortfall, timing
from riskvol.evaluation.outcome import Outcomes
from riskvol.evaluation.zones import BASEL_DAYS, TrafficLight, Zone
from riskvol.options.inputs import Gate

ES_TEST = "acerbi_szekely_ridge"
VERDICT_TESTS = ("kupiec", "independence", "joint", "traffic_light", ES_TEST)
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
    tests: Outcomes
    overall: TrafficLight
    recent: TrafficLight  # of the last 250 days, which is Basel's

    @classmethod
    def of(cls, days: pd.DataFrame, level: float, horizon: int) -> "Judgement":
        return cls(
            level,
            horizon,
            core_tests(days, level, horizon),
            overall=_light(days, level, horizon),
            recent=_light(days.tail(BASEL_DAYS), level, horizon),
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
        test = self.tests.get(ES_TEST)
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


def core_tests(days: pd.DataFrame, level: float, horizon: int = 1) -> Outcomes:
    """Those behind the verdicts. `days` has a row for each day's forecast."""
    hits = days["hit"].to_numpy(bool)
    if horizon > 1:
        found = overlap.coverage_tests(hits, level, horizon)
    else:
        found = {
            "kupiec": coverage.kupiec(hits, level),
            "independence": coverage.independence(hits),
            "joint": coverage.joint(hits, level),
            "traffic_light": coverage.traffic_light(hits, level),
        }
    if (rows := _with_es(days)) is not None:
        found[ES_TEST] = shortfall.acerbi_szekely_ridge(
            rows["realized"], rows["var"], rows["es"], level, horizon
        )
    return found


def _light(days: pd.DataFrame, level: float, horizon: int) -> TrafficLight:
    hits = days["hit"].to_numpy(bool)
    if horizon > 1:
        return overlap.traffic_light(hits, level, horizon)
    return TrafficLight.of(int(hits.sum()), len(hits), level)


def further_tests(days: pd.DataFrame, level: float) -> Outcomes:
    """None of the rows of `days` may overlap."""
    hits = days["hit"].to_numpy(bool)
    var = days["var"].to_numpy()
    found = {
        "binomial": coverage.binomial(hits, level),
        "dq": timing.dq(hits, var, level),
        "duration": timing.duration(hits),
        "tuff": timing.tuff(hits, level),
        "tbf": timing.tbf(hits, level),
    }
    if "u" in days:
        u = days["u"].dropna()
        found["berkowitz"] = density.berkowitz(u)
        found["du_escanciano"], found["du_escanciano_conditional"] = density.du_escanciano(u, level)
    if (rows := _with_es(days)) is not None:
        series = rows["realized"], rows["var"], rows["es"]
        found["acerbi_szekely_z1"], found["acerbi_szekely_z2"] = shortfall.acerbi_szekely(
            *series, level
        )
        scale = rows.get("sigma", rows["es"].abs())  # without σ, the ES itself
        found["mcneil_frey"] = shortfall.mcneil_frey(*series, scale)
    return found


def _with_es(days: pd.DataFrame) -> pd.DataFrame | None:
    """The days on which an ES can be tested. None for forecasts that have no ES."""
    has_es = "es" in days and (days.empty or days["es"].notna().any())
    return days.dropna(subset=["realized", "es"]) if has_es else None

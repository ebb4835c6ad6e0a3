"""Keeps absurd members out of a forecast, and says what it did."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from riskvol.common.arrays import Bools, Floats, Texts
from riskvol.models.estimation.distributions import NORMAL, Distribution, Shape
from riskvol.models.estimation.means import Mean
from riskvol.models.estimation.member import Member
from riskvol.models.families.family import NO_LAGS
from riskvol.models.families.rules import RISKMETRICS_DECAY, Ewma
from riskvol.models.model import Status, reason_of

LOWEST_RATIO = 0.1
HIGHEST_RATIO = 5.0
# As a t's degrees of freedom near 2, any σ fits as well as another.
_LOWEST_NU = 2.2
NU_SANK = "nu sank toward 2, where a t has no variance, so the errors are taken as normal"
DOMINANT_WEIGHT = 0.5
RISKMETRICS = Member(Ewma({"decay": RISKMETRICS_DECAY}), NO_LAGS, NORMAL, Mean(), "backcast")


class MemberStatus(StrEnum):
    """What became of one member's fit. Tables and the store hold the plain words."""

    OK = "ok"
    UNCONVERGED = "unconverged"  # it still counts
    GUARDED = "guarded"  # dropped, because its σ is too far from RiskMetrics'
    FAILED = "failed"


@dataclass(frozen=True)
class MemberStatuses:
    """A row per member and a column per window."""

    names: list[str]
    status: Texts
    reason: Texts

    @cached_property
    def usable(self) -> Bools:
        usable: Bools = (self.status == MemberStatus.OK.value) | self.unconverged
        return usable

    @cached_property
    def unconverged(self) -> Bools:
        unconverged: Bools = self.status == MemberStatus.UNCONVERGED.value
        return unconverged

    def forecast_status(self, weights: Floats) -> tuple[Texts, Texts]:
        """Each window's status and reason."""
        dropped = ~self.usable
        # Such a fit is admissible and beats its nested ones, so it matters only where it dominates.
        dominates = sum(weights * self.unconverged) > DOMINANT_WEIGHT
        named = dropped | (self.unconverged & dominates)
        status = np.full(weights.shape[1], Status.OK, object)
        reason = np.full(weights.shape[1], "", object)
        for window in np.flatnonzero(named.any(axis=0)):
            notes = [
                f"{self.names[m]}: {self.reason[m, window]}"
                for m in np.flatnonzero(named[:, window])
            ]
            status[window] = Status.FALLBACK if dropped[:, window].all() else Status.DEGRADED
            if status[window] == Status.FALLBACK:
                notes.insert(0, "no usable fit, so this is RiskMetrics' forecast")
            reason[window] = reason_of(*notes)
        return status, reason


def nu_sank(distribution: Distribution, shape: Shape) -> Bools | bool:
    is_t = any(each.reciprocal for each in distribution.parameters)
    return is_t and shape["nu"] < _LOWEST_NU


def check_members(
    names: list[str], sigma: Floats, riskmetrics: Floats | None, failed: Bools, unconverged: Bools
) -> MemberStatuses:
    """Judge each member's forecast `sigma` against RiskMetrics' on the same window, if given."""
    status = np.full(sigma.shape, MemberStatus.OK.value, object)
    reason = np.full(sigma.shape, "", object)
    status[unconverged] = MemberStatus.UNCONVERGED.value
    reason[unconverged] = "the search stopped before it converged"
    if riskmetrics is not None:
        with np.errstate(over="ignore"):  # an explosive σ is what the guard is for
            ratio = sigma / riskmetrics
        outside = (ratio < LOWEST_RATIO) | (ratio > HIGHEST_RATIO)
        status[outside] = MemberStatus.GUARDED.value
        reason[outside] = [f"σ is {value:.3g} times RiskMetrics'" for value in ratio[outside]]
    failed = failed | ~np.isfinite(sigma)
    status[failed] = MemberStatus.FAILED.value
    reason[failed] = "no admissible parameters were found"
    return MemberStatuses(names, status, reason)

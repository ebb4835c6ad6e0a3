"""A weighted average of likelihood models. A single model is a set of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from riskvol.common.arrays import Bools, Floats, Texts
from riskvol.errors import UsageError
from riskvol.kernels.rules import MIN_VARIANCE
from riskvol.kernels.tape import MAX_PARAMETERS
from riskvol.models.averaging import guard
from riskvol.models.averaging.interleaving import interleave
from riskvol.models.averaging.weights import member_weights, weighted_sum
from riskvol.models.estimation.distributions import NORMAL, Distribution
from riskvol.models.estimation.inference import likelihood_details
from riskvol.models.estimation.maximum_likelihood import (
    Estimates,
    estimate,
    outcomes,
    without_search,
)
from riskvol.models.estimation.member import Member
from riskvol.models.families.egarch import Egarch
from riskvol.models.families.simulation import Shocks
from riskvol.models.model import Blend, MemberForecasts, Model, Status, degrade
from riskvol.models.ranges import OFF, POLICIES, USED, range_use
from riskvol.models.regressors import Wanted, chosen
from riskvol.models.windows import Windows

MIN_WINDOW_ESTIMATED = 100
_MIN_WINDOW_OTHERWISE = 20
_RETURNS_PER_PARAMETER = 8
_MOST_ZEROS = 0.3
_THIN = "over 30% of the returns are zero, so the errors are taken as normal"


@dataclass(frozen=True)
class AveragedModel(Model):
    members: tuple[Member, ...]  # they share a mean and a distribution
    weights: str
    penalty: float | str
    residuals: str
    regressors: Wanted = ()  # in the variance
    mean_regressors: Wanted = ()

    @property
    def min_window(self) -> int:
        parameters = max(len(member.names) for member in self.members)
        if not parameters:
            return _MIN_WINDOW_OTHERWISE
        return max(MIN_WINDOW_ESTIMATED, _RETURNS_PER_PARAMETER * parameters)

    @property
    def takes_regressors(self) -> bool:
        named = (self.regressors, self.mean_regressors) != ((), ())
        return named or any(member.family.takes_regressors for member in self.members)

    @property
    def takes_ranges(self) -> bool:
        return self._range_policy != "off"

    @property
    def _range_policy(self) -> str:
        policies = [member.family.range_policy for member in self.members]
        return max(policies, key=POLICIES.index)

    def blend(self, windows: Windows) -> Blend:
        """Windows with sound ranges are fitted apart from the others, by other members."""
        use = range_use(windows, self._range_policy)
        columns = tuple(windows.columns) if self.takes_regressors else ()
        regressors = (
            columns,
            chosen(self.regressors, columns),
            chosen(self.mean_regressors, columns),
        )
        blends = []
        groups = []
        for ranged in True, False:
            rows = np.flatnonzero((use == USED) == ranged)
            if not len(rows):
                continue
            members = _given(self.members, ranged, *regressors, self.members[0].distribution)
            own = windows.take(rows)
            blends.append(self._average(members, own, use[rows]))
            groups.append(rows)
            for note, unfit in self._unfit_errors(own, blends[-1]).items():
                again = rows[unfit]
                if len(again):
                    members = _given(self.members, ranged, *regressors, NORMAL)
                    blends.append(self._average(members, windows.take(again), use[again]))
                    groups.append(again)
                    degrade(blends[-1].status, blends[-1].reason, np.ones(len(again), bool), note)
        return interleave(blends, groups)

    def _unfit_errors(self, windows: Windows, blend: Blend) -> dict[str, Bools]:
        """The windows to fit again with normal errors, by reason.

        Many returns of exactly zero draw a fat-tailed likelihood toward a σ of nothing. Without a
        prior that shows as a nu near 2. With one, nu cannot sink, so the zeros are counted.
        """
        first = self.members[0]
        nowhere = np.zeros(len(windows), bool)
        if first.distribution is NORMAL:
            return {}
        thin = sunk = nowhere
        if any(member.has_prior for member in self.members):
            thin = windows.count(windows.returns == 0) > _MOST_ZEROS * windows.size
        if self.guard:
            # As with a search that did not converge, it matters only where it dominates.
            fallback = blend.status == Status.FALLBACK
            members = blend.members
            weights = np.where(fallback, 1 / len(members), [each.weight for each in members])
            shape = {
                name: np.array([each.params[name] for each in members]) for name in blend.shape
            }
            share = sum(weights * guard.nu_sank(first.distribution, shape), np.zeros(len(windows)))
            sunk = share > guard.DOMINANT_WEIGHT
        return {_THIN: thin, guard.NU_SANK: sunk & ~thin}

    def _average(self, members: tuple[Member, ...], windows: Windows, ranges: Texts) -> Blend:
        fits = estimate(members, windows)
        riskmetrics = without_search(guard.RISKMETRICS, windows)
        params, paths = zip(*outcomes(fits, windows), strict=True)
        baseline = riskmetrics.sigma(windows)
        next_sigma = np.array([path[:, -1] for path in paths])
        first = members[0]
        statuses = guard.check_members(
            [member.name for member in members],
            next_sigma,
            baseline[:, -1] if self.guard else None,
            failed=np.array([fit.failed for fit in fits]),
            unconverged=np.array([fit.unconverged for fit in fits]),
        )
        loglik = np.array([fit.loglik for fit in fits])
        counts = np.array([member.free_parameters for member in members])
        weights = member_weights(
            self.weights, self.penalty, loglik, counts, windows.size, statuses.usable
        )
        status, reason = statuses.forecast_status(weights)
        fallback = status == Status.FALLBACK
        sigma = residual_sigma = weighted_sum(weights, paths)
        sigma[fallback] = baseline[fallback]
        if self.residuals == "smallest":
            smallest = counts.argmin()
            residual_sigma = np.where(statuses.usable[smallest][:, None], paths[smallest], sigma)
        vanishing = sigma[:, -1] < 1.001 * np.sqrt(MIN_VARIANCE) * fits[0].scale
        degrade(status, reason, vanishing, "σ has all but vanished")

        def averaged(name: str) -> Floats:
            return weighted_sum(weights, np.array([each[name] for each in params]))

        mean_params = {name: averaged(name) for name in first.mean.names}
        mean = first.mean.path(mean_params, windows, sigma)
        shape_names = (each.name for each in first.distribution.parameters)
        return Blend(
            members=[
                MemberForecasts(
                    member.name,
                    member.order,
                    params[m],
                    member.free_parameters,
                    loglik[m],
                    next_sigma[m],
                    weights[m],
                    statuses.status[m],
                    statuses.reason[m],
                )
                for m, member in enumerate(members)
            ],
            mean_params=first.mean.outlook(mean_params, windows, mean),
            mean=mean,
            sigma=sigma,
            residual_sigma=residual_sigma,
            dist=np.where(fallback, NORMAL.name, first.distribution.name),
            shape={name: np.where(fallback, np.nan, averaged(name)) for name in shape_names},
            status=status,
            reason=reason,
            ranges=np.where(fallback & (ranges == USED), OFF, ranges),
            riskmetrics=baseline[:, -1],
            paths=partial(
                _simulate,
                windows,
                [*fits, riskmetrics],
                [*paths, baseline],
                np.vstack([weights, fallback]),
            ),
            details=lambda member: likelihood_details(fits[member], windows),
            egarch=_as_one_egarch(members, params, weights, fallback),
        )


def _as_one_egarch(
    members: tuple[Member, ...],
    params: Sequence[dict[str, Floats]],
    weights: Floats,
    fallback: Bools,
) -> dict[str, Floats]:
    """A prior keeps members so alike that averaging their coefficients is as good as averaging σ."""
    alike = len(members) == 1 or all(member.has_prior for member in members)
    if not alike or len(members[0].mean.names) > 1 or members[0].regressors:
        return {}
    if not all(isinstance(member.family, Egarch) for member in members):
        return {}
    names = dict.fromkeys(name for each in params for name in each)
    zero = np.zeros(len(fallback))
    table = np.array([[each.get(name, zero) for name in names] for each in params])
    averaged = weighted_sum(weights, table.transpose(0, 2, 1))
    averaged[fallback] = np.nan
    return dict(zip(names, averaged.T, strict=True))


@lru_cache(maxsize=256)
def _given(
    members: tuple[Member, ...],
    ranged: bool,
    columns: tuple[str, ...],
    regressors: tuple[str, ...],
    mean_regressors: tuple[str, ...],
    distribution: Distribution,
) -> tuple[Member, ...]:
    """Members of one family still share it, and so share the fits that they start from."""
    families = {member.family for member in members}
    forms = {
        family: family.given(ranged, columns if family.takes_regressors else regressors)
        for family in families
    }
    mean = replace(members[0].mean, regressors=mean_regressors)
    given = tuple(
        replace(
            member,
            family=forms[member.family],
            distribution=distribution,
            mean=mean,
            regressors=regressors,
        )
        for member in members
    )
    most = max(len(member.names) for member in given)
    if most > MAX_PARAMETERS:
        raise UsageError(
            f"A model may have {MAX_PARAMETERS} parameters, and this one would have {most}. "
            "Use lower orders, or fewer regressors."
        )
    return given


def _simulate(
    windows: Windows,
    fits: list[Estimates],
    paths: list[Floats],
    weights: Floats,
    row: int,
    shocks: Shocks,
) -> Floats:
    """Every member meets the same shocks, and their σ are averaged as on the first day."""
    sigma = np.zeros(shocks.z.shape)
    for fit, path, weight in zip(fits, paths, weights[:, row], strict=True):
        if weight > 0:
            fit.add_paths(windows, row, path[row], shocks, weight, sigma)
    return sigma

"""A weighted average of likelihood models. A single model is a set of one."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from riskvol.arrays import Floats
from riskvol.kernels.moving_average import MIN_VARIANCE
from riskvol.models import guard
from riskvol.models.distributions import NORMAL
from riskvol.models.estimation import Estimates, estimate
from riskvol.models.inference import likelihood_details
from riskvol.models.member import Member
from riskvol.models.model import FALLBACK, Blend, MemberForecasts, Model, degrade
from riskvol.models.weights import member_weights, weighted_sum
from riskvol.models.windows import Windows

MIN_WINDOW_ESTIMATED, _MIN_WINDOW_OTHERWISE = 100, 20
_RETURNS_PER_PARAMETER = 8


@dataclass(frozen=True)
class AveragedModel(Model):
    members: tuple[Member, ...]  # they share a mean and a distribution
    weights: str
    penalty: float | str
    residuals: str
    guard: bool

    @property
    def min_window(self) -> int:
        parameters = max(len(member.names) for member in self.members)
        if not parameters:
            return _MIN_WINDOW_OTHERWISE
        return max(MIN_WINDOW_ESTIMATED, _RETURNS_PER_PARAMETER * parameters)

    def blend(self, windows: Windows) -> Blend:
        fits = estimate(list(self.members), windows)
        [riskmetrics] = estimate([guard.RISKMETRICS], windows)
        *paths, baseline = (fit.sigma(windows) for fit in (*fits, riskmetrics))
        next_sigma = np.array([path[:, -1] for path in paths])
        screening = guard.screen(
            [member.name for member in self.members],
            next_sigma,
            baseline[:, -1] if self.guard else None,
            failed=np.array([fit.failed for fit in fits]),
            unconverged=np.array([fit.unconverged for fit in fits]),
        )
        loglik = np.array([fit.loglik for fit in fits])
        counts = np.array([member.free_parameters for member in self.members])
        weights = member_weights(
            self.weights, self.penalty, loglik, counts, windows.size, screening.usable
        )
        status, reason = screening.forecast_status(weights)
        fallback = status == FALLBACK
        sigma = residual_sigma = weighted_sum(weights, paths)
        sigma[fallback] = baseline[fallback]
        if self.residuals == "smallest":
            smallest = counts.argmin()
            residual_sigma = np.where(screening.usable[smallest][:, None], paths[smallest], sigma)
        vanishing = sigma[:, -1] < 1.001 * np.sqrt(MIN_VARIANCE) * fits[0].scale
        degrade(status, reason, vanishing, "σ has all but vanished")

        params, first = [fit.params() for fit in fits], self.members[0]

        def averaged(name: str) -> Floats:
            return weighted_sum(weights, [each[name] for each in params])

        mean_params = {name: averaged(name) for name in first.mean.names}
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
                    screening.status[m],
                    screening.reason[m],
                )
                for m, member in enumerate(self.members)
            ],
            mean_params=mean_params,
            mean=first.mean.path(mean_params, windows),
            sigma=sigma,
            residual_sigma=residual_sigma,
            dist=np.where(fallback, NORMAL.name, first.distribution.name),
            shape={name: np.where(fallback, np.nan, averaged(name)) for name in shape_names},
            status=status,
            reason=reason,
            simulate=partial(
                _simulate,
                windows,
                [*fits, riskmetrics],
                [*paths, baseline],
                np.vstack([weights, fallback]),
            ),
            details=lambda member: likelihood_details(fits[member], windows),
        )


def _simulate(
    windows: Windows,
    fits: list[Estimates],
    paths: list[Floats],
    weights: Floats,
    row: int,
    z: Floats,
) -> Floats:
    """Every member meets the same shocks, and their σ are averaged as on the first day."""
    sigma = np.zeros(z.shape)
    for fit, path, weight in zip(fits, paths, weights[:, row], strict=True):
        if weight > 0:
            fit.add_paths(windows, row, path[row], z, weight, sigma)
    return sigma

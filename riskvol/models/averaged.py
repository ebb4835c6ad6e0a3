"""A weighted average of likelihood models. A single model is a set of one."""

from dataclasses import dataclass

import numpy as np

from riskvol.arrays import Bools, Floats, Texts
from riskvol.models import guard
from riskvol.models.distributions import NORMAL, Distribution
from riskvol.models.estimation import Estimates, estimate
from riskvol.models.member import Member
from riskvol.models.model import FALLBACK, Forecasts, MemberForecasts, Model, degrade
from riskvol.models.tails import Tail, filtered_tail, parametric_tail
from riskvol.models.weights import member_weights, weighted_sum
from riskvol.models.windows import Windows

_MIN_WINDOW_ESTIMATED, _MIN_WINDOW_OTHERWISE = 100, 20
_RETURNS_PER_PARAMETER = 8


@dataclass(frozen=True)
class Blend:
    """The members' fits and their average, a row per window."""

    fits: list[Estimates]
    members: list[MemberForecasts]
    mean: Floats
    sigma: Floats  # aligned with `Windows.recent()`, and then the forecast
    residual_sigma: Floats  # the same shape; what returns are divided by to give the tail
    shape: dict[str, Floats]
    status: Texts
    reason: Texts


@dataclass(frozen=True)
class AveragedModel(Model):
    members: tuple[Member, ...]
    weights: str
    penalty: float | str
    tail: str
    residuals: str
    guard: bool

    @property
    def distribution(self) -> Distribution:
        return self.members[0].distribution

    @property
    def min_window(self) -> int:
        parameters = max(len(member.names) for member in self.members)
        if not parameters:
            return _MIN_WINDOW_OTHERWISE
        return max(_MIN_WINDOW_ESTIMATED, _RETURNS_PER_PARAMETER * parameters)

    def blend(self, windows: Windows) -> Blend:
        fits = estimate(list(self.members), windows)
        paths = [fit.sigma(windows) for fit in fits]
        riskmetrics = estimate([guard.RISKMETRICS], windows)[0].sigma(windows)
        next_sigma = np.array([path[:, -1] for path in paths])
        screening = guard.screen(fits, next_sigma, riskmetrics[:, -1], self.guard)
        weights = member_weights(
            self.weights,
            self.penalty,
            np.array([fit.loglik for fit in fits]),
            np.array([len(member.names) for member in self.members]),
            windows.size,
            screening.usable,
        )
        status, reason = screening.forecast_status(weights)
        fallback = status == FALLBACK
        sigma = weighted_sum(weights, paths)
        sigma[fallback] = riskmetrics[fallback]
        residual_sigma = sigma
        if self.residuals == "smallest":
            residual_sigma = np.where(screening.usable[0][:, None], paths[0], sigma)

        params = [fit.params() for fit in fits]
        zeros = np.zeros(len(windows))
        mean = weighted_sum(weights, [each.get("mu", zeros) for each in params])
        shape = {
            name: np.where(fallback, np.nan, weighted_sum(weights, [each[name] for each in params]))
            for name in (parameter.name for parameter in self.distribution.parameters)
        }
        members = [
            MemberForecasts(
                fit.member.name,
                fit.member.order,
                params[m],
                fit.loglik,
                next_sigma[m],
                weights[m],
                screening.status[m],
                screening.reason[m],
            )
            for m, fit in enumerate(fits)
        ]
        return Blend(fits, members, mean, sigma, residual_sigma, shape, status, reason)

    def forecast(self, windows: Windows, levels: Floats) -> Forecasts:
        blend = self.blend(windows)
        fallback = blend.status == FALLBACK
        tail = self._model_tail(blend, fallback, levels)
        if self.tail == "filtered":
            residuals = (windows.recent() - blend.mean[:, None]) / blend.residual_sigma[:, :-1]
            tail = filtered_tail(np.sort(residuals, axis=1), windows.size, levels, tail)
        status = np.repeat(blend.status[:, None], len(levels), axis=1)
        reason = np.repeat(blend.reason[:, None], len(levels), axis=1)
        note = "the window is too short for this level, so the tail is extrapolated"
        degrade(status, reason, tail.extrapolated, note)
        mean, sigma = blend.mean[:, None], blend.sigma[:, -1:]
        return Forecasts(
            mean=blend.mean,
            sigma=sigma[:, 0].copy(),
            dist=np.where(fallback, NORMAL.name, self.distribution.name),
            shape=blend.shape,
            var=-(mean + sigma * tail.quantile),
            es=-(mean + sigma * tail.mean),
            status=status,
            reason=reason,
            members=blend.members,
        )

    def _model_tail(self, blend: Blend, fallback: Bools, levels: Floats) -> Tail:
        tail = parametric_tail(self.distribution, blend.shape, levels, len(fallback))
        normal = parametric_tail(NORMAL, {}, levels, 1)
        tail.quantile[fallback], tail.mean[fallback] = normal.quantile, normal.mean
        return tail

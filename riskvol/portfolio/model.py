"""A portfolio as a forecasting model, so that the backtest, the store and the report take it as any other."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, NoReturn

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.errors import UsageError
from riskvol.models.assets import WORST_RETURN, AssetForecasts, ruin_note
from riskvol.models.averaging import standalone
from riskvol.models.averaging.averaged import MIN_WINDOW_ESTIMATED
from riskvol.models.estimation.distributions import Distribution
from riskvol.models.model import Blend, Model, degrade, reason_of
from riskvol.models.specs.registry import build_model
from riskvol.models.windows import Windows
from riskvol.portfolio.allocation import Allocation, asset_gains, floored_log
from riskvol.portfolio.covariance_models import CovarianceModel, Marginals
from riskvol.portfolio.joint_paths import Exposure, JointPaths

COVARIANCE_MEMBER = "(covariance)"
# A hedge that leaves less than this share of its legs' σ is perfect. Nothing can be standardized
# by a σ of zero, so a trace of the legs' risk stands in.
_NO_RISK = 1e-6
_TRACE = 1e-12


class _Day(NamedTuple):
    """One day's holdings. The tail comes from `returns`: what they would have earned on each day of the window."""

    held: Floats
    exposure: Exposure
    returns: Floats
    mean: Floats
    sigma: Floats
    covariance: Floats
    params: dict[str, float]
    loglik: float
    problem: str
    ranges: str

    @property
    def residuals(self) -> Floats:
        return (self.returns - self.mean[:-1]) / self.sigma[:-1]


@dataclass(frozen=True)
class PortfolioModel(Model):
    """It forecasts from the assets' returns in `Windows.columns`."""

    covariance: CovarianceModel
    allocation: Allocation
    distribution: Distribution
    lead_lag: bool
    check_size: Callable[[int, int], None]  # of assets and days

    @property
    def min_window(self) -> int:
        return max(
            MIN_WINDOW_ESTIMATED,
            self.covariance.marginal.min_window if self.covariance.marginal else 0,
        )

    @property
    def takes_columns(self) -> bool:
        return True

    @property
    def takes_ranges(self) -> bool:
        return self.covariance.marginal is not None and self.covariance.marginal.takes_ranges

    @property
    def batch_size(self) -> int:
        return 32

    @property
    def interpreted(self) -> bool:
        return True

    def check(self, names: list[str], window: int) -> None:
        self.allocation.check(names)
        self.check_size(len(names), window)

    def calendar_series(self, windows: Windows) -> Floats:
        """The assets' mean, by the size of any given weights, so that a small one has little say."""
        if not self.allocation.weights:
            return windows.returns
        sizes = np.abs(self.allocation.weights)
        parts = map(np.multiply, sizes / sizes.sum(), windows.columns.values())
        return sum(parts, np.zeros(len(windows.returns)))

    def _days(self, windows: Windows, marginals: Marginals | None) -> Iterator[_Day]:
        table = np.array(list(windows.columns.values())).T
        for row, view in enumerate(
            self.covariance.views(windows, marginals, self.allocation.hedges)
        ):
            expected = np.expm1(table[windows.start[row] : windows.fitted[row]]).mean(axis=0)
            covariance = view.next_covariance
            held, solved = self.allocation.choose(covariance, expected)
            problems = [view.problem]
            if not solved:
                problems.append("the allocation did not converge")
            weights = held
            if _cancels(held, covariance):
                problems.append("the positions cancel, so no risk is left")
                weights = _TRACE * np.abs(held)
            recent = table[windows.end[row] - windows.size[row] : windows.end[row]]
            sigma = np.sqrt(view.variances(weights))
            gains, scale = self._past_gains(weights, recent, sigma)
            simple = gains.sum(axis=1)
            if simple.min() <= WORST_RETURN:
                culprit = list(windows.columns)[gains[simple.argmin()].argmin()]
                problems.append(ruin_note("if a day of the window came again", culprit))
            yield _Day(
                held=held,
                exposure=Exposure(weights, sigma[-1] ** 2, view.recursion.persistence),
                returns=floored_log(simple) / scale,
                mean=weights @ view.mean,
                sigma=sigma,
                covariance=covariance,
                params=flat_params(view.recursion.params),
                loglik=view.loglik,
                problem=reason_of(*problems),
                ranges=view.ranges,
            )

    def _past_gains(self, weights: Floats, recent: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """Each asset's gain on each past day, and the factor by which that day was scaled first.

        For a fitted tail, that is to tomorrow's σ. A short position's loss grows faster than the
        move, so valuing a calm day first would understate it.
        """
        scale = sigma[-1] / sigma[:-1] if self.tail == "evt" else np.ones(len(recent))
        return asset_gains(weights, recent * scale[:, None]), scale

    def _paths(
        self, windows: Windows, marginals: Marginals | None, days: list[_Day], horizons: list[int]
    ) -> JointPaths:
        """A model that has none for each asset borrows RiskMetrics' to move σ along the paths."""
        own = marginals or Marginals.of(build_model("ewma"), windows)
        return JointPaths(own, [day.exposure for day in days], horizons, self.lead_lag)

    def blend(self, windows: Windows) -> Blend:
        marginals = self.covariance.marginals(windows)
        days = list(self._days(windows, marginals))
        own = replace(Windows.joined([day.returns for day in days]), day_scales=windows.day_scales)
        raw = standalone.Unguarded(
            name=COVARIANCE_MEMBER,
            params=standalone.as_columns([day.params for day in days]),
            loglik=np.array([day.loglik for day in days]),
            mean=standalone.aligned_rows([day.mean for day in days], own),
            sigma=standalone.aligned_rows([day.sigma for day in days], own),
            dist=np.full(len(windows), self.distribution.name),
            shape=standalone.fit_shape(self.distribution, [day.residuals for day in days]),
            simulate=_not_of_a_portfolio,
            details=_not_of_a_portfolio,
            ranges=np.array([day.ranges for day in days], object),
        )
        blend = standalone.guarded(raw, own, self.guard)
        problems = np.array([day.problem for day in days])
        for problem in set(problems) - {""}:
            degrade(blend.status, blend.reason, problems == problem, str(problem))
        assets = AssetForecasts.of(
            list(windows.columns),
            np.array([day.exposure.weights for day in days]),
            np.array([day.covariance for day in days]),
        )
        # The assets have the weights, so the covariance model has none.
        members = [replace(each, weight=0 * each.weight) for each in blend.members]
        return replace(
            blend,
            members=members,
            own_windows=own,
            assets=replace(assets, weights=np.array([day.held for day in days])),
            own_paths=partial(self._paths, windows, marginals, days),
        )


def flat_params(params: dict[str, float | Floats]) -> dict[str, float]:
    return {
        name + (f"[{','.join(str(n + 1) for n in place)}]" if place else ""): float(value)
        for name, values in params.items()
        for place, value in np.ndenumerate(values)
    }


def _cancels(weights: Floats, covariance: Floats) -> bool:
    unhedged = np.abs(weights) @ np.sqrt(np.diag(covariance))
    return bool(weights @ covariance @ weights < (_NO_RISK * unhedged) ** 2)


def _not_of_a_portfolio(*_: object) -> NoReturn:
    raise UsageError("A portfolio has no σ paths or standard errors of its own.")

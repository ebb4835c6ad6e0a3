"""Nelson's EGARCH, kept stationary and invertible, with a range term and a prior on request."""

import copy
from types import MappingProxyType
from typing import Self

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels import egarch
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import LagFamily, Order
from riskvol.models.families.simulation import Dynamics
from riskvol.models.ranges import range_option, scaled_ranges
from riskvol.models.specs import options
from riskvol.models.specs.options import Settings
from riskvol.models.windows import Windows

# What `egarch-set` was before it had a prior and ranges, and what its thesis describes.
PUBLISHED = MappingProxyType({"prior": "off", "range": "off", "tail": "filtered"})
RECOMMENDED = MappingProxyType({"prior": "on", "range": "auto", "tail": "evt"})

_MAX_PARTIAL = 1 - 1e-6
# For alpha, gamma, beta and kappa: the mean and the standard deviation of their sum over lags, and
# the standard deviation of each lag beyond the first, whose mean is zero.
_PRIOR_WITH_RANGES = np.array(
    [[-0.06, 0.035, 0.04], [-0.08, 0.06, 0.04], [0.98, 0.012, 0.15], [0.25, 0.035, 0.04]]
)
_PRIOR_ON_CLOSES = np.array(
    [[0.12, 0.04, 0.04], [-0.07, 0.07, 0.04], [0.98, 0.012, 0.15], [0.0, 1.0, 1.0]]
)
# A regressor such as an implied volatility does part of the memory's work, so with one, the standard
# deviations of those sums are this many times wider.
_LOOSENING = np.array([1.0, 1.0, 10.0, 1.0])


class Egarch(LagFamily):
    """Points hold the betas as partial autocorrelations; see `riskvol.kernels.egarch`."""

    name = "egarch"
    recursion = Recursion(egarch.forward, egarch.backward, egarch.constraint_backward, egarch.prior)
    extended = recursion._replace(
        forward=egarch.extended_forward, backward=egarch.extended_backward
    )
    asymmetric = True
    options = (
        options.number("margin", 0.02, 0.0, 0.5, word="off"),
        options.switch("prior", "off"),
        range_option("off"),
    )
    set_defaults = RECOMMENDED

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.constrained = settings["margin"] != "off"
        self.setting = settings["margin"] if self.constrained else 0.0
        self._beliefs = _PRIOR_ON_CLOSES
        if settings["prior"] == "on":
            self.prior = _for_kernel(self._beliefs)

    def given(self, ranged: bool, regressors: tuple[str, ...]) -> Self:
        ranged = ranged and self.range_policy != "off"
        if not (ranged or regressors):
            return self
        form = copy.copy(self)
        form.ranged = ranged
        form.input_count = int(ranged)
        form._beliefs = (_PRIOR_WITH_RANGES if ranged else _PRIOR_ON_CLOSES).copy()
        if regressors:
            form._beliefs[:, 1] *= _LOOSENING
        if len(self.prior):
            form.prior = _for_kernel(form._beliefs)
        return form

    def inputs(self, windows: Windows, scale: Floats) -> Floats:
        return scaled_ranges(windows).values / scale[:, None]

    def range_lags(self, order: Order) -> int:
        return order.p if self.ranged else 0

    def names(self, order: Order) -> list[str]:
        return [*order.names(), *(f"kappa[{lag + 1}]" for lag in range(self.range_lags(order)))]

    def starts(self, order: Order) -> list[Floats]:
        alpha, gamma, beta, kappa = self._beliefs[:, 0]
        kappas = kappa * (np.arange(self.range_lags(order)) == 0)
        if len(self.prior):
            # At the prior's mean, unless a wide margin forbids so long a memory.
            point = order.point(0.0, [alpha], [gamma], [min(beta, 1 - self.setting)])
        elif not order.nested():
            point = order.point(0.0, [alpha], [-0.06], [min(0.95, 0.97 - self.setting)])
        elif order.p > 2 and order.q == 2:
            # These often peak where memory skips a day, which no nested fit leads to.
            point = order.point(0.0, [alpha, alpha], [-0.06, -0.06], [0.0, 0.9])
        else:
            return []
        return [np.append(point, kappas)]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        partials = np.eye(len(self.names(order)))[order.betas]
        return np.vstack([partials, -partials]), np.full(2 * order.q, _MAX_PARTIAL)

    def prior_scores(self, order: Order, points: Floats) -> Floats:
        params = _with_betas(order, points)
        scores = []
        for block, (mean, of_sum, of_lag) in zip(
            _blocks(order, params), self._beliefs, strict=True
        ):
            if block.shape[1]:
                scores += [
                    (block.sum(axis=1, keepdims=True) - mean) / of_sum,
                    block[:, 1:] / of_lag,
                ]
        return np.concatenate(scores, axis=1)

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        params = _with_betas(order, points)
        params[:, 0] += 2 * np.log(scale) * (1 - params[:, order.betas].sum(axis=1))
        return params

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        params = _with_betas(order, point[None])[0]
        alpha, gamma, beta, kappa = _blocks(order, params)
        omega = params[0] - egarch.MEAN_ABS_NORMAL * alpha.sum() - kappa.sum()
        return Dynamics.padded(0, omega, alpha, gamma, beta, kappa)


def _with_betas(order: Order, points: Floats) -> Floats:
    """Betas in place of the partial autocorrelations, by Durbin–Levinson."""
    params = points.copy()
    betas = params[:, order.betas]
    for stage in range(1, order.q):
        betas[:, :stage] -= betas[:, stage, None] * betas[:, stage - 1 :: -1]
    return params


def _blocks(order: Order, params: Floats) -> list[Floats]:
    return [*order.split(params), params[..., order.betas.stop :]]


def _for_kernel(beliefs: Floats) -> Floats:
    """Precisions in place of the standard deviations."""
    return np.hstack([beliefs[:, :1], beliefs[:, 1:] ** -2.0])

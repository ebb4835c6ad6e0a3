"""Nelson's EGARCH, kept stationary and invertible."""

import numpy as np

from riskvol.arrays import Floats
from riskvol.kernels import egarch
from riskvol.kernels.objective import Recursion
from riskvol.models import options
from riskvol.models.family import Dynamics, Family, Order
from riskvol.models.options import Settings

_MAX_PARTIAL = 1 - 1e-6


class Egarch(Family):
    """Points hold the betas as partial autocorrelations; see `riskvol.kernels.egarch`."""

    name = "egarch"
    recursion = Recursion(egarch.forward, egarch.backward, egarch.constraint_backward)
    asymmetric = True
    options = (options.number("margin", 0.02, 0.0, 0.5, word="off"),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.constrained = settings["margin"] != "off"
        self.setting = settings["margin"] if self.constrained else 0.0

    def starts(self, order: Order) -> list[Floats]:
        if not order.nested():
            return [order.point(0.0, [0.12], [-0.06], [min(0.95, 0.97 - self.setting)])]
        if order.p > 2 and order.q == 2:
            # These often peak where memory skips a day, which no nested fit leads to.
            return [order.point(0.0, [0.12, 0.12], [-0.06, -0.06], [0.0, 0.9])]
        return []

    def region(self, order: Order) -> tuple[Floats, Floats]:
        partials = np.eye(1 + sum(order))[order.betas]
        return np.vstack([partials, -partials]), np.full(2 * order.q, _MAX_PARTIAL)

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        params = points.copy()
        betas = params[:, order.betas]
        for stage in range(1, order.q):
            betas[:, :stage] -= betas[:, [stage]] * betas[:, stage - 1 :: -1]
        params[:, 0] += 2 * np.log(scale) * (1 - betas.sum(axis=1))
        return params

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        params = self.published(order, point[None], np.ones(1))[0]
        alpha, gamma, beta = order.split(params)
        return Dynamics.padded(
            0, params[0] - egarch.MEAN_ABS_NORMAL * alpha.sum(), alpha, gamma, beta
        )

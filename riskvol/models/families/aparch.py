"""Ding, Granger and Engle's asymmetric power ARCH."""

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.errors import UsageError
from riskvol.kernels import power
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import Order
from riskvol.models.families.gjr import Gjr
from riskvol.models.families.simulation import Dynamics

_LOWEST_DELTA = 0.3
_HIGHEST_DELTA = 4.0


class Aparch(Gjr):
    """Points are in GJR's form, where the constraints are linear.

    alpha (|e| − gamma e) ** delta weighs a rise by alpha (1 − gamma) ** delta and a fall by
    alpha (1 + gamma) ** delta. A point holds the first, and the excess of the second.
    """

    name = "aparch"
    recursion = Recursion(power.forward, power.backward)
    mean_shock = 0.0  # it depends on delta, so only the betas are held below one

    def check(self, order: Order) -> None:
        if order.o > order.p:
            raise UsageError(
                f"aparch has a gamma for each alpha at most, so o={order.o} needs p={order.o}."
            )

    def names(self, order: Order) -> list[str]:
        return [*order.names(), "delta"]

    def starts(self, order: Order) -> list[Floats]:
        return [np.append(point, 1.4) for point in super().starts(order)]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        rows, limits = super().region(order)
        delta = np.eye(rows.shape[1] + 1)[-1]
        rows = np.vstack([np.pad(rows, ((0, 0), (0, 1))), delta, -delta])
        return rows, np.append(limits, [_HIGHEST_DELTA, -_LOWEST_DELTA])

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        params = np.where(np.abs(points) < 1e-10, 0.0, points)
        delta = points[:, -1:]
        alpha, gamma, _ = order.split(params)
        alpha = alpha[:, : order.o]
        rise, fall = (np.maximum(weight, 0) ** (1 / delta) for weight in (alpha, alpha + gamma))
        alpha[:] = ((fall + rise) / 2) ** delta
        gamma[:] = (fall - rise) / np.where(fall + rise > 0, fall + rise, 1.0)
        params[:, 0] *= scale ** delta[:, 0]
        return params

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        return Dynamics.padded(point[-1], point[0], *order.split(point))

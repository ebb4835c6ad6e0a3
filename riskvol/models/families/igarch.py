"""GARCH whose alphas and betas sum to one, so that a shock never fades."""

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.models.families.family import Order
from riskvol.models.families.garch import Garch

# The optimiser knows only inequalities, so the sum is held in a band this thin.
_BAND = 4e-10


class Igarch(Garch):
    name = "igarch"
    lowest_q = 1
    tied = 1

    def starts(self, order: Order) -> list[Floats]:
        return [] if order.nested() else [order.point(0.01, [0.1], [], [0.9])]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        rows, limits = super().region(order)
        return np.vstack([rows, -rows[-1]]), np.concatenate([limits[:-1], [1.0, _BAND - 1.0]])

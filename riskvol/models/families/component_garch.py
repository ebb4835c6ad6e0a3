"""Engle and Lee's GARCH, whose variance returns quickly to a level that itself moves slowly."""

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels import component_garch
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import MIN_OMEGA, LagFamily, Order
from riskvol.models.families.simulation import Dynamics

_MAX_RHO = 1 - 1e-6


class ComponentGarch(LagFamily):
    name = "component-garch"
    recursion = Recursion(component_garch.forward, component_garch.backward)
    rows_per_day = component_garch.ROWS_PER_DAY
    has_orders = False

    def names(self, order: Order) -> list[str]:
        return ["omega", "rho", "phi", "alpha", "beta"]

    def starts(self, order: Order) -> list[Floats]:
        """The passing part may last for weeks or for days, and each can be a peak."""
        return [np.array([0.005, 0.995, 0.02, 0.07, 0.86]), np.array([0.02, 0.98, 0.06, 0.04, 0.4])]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        """alpha + beta ≤ rho < 1 and phi ≤ beta, under which the variance stays positive."""
        rows = np.vstack(
            [-np.eye(5)[[0, 2, 3]], [0, 1, 0, 0, 0], [0, -1, 0, 1, 1], [0, 0, 1, 0, -1]]
        )
        return rows, np.array([-MIN_OMEGA, 0, 0, _MAX_RHO, 0, 0])

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        params = np.where(np.abs(points) < 1e-10, 0.0, points)  # on a bound, but for rounding
        params[:, 0] *= scale**2
        return params

    def persistence(self, point: Floats) -> float:
        return float(point[1])

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        """Without its two parts, it is a GARCH(2,2)."""
        omega, rho, phi, alpha, beta = point
        passing = alpha + beta
        alphas = np.array([phi + alpha, -phi * passing - alpha * rho])
        betas = np.array([rho + passing, -rho * passing]) - alphas
        return Dynamics.padded(2, omega * (1 - passing), alphas, [], betas)

"""Baillie, Bollerslev and Mikkelsen's FIGARCH(1, d, 1), in which a shock fades as a power of time."""

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels import figarch
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import MIN_OMEGA, Family, Order, Origin
from riskvol.models.families.simulation import Dynamics, Shocks, run_paths

_MAX_BETA = 1 - 1e-6


class Figarch(Family):
    """Points hold omega / (1 − beta), which is the least that σ² can be, in place of omega."""

    name = "figarch"
    recursion = Recursion(figarch.forward, figarch.backward)
    spare_rows = figarch.SPARE_ROWS
    has_orders = False

    def names(self, order: Order) -> list[str]:
        return ["omega", "phi", "d", "beta"]

    def starts(self, order: Order) -> list[Floats]:
        return [np.array([0.06, 0.15, 0.45, 0.5])]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        """phi ≤ (1 − d) / 2 and beta ≤ d + phi keep every weight from being negative."""
        rows = np.vstack([-np.eye(4), [0, 2, 1, 0], [0, -1, -1, 1], [0, 0, 0, 1]])
        return rows, np.array([-MIN_OMEGA, 0, 0, 0, 1, 0, _MAX_BETA])

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        params = np.where(np.abs(points) < 1e-10, 0.0, points)  # on a bound, but for rounding
        params[:, 0] *= scale**2 * (1 - points[:, 3])
        return params

    def add_paths(self, origin: Origin, shocks: Shocks, weight: float, out: Floats) -> None:
        """An ARCH with a lag for each day of the paths; the window's days are summed beforehand."""
        e, presample, history = origin.trace()
        days = shocks.z.shape[1]
        weights = np.append(history[figarch.WEIGHTS :][: figarch.LAGS], np.zeros(days - 1))
        squares = np.append(e[::-1] ** 2, np.full(figarch.LAGS, presample))[: figarch.LAGS]
        pending = np.correlate(weights, squares)
        run_paths(Dynamics.padded(2, origin.point[0], weights[:days]), pending, shocks, weight, out)

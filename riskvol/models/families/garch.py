"""GARCH and its relatives, whose recursions are linear in a power of σ."""

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.errors import UsageError
from riskvol.kernels import garch
from riskvol.kernels.egarch import MEAN_ABS_NORMAL
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import MIN_OMEGA, LagFamily, Order
from riskvol.models.families.simulation import Dynamics
from riskvol.models.specs.options import Settings

_MAX_PERSISTENCE = 1 - 1e-6
# The optimiser knows only inequalities, so the sum is held in a band this thin.
_BAND = 4e-10
_LOWEST_DELTA = 0.3
_HIGHEST_DELTA = 4.0


class Garch(LagFamily):
    """Bollerslev's GARCH, with non-negative coefficients and a finite variance."""

    name = "garch"
    recursion = Recursion(garch.forward, garch.backward)
    extended = Recursion(garch.extended_forward, garch.extended_backward)
    fits_by_loss = True
    power = 2.0
    mean_shock = 1.0  # E|z| ** power

    def starts(self, order: Order) -> list[Floats]:
        if order.nested():
            return []
        alpha, gamma = (0.04, 0.08) if order.o else (0.08, 0.0)
        return [order.point(0.03 if order.q else 0.9, [alpha], [gamma], [0.89])]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        p, o, q = order
        floors = np.eye(1 + sum(order))
        for lag in range(min(p, o)):
            floors[1 + p + lag, 1 + lag] = 1.0  # gamma may be negative; alpha + gamma may not
        persistence = order.point(0.0, [self.mean_shock] * p, [self.mean_shock / 2] * o, [1.0] * q)
        limits = np.concatenate([[-MIN_OMEGA], np.zeros(sum(order)), [_MAX_PERSISTENCE]])
        return np.vstack([-floors, persistence]), limits

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        params = np.where(np.abs(points) < 1e-10, 0.0, points)  # on a bound, but for rounding
        params[:, 0] *= scale**self.power
        return params

    def power_of_sigma(self, points: Floats) -> Floats:
        return np.full(len(points), self.power)

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        return Dynamics.padded(self.power, point[0], *order.split(point))


class Arch(Garch):
    """Engle's ARCH."""

    name = "arch"
    lowest_q = None


class Igarch(Garch):
    """GARCH whose alphas and betas sum to one, so that a shock never fades."""

    name = "igarch"
    lowest_q = 1
    tied = 1

    def starts(self, order: Order) -> list[Floats]:
        return [] if order.nested() else [order.point(0.01, [0.1], [], [0.9])]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        rows, limits = super().region(order)
        return np.vstack([rows, -rows[-1]]), np.concatenate([limits[:-1], [1.0, _BAND - 1.0]])


class Gjr(Garch):
    """Glosten, Jagannathan and Runkle's GARCH, in which falls may weigh more than rises."""

    name = "gjr"
    asymmetric = True


class Tarch(Gjr):
    """Zakoian's threshold model: GJR in σ and |e| instead of their squares."""

    name = "tarch"
    recursion = Recursion(garch.power_forward, garch.power_backward)
    extended = Recursion(garch.extended_power_forward, garch.extended_power_backward)
    power = 1.0
    mean_shock = MEAN_ABS_NORMAL

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.setting = self.power


class Aparch(Gjr):
    """Ding, Granger and Engle's asymmetric power ARCH.

    Points are in GJR's form, where the constraints are linear.

    alpha (|e| − gamma e) ** delta weighs a rise by alpha (1 − gamma) ** delta and a fall by
    alpha (1 + gamma) ** delta. A point holds the first, and the excess of the second.
    """

    name = "aparch"
    recursion = Recursion(garch.power_forward, garch.power_backward)
    extended = Recursion(garch.extended_power_forward, garch.extended_power_backward)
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

    def power_of_sigma(self, points: Floats) -> Floats:
        return points[:, -1]

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        return Dynamics.padded(point[-1], point[0], *order.split(point))

"""Bollerslev's GARCH, with non-negative coefficients and a finite variance."""

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels import garch
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import LagFamily, Order
from riskvol.models.families.simulation import Dynamics

_MIN_OMEGA = 1e-8
_MAX_PERSISTENCE = 1 - 1e-6


class Garch(LagFamily):
    name = "garch"
    recursion = Recursion(garch.forward, garch.backward)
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
        limits = np.concatenate([[-_MIN_OMEGA], np.zeros(sum(order)), [_MAX_PERSISTENCE]])
        return np.vstack([-floors, persistence]), limits

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        params = np.where(np.abs(points) < 1e-10, 0.0, points)  # on a bound, but for rounding
        params[:, 0] *= scale**self.power
        return params

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        return Dynamics.padded(self.power, point[0], *order.split(point))

"""The exponentially weighted moving average; with decay 0.94, RiskMetrics."""

import numpy as np

from riskvol.arrays import Floats
from riskvol.kernels import ewma
from riskvol.kernels.objective import Recursion
from riskvol.models import options
from riskvol.models.family import Family, Order
from riskvol.models.options import Settings

RISKMETRICS_DECAY = 0.94


class Ewma(Family):
    name = "ewma"
    recursion = Recursion(ewma.forward, ewma.backward)
    has_orders = False
    options = (options.number("decay", RISKMETRICS_DECAY, 0.5, 0.9999),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.setting = settings["decay"]

    def names(self, order: Order) -> list[str]:
        return []

    def starts(self, order: Order) -> list[Floats]:
        return [np.empty(0)]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        return np.empty((0, 0)), np.empty(0)

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        return points

"""The families that have nothing to estimate."""

from types import MappingProxyType
from typing import ClassVar

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels import rules
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import LagFamily, Order
from riskvol.models.families.simulation import Dynamics
from riskvol.models.specs import options
from riskvol.models.specs.options import Option, Settings

RISKMETRICS_DECAY = 0.94


class Rule(LagFamily):
    has_orders = False

    def names(self, order: Order) -> list[str]:
        return []

    def starts(self, order: Order) -> list[Floats]:
        return [np.empty(0)]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        return np.empty((0, 0)), np.empty(0)

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        return points


class Ewma(Rule):
    """The exponentially weighted moving average; with decay 0.94, RiskMetrics."""

    name = "ewma"
    recursion = Recursion(rules.ewma_forward, rules.ewma_backward)
    options = (options.number("decay", RISKMETRICS_DECAY, 0.5, 0.9999),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.setting = settings["decay"]

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        return Dynamics.padded(2, 0, [1 - self.setting], [], [self.setting])


class MovingAverage(Rule):
    """Naive forecasters: plain averages of squared returns. The guard would defeat their purpose."""

    name = "moving-average"
    recursion = Recursion(rules.average_forward, rules.average_backward)
    options: ClassVar[tuple[Option, ...]] = (options.integer("days", 20, 1, 2500),)
    defaults = MappingProxyType({"guard": "off"})
    days = 0

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.setting = float(settings.get("days", self.days))

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        days = int(self.setting)
        return Dynamics.padded(2, days == 0, np.ones(days) / max(days, 1), [], [])


class RandomWalk(MovingAverage):
    name = "random-walk"
    options = ()
    days = 1


class Constant(MovingAverage):
    name = "constant"
    options = ()


class Historical(Constant):
    """With a constant σ, the filtered tail is that of the returns themselves."""

    name = "historical"

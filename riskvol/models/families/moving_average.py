"""Naive forecasters: plain averages of squared returns. The guard would defeat their purpose."""

from types import MappingProxyType
from typing import ClassVar

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels import moving_average
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import Order, Rule
from riskvol.models.families.simulation import Dynamics
from riskvol.models.specs import options
from riskvol.models.specs.options import Option, Settings


class MovingAverage(Rule):
    name = "moving-average"
    recursion = Recursion(moving_average.forward, moving_average.backward)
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

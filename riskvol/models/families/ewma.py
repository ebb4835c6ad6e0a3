"""The exponentially weighted moving average; with decay 0.94, RiskMetrics."""

from riskvol.common.arrays import Floats
from riskvol.kernels import ewma
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import Order, Rule
from riskvol.models.families.simulation import Dynamics
from riskvol.models.specs import options
from riskvol.models.specs.options import Settings

RISKMETRICS_DECAY = 0.94


class Ewma(Rule):
    name = "ewma"
    recursion = Recursion(ewma.forward, ewma.backward)
    options = (options.number("decay", RISKMETRICS_DECAY, 0.5, 0.9999),)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.setting = settings["decay"]

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        return Dynamics.padded(2, 0, [1 - self.setting], [], [self.setting])

"""An EGARCH with a slow and a fast component, a prior, and a range term."""

import copy
from types import MappingProxyType
from typing import Self

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels import component_egarch, priors
from riskvol.kernels.egarch import MEAN_ABS_NORMAL
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import LagFamily, Order
from riskvol.models.families.simulation import Dynamics
from riskvol.models.ranges import range_option, scaled_ranges
from riskvol.models.specs.options import CALENDAR, Settings
from riskvol.models.windows import Windows

_MAX_BETA = 0.999  # any nearer to 1, and nothing would determine the level
_TERMS = ("alpha", "gamma", "beta", "kappa")
_PARTS = ("slow", "fast")
# For each part and each of its terms: a mean and a standard deviation, from fits to half the panel.
_PRIOR_ON_CLOSES = np.array(
    [
        [[0.09, 0.02], [-0.015, 0.02], [0.992, 0.004]],
        [[0.045, 0.045], [-0.11, 0.05], [0.87, 0.04]],
    ]
)
_PRIOR_WITH_RANGES = np.array(
    [
        [[0.005, 0.025], [-0.02, 0.025], [0.992, 0.004], [0.1, 0.025]],
        [[-0.1, 0.04], [-0.095, 0.045], [0.86, 0.04], [0.22, 0.04]],
    ]
)


class ComponentEgarch(LagFamily):
    """Points are the level of h, and then each part's terms."""

    name = "component-egarch"
    recursion = Recursion(
        component_egarch.forward, component_egarch.backward, prior=priors.independent_normals
    )
    rows_per_day = component_egarch.ROWS_PER_DAY
    has_orders = False
    options = (range_option("auto"),)
    defaults = MappingProxyType({"dist": "t", "tail": "evt", CALENDAR: "on"})

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._take(ranged=False)

    def _take(self, ranged: bool) -> None:
        self.ranged = ranged
        self.input_count = int(ranged)
        means, deviations = (_PRIOR_WITH_RANGES if ranged else _PRIOR_ON_CLOSES).reshape(-1, 2).T
        self.prior = np.column_stack([means, deviations**-2.0])

    def given(self, ranged: bool, regressors: tuple[str, ...]) -> Self:
        form = copy.copy(self)
        form._take(ranged and self.range_policy != "off")
        return form

    def inputs(self, windows: Windows, scale: Floats) -> Floats:
        return scaled_ranges(windows).values / scale[:, None]

    def range_lags(self, order: Order) -> int:
        return int(self.ranged)

    def names(self, order: Order) -> list[str]:
        terms = _TERMS[: 3 + self.ranged]
        return ["level", *(f"{term}[{part}]" for part in _PARTS for term in terms)]

    def starts(self, order: Order) -> list[Floats]:
        return [np.append(0.0, self.prior[:, 0])]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        """0 ≤ the fast part's beta ≤ the slow part's < 1."""
        names = self.names(order)
        slow, fast = np.eye(len(names))[[names.index(f"beta[{part}]") for part in _PARTS]]
        return np.array([-fast, fast - slow, slow]), np.array([0, 0, _MAX_BETA])

    def prior_scores(self, order: Order, points: Floats) -> Floats:
        return (points[:, 1:] - self.prior[:, 0]) * np.sqrt(self.prior[:, 1])

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        params = points.copy()
        params[:, 0] += 2 * np.log(scale)
        return params

    def persistence(self, point: Floats) -> float:
        return float(point[1 + _TERMS.index("beta")])

    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        """Without its two parts, it is an EGARCH(2,2,2)."""
        slow, fast = np.pad(point[1:].reshape(2, -1), ((0, 0), (0, 1 - self.ranged)))
        alpha, gamma, _, kappa = np.array([slow + fast, -slow * fast[2] - fast * slow[2]]).T
        beta = np.array([slow[2] + fast[2], -slow[2] * fast[2]])
        omega = point[0] * (1 - beta.sum()) - MEAN_ABS_NORMAL * alpha.sum() - kappa.sum()
        return Dynamics.padded(0, omega, alpha, gamma, beta, kappa)

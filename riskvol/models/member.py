"""One likelihood model: a mean, a volatility family at one order, and a distribution."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from riskvol.arrays import Floats
from riskvol.kernels.losses import LOSSES
from riskvol.kernels.objective import Objective
from riskvol.kernels.tape import Layout
from riskvol.models.distributions import Distribution
from riskvol.models.family import Dynamics, Family, Order
from riskvol.models.means import Mean

# How many squared shocks make the presample variance, and how their weights decay.
INITS = {"backcast": (75, 0.94), "sample": (2**62, 1.0)}


@dataclass(frozen=True)
class Member:
    """Points are [mean..., family..., shape...] as the kernels take them, a row per window."""

    family: Family
    order: Order
    distribution: Distribution
    mean: Mean
    init: str
    loss: str | None = None  # fitted by this instead of the likelihood
    linex_c: float = 0.0

    @cached_property
    def name(self) -> str:
        return self.family.describe(self.order)

    @property
    def free_parameters(self) -> int:
        return len(self.names) - self.family.tied

    @cached_property
    def names(self) -> list[str]:
        shape = (parameter.name for parameter in self.distribution.parameters)
        return [*self.mean.names, *self.family.names(self.order), *shape]

    @cached_property
    def _family_columns(self) -> slice:
        return slice(len(self.mean.names), len(self.names) - len(self.distribution.parameters))

    @cached_property
    def nested(self) -> list["Member"]:
        if self.loss:
            return [replace(self, loss=None)]
        return [at_order(self, order) for order in self.order.nested()]

    @cached_property
    def objective(self) -> Objective:
        shape = self.distribution.parameters
        unit = np.eye(len(self.names))
        shape_rows = unit[self._family_columns.stop :]
        rows, limits = self.family.region(self.order)
        return Objective(
            recursion=self.family.recursion,
            layout=Layout(
                len(self.mean.names),
                *self.order,
                shapes=len(shape),
                density=self.distribution.kernel,
                setting=self.family.setting,
                constrained=self.family.constrained,
                presample_days=INITS[self.init][0],
                presample_decay=INITS[self.init][1],
                loss=LOSSES[self.loss] if self.loss else 0,
                loss_setting=self.linex_c,
                rounded=False,
            ),
            shape_information=np.array([each.information for each in shape], dtype=float),
            rows=np.vstack([rows @ unit[self._family_columns], shape_rows, -shape_rows]),
            limits=np.concatenate(
                [limits, [each.high for each in shape], [-each.low for each in shape]]
            ),
        )

    def fixed_starts(self, scaled_mean: Floats) -> list[Floats]:
        shape = [parameter.start for parameter in self.distribution.parameters]
        starts = []
        for point in self.family.starts(self.order):
            start = np.zeros((len(scaled_mean), len(self.names)))
            start[:, self._family_columns.start :] = np.concatenate([point, shape])
            if self.mean.names:
                start[:, 0] = scaled_mean
            starts.append(start)
        return starts

    def dynamics(self, point: Floats) -> Dynamics:
        return self.family.dynamics(self.order, point[self._family_columns])

    def embed(self, nested: "Member", points: Floats) -> Floats:
        """A nested member's points, with zeros for the lags that it lacks."""
        padded = np.zeros((len(points), len(self.names)))
        padded[:, [self.names.index(name) for name in nested.names]] = points
        return padded

    def published(self, points: Floats, scale: Floats) -> Floats:
        """The usual parameters, in the order of `names`, for returns of the given scale."""
        params, family = points.copy(), self._family_columns
        if self.mean.names:
            params[:, 0] *= scale
        params[:, family] = self.family.published(self.order, points[:, family], scale)
        for column, parameter in enumerate(self.distribution.parameters, start=family.stop):
            if parameter.reciprocal:
                params[:, column] = 1 / params[:, column]
        return params


@lru_cache(maxsize=1024)
def at_order(member: Member, order: Order) -> Member:
    """Cached, so that members reached by different routes share their set-up work."""
    return replace(member, order=order)

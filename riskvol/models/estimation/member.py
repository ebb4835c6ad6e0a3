"""One likelihood model: a mean, a volatility family at one order, and a distribution."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Bools, Floats
from riskvol.kernels import losses
from riskvol.kernels.objective import Objective
from riskvol.kernels.tape import Layout
from riskvol.models.estimation.distributions import Distribution, ShapeParameter
from riskvol.models.estimation.means import Mean
from riskvol.models.families.family import Family, LagFamily, Order
from riskvol.models.families.simulation import Dynamics
from riskvol.models.regressors import standardized
from riskvol.models.windows import Windows

# How many squared shocks make the presample variance, and how their weights decay.
INITS = {"backcast": (75, 0.94), "sample": (2**62, 1.0)}
# Gains in log likelihood below which a search stops. A posterior is so near a parabola that the
# looser one leaves σ about 0.01% from the peak's.
_LIKELIHOOD_TOLERANCE = 1e-8
_POSTERIOR_TOLERANCE = 1e-4
# A prior also keeps the degrees of freedom here. Near 2 the variance is not identified.
_LEAST_NU = 3.0
_MOST_NU = 25.0


class Inputs(NamedTuple):
    """A row per window."""

    values: Floats  # see `Samples.inputs`
    units: Floats  # the regressors' centres, and their spreads


@dataclass(frozen=True)
class Member:
    """Points are [mean..., family..., regressor..., shape...] as the kernels take them, a row per window."""

    family: Family
    order: Order
    distribution: Distribution
    mean: Mean
    init: str
    loss: str | None = None  # fitted by this instead of the likelihood
    linex_c: float = 0.0
    unsaid: tuple[str, ...] = ()  # options that its name leaves out
    regressors: tuple[str, ...] = ()  # in the variance

    def __hash__(self) -> int:
        """Of the fields that tell a set's members apart. Hashing all of them is slow."""
        return hash((self.family, self.order))

    @cached_property
    def name(self) -> str:
        return self.family.describe(self.order, self.unsaid)

    @property
    def has_prior(self) -> bool:
        return len(self.family.prior) > 0

    @property
    def free_parameters(self) -> int:
        return len(self.names) - self.family.tied

    @cached_property
    def names(self) -> list[str]:
        shape = (parameter.name for parameter in self.distribution.parameters)
        slopes = (f"regressor[{name}]" for name in self.regressors)
        return [*self.mean.names, *self.family.names(self.order), *slopes, *shape]

    @cached_property
    def family_columns(self) -> slice:
        return slice(len(self.mean.names), self.regressor_columns.start)

    @cached_property
    def regressor_columns(self) -> slice:
        stop = len(self.names) - len(self.distribution.parameters)
        return slice(stop - len(self.regressors), stop)

    @property
    def input_count(self) -> int:
        return self.family.input_count + len(self.regressors) + len(self.mean.regressors)

    @property
    def extended(self) -> bool:
        return bool(self.regressors or self.mean.regressors or self.mean.in_mean)

    @property
    def _regressors_are_levels(self) -> bool:
        """Added to a power of σ, neither they nor their slopes may be negative."""
        return self.family.power_of_sigma(np.ones((1, 1))) is not None

    def inputs(self, windows: Windows, scale: Floats) -> Inputs:
        """Each day's are the family's own, then the variance's regressors, then the mean's."""
        count = len(windows)
        own = (
            self.family.inputs(windows, scale) if self.family.input_count else np.empty((count, 0))
        )
        if self.input_count == self.family.input_count:
            return Inputs(own, np.empty((count, 2, 0)))
        parts = (
            standardized(self.regressors, windows, self._regressors_are_levels),
            standardized(self.mean.regressors, windows),
        )
        scores, centre, spread = (
            np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)
        )
        by_day = own.reshape(*scores.shape[:2], self.family.input_count)
        values = np.concatenate([by_day, scores], axis=-1).reshape(count, -1)
        return Inputs(values, np.stack([centre, spread], axis=1))

    @cached_property
    def nested(self) -> list["Member"]:
        """The members whose fits its search starts from. With a prior, the smallest is enough."""
        if self.has_prior:
            smallest = Order(*(min(lags, 1) for lags in self.order))
            return [] if smallest == self.order else [at_order(self, smallest)]
        if self.loss:
            return [replace(self, loss=None)]
        return [at_order(self, order) for order in self.order.nested()]

    @cached_property
    def objective(self) -> Objective:
        shape = [self._bounded(each) for each in self.distribution.parameters]
        unit = np.eye(len(self.names))
        shape_rows = unit[self.regressor_columns.stop :]
        rows, limits = self.family.region(self.order)
        mean_rows, mean_limits = self.mean.region()
        floors = unit[self.regressor_columns if self._regressors_are_levels else slice(0)]
        regions = (
            (rows @ unit[self.family_columns], limits),
            (shape_rows, [each.high for each in shape]),
            (-shape_rows, [-each.low for each in shape]),
            (mean_rows @ unit[: len(self.mean.names)], mean_limits),
            (-floors, np.zeros(len(floors))),
        )
        return Objective(
            recursion=(self.extended and self.family.extended) or self.family.recursion,
            score=losses.score if self.loss else self.distribution.kernel,
            layout=Layout(
                len(self.mean.names),
                self.mean.ar,
                self.mean.ma,
                self.mean.risk_power,
                *self.order,
                k=self.family.range_lags(self.order),
                inputs=self.input_count,
                regressors=len(self.regressors),
                history=self.family.rows_per_day,
                spare=self.family.spare_rows,
                shapes=len(shape),
                setting=self.family.setting,
                constrained=self.family.constrained,
                presample_days=INITS[self.init][0],
                presample_decay=INITS[self.init][1],
                loss=losses.LOSSES[self.loss] if self.loss else 0,
                loss_setting=self.linex_c,
                rounded=False,
            ),
            shape_information=np.array([each.information for each in shape], dtype=float),
            rows=np.vstack([each for each, _ in regions]),
            limits=np.concatenate([each for _, each in regions]),
            prior=self.family.prior,
            prior_precision=self._prior_precision(),
            tolerance=_POSTERIOR_TOLERANCE if self.has_prior else _LIKELIHOOD_TOLERANCE,
        )

    def _bounded(self, parameter: ShapeParameter) -> ShapeParameter:
        if self.has_prior and parameter.reciprocal:
            return replace(parameter, low=1 / _MOST_NU, high=1 / _LEAST_NU)
        return parameter

    def _prior_precision(self) -> Floats:
        size = len(self.names)
        step = 2.0**-20
        if not self.has_prior:
            return np.zeros((size, size))
        start = self.fixed_starts(np.zeros(1))[0]
        slopes = (self.prior_scores(start + step * np.eye(size)) - self.prior_scores(start)) / step
        return (slopes @ slopes.T).round(2)  # the same on every machine

    def prior_scores(self, points: Floats) -> Floats:
        return self.family.prior_scores(self.order, points[:, self.family_columns])

    def log_prior(self, points: Floats) -> Floats | float:
        """Less its constant."""
        if not self.has_prior:
            return 0.0
        return -0.5 * sum(self.prior_scores(points).T ** 2)  # term by term, whatever the batch

    def fixed_starts(self, scaled_mean: Floats) -> list[Floats]:
        shape = [parameter.start for parameter in self.distribution.parameters]
        slopes = [0.0] * len(self.regressors)
        rest = len(self.names) - len(self.mean.names)
        return [
            np.concatenate([mean, np.full((len(mean), rest), [*point, *slopes, *shape])], axis=1)
            for point in self.family.starts(self.order)
            for mean in self.mean.starts(scaled_mean)
        ]

    def dynamics(self, point: Floats) -> Dynamics:
        assert isinstance(self.family, LagFamily)
        return self.family.dynamics(self.order, point[self.family_columns])

    def embed(self, nested: "Member", points: Floats) -> Floats:
        """A nested member's points, with zeros for the lags that it lacks."""
        padded = np.zeros((len(points), len(self.names)))
        padded[:, self.holds(nested)] = points
        return padded

    def holds(self, nested: "Member") -> Bools:
        """Which of its parameters a nested member has too."""
        return np.array([name in nested.names for name in self.names])

    def published(self, points: Floats, scale: Floats, units: Floats | None = None) -> Floats:
        """The usual parameters, in the order of `names`, for the given scale and `Inputs.units`."""
        params = points.copy()
        family = self.family_columns
        count = len(self.regressors)
        centre, spread = np.empty((2, len(points), 0)) if units is None else units.swapaxes(0, 1)
        if self.mean.names:
            mean = slice(family.start)
            params[:, mean] = self.mean.published(
                points[:, mean], scale, centre[:, count:], spread[:, count:]
            )
        params[:, family] = self.family.published(self.order, points[:, family], scale)
        for j, column in enumerate(range(family.stop, family.stop + count)):
            power = self.family.power_of_sigma(points[:, family])
            params[:, column] *= (1.0 if power is None else scale**power) / spread[:, j]
            params[:, family.start] -= params[:, column] * centre[:, j]
        for column, parameter in enumerate(self.distribution.parameters, family.stop + count):
            params[:, column] = parameter.published(params[:, column])
        return params


@lru_cache(maxsize=1024)
def at_order(member: Member, order: Order) -> Member:
    """Cached, so that members reached by different routes share their set-up work."""
    return replace(member, order=order)


class Envelope(NamedTuple):
    """Members that differ only in their numbers of lags, under the least order that holds them all.

    With zeros for the lags that it lacks, a member's arithmetic is exactly its envelope's.
    """

    largest: Member
    members: list[Member]
    held: Bools  # by member, which of the largest's parameters it has


@lru_cache(maxsize=256)
def envelopes(members: tuple[Member, ...]) -> list[Envelope]:
    groups = defaultdict(list)
    for member in members:
        kinds_of_lag = tuple(lags > 0 for lags in member.order)
        groups[member.family, kinds_of_lag].append(member)
    found = []
    for group in groups.values():
        lags_by_kind = zip(*(member.order for member in group), strict=True)
        largest = at_order(group[0], Order(*map(max, lags_by_kind)))
        found.append(Envelope(largest, group, np.array([largest.holds(each) for each in group])))
    return found

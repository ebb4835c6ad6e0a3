"""What a volatility family tells the shared estimator about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from typing import ClassVar, NamedTuple, Self

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels.objective import Recursion, Trace
from riskvol.kernels.tape import MAX_LAG, NO_PRIOR
from riskvol.models.families.simulation import Dynamics, Recent, Shocks, add_paths
from riskvol.models.specs import options
from riskvol.models.specs.options import Option, Settings
from riskvol.models.windows import Windows

MIN_OMEGA = 1e-8  # where omega is a variance, for returns of unit variance


class Order(NamedTuple):
    """Lags of the shock's size, of its sign, and of the volatility itself."""

    p: int
    o: int
    q: int

    def nested(self) -> list["Order"]:
        """The orders one step smaller, from whose fits this one starts."""
        p, o, q = self
        smaller = []
        longest = max(p, o)
        if longest > 1:
            smaller.append(Order(min(p, longest - 1), min(o, longest - 1), q))
        if q > 1:
            smaller.append(Order(p, o, q - 1))
        return smaller

    def names(self) -> list[str]:
        blocks = zip(("alpha", "gamma", "beta"), self, strict=True)
        return ["omega", *(f"{name}[{lag + 1}]" for name, lags in blocks for lag in range(lags))]

    def point(
        self, omega: float, alpha: list[float], gamma: list[float], beta: list[float]
    ) -> Floats:
        """A parameter vector, with each list cut or padded with zeros to this order."""
        blocks = zip((alpha, gamma, beta), self, strict=True)
        return np.concatenate(
            [[omega], *((values + [0.0] * lags)[:lags] for values, lags in blocks)]
        )

    def split(self, point: Floats) -> list[Floats]:
        """The alphas, gammas and betas along the last axis."""
        return [
            point[..., 1 : 1 + self.p],
            point[..., 1 + self.p : self.betas.start],
            point[..., self.betas],
        ]

    @property
    def betas(self) -> slice:
        return slice(1 + self.p + self.o, 1 + self.p + self.o + self.q)


NO_LAGS = Order(0, 0, 0)


class Origin(NamedTuple):
    """The one fit and window that paths continue from. `recent` has been divided by `scale`."""

    order: Order
    point: Floats
    window: Windows
    scale: float
    recent: Recent
    trace: Callable[[], Trace]


class Family(ABC):
    """Points are the family's own parameters as its kernel takes them, for unit-variance returns."""

    name: ClassVar[str]
    recursion: ClassVar[Recursion]
    # The same with regressors and with σ in the mean, if it takes those; see `riskvol.kernels.extras`.
    extended: ClassVar[Recursion | None] = None
    rows_per_day: ClassVar[int] = 1  # of `Tape.history`
    spare_rows: ClassVar[int] = 0
    asymmetric: ClassVar[bool] = False
    has_orders: ClassVar[bool] = True
    lowest_q: ClassVar[int | None] = 0  # None where the family has no betas
    fits_by_loss: ClassVar[bool] = False
    tied: ClassVar[int] = 0  # parameters that the others determine
    options: ClassVar[tuple[Option, ...]] = ()
    defaults: ClassVar[Mapping[str, str]] = {}  # in place of its options' usual defaults
    set_defaults: ClassVar[Mapping[str, str]] = {}  # the same, for its order set
    takes_regressors: ClassVar[bool] = False  # all that are given, as inputs of its own

    def __init__(self, settings: Settings) -> None:
        self.setting = 0.0  # passed to the kernel
        self.constrained = False
        self.prior = NO_PRIOR  # passed to the kernel
        self.range_policy: str = settings.get("range", "off")
        self.ranged = False  # whether this is the form that reads ranges; see `given`
        self.input_count = 0
        self._changed = {
            each.name: settings[each.name]
            for each in self.options
            if settings[each.name] != each.default
        }

    def given(self, ranged: bool, regressors: tuple[str, ...]) -> Self:
        """Its form for windows with or without sound ranges, and with these regressors."""
        return self

    def inputs(self, windows: Windows, scale: Floats) -> Floats:
        """A row per window: `input_count` numbers for each of its days, and for the next."""
        return np.empty((len(windows), 0))

    def range_lags(self, order: Order) -> int:
        return 0

    def prior_scores(self, order: Order, points: Floats) -> Floats:
        """A row per point of the terms that its prior takes to be independent standard normals."""
        return np.empty((len(points), 0))

    def power_of_sigma(self, points: Floats) -> Floats | None:
        """For each point, the power of σ that the recursion runs in. None where it runs in h."""
        return None

    def persistence(self, point: Floats) -> float | None:
        """Where that is one of its parameters."""
        return None

    @classmethod
    def order_options(cls) -> list[Option]:
        if not cls.has_orders:
            return []
        found = [options.integer("p", 1, 1, MAX_LAG)]
        if cls.asymmetric:
            found.append(options.integer("o", lambda settings: settings["p"], 0, MAX_LAG))
        if cls.lowest_q is not None:
            found.append(options.integer("q", 1, cls.lowest_q, MAX_LAG))
        return found

    def check(self, order: Order) -> None:  # noqa: B027
        """Raise UsageError for an order that the family cannot take."""

    def describe(self, order: Order, unsaid: Collection[str] = ()) -> str:
        """A member's name, such as gjr(1,1,1), with any unusual option that is not `unsaid`."""
        details = [
            *(str(getattr(order, each.name)) for each in self.order_options()),
            *(f"{name}={value}" for name, value in self._changed.items() if name not in unsaid),
        ]
        return f"{self.name}({','.join(details)})" if details else self.name

    def names(self, order: Order) -> list[str]:
        return order.names()

    @abstractmethod
    def starts(self, order: Order) -> list[Floats]:
        """Fixed starting points. Orders with nested fits start from the best of those as well."""

    @abstractmethod
    def region(self, order: Order) -> tuple[Floats, Floats]:
        """(rows, limits) such that admissible points have rows @ point <= limits."""

    @abstractmethod
    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        """The usual parameters, a row per point, for returns of the given scale."""

    @abstractmethod
    def add_paths(self, origin: Origin, shocks: Shocks, weight: float, out: Floats) -> None:
        """Add weight × σ along each path to `out`, for unit-variance returns."""


class LagFamily(Family):
    """A family whose σ follows from a few lags of itself and of the shocks."""

    @abstractmethod
    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        """For unit-variance returns."""

    def add_paths(self, origin: Origin, shocks: Shocks, weight: float, out: Floats) -> None:
        add_paths(self.dynamics(origin.order, origin.point), origin.recent, shocks, weight, out)

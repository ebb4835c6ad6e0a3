"""What a volatility family tells the shared estimator about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from riskvol.arrays import Floats
from riskvol.kernels.objective import Recursion
from riskvol.kernels.tape import MAX_LAG
from riskvol.models import options
from riskvol.models.options import Option, Settings


class Order(NamedTuple):
    """Lags of the shock's size, of its sign, and of the volatility itself."""

    p: int
    o: int
    q: int

    def nested(self) -> list["Order"]:
        """The orders one step smaller, from whose fits this one starts."""
        p, o, q = self
        smaller = []
        if max(p, o) > 1:
            smaller.append(Order(p - (p >= o), o - (o >= p), q))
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


class Dynamics(NamedTuple):
    """Any family's recursion for one window, in the form that simulation needs.

    With v = σ ** power: v[t] = omega + Σ (alpha |z| ** power + gamma |z| ** power [z < 0] + beta) v.
    With power 0, v = ln σ² and v[t] = omega + Σ alpha |z| + gamma z + beta v. Sums are over lags.
    """

    power: float
    omega: float
    alpha: Floats
    gamma: Floats
    beta: Floats

    @classmethod
    def padded(cls, power: float, omega: float, *blocks: Sequence[float] | Floats) -> "Dynamics":
        table = np.zeros((3, max(1, *map(len, blocks))))
        for row, block in zip(table, blocks, strict=True):
            row[: len(block)] = block
        return cls(float(power), float(omega), *table)


class Family(ABC):
    """Points are the family's own parameters as its kernel takes them, for unit-variance returns."""

    name: ClassVar[str]
    recursion: ClassVar[Recursion]
    asymmetric: ClassVar[bool] = False
    has_orders: ClassVar[bool] = True
    lowest_q: ClassVar[int | None] = 0  # None where the family has no betas
    fits_by_loss: ClassVar[bool] = False
    tied: ClassVar[int] = 0  # parameters that the others determine
    options: ClassVar[tuple[Option, ...]] = ()
    defaults: ClassVar[Mapping[str, str]] = {}  # for options that all families share

    def __init__(self, settings: Settings) -> None:
        self.setting = 0.0  # passed to the kernel
        self.constrained = False
        self._changed = [
            f"{each.name}={settings[each.name]}"
            for each in self.options
            if settings[each.name] != each.default
        ]

    @classmethod
    def order_options(cls) -> list[Option]:
        if not cls.has_orders:
            return []
        sign_lags = options.integer("o", lambda settings: settings["p"], 0, MAX_LAG)
        return [
            options.integer("p", 1, 1, MAX_LAG),
            *([sign_lags] if cls.asymmetric else []),
            *([] if cls.lowest_q is None else [options.integer("q", 1, cls.lowest_q, MAX_LAG)]),
        ]

    def check(self, order: Order) -> None:  # noqa: B027
        """Raise UsageError for an order that the family cannot take."""

    def describe(self, order: Order) -> str:
        """A member's name, such as gjr(1,1,1)."""
        details = [
            *(str(getattr(order, each.name)) for each in self.order_options()),
            *self._changed,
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
    def dynamics(self, order: Order, point: Floats) -> Dynamics:
        """For unit-variance returns."""


class Rule(Family):
    """A family with nothing to estimate."""

    has_orders = False

    def names(self, order: Order) -> list[str]:
        return []

    def starts(self, order: Order) -> list[Floats]:
        return [np.empty(0)]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        return np.empty((0, 0)), np.empty(0)

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        return points

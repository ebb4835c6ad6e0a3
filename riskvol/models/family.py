"""What a volatility family tells the shared estimator about itself."""

from abc import ABC, abstractmethod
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

    @property
    def betas(self) -> slice:
        return slice(1 + self.p + self.o, 1 + self.p + self.o + self.q)


class Family(ABC):
    """Points are the family's own parameters as its kernel takes them, for unit-variance returns."""

    name: ClassVar[str]
    recursion: ClassVar[Recursion]
    asymmetric: ClassVar[bool] = False
    has_orders: ClassVar[bool] = True
    options: ClassVar[tuple[Option, ...]] = ()

    def __init__(self, settings: Settings) -> None:
        self.setting = 0.0  # passed to the kernel
        self.constrained = False

    @classmethod
    def order_options(cls) -> list[Option]:
        if not cls.has_orders:
            return []
        sign_lags = options.integer("o", lambda settings: settings["p"], 0, MAX_LAG)
        return [
            options.integer("p", 1, 1, MAX_LAG),
            *([sign_lags] if cls.asymmetric else []),
            options.integer("q", 1, 0, MAX_LAG),
        ]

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

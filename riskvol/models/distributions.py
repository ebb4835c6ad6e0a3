"""Error distributions, each with mean 0 and variance 1.

`shape` arguments map a parameter's name to its values, which broadcast against the other argument.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from riskvol.arrays import Floats
from riskvol.kernels import densities

Shape = Mapping[str, Floats]


@dataclass(frozen=True)
class ShapeParameter:
    """A shape parameter as the optimiser sees it."""

    name: str
    start: float
    low: float
    high: float
    information: float  # rough curvature of one day's log likelihood
    reciprocal: bool = False


class Distribution(ABC):
    name: ClassVar[str]
    kernel: ClassVar[int]
    parameters: ClassVar[tuple[ShapeParameter, ...]] = ()

    @abstractmethod
    def log_density(self, z: Floats, shape: Shape) -> Floats: ...

    @abstractmethod
    def cdf(self, z: Floats, shape: Shape) -> Floats: ...

    @abstractmethod
    def quantile(self, probability: Floats, shape: Shape) -> Floats: ...

    @abstractmethod
    def tail_mean(self, probability: Floats, shape: Shape) -> Floats:
        """E[z | z ≤ quantile(probability)]."""


class Normal(Distribution):
    name = "normal"
    kernel = densities.NORMAL

    def log_density(self, z: Floats, shape: Shape) -> Floats:
        return -0.5 * (np.log(2 * np.pi) + z**2)

    def cdf(self, z: Floats, shape: Shape) -> Floats:
        return special.ndtr(z)

    def quantile(self, probability: Floats, shape: Shape) -> Floats:
        return special.ndtri(probability)

    def tail_mean(self, probability: Floats, shape: Shape) -> Floats:
        return -np.exp(self.log_density(self.quantile(probability, shape), shape)) / probability


class Student(Distribution):
    name = "t"
    kernel = densities.STUDENT
    parameters = (ShapeParameter("nu", 1 / 8, 1 / 500, 1 / 2.05, 1.3, reciprocal=True),)

    def log_density(self, z: Floats, shape: Shape) -> Floats:
        nu = shape["nu"]
        constant = -special.betaln(nu / 2, 0.5) - 0.5 * np.log(nu - 2)
        return constant - (nu + 1) / 2 * np.log1p(z**2 / (nu - 2))

    def cdf(self, z: Floats, shape: Shape) -> Floats:
        nu = shape["nu"]
        return special.stdtr(nu, z * np.sqrt(nu / (nu - 2)))

    def quantile(self, probability: Floats, shape: Shape) -> Floats:
        nu = shape["nu"]
        return special.stdtrit(nu, probability) * np.sqrt((nu - 2) / nu)

    def tail_mean(self, probability: Floats, shape: Shape) -> Floats:
        nu, z = shape["nu"], self.quantile(probability, shape)
        return -np.exp(self.log_density(z, shape)) * (nu - 2 + z**2) / (nu - 1) / probability


NORMAL = Normal()
DISTRIBUTIONS: dict[str, Distribution] = {each.name: each for each in (NORMAL, Student())}
SHAPE_NAMES = ("nu",)

"""Error distributions, each with mean 0 and variance 1.

`shape` arguments map a parameter's name to its values, which broadcast against the other argument.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import scipy

from riskvol.common.arrays import Bools, Floats
from riskvol.kernels import densities
from riskvol.kernels.tape import Tape

Values = float | Floats
Shape = Mapping[str, Values]
Size = int | tuple[int, ...]


@dataclass(frozen=True)
class ShapeParameter:
    """A shape parameter as the optimiser sees it."""

    name: str
    start: float
    low: float
    high: float
    information: float  # rough curvature of one day's log likelihood
    reciprocal: bool = False
    convert: Callable[[Floats], Floats] | None = None  # to its usual form, where that is another

    def published(self, values: Floats) -> Floats:
        if self.convert:
            return self.convert(values)
        return 1 / values if self.reciprocal else values


class Distribution(ABC):
    name: ClassVar[str]
    kernel: ClassVar["staticmethod[[Tape], None]"]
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

    @abstractmethod
    def sample(self, random: np.random.Generator, shape: Shape, size: Size) -> Floats: ...

    def mirrored(self, shape: Mapping[str, Floats]) -> dict[str, Floats]:
        """The shape of −z."""
        return dict(shape)

    def expectation(self, function: Callable[[Floats], Floats], shape: Shape) -> float:
        def weighted(z: Floats) -> Floats:
            return function(z) * np.exp(self.log_density(z, shape))

        left, _ = scipy.integrate.quad(weighted, -np.inf, 0)
        right, _ = scipy.integrate.quad(weighted, 0, np.inf)
        return float(left + right)


class Normal(Distribution):
    name = "normal"
    kernel = staticmethod(densities.normal)

    def log_density(self, z: Floats, shape: Shape) -> Floats:
        log_density: Floats = -0.5 * (np.log(2 * np.pi) + z**2)
        return log_density

    def cdf(self, z: Floats, shape: Shape) -> Floats:
        below: Floats = scipy.special.ndtr(z)
        return below

    def quantile(self, probability: Floats, shape: Shape) -> Floats:
        z: Floats = scipy.special.ndtri(probability)
        return z

    def tail_mean(self, probability: Floats, shape: Shape) -> Floats:
        return -np.exp(self.log_density(self.quantile(probability, shape), shape)) / probability

    def sample(self, random: np.random.Generator, shape: Shape, size: Size) -> Floats:
        return random.standard_normal(size)


class Student(Distribution):
    name = "t"
    kernel = staticmethod(densities.student)
    parameters = (ShapeParameter("nu", 1 / 8, 1 / 500, 1 / 2.05, 1.3, reciprocal=True),)

    def log_density(self, z: Floats, shape: Shape) -> Floats:
        nu = shape["nu"]
        constant = -scipy.special.betaln(nu / 2, 0.5) - 0.5 * np.log(nu - 2)
        log_density: Floats = constant - (nu + 1) / 2 * np.log1p(z**2 / (nu - 2))
        return log_density

    def cdf(self, z: Floats, shape: Shape) -> Floats:
        nu = shape["nu"]
        below: Floats = scipy.special.stdtr(nu, z * np.sqrt(nu / (nu - 2)))
        return below

    def quantile(self, probability: Floats, shape: Shape) -> Floats:
        nu = shape["nu"]
        z: Floats = scipy.special.stdtrit(nu, probability) * np.sqrt((nu - 2) / nu)
        return z

    def tail_mean(self, probability: Floats, shape: Shape) -> Floats:
        nu = shape["nu"]
        z = self.quantile(probability, shape)
        return -np.exp(self.log_density(z, shape)) * (nu - 2 + z**2) / (nu - 1) / probability

    def sample(self, random: np.random.Generator, shape: Shape, size: Size) -> Floats:
        return random.standard_t(shape["nu"], size) * np.sqrt(1 - 2 / shape["nu"])


NORMAL = Normal()
STUDENT = Student()


class SkewedStudent(Distribution):
    """Hansen (1994): b z + a is a t whose left half is scaled by 1 − skew and right by 1 + skew."""

    name = "skewt"
    kernel = staticmethod(densities.skewed)
    parameters = (*Student.parameters, ShapeParameter("skew", -0.05, -0.99, 0.99, 0.55))

    def mirrored(self, shape: Mapping[str, Floats]) -> dict[str, Floats]:
        return {**shape, "skew": -shape["skew"]}

    def _skew(self, shape: Shape) -> Values:
        return shape["skew"]

    def _constants(self, shape: Shape) -> tuple[Values, Values, Values]:
        nu = shape["nu"]
        skew = self._skew(shape)
        a = 4 * skew * np.exp(STUDENT.log_density(np.zeros(()), shape)) * (nu - 2) / (nu - 1)
        return a, np.sqrt(1 + 3 * skew**2 - a**2), skew

    def log_density(self, z: Floats, shape: Shape) -> Floats:
        a, b, skew = self._constants(shape)
        return np.log(b) + STUDENT.log_density((b * z + a) / (1 + np.sign(b * z + a) * skew), shape)

    def cdf(self, z: Floats, shape: Shape) -> Floats:
        a, b, skew = self._constants(shape)
        width = 1 + np.sign(b * z + a) * skew
        beyond = width * STUDENT.cdf(-np.abs(b * z + a) / width, shape)
        return np.where(b * z + a < 0, beyond, 1 - beyond)

    def _half(self, probability: Floats, skew: Values) -> tuple[Bools, Floats, Floats]:
        """Whether the quantile is left of the mode, that half's width, and the t's mass beyond it."""
        left = probability < (1 - skew) / 2
        width = np.where(left, 1 - skew, 1 + skew)
        return left, width, np.where(left, probability, 1 - probability) / width

    def quantile(self, probability: Floats, shape: Shape) -> Floats:
        a, b, skew = self._constants(shape)
        left, width, beyond = self._half(probability, skew)
        return (np.where(left, width, -width) * STUDENT.quantile(beyond, shape) - a) / b

    def tail_mean(self, probability: Floats, shape: Shape) -> Floats:
        a, b, skew = self._constants(shape)
        left, width, beyond = self._half(probability, skew)
        outer = width**2 * beyond * STUDENT.tail_mean(beyond, shape)
        return (np.where(left, outer, a + outer) / probability - a) / b

    def sample(self, random: np.random.Generator, shape: Shape, size: Size) -> Floats:
        a, b, skew = self._constants(shape)
        side = np.where(random.random(size) < (1 - skew) / 2, skew - 1, skew + 1)
        draws: Floats = (side * np.abs(STUDENT.sample(random, shape, size)) - a) / b
        return draws


class FernandezSteel(SkewedStudent):
    """Fernández and Steel (1998): a t whose left half is scaled by 1 / skew and right by skew.

    Once standardized it is Hansen's, whose halves are in the same proportion.
    """

    name = "sstd"
    parameters = (
        *Student.parameters,
        replace(SkewedStudent.parameters[1], convert=lambda skew: np.sqrt((1 + skew) / (1 - skew))),
    )

    def mirrored(self, shape: Mapping[str, Floats]) -> dict[str, Floats]:
        return {**shape, "skew": 1 / shape["skew"]}

    def _skew(self, shape: Shape) -> Values:
        return (shape["skew"] ** 2 - 1) / (shape["skew"] ** 2 + 1)


class GeneralizedError(Distribution):
    """(k |z|) ** nu has a gamma distribution. nu = 2 is the normal and nu = 1 the Laplace."""

    name = "ged"
    kernel = staticmethod(densities.ged)
    parameters = (ShapeParameter("nu", 1.5, 0.5, 20.0, 0.15),)

    @staticmethod
    def _constants(shape: Shape) -> tuple[Values, Values]:
        nu = shape["nu"]
        return nu, np.exp(0.5 * (scipy.special.gammaln(3 / nu) - scipy.special.gammaln(1 / nu)))

    def log_density(self, z: Floats, shape: Shape) -> Floats:
        nu, k = self._constants(shape)
        log_density: Floats = (
            np.log(nu * k / 2) - scipy.special.gammaln(1 / nu) - (k * np.abs(z)) ** nu
        )
        return log_density

    def cdf(self, z: Floats, shape: Shape) -> Floats:
        nu, k = self._constants(shape)
        beyond = scipy.special.gammaincc(1 / nu, (k * np.abs(z)) ** nu) / 2
        below: Floats = np.where(z < 0, beyond, 1 - beyond)
        return below

    def quantile(self, probability: Floats, shape: Shape) -> Floats:
        nu, k = self._constants(shape)
        power = scipy.special.gammainccinv(1 / nu, 2 * np.minimum(probability, 1 - probability))
        z: Floats = np.sign(probability - 0.5) * power ** (1 / nu) / k
        return z

    def tail_mean(self, probability: Floats, shape: Shape) -> Floats:
        nu, k = self._constants(shape)
        power = (k * np.abs(self.quantile(probability, shape))) ** nu
        mean_size = np.exp(scipy.special.gammaln(2 / nu) - scipy.special.gammaln(1 / nu)) / k
        mean: Floats = -mean_size * scipy.special.gammaincc(2 / nu, power) / (2 * probability)
        return mean

    def sample(self, random: np.random.Generator, shape: Shape, size: Size) -> Floats:
        nu, k = self._constants(shape)
        draws: Floats = (
            random.choice([-1.0, 1.0], size) * random.standard_gamma(1 / nu, size) ** (1 / nu) / k
        )
        return draws


def root_within(rising: Callable[[float], float], low: float, high: float, **how: float) -> float:
    """The shape at which a rising function is zero, or else the nearer of its bounds."""
    if rising(low) > 0:
        return low
    return high if rising(high) < 0 else float(scipy.optimize.brentq(rising, low, high, **how))


DISTRIBUTIONS: dict[str, Distribution] = {
    each.name: each
    for each in (NORMAL, STUDENT, SkewedStudent(), FernandezSteel(), GeneralizedError())
}
SHAPE_NAMES = ("nu", "skew")

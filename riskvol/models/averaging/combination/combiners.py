"""Functions from several variances to one. Inputs have a last axis per model, in units of the window's variance."""

from dataclasses import dataclass, field

import numpy as np
import scipy

from riskvol.common.arrays import Floats

# A combination may leave its inputs' range only by this factor, which also keeps it positive.
_REACH = 2.0


@dataclass(frozen=True)
class Combiner:
    """intercept + x · slopes + Σ outputs × sigmoid(biases + x · inputs)."""

    intercept: float
    slopes: Floats
    outputs: Floats = field(default_factory=lambda: np.empty(0))
    biases: Floats = field(default_factory=lambda: np.empty(0))
    inputs: Floats = field(default_factory=lambda: np.empty((0, 0)))  # a column per hidden unit

    def unbounded(self, x: Floats) -> Floats:
        linear = self.intercept + x @ self.slopes
        return linear + self._units(x) @ self.outputs if len(self.outputs) else linear

    def __call__(self, x: Floats) -> Floats:
        return bounded(self.unbounded(x), x)

    def weights(self, x: Floats) -> Floats:
        """The derivative by each input at one point."""
        if not len(self.outputs):
            return self.slopes
        units = self._units(x)
        return self.slopes + self.inputs @ (self.outputs * units * (1 - units))

    def params(self) -> dict[str, float]:
        found = {
            "intercept": self.intercept,
            **{f"slope[{n}]": each for n, each in enumerate(self.slopes, 1)},
        }
        for unit, (output, bias) in enumerate(zip(self.outputs, self.biases, strict=True)):
            found |= {f"output[{unit + 1}]": output, f"bias[{unit + 1}]": bias}
            found |= {
                f"input[{unit + 1},{n}]": each for n, each in enumerate(self.inputs[:, unit], 1)
            }
        return found

    def _units(self, x: Floats) -> Floats:
        activations: Floats = scipy.special.expit(self.biases + x @ self.inputs)
        return activations


def bounded(combined: Floats, x: Floats) -> Floats:
    return np.clip(combined, x.min(axis=-1) / _REACH, x.max(axis=-1) * _REACH)


def by_mean(x: Floats, target: Floats) -> Combiner:
    return Combiner(0.0, np.full(x.shape[1], 1 / x.shape[1]))


def by_regression(x: Floats, target: Floats) -> Combiner:
    """Least squares with no negative coefficient. The inputs are nearly collinear, and free ones run wild."""
    from scipy.optimize import nnls

    design = np.column_stack([np.ones(len(x)), x])
    coefficients, _ = nnls(design, target, maxiter=100 * design.shape[1])
    return Combiner(float(coefficients[0]), coefficients[1:])

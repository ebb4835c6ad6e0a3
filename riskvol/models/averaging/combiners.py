"""Functions from several variances to one: their mean, a regression or a small network.

Inputs have a last axis per model, in units of the window's variance.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy

from riskvol.common.arrays import Floats

# A combination may leave its inputs' range only by this factor, which also keeps it positive.
_REACH = 2.0
_TRAINING_SHARE = 0.8
_SCREENING_STEPS = 4
_FINALISTS = 5
_FURTHER_STEPS = 20
# Weight decay, as a prior that each weight is of order one.
_DECAY = 1.0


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
    design = np.column_stack([np.ones(len(x)), x])
    coefficients, _ = scipy.optimize.nnls(design, target, maxiter=100 * design.shape[1])
    return Combiner(float(coefficients[0]), coefficients[1:])


def by_network(
    x: Floats, target: Floats, sizes: tuple[int, ...], starts: int, seed: int
) -> Combiner:
    """A linear model plus a few sigmoid units.

    Start and size are chosen by QLIKE on the last fifth of the days, which training does not see.
    """
    centre = x.mean(axis=0)
    spread = np.maximum(x.std(axis=0), 1e-3)
    design = np.column_stack([np.ones(len(x)), (x - centre) / spread])
    split = int(_TRAINING_SHARE * len(x))
    decay = _DECAY * target.var()
    best = (np.empty(0), 0)
    best_loss = np.inf
    for units in sizes:
        random = np.random.default_rng([seed, units])
        linear = np.zeros((starts, design.shape[1] + units))
        params = np.hstack([linear, random.uniform(-1, 1, (starts, units * design.shape[1]))])
        params, costs = _train(
            params, units, design[:split], target[:split], decay, _SCREENING_STEPS
        )
        finalists = params[costs.argsort(kind="stable")[:_FINALISTS]]
        params, _ = _train(finalists, units, design[:split], target[:split], decay, _FURTHER_STEPS)
        variance = bounded(_predict(params, units, design[split:])[0], x[split:])
        losses = (np.log(variance) + target[split:] / variance).mean(axis=1)
        if losses.min() < best_loss:
            best = (params[losses.argmin()], units)
            best_loss = losses.min()
    chosen, units = best
    [final], _ = _train(chosen[None], units, design, target, decay, _FURTHER_STEPS)

    width = design.shape[1]
    layers = np.vstack([final[:width], final[width + units :].reshape(units, width)])
    slopes = layers[:, 1:] / spread
    constants = layers[:, 0] - slopes @ centre
    return Combiner(
        float(constants[0]), slopes[0], final[width : width + units], constants[1:], slopes[1:].T
    )


def _predict(params: Floats, units: int, design: Floats) -> tuple[Floats, Floats]:
    """Outputs (starts, days) and hidden activations (starts, units, days)."""
    width = design.shape[1]
    hidden = scipy.special.expit(params[:, width + units :].reshape(-1, units, width) @ design.T)
    linear = params[:, :width] @ design.T
    from_units = (params[:, width : width + units, None] * hidden).sum(axis=1)
    return linear + from_units, hidden


def _train(
    params: Floats, units: int, design: Floats, target: Floats, decay: float, steps: int
) -> tuple[Floats, Floats]:
    """By Levenberg–Marquardt, many starts at once.

    A row of `params` is [intercept, slopes..., outputs..., then each unit's bias and inputs...].
    """
    starts, size = params.shape
    width = design.shape[1]
    prior = decay * (np.arange(size) > 0)

    def assess(points: Floats) -> tuple[Floats, Floats, Floats]:
        output, hidden = _predict(points, units, design)
        errors = target - output
        costs = (errors**2).sum(axis=1) + points**2 @ prior
        return costs, errors, hidden

    costs, errors, hidden = assess(params)
    damping = np.full(starts, 1e-3 * len(target))
    jacobian = np.empty((starts, size, len(target)))
    jacobian[:, :width] = design.T
    for _ in range(steps):
        steepness = params[:, width : width + units, None] * hidden * (1 - hidden)
        jacobian[:, width : width + units] = hidden
        jacobian[:, width + units :] = (steepness[:, :, None] * design.T).reshape(
            starts, -1, len(target)
        )
        ridge = np.eye(size) * (prior + damping[:, None])[:, None]
        curvature = jacobian @ jacobian.transpose(0, 2, 1) + ridge
        descent = jacobian @ errors[..., None] - (prior * params)[..., None]
        trial = params + np.linalg.solve(curvature, descent)[..., 0]
        trial_costs, trial_errors, trial_hidden = assess(trial)
        better = trial_costs < costs
        params = np.where(better[:, None], trial, params)
        costs = np.where(better, trial_costs, costs)
        errors[better] = trial_errors[better]
        hidden[better] = trial_hidden[better]
        damping *= np.where(better, 0.3, 5.0)
    return params, costs

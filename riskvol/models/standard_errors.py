"""Standard errors of one fit, from the curvature of its likelihood."""

import numpy as np
from scipy import linalg

from riskvol.arrays import Floats
from riskvol.models.estimation import Estimates, as_samples
from riskvol.models.member import MEANS
from riskvol.models.windows import Windows

_STEP = 1e-6
# |z| puts kinks in the likelihood of a mean, and a short step across one looks like a cliff.
_MEAN_STEP = 2e-3
_ON_LINEAR_BOUND, _ON_NONLINEAR_BOUND = 1e-9, 1e-2


def hessian_errors(fit: Estimates, windows: Windows) -> Floats:
    """Errors of the published parameters, holding any binding constraint fixed.

    NaN for a parameter that sits on a bound, and for all where the likelihood has no clear peak.
    """
    member, point = fit.member, fit.points[0]
    size, objective = len(point), member.objective
    if not size or fit.failed[0]:
        return np.full(size, np.nan)
    steps = np.where(np.arange(size) < len(MEANS[member.mean]), _MEAN_STEP, _STEP)
    around = point + np.vstack([np.diag(steps), -np.diag(steps), np.zeros(size)])
    samples = as_samples(windows, fit.scale).take(np.zeros(len(around), np.int64))
    loglik, constraint = objective.differentiate(samples, around)

    def slopes(values: Floats) -> Floats:
        return (values[:size] - values[size:-1]) / (2 * steps[:, None])

    hessian = slopes(loglik[:, 1:])
    binding = objective.rows[objective.limits - objective.rows @ point < _ON_LINEAR_BOUND]
    if fit.constraint[0] > -_ON_NONLINEAR_BOUND:
        binding = np.vstack([binding, constraint[-1, 1:]])
        multiplier = np.linalg.lstsq(binding.T, loglik[-1, 1:], rcond=None)[0][-1]
        hessian -= multiplier * slopes(constraint[:, 1:])
    free = linalg.null_space(binding) if len(binding) else np.eye(size)
    curvature = -free.T @ (hessian + hessian.T) @ free / 2
    if not np.isfinite(curvature).all() or (np.linalg.eigvalsh(curvature) <= 0).any():
        return np.full(size, np.nan)
    jacobian = slopes(member.published(around, samples.scale)).T
    spread = jacobian @ free
    errors = np.sqrt(np.einsum("ij,ji->i", spread, np.linalg.solve(curvature, spread.T)))
    pinned = np.linalg.norm(spread, axis=1) < 1e-8 * np.linalg.norm(jacobian, axis=1)
    return np.where(pinned, np.nan, errors)

"""What `fit` reports beyond the estimates: standard errors and persistence."""

from dataclasses import replace

import numpy as np
import scipy

from riskvol.common.arrays import Floats
from riskvol.kernels.objective import MEAN_STEP, STEP
from riskvol.models.estimation.maximum_likelihood import Estimates
from riskvol.models.families.family import LagFamily
from riskvol.models.model import Details
from riskvol.models.windows import Windows

_ON_LINEAR_BOUND = 1e-9
_ON_NONLINEAR_BOUND = 1e-2


def likelihood_details(fit: Estimates, windows: Windows) -> Details:
    hessian, sandwich = _standard_errors(fit, windows)
    return Details(hessian, sandwich, _persistence(fit))


def _persistence(fit: Estimates) -> float:
    """The share of a change in the recursion's own variable that is expected to remain next day."""
    own = fit.member.family.persistence(fit.points[0, fit.member.family_columns])
    if own is not None:
        return own
    if not isinstance(fit.member.family, LagFamily):
        return np.nan
    power, _, alpha, gamma, beta, _ = fit.member.dynamics(fit.points[0])
    if not power:
        return float(beta.sum())
    shape = {name: values[0] for name, values in fit.params().items()}
    expect = fit.member.distribution.expectation
    if power > shape.get("nu", np.inf) and fit.member.distribution.name != "ged":
        return np.inf
    size = 1.0 if power == 2 else expect(lambda z: abs(z) ** power, shape)
    falls = expect(lambda z: abs(z) ** power * (z < 0), shape) if "skew" in shape else size / 2
    return float(alpha.sum() * size + gamma.sum() * falls + beta.sum())


def _daily_loglik(fit: Estimates, windows: Windows) -> Floats:
    path = fit.sigma(windows)
    sigma = path[:, :-1]
    params = fit.params()
    e = windows.recent() - fit.member.mean.path(params, windows, path)[:, : sigma.shape[1]]
    shape = {name: values[:, None] for name, values in params.items()}
    return fit.member.distribution.log_density(e / sigma, shape) - np.log(sigma)


def _standard_errors(fit: Estimates, windows: Windows) -> Floats:
    """Hessian and sandwich errors of the published parameters, holding binding constraints fixed.

    NaN for a parameter that sits on a bound, and for all where the likelihood has no clear peak.
    With a prior, the Hessian is the posterior's.
    """
    member = fit.member
    point = fit.points[0]
    size = len(point)
    objective = member.objective
    if not size or fit.failed[0] or member.loss:
        return np.full((2, size), np.nan)
    steps = np.where(np.arange(size) < len(member.mean.names), MEAN_STEP, STEP)
    around = point + np.vstack([np.diag(steps), -np.diag(steps), np.zeros(size)])
    samples = fit.samples.take(np.zeros(len(around), np.int64))
    loglik, constraint = objective.differentiate(samples, around)

    def slopes(values: Floats) -> Floats:
        differences: Floats = (values[:size] - values[size:-1]) / (2 * steps[:, None])
        return differences

    hessian = slopes(loglik[:, 1:])
    binding = objective.rows[objective.limits - objective.rows @ point < _ON_LINEAR_BOUND]
    if fit.constraint[0] > -_ON_NONLINEAR_BOUND:
        binding = np.vstack([binding, constraint[-1, 1:]])
        multiplier = np.linalg.lstsq(binding.T, loglik[-1, 1:], rcond=None)[0][-1]
        hessian -= multiplier * slopes(constraint[:, 1:])
    free = scipy.linalg.null_space(binding) if len(binding) else np.eye(size)
    curvature = -free.T @ (hessian + hessian.T) @ free / 2
    if not np.isfinite(curvature).all() or (np.linalg.eigvalsh(curvature) <= 0).any():
        return np.full((2, size), np.nan)
    copies = np.zeros(len(around), np.int64)
    nudged = replace(fit.take(copies), points=around)
    jacobian = slopes(member.published(around, nudged.scale, nudged.units)).T
    spread = jacobian @ free
    scores = free.T @ slopes(_daily_loglik(nudged, windows.take(copies)))
    solved = np.linalg.solve(curvature, spread.T)
    from_hessian = np.einsum("ij,ji->i", spread, solved)
    sandwich = ((solved.T @ scores) ** 2).sum(axis=1)
    errors = np.sqrt([from_hessian, sandwich])
    pinned = np.linalg.norm(spread, axis=1) < 1e-8 * np.linalg.norm(jacobian, axis=1)
    return np.where(pinned, np.nan, errors)

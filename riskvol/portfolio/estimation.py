"""Estimates each kind of covariance recursion on shocks of unit variance.

Every form is a positive definite constant plus positive semidefinite terms, so every matrix is
positive definite by construction.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from riskvol.common.arrays import Floats
from riskvol.errors import UsageError
from riskvol.portfolio.likelihood import ShockSample, pack, unpack

_MAX_PERSISTENCE = 1 - 1e-5
_STARTS = ((0.01, 0.98), (0.04, 0.92))
_PERCENT = 100.0  # in this unit the likelihood's curvature is near 1, as SLSQP first assumes
_HOPELESS = 1e12

Params = dict[str, float | Floats]
# Matrices made from roots, with the function that carries a gradient back to the roots.
_Built = tuple[Floats, Callable[[Floats], list[Floats]]]


@dataclass(frozen=True)
class FittedRecursion:
    matrices: Floats  # as `ShockSample.run` takes them
    first: Floats
    params: Params
    loglik: float
    converged: bool = True

    @property
    def persistence(self) -> float:
        """How much of today's departure from the usual correlations is left tomorrow."""
        if "b" not in self.params:
            return 1.0
        a, b, g = (float(self.params.get(name, 0)) for name in "abg")
        return a + b + g / 2


def _targeted_matrices(shocks: ShockSample, a: float, b: float, g: float) -> Floats:
    constant = pack((1 - a - b) * shocks.moments - g * shocks.fall_moments)
    return np.vstack([constant, np.outer([a, g, b], np.ones(len(constant)))])


def fixed(shocks: ShockSample, decay: float | None = None) -> FittedRecursion:
    """An exponentially weighted average, or without a decay the sample's own moments on every day."""
    a, b = (0, 0) if decay is None else (1 - decay, decay)
    matrices = _targeted_matrices(shocks, a, b, 0)
    params: Params = {} if decay is None else {"decay": decay}
    return FittedRecursion(matrices, shocks.moments, params, shocks.loglik(matrices)[0])


def targeted(shocks: ShockSample, asymmetric: bool = False) -> FittedRecursion:
    """Scalar dynamics around the sample's moments: DCC, asymmetric DCC and scalar BEKK."""
    count = 2 + asymmetric
    moments = pack(shocks.moments)
    falls = pack(shocks.fall_moments)
    weight = shocks.size * shocks.days / 300

    def cost(point: Floats) -> tuple[float, Floats]:
        a, b, g = np.append(point, 0)[:3] / _PERCENT
        value, (constant, news, fall, memory) = shocks.loglik(_targeted_matrices(shocks, a, b, g))
        direct = np.array([news.sum(), memory.sum(), fall.sum()])
        slopes = direct - np.array([moments, moments, falls]) @ constant
        return _as_cost(value / weight, slopes[:count] / _PERCENT / weight)

    # This bound keeps the constant positive definite.
    of_falls = scipy.linalg.eigh(shocks.fall_moments, shocks.moments, eigvals_only=True)[-1]
    load = np.array([1, 1, of_falls])[:count]
    if asymmetric:
        nested = targeted(shocks).params
        start = _PERCENT * np.array([nested["a"], nested["b"], 0.0])
    else:
        start = min(_PERCENT * np.array(_STARTS), key=lambda point: cost(point)[0])
    room = {
        "type": "ineq",
        "fun": lambda point: _PERCENT * _MAX_PERSISTENCE - load @ point,
        "jac": lambda _: -load,
    }
    found = scipy.optimize.minimize(
        cost,
        start,
        jac=True,
        method="SLSQP",
        bounds=[(0, _PERCENT)] * count,
        constraints=room,
        tol=1e-7 / weight,
    )
    a, b, g = np.append(found.x, 0)[:3] / _PERCENT
    params: Params = {"a": a, "b": b, **({"g": g} if asymmetric else {})}
    matrices = _targeted_matrices(shocks, a, b, g)
    return FittedRecursion(matrices, shocks.moments, params, -found.fun * weight, found.success)


def extended(recursion: FittedRecursion, shocks: ShockSample) -> FittedRecursion:
    """A scalar recursion that was estimated on some of the assets, for all of them."""
    if "C" in recursion.params:
        raise UsageError("This model cannot hold one series twice. Use dcc, or net the positions.")
    _, news, falls, memory = recursion.matrices[:, 0]
    matrices = _targeted_matrices(shocks, news, memory, falls)
    return replace(recursion, matrices=matrices, first=shocks.moments)


def diagonal_bekk(shocks: ShockSample) -> FittedRecursion:
    """H = CCʹ + aaʹ ∘ xxʹ + bbʹ ∘ H."""
    scalar = targeted(shocks)
    ones = np.ones((shocks.size, 1))
    a = max(float(scalar.params["a"]), 1e-3)
    b = float(scalar.params["b"])
    root = np.linalg.cholesky(max(1 - a - b, 1e-4) * shocks.moments)
    roots = [root, np.sqrt(a) * ones, np.sqrt(b) * ones]
    return _free(shocks, roots, _squares, lambda c, a, b: (c, a[:, 0], b[:, 0]))


def diagonal_vech(shocks: ShockSample) -> FittedRecursion:
    """H = C + A ∘ xxʹ + B ∘ H, with each of C, A and B the square of a triangular matrix."""
    c, a, b = _roots(diagonal_bekk(shocks))
    # At exactly rank one the other columns have no gradient, so they start a little off it.
    roots = [
        c,
        *(np.column_stack([each, 0.02 * np.tri(shocks.size)[:, 1:]]) for each in (a, 0.998 * b)),
    ]
    return _free(shocks, roots, _squares, lambda c, a, b: (c @ c.T, a @ a.T, b @ b.T))


def full_bekk(shocks: ShockSample) -> FittedRecursion:
    """H = CCʹ + A xxʹ Aʹ + B H Bʹ."""

    def build(roots: list[Floats]) -> _Built:
        c, a, b = roots
        return np.array([c @ c.T, a, b]), lambda bar: [2 * bar[0] @ c, bar[1], bar[2]]

    c, a, b = _roots(diagonal_bekk(shocks))
    return _free(shocks, [c, np.diag(a), np.diag(b)], build, lambda *roots: roots, triangular=1)


def _roots(recursion: FittedRecursion) -> list[Floats]:
    return [np.asarray(recursion.params[name]) for name in "CAB"]


def _squares(roots: list[Floats]) -> _Built:
    constant, news, memory = (pack(each @ each.T) for each in roots)
    return np.array([constant, news, 0 * news, memory]), lambda bar: [
        2 * unpack(row, 0.5) @ root for row, root in zip(bar[[0, 1, 3]], roots, strict=True)
    ]


def _free(
    shocks: ShockSample,
    start: list[Floats],
    build: Callable[[list[Floats]], _Built],
    published: Callable[..., tuple[Floats, ...]],  # C, A and B from the roots
    triangular: int = 3,
) -> FittedRecursion:
    """Unconstrained BFGS over three matrices, of which the first `triangular` are lower triangular."""
    masks = [
        np.tri(len(each), each.shape[1]) + (n >= triangular) > 0 for n, each in enumerate(start)
    ]
    edges = np.cumsum([mask.sum() for mask in masks])[:-1]

    def flat(matrices: list[Floats]) -> Floats:
        return np.concatenate([each[mask] for each, mask in zip(matrices, masks, strict=True)])

    def roots(point: Floats) -> list[Floats]:
        found = [np.zeros(mask.shape) for mask in masks]
        parts = np.split(point / _PERCENT, edges)
        for matrix, mask, values in zip(found, masks, parts, strict=True):
            matrix[mask] = values
        return found

    def cost(point: Floats) -> tuple[float, Floats]:
        matrices, pull_back = build(roots(point))
        value, bar = shocks.loglik(matrices)
        with np.errstate(all="ignore"):  # a trial point may explode
            return _as_cost(value, flat(pull_back(bar)) / _PERCENT)

    found = scipy.optimize.minimize(
        cost,
        _PERCENT * flat(start),
        jac=True,
        method="BFGS",
        options={"gtol": 1e-4, "maxiter": 1500},
    )
    best = roots(found.x)
    settled = found.success or np.abs(found.jac).max() < 1e-2
    params: Params = dict(zip("CAB", published(*best), strict=True))
    return FittedRecursion(build(best)[0], shocks.moments, params, -found.fun, bool(settled))


def _as_cost(loglik: float, gradient: Floats) -> tuple[float, Floats]:
    if np.isfinite(loglik) and np.isfinite(gradient).all():
        return -loglik, -gradient
    return _HOPELESS, np.zeros(len(gradient))

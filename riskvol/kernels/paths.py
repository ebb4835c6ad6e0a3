"""Runs a fitted recursion forward on drawn shocks, a path in each lane."""

from riskvol.common.arrays import Floats
from riskvol.kernels.compiler import kernel
from riskvol.kernels.lane_math import add_product, at_least, at_most, exp, log
from riskvol.kernels.lanes import Lanes, fma, load, splat, sqrt, store, where
from riskvol.kernels.linking import inlined

_LOG_LIMIT = 40.0


@kernel
def add_sigma_paths(
    power: float,
    omega: float,
    alpha: Floats,
    gamma: Floats,
    beta: Floats,
    kappa: Floats,
    pending: Floats,
    z: Floats,
    ranges: Floats,
    weight: float,
    state: Floats,
    sigma: Floats,
) -> None:
    """Add weight × σ to `sigma`, which like `z` and `ranges` (R/σ) has shape (groups, days, WIDTH).

    The coefficients are those of `riskvol.models.families.family.Dynamics`. pending[i] is what the past adds
    to day i, and `state` is scratch with a row per lag and one more.
    """
    lags = len(alpha)
    for group in range(len(z)):
        shocks = z[group]
        out = sigma[group]
        for lag in range(lags + 1):
            store(state, lag, splat(pending[lag] if lag < lags else 0.0))
        for t in range(len(shocks)):
            level = omega + load(state, 0)
            shock = load(shocks, t)
            if power == 0.0:
                level = at_most(at_least(level, -_LOG_LIMIT), _LOG_LIMIT)
                day_sigma = exp(0.5 * level)
                size = abs(shock)
                signed = shock
            else:
                level = at_most(at_least(level, 1e-16), 1e16)
                day_sigma = _raise(level, 1.0 / power)
                size = level * _raise(abs(shock), power)
                signed = where(shock < 0.0, size, 0.0)
            add_product(out, t, day_sigma, splat(weight))
            for lag in range(lags):
                total = fma(beta[lag], level, load(state, lag + 1))
                total = fma(kappa[lag], load(ranges[group], t), total)
                store(state, lag, fma(alpha[lag], size, fma(gamma[lag], signed, total)))


@kernel
def add_variances(sigma: Floats, weights: Floats, ceiling: float, squares: Floats) -> None:
    """`add_squares` for every day of stored paths, which have shape (groups, days, WIDTH)."""
    for group in range(len(sigma)):
        for day in range(sigma.shape[1]):
            add_squares(squares, day, load(sigma[group], day), load(weights[group], day), ceiling)


@inlined
def add_squares(squares: Floats, day: int, sigma: Lanes, weight: Lanes, ceiling: float) -> None:
    """`squares` has two rows for each day: weighted σ², then the same with σ under the ceiling."""
    held = where(sigma < ceiling, sigma, ceiling)
    add_product(squares, 2 * day, sigma, weight * sigma)
    add_product(squares, 2 * day + 1, held, weight * held)


@inlined
def _raise(x: Lanes, power: float) -> Lanes:
    if power == 2.0:
        return x * x
    if power == 0.5:
        return sqrt(x)
    return x if power == 1.0 else exp(power * log(at_least(x, 1e-30)))

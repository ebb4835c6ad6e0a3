"""The multivariate normal likelihood of a covariance path, a day in each lane.

Arrays are laid out as in `riskvol.kernels.covariance`.
"""

from riskvol.common.arrays import Floats
from riskvol.kernels.compiler import helper, kernel
from riskvol.kernels.covariance import packed
from riskvol.kernels.lane_math import log
from riskvol.kernels.lanes import WIDTH, fma, load, splat, sqrt, store, where


@kernel
def gaussian_loglik(
    x: Floats,
    path: Floats,
    counted: Floats,
    as_correlation: bool,
    factor: Floats,
    inverse: Floats,
    vectors: Floats,
    path_bar: Floats,
    daily: Floats,
) -> None:
    """Fill `daily` with each day's log likelihood less its constant, and path_bar with the derivatives.

    `counted` is 1 on the days that count. With `as_correlation` each matrix is first scaled to a
    unit diagonal. A matrix that is not positive definite gives NaN. The other arrays are scratch.
    """
    size = len(x)
    shocks = vectors[:size]
    whitened = vectors[size : 2 * size]
    solved = vectors[2 * size :]
    for group in range(path.shape[1] // WIDTH):
        total = splat(0.0)
        counts = load(counted, group) > 0.0
        _factorize(path, group, size, factor, inverse)
        for i in range(size):
            shock = load(x[i], group)
            variance = load(path[packed(i, i)], group)
            pivot = load(inverse, packed(i, i))
            total += log(pivot * sqrt(variance) if as_correlation else pivot)
            store(shocks, i, shock * sqrt(variance) if as_correlation else shock)
            white = splat(0.0)
            for k in range(i + 1):
                white = fma(load(inverse, packed(i, k)), load(shocks, k), white)
            store(whitened, i, white)
            total -= 0.5 * white * white
        store(daily, group, where(counts, total, 0.0))
        for i in range(size):
            solution = splat(0.0)
            for k in range(i, size):
                solution = fma(load(inverse, packed(k, i)), load(whitened, k), solution)
            store(solved, i, solution)
            for j in range(i + 1):
                slope = solution * load(solved, j)
                for k in range(i, size):
                    slope = fma(-load(inverse, packed(k, i)), load(inverse, packed(k, j)), slope)
                if i == j and as_correlation:
                    slope += (1.0 - solution * load(shocks, i)) / load(path[packed(i, i)], group)
                store(
                    path_bar[packed(i, j)],
                    group,
                    where(counts, slope * (0.5 if i == j else 1.0), 0.0),
                )


@helper
def _factorize(path: Floats, group: int, size: int, factor: Floats, inverse: Floats) -> None:
    """The Cholesky factor's lower triangle, and the factor's inverse."""
    for i in range(size):
        for j in range(i + 1):
            total = load(path[packed(i, j)], group)
            for k in range(j):
                total = fma(-load(factor, packed(i, k)), load(factor, packed(j, k)), total)
            if j < i:
                store(factor, packed(i, j), total * load(inverse, packed(j, j)))
            else:
                store(inverse, packed(i, i), 1.0 / sqrt(total))
        for j in range(i):
            total = splat(0.0)
            for k in range(j, i):
                total = fma(load(factor, packed(i, k)), load(inverse, packed(k, j)), total)
            store(inverse, packed(i, j), -total * load(inverse, packed(i, i)))

"""Covariance recursions, their multivariate normal likelihood, and the adjoints of both.

Shocks have a row per asset. A path of symmetric matrices has a row per element of the lower
triangle, by rows. Both have a column per day, padded with zero shocks to a multiple of WIDTH.
"""

from riskvol.common.arrays import Floats
from riskvol.kernels.compiler import kernel
from riskvol.kernels.lane_math import log
from riskvol.kernels.lanes import WIDTH, fma, load, splat, sqrt, store, where
from riskvol.kernels.linking import helper, inlined

# Rows of `coefficients`, each packed like a matrix.
CONSTANT, NEWS, FALLS, MEMORY = range(4)


@inlined
def packed(i: int, j: int) -> int:
    """Where element (i, j) lies, for j ≤ i."""
    return i * (i + 1) // 2 + j


@kernel
def elementwise_forward(x: Floats, coefficients: Floats, first: Floats, path: Floats) -> None:
    """H = constant + news ∘ xxʹ + falls ∘ nnʹ + memory ∘ H, where n is x's negative part."""
    for i in range(len(x)):
        for j in range(i + 1):
            e = packed(i, j)
            constant, news, falls, memory = coefficients[:, e]
            h = first[e]
            a = x[i]
            b = x[j]
            out = path[e]
            for t in range(len(out)):
                out[t] = h
                h = memory * h + (
                    constant + news * a[t] * b[t] + falls * min(a[t], 0.0) * min(b[t], 0.0)
                )


@kernel
def elementwise_backward(
    x: Floats, coefficients: Floats, path: Floats, path_bar: Floats, out: Floats
) -> None:
    for i in range(len(x)):
        for j in range(i + 1):
            e = packed(i, j)
            memory = coefficients[MEMORY, e]
            a = x[i]
            b = x[j]
            h = path[e]
            h_bar = path_bar[e]
            later = constant_bar = news_bar = falls_bar = memory_bar = 0.0
            for t in range(len(h) - 1, -1, -1):
                constant_bar += later
                news_bar += later * a[t] * b[t]
                falls_bar += later * min(a[t], 0.0) * min(b[t], 0.0)
                memory_bar += later * h[t]
                later = h_bar[t] + memory * later
            out[CONSTANT, e] = constant_bar
            out[NEWS, e] = news_bar
            out[FALLS, e] = falls_bar
            out[MEMORY, e] = memory_bar


@kernel
def bekk_forward(x: Floats, matrices: Floats, first: Floats, scratch: Floats, path: Floats) -> None:
    """H = constant + A xxʹ Aʹ + B H Bʹ, for matrices = (constant, A, B)."""
    size = len(x)
    (constant, news, memory) = (matrices[0], matrices[1], matrices[2])
    h = scratch[0]
    product = scratch[1]
    shock = scratch[2, 0]
    for e in range(len(first)):
        path[e, 0] = first[e]
    for t in range(path.shape[1] - 1):
        _unpack(path, t, 1.0, h)
        _multiply(memory, h, product)
        _shock(news, x, t, shock)
        for i in range(size):
            for j in range(i + 1):
                total = constant[i, j] + shock[i] * shock[j]
                for k in range(size):
                    total += product[i, k] * memory[j, k]
                path[packed(i, j), t + 1] = total


@kernel
def bekk_backward(
    x: Floats, matrices: Floats, path: Floats, path_bar: Floats, scratch: Floats, out: Floats
) -> None:
    """Add the derivatives by the three matrices to `out`. path_bar is overwritten."""
    size = len(x)
    news = matrices[1]
    memory = matrices[2]
    h = scratch[0]
    later = scratch[1]
    product = scratch[2]
    shock = scratch[3, 0]
    for t in range(path.shape[1] - 2, -1, -1):
        _unpack(path, t, 1.0, h)
        _unpack(path_bar, t + 1, 0.5, later)
        _multiply(later, memory, product)
        _shock(news, x, t, shock)
        for i in range(size):
            pull = 0.0
            for k in range(size):
                pull += later[i, k] * shock[k]
            for j in range(size):
                through_memory = earlier = 0.0
                for k in range(size):
                    through_memory += product[i, k] * h[k, j]
                    earlier += memory[k, i] * product[k, j]
                out[0, i, j] += later[i, j]
                out[1, i, j] += 2.0 * pull * x[j, t]
                out[2, i, j] += 2.0 * through_memory
                path_bar[packed(max(i, j), min(i, j)), t] += earlier


@kernel
def quadratic_path(path: Floats, loadings: Floats, out: Floats) -> None:
    """Add uʹHu to `out` for each day, where u is that day's column of `loadings`."""
    for i in range(len(loadings)):
        for j in range(i + 1):
            h = path[packed(i, j)]
            a = loadings[i]
            b = loadings[j]
            count = 1.0 if i == j else 2.0
            for t in range(len(out)):
                out[t] += count * h[t] * a[t] * b[t]


@helper
def _unpack(path: Floats, t: int, off_diagonal: float, matrix: Floats) -> None:
    for i in range(len(matrix)):
        for j in range(i + 1):
            matrix[i, j] = matrix[j, i] = path[packed(i, j), t] * (1.0 if i == j else off_diagonal)


@helper
def _multiply(left: Floats, right: Floats, out: Floats) -> None:
    for i in range(len(out)):
        for j in range(len(out)):
            total = 0.0
            for k in range(len(out)):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@helper
def _shock(news: Floats, x: Floats, t: int, out: Floats) -> None:
    for i in range(len(x)):
        out[i] = 0.0
        for k in range(len(x)):
            out[i] += news[i, k] * x[k, t]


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
    unit diagonal. A matrix that is not positive definite gives NaN. Each lane holds a day, and the
    other arrays are scratch.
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
                slope *= 0.5 if i == j else 1.0
                store(path_bar[packed(i, j)], group, where(counts, slope, 0.0))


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

"""The inverse information matrix or Hessian, from which a search starts."""

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.kernels import cholesky
from riskvol.kernels.compiler import kernel
from riskvol.kernels.lane_math import add_product, at_least, clear, exp
from riskvol.kernels.lanes import WIDTH, Lanes, load, splat, store, where
from riskvol.kernels.likelihood import Samples, load_group, mean_regressor, run_filter
from riskvol.kernels.linking import helper
from riskvol.kernels.tape import Tape

_BUMP = 1e-6
# The matrix is singular where orders nest. This much curvature bounds the first step there.
_RIDGE = 10.0
_MOST_RIDGES = 9
# Every day's sensitivity resembles its neighbours', so a sample of days is enough.
DAY_STRIDE = 3


@kernel
def invert_information(
    tape: Tape,
    samples: Samples,
    points: Floats,
    shape_information: Floats,
    prior_precision: Floats,
    slopes: Floats,
    sums: Floats,
    matrix: Floats,
    inverses: Floats,
) -> None:
    """Fill inverses[sample]. `slopes`, `sums` and `matrix` are scratch."""
    size = len(tape.x)
    dynamic = size - len(shape_information)
    for first in range(0, len(points), WIDTH):
        count = load_group(tape, samples, points, first)
        _sum_slope_products(tape, dynamic, slopes, sums)
        for lane in range(count):
            for i in range(size):
                for j in range(i + 1):
                    matrix[i, j] = sums[i * dynamic + j, lane] if i < dynamic else 0.0
                    matrix[i, j] += prior_precision[i, j]
                if i >= dynamic:
                    matrix[i, i] = shape_information[i - dynamic] * tape.length[0, lane]
                matrix[i, i] += _RIDGE
            _invert(matrix, inverses[first + lane], 1.0 / tape.length[0, lane])


@helper
def _sum_slope_products(tape: Tape, size: int, slopes: Floats, sums: Floats) -> None:
    """Half the sum of dh dh', with dh by differences: any family works, and only speed is at stake."""
    days = tape.extent[1]
    stride = size + 1
    for j in range(size):
        kept = load(tape.x, j)
        store(tape.x, j, kept + _BUMP)
        run_filter(tape)
        store(tape.x, j, kept)
        for t in range(0, days, DAY_STRIDE):
            store(slopes, t // DAY_STRIDE * stride + j, load(tape.h, t))
    run_filter(tape)
    clear(sums, 0, size * size)
    for t in range(0, days, DAY_STRIDE):
        row = t // DAY_STRIDE * stride
        inside = load(tape.length, 0) > t
        h = load(tape.h, t)
        for i in range(size):
            slope = where(inside, (load(slopes, row + i) - h) * (1.0 / _BUMP), 0.0)
            store(slopes, row + i, slope)
            for j in range(i + 1):
                add_product(sums, i * size + j, 0.5 * DAY_STRIDE * slope, load(slopes, row + j))
        for j in range(tape.layout.means):  # a term beyond the phis is about as large as theirs
            square = mean_regressor(tape, j, t) * mean_regressor(tape, j, t)
            add_product(sums, j * size + j, where(inside, DAY_STRIDE * square, 0.0), exp(-h))


@helper
def _invert(matrix: Floats, inverse: Floats, fallback_diagonal: float) -> None:
    size = len(matrix)
    definite = cholesky.factorize(matrix, size)
    for i in range(size):
        for j in range(size):
            inverse[i, j] = 0.0
        inverse[i, i] = 1.0 if definite else fallback_diagonal
        if definite:
            cholesky.solve(matrix, inverse[i], size)


@kernel
def invert_blocks(
    hessians: Floats, free: Bools, columns: Ints, matrix: Floats, inverses: Floats
) -> None:
    """inverses[sample, m] inverts the block of hessians[sample] that free[m] marks, and is else zero.

    A block that is not positive definite gets a ridge that makes it so. `columns` and `matrix`, a
    lane array with a row for each element of a Hessian, are scratch.
    """
    for m in range(len(free)):
        size = 0
        for column in range(free.shape[1]):
            columns[size] = column
            size += free[m, column]
        for first in range(0, len(hessians), WIDTH):
            group = hessians[first : first + WIDTH]
            _invert_in_lanes(group, columns[:size], matrix)
            for lane in range(len(group)):
                inverse = inverses[first + lane, m]
                for i in range(size):
                    for j in range(size):
                        inverse[columns[i], columns[j]] = matrix[i * size + j, lane]


@helper
def _invert_in_lanes(hessians: Floats, columns: Ints, matrix: Floats) -> None:
    size = len(columns)
    ridge = splat(0.0)
    flags = len(matrix) - 1
    for _ in range(_MOST_RIDGES):
        for lane in range(WIDTH):
            hessian = hessians[min(lane, len(hessians) - 1)]
            for i in range(size):
                for j in range(size):
                    pair = hessian[columns[i], columns[j]] + hessian[columns[j], columns[i]]
                    matrix[i * size + j, lane] = 0.5 * pair
        for i in range(size):
            store(matrix, i * size + i, load(matrix, i * size + i) + ridge)
        failed = _sweep(matrix, size)
        store(matrix, flags, failed)
        failures = 0.0
        for lane in range(WIDTH):  # numba's own sum would import scipy when the cache is loaded
            failures += matrix[flags, lane]
        if not failures:
            return
        ridge = where(failed > 0.0, at_least(10 * ridge, _RIDGE), ridge)


@helper
def _sweep(matrix: Floats, size: int) -> Lanes:
    """Invert in place, by Gauss–Jordan. 1 in the lanes that were not positive definite."""
    failed = splat(0.0)
    for k in range(size):
        pivot = load(matrix, k * size + k)
        failed = where(pivot > 0.0, failed, 1.0)
        reciprocal = 1.0 / pivot
        store(matrix, k * size + k, splat(1.0))
        for j in range(size):
            store(matrix, k * size + j, load(matrix, k * size + j) * reciprocal)
        for i in range(size):
            if i != k:
                factor = -load(matrix, i * size + k)
                store(matrix, i * size + k, splat(0.0))
                for j in range(size):
                    add_product(matrix, i * size + j, factor, load(matrix, k * size + j))
    return failed

"""Small symmetric systems, solved in place. LAPACK's call overhead would dominate at this size."""

import math

from riskvol.common.arrays import Floats
from riskvol.kernels.linking import helper


@helper
def factorize(matrix: Floats, size: int) -> bool:
    """Replace the lower triangle with its Cholesky factor; False unless positive definite."""
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = total / matrix[j, j]
            elif 0.0 < total < math.inf:
                matrix[i, i] = math.sqrt(total)
            else:
                return False
    return True


@helper
def solve(factor: Floats, vector: Floats, size: int) -> None:
    for i in range(size):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] /= factor[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= factor[k, i] * vector[k]
        vector[i] /= factor[i, i]

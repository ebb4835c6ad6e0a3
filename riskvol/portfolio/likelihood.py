"""A sample of shocks with the buffers that the covariance kernels need."""

import functools
import math

import numpy as np

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels import covariance
from riskvol.kernels.lanes import WIDTH, lane_array


@functools.cache
def _lower(size: int) -> tuple[Ints, ...]:
    return np.tril_indices(size)


def pack(matrix: Floats) -> Floats:
    return matrix[_lower(len(matrix))]


def unpack(values: Floats, off_diagonal: float = 1.0) -> Floats:
    """A symmetric matrix. A packed gradient counts off-diagonal elements twice, so it takes 0.5."""
    size = math.isqrt(2 * len(values))
    lower = np.zeros((size, size))
    lower[_lower(size)] = values
    return off_diagonal * (lower + lower.T) + (1 - 2 * off_diagonal) * np.diag(np.diag(lower))


class ShockSample:
    """`path` holds the matrices of the last recursion that was run, from the first day to the next."""

    def __init__(self, shocks: Floats, as_correlation: bool) -> None:
        self.days, self.size = shocks.shape
        self.moments = shocks.T @ shocks / self.days
        self.fall_moments = np.minimum(shocks, 0).T @ np.minimum(shocks, 0) / self.days
        self._as_correlation = as_correlation
        elements = self.size * (self.size + 1) // 2
        groups = self.days // WIDTH + 1

        def rows(count: int) -> Floats:
            return lane_array(count * groups).reshape(count, -1)

        self._x = rows(self.size)
        self.path = rows(elements)
        self._path_bar = rows(elements)
        self._x[:, : self.days] = shocks.T
        self._counted = 1.0 * (np.arange(groups * WIDTH) < self.days)
        self._matrices = np.empty((4, self.size, self.size))  # scratch for a full BEKK
        self._scratch = lane_array(elements), lane_array(elements), lane_array(3 * self.size)

    def run(self, matrices: Floats, first: Floats) -> None:
        """Four packed rows for an elementwise recursion, or three square matrices for a full BEKK."""
        if matrices.ndim == 2:
            covariance.elementwise_forward(self._x, matrices, pack(first), self.path)
        else:
            covariance.bekk_forward(self._x, matrices, pack(first), self._matrices, self.path)

    def loglik(self, matrices: Floats) -> tuple[float, Floats]:
        """The value, starting from the sample's own moments, and its gradient in the shape of `matrices`."""
        self.run(matrices, self.moments)
        daily = np.empty(len(self._counted))
        gradient = np.zeros(matrices.shape)
        x, path, path_bar = self._x, self.path, self._path_bar
        covariance.gaussian_loglik(
            x, path, self._counted, self._as_correlation, *self._scratch, path_bar, daily
        )
        if matrices.ndim == 2:
            covariance.elementwise_backward(x, matrices, path, path_bar, gradient)
        else:
            covariance.bekk_backward(x, matrices, path, path_bar, self._matrices, gradient)
        return float(daily.sum()) - self.days * self.size * math.log(2 * math.pi) / 2, gradient

    def diagonal(self) -> Floats:
        """A row per asset, and a column for each day and the next."""
        return self.path[np.cumsum(np.arange(1, self.size + 1)) - 1, : self.days + 1]

    def quadratic(self, loadings: Floats) -> Floats:
        out = np.zeros(self.days + 1)
        covariance.quadratic_path(self.path, np.ascontiguousarray(loadings), out)
        return out

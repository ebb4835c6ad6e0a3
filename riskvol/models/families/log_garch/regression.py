"""Least squares with an intercept, on any subset of some columns, with or without lagged fitted values."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from riskvol.common.arrays import Floats
from riskvol.models.families.log_garch.design import Columns, lagged

_FIRST_BETAS = (0.5, 0.8, 0.9, 0.95, 0.98)
_MOST_STEPS = 30
_MOST_HALVINGS = 12
_SMALLEST_STEP = 1e-5
_MAX_ROOT = 0.9995


@dataclass(frozen=True)
class Regression:
    intercept: float
    coefficients: dict[str, float]
    path: Floats  # fitted values for every day and the next
    residuals: Floats  # of the estimation sample
    slopes: Floats  # of the fitted values by each coefficient, on the estimation sample

    def errors(self, robust: bool) -> Floats:
        """Ordinary or White's, in the order of `coefficients`."""
        bread = np.linalg.pinv(self.slopes.T @ self.slopes, hermitian=True)
        if robust:
            scores = self.slopes @ bread * self.residuals[:, None]
            white: Floats = np.sqrt((scores**2).sum(axis=0))
            return white
        freedom = len(self.residuals) - len(bread) - 1
        return np.sqrt(np.diag(bread) * (self.residuals @ self.residuals) / freedom)


class _Trial(NamedTuple):
    """The best linear coefficients `b` for one choice of the betas."""

    squares: float  # the sum of squared residuals
    betas: Floats
    b: Floats
    filtered: Floats  # the columns, passed through the betas' recursion


def _is_stable(betas: Floats) -> bool:
    return bool(np.abs(np.roots([1.0, *-betas])).max() < _MAX_ROOT)


class Problem:
    """Columns that are constant, or follow from earlier ones, on the estimation sample are left out."""

    def __init__(self, y: Floats, columns: Columns, fitted: int) -> None:
        table = np.column_stack([*columns.values(), np.empty((len(y) + 1, 0))])
        self._centres = table[:fitted].mean(axis=0)
        self._level = y[:fitted].mean()
        self._fitted = fitted
        # Columns are brought to one size, since a user's regressor may be in any unit.
        spread = table[:fitted].std(axis=0)
        self._spreads = np.where(spread > 1e-12 * np.abs(self._centres), spread, np.inf)
        self._x = (table - self._centres) / self._spreads
        self._y = y[:fitted] - self._level
        sample = self._x[:fitted]
        self._gram = sample.T @ sample
        self._moments = sample.T @ self._y
        new = np.abs(np.diag(np.linalg.qr(sample, "r"))) > 1e-6 * np.sqrt(fitted)
        self._positions = {name: position for position, name in enumerate(columns) if new[position]}
        self.names = tuple(self._positions)

    def solve(self, names: tuple[str, ...]) -> Regression:
        used = [self._positions[name] for name in names]
        x = self._x[:, used]
        b = np.linalg.solve(self._gram[np.ix_(used, used)], self._moments[used])
        return self._finished(names, 0.0, b, np.empty(0), x @ b, x)

    def solve_with_memory(self, lags: int) -> Regression:
        """The ARMA form. Given the betas the rest is linear, so Gauss–Newton needs to move only those."""
        x = np.column_stack([np.ones(len(self._x)), self._x[:, list(self._positions.values())]])

        def remembered(columns: Floats, betas: Floats) -> Floats:
            return np.asarray(scipy.signal.lfilter([1.0], np.append(1.0, -betas), columns, axis=0))

        def given(betas: Floats) -> _Trial:
            filtered = remembered(x, betas)
            b = self._least_squares(filtered, self._y)
            residuals = self._y - filtered[: self._fitted] @ b
            return _Trial(float((residuals**2).sum()), betas, b, filtered)

        starts = [given(np.eye(lags)[0] * beta) for beta in _FIRST_BETAS]
        best = min(starts, key=lambda trial: trial.squares)
        for _ in range(_MOST_STEPS):
            path = best.filtered @ best.b
            memory = np.column_stack([lagged(path[:-1], lag + 1, 0.0) for lag in range(lags)])
            slopes = np.column_stack([best.filtered, remembered(memory, best.betas)])
            step = self._least_squares(slopes, self._y - path[: self._fitted])[-lags:]
            moves = [best.betas + step / 2**halvings for halvings in range(_MOST_HALVINGS)]
            trials = (given(betas) for betas in moves if _is_stable(betas))
            better = next((trial for trial in trials if trial.squares < best.squares), None)
            if better is None or np.abs(step).max() < _SMALLEST_STEP:
                break
            best = better
        on_intercept = self._least_squares(slopes[:, :1], slopes[: self._fitted, 1:])
        centred = slopes[:, 1:] - np.outer(slopes[:, 0], on_intercept)
        path = best.filtered @ best.b
        return self._finished(self.names, best.b[0], best.b[1:], best.betas, path, centred)

    def _least_squares(self, x: Floats, y: Floats) -> Floats:
        sample = x[: self._fitted]
        return np.asarray(np.linalg.lstsq(sample.T @ sample, sample.T @ y, rcond=1e-13)[0], float)

    def _finished(
        self,
        names: tuple[str, ...],
        constant: float,
        b: Floats,
        betas: Floats,
        path: Floats,
        slopes: Floats,
    ) -> Regression:
        used = [self._positions[name] for name in names]
        b = b / self._spreads[used]
        intercept = constant + self._level * (1 - betas.sum()) - self._centres[used] @ b
        coefficients = dict(zip(names, b, strict=True))
        coefficients |= {f"beta[{lag}]": beta for lag, beta in enumerate(betas, 1)}
        units = np.append(self._spreads[used], np.ones(len(betas)))
        return Regression(
            intercept,
            coefficients,
            path + self._level,
            self._y - path[: self._fitted],
            slopes[: self._fitted] * units,
        )

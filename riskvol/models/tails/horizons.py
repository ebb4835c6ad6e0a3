"""Forecasts of the sum of several days' returns, from simulated paths. There are two ways to get those."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.common.money import LONG
from riskvol.kernels import egarch_paths
from riskvol.kernels.egarch import MEAN_ABS_NORMAL
from riskvol.kernels.lanes import lane_array
from riskvol.kernels.paths import add_variances
from riskvol.kernels.resampling import resample
from riskvol.kernels.tape import MAX_LAG
from riskvol.models.assets import WORST_RETURN
from riskvol.models.estimation.distributions import DISTRIBUTIONS
from riskvol.models.estimation.means import ahead, premiums
from riskvol.models.families.simulation import Shocks
from riskvol.models.model import Blend, PathSource, PathSums
from riskvol.models.tails.day_scales import scales_ahead
from riskvol.models.tails.draws import Draws, common_draws
from riskvol.models.tails.path_tails import path_tails
from riskvol.models.tails.quantiles import StandardForecast, equally_likely
from riskvol.models.tails.residuals import PastShocks, Residuals
from riskvol.models.windows import Windows

# Paths count as exploded if holding them under their ceiling takes this much off σ.
_EXPLODED = 1.1
_RUINED = np.log1p(WORST_RETURN) + 1e-6  # a log return, with room for rounding
_SAMPLES_AT_ONCE = 32  # of a sum for every path


class _Egarch(NamedTuple):
    """`egarch_paths`' recursion for each window, with tomorrow's σ as the unit."""

    coefficients: Floats
    omega: Floats
    pending: Floats


@dataclass(frozen=True)
class Simulator:
    """Shocks come from `past`, or else from the model's distribution."""

    blend: Blend
    windows: Windows
    past: PastShocks | None
    horizons: list[int]
    ceiling: Floats  # on a day's σ
    side: int = LONG
    own_draws: Draws | None = None  # in place of the common ones

    @cached_property
    def as_one_egarch(self) -> np.ndarray:
        """The windows that can take the quick way."""
        if self.past is None or "omega" not in self.blend.egarch:
            return np.zeros(len(self.windows), bool)
        return np.isfinite(self.blend.egarch["omega"])

    def sums(self, rows: Ints, hold: bool) -> PathSums:
        """`rows` all take the same way. With `hold`, σ is kept under the ceiling."""
        if self.as_one_egarch[rows[0]]:
            return self._by_kernel(rows, hold)
        parts = [self._by_model(row, hold) for row in rows.tolist()]
        return PathSums._make(np.stack(each, axis=1) for each in zip(*parts, strict=True))

    @cached_property
    def _day_scales(self) -> Floats:
        return scales_ahead(self.windows, self.horizons[-1])

    @cached_property
    def draws(self) -> Draws:
        return self.own_draws or common_draws(self.horizons[-1])

    def _returns(self, row: int) -> Floats:
        return self.windows.returns[self.windows.start[row] : self.windows.end[row]]

    def _shocks(self, row: int) -> Shocks:
        if self.past is None:
            shape = {name: values[row] for name, values in self.blend.shape.items()}
            rising = equally_likely(DISTRIBUTIONS[self.blend.dist[row]], shape)
            return Shocks(self._drawn(rising if self.side == LONG else rising[::-1].copy()))
        size = self.windows.size[row]
        z = self._drawn(self.past.z[row, -size:])
        return Shocks(z, self._drawn(self.past.ranges[row, -size:]))

    def _drawn(self, values: Floats) -> Floats:
        drawn = np.empty(self.draws.shares.shape)
        resample(values, self.draws.shares, drawn)
        return drawn

    def _by_model(self, row: int, hold: bool) -> PathSums:
        """For one window, and so without that axis."""
        params = {name: float(values[row]) for name, values in self.blend.mean_params.items()}
        expected, responses, lasting = ahead(params, self._returns(row), self.horizons[-1])
        shocks = self._shocks(row)
        paths = self.blend.paths(row, shocks)
        paths = np.fmin(paths, self.ceiling[row]) if hold else paths
        squares = lane_array(2 * self.horizons[-1])
        add_variances(paths, self.draws.weights, self.ceiling[row], squares)
        variances = squares.sum(axis=1).reshape(-1, 2)
        earned = premiums(params, paths)
        found = []
        for days in self.horizons:
            scales = self._day_scales[row, :days]
            reach = _reach(scales, responses)
            mean = (scales * expected[:days]).sum()
            variance = (reach[:, None] ** 2 * variances[:days]).sum(axis=0)
            deviations = np.einsum(
                "gdl,gdl,d->gl", paths[:, :days], shocks.z[:, :days], reach
            ).ravel()
            if earned is not None:
                premium = np.einsum("gdl,d->gl", earned[:, :days], _reach(scales, lasting)).ravel()
                weights = self.draws.weights_at(days)
                mean += (usual := weights @ premium)
                variance += weights @ ((premium - usual) * (premium - usual + 2 * deviations))
                deviations += premium - usual
            sigma, held_sigma = np.sqrt(variance)
            found.append((mean, sigma, deviations / sigma, held_sigma))
        return PathSums._make(map(np.array, zip(*found, strict=True)))

    def _by_kernel(self, rows: Ints, hold: bool) -> PathSums:
        assert self.past is not None
        horizons = np.array(self.horizons)
        unit = self.blend.sigma[rows, -1]
        count = len(rows)
        recursion = _Egarch._make(each[rows] for each in self._egarch)
        days = self.horizons[-1]
        paths = egarch_paths.Paths(
            *self.draws,
            self.windows.size[rows],
            self.past.z[rows],
            self.past.ranges[rows],
            *recursion,
            self.ceiling[rows] / unit,
            hold,
            self._day_scales[rows],
        )
        sums = np.empty((len(horizons), count, self.draws.paths))
        variances = np.empty((count, 2 * days))
        totals = egarch_paths.Totals(sums, variances)
        egarch_paths.sum_paths(paths, horizons, lane_array(2 * days), totals)
        scaled = variances.reshape(count, days, 2) * paths.day_scales[..., None] ** 2
        sigma, held_sigma = np.sqrt(np.cumsum(scaled, axis=1)[:, horizons - 1]).T
        sums *= 1 / sigma[..., None]
        mean = np.cumsum(paths.day_scales, axis=1)[:, horizons - 1].T * self.blend.mean[rows, -1]
        return PathSums(mean, unit * sigma, sums, unit * held_sigma)

    @cached_property
    def _egarch(self) -> _Egarch:
        assert self.past is not None
        params = self.blend.egarch
        count = len(self.windows)
        lags = max(
            lag for lag in range(1, MAX_LAG + 1) if any(f"[{lag}]" in name for name in params)
        )
        coefficients = np.zeros((count, 4, lags))
        for kind, name in enumerate(("alpha", "gamma", "beta", "kappa")):
            for lag in range(lags):
                coefficients[:, kind, lag] = np.nan_to_num(params.get(f"{name}[{lag + 1}]", 0.0))
        alpha, gamma, beta, kappa = coefficients.transpose(1, 2, 0)
        unit = self.blend.sigma[:, -1]
        omega = params["omega"] - 2 * np.log(unit) * (1 - sum(beta))
        omega -= MEAN_ABS_NORMAL * sum(alpha) + sum(kappa)
        pending = np.zeros((count, lags))
        pending[:, 0] = -omega
        for back in range(1, lags):
            sigma = self.blend.sigma[:, -1 - back]
            z = (self.windows.returns[self.windows.end - back] - self.blend.mean[:, -1]) / sigma
            ratio = self.past.last_ranges[:, -back] / sigma
            level = 2 * np.log(sigma / unit)
            for day in range(1, lags - back + 1):
                lag = day + back - 1
                pending[:, day] += alpha[lag] * np.abs(z) + gamma[lag] * z
                pending[:, day] += beta[lag] * level + kappa[lag] * ratio
        return _Egarch(coefficients, omega, pending)


def _reach(scales: Floats, responses: Floats) -> Floats:
    """What a push on each day adds to the sum: on its own day, and through the mean on later ones."""
    days = len(scales)
    return np.array([np.cumsum(scales[day:] * responses[: days - day])[-1] for day in range(days)])


class Simulated(NamedTuple):
    """One horizon, an entry per window."""

    forecast: StandardForecast
    held: Bools  # exploding paths were held under the ceiling
    ruin: Floats  # the chance that a portfolio loses all


def simulate_horizons(
    blend: Blend,
    windows: Windows,
    levels: Floats,
    horizons: list[int],
    residuals: Residuals | None,
    ceiling: Floats,
    side: int,
) -> list[Simulated]:
    """Shocks come from `residuals`, or else from the model's distribution. `ceiling` is a daily σ."""
    count = len(windows)
    found = [
        Simulated(
            StandardForecast.empty(count, len(levels)), np.zeros(count, bool), np.zeros(count)
        )
        for _ in horizons
    ]
    stretch = np.ones((count, 1))
    if residuals is not None:
        stretch[residuals.fitted] = residuals.tails.inflation[residuals.fitted]
    simulator: PathSource
    if blend.own_paths:
        simulator = blend.own_paths(horizons)
    else:
        past = None if residuals is None else residuals.past_shocks(blend, windows)
        simulator = Simulator(blend, windows, past, horizons, ceiling, side)
    draws = common_draws(horizons[-1])
    for rows in chunks(simulator.as_one_egarch, max(1, _SAMPLES_AT_ONCE // len(horizons))):
        sums = simulator.sums(rows, hold=False)
        exploded = ~(sums.sigma <= _EXPLODED * sums.held_sigma) & np.isfinite(ceiling[rows])
        if (high := np.flatnonzero(exploded.any(axis=0))).size:
            held = simulator.sums(rows[high], hold=True)
            for free, replacement in zip(sums, held, strict=True):
                free[exploded] = replacement[exploded[:, high]]
        for n, simulated in enumerate(found):
            deviations = sums.deviations[n] if side == LONG else -sums.deviations[n]
            weights = draws.weights_at(horizons[n])
            tail, profile = path_tails(deviations, weights, levels, stretch[rows])
            forecast = StandardForecast(side * sums.mean[n], sums.sigma[n], tail, profile)
            simulated.forecast.put(rows, forecast)
            simulated.held[rows] = exploded[n]
            if blend.assets:
                returns = sums.mean[n, :, None] + sums.sigma[n, :, None] * sums.deviations[n]
                simulated.ruin[rows] = ((returns < _RUINED) * weights).sum(axis=1)
    return found


def chunks(kind: Bools, size: int) -> Iterator[Ints]:
    """Rows of one kind, at most `size` at a time."""
    for rows in np.flatnonzero(kind), np.flatnonzero(~kind):
        for first in range(0, len(rows), size):
            yield rows[first : first + size]

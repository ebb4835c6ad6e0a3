"""A portfolio's return over several days, from paths on which all assets meet the same past days.

Drawing whole days keeps joint crashes. It also gives the window's average correlations, and none
between one day and the next, so the paths are scaled for today's correlations and for markets that
close at different hours.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Bools, Floats, Ints
from riskvol.models.model import PathSums
from riskvol.models.tails.day_scales import scales_ahead
from riskvol.models.tails.horizons import Simulator, chunks
from riskvol.models.tails.residuals import Residuals
from riskvol.models.tails.var_es import PATH_CEILING
from riskvol.portfolio.allocation import floored_log
from riskvol.portfolio.covariance_models import Marginals

_SUMS_AT_ONCE = 64  # of every path
_LEAD_LAG_LIMITS = (0.25, 4.0)  # on the factor by which the variance changes


class Exposure(NamedTuple):
    """One window's portfolio."""

    weights: Floats
    variance: float  # tomorrow's, by the covariance model
    persistence: float  # of its correlations


class _History(NamedTuple):
    """One window's past days, as they would strike its portfolio tomorrow."""

    z: Floats  # a row per asset
    loadings: Floats  # weight × σ
    combined: Floats


@dataclass(frozen=True)
class JointPaths:
    marginals: Marginals
    exposures: list[Exposure]
    horizons: list[int]
    lead_lag: bool

    @property
    def as_one_egarch(self) -> Bools:
        return np.zeros(len(self.exposures), bool)

    def sums(self, rows: Ints, hold: bool) -> PathSums:
        """The assets' σ are always held under their ceilings."""
        returns = np.stack([self._log_returns(row) for row in rows.tolist()], axis=1)
        chances = self.chances[:, None]
        mean = (chances * returns).sum(axis=-1)
        deviations = returns - mean[..., None]
        sigma = np.sqrt((chances * deviations**2).sum(axis=-1))
        deviations /= sigma[..., None]
        return PathSums(mean, sigma, deviations, sigma)

    def _log_returns(self, row: int) -> Floats:
        """By horizon and path."""
        simple = self.gains(row)
        mean = (self.chances * simple).sum(axis=1, keepdims=True)
        factors = self.variance_factors(row, self.exposures[row])
        return floored_log(mean + (simple - mean) * np.sqrt(factors)[:, None])

    def gains(self, row: int) -> Floats:
        """By horizon and path, before they are scaled. Nothing is rebalanced along a path."""
        return sum((own for _, own in self.asset_gains(row)), np.zeros(self.chances.shape))

    def asset_gains(self, row: int) -> Iterator[tuple[int, Floats]]:
        """Each asset's position among them, and its part of `gains`."""
        weights = self.exposures[row].weights
        assets = self._assets(row)
        at_once = max(1, _SUMS_AT_ONCE // len(self.horizons))
        for some in chunks(self._simulator.as_one_egarch[assets], at_once):
            sums = self._simulator.sums(assets[some], hold=True)
            own = sums.mean[..., None] + sums.sigma[..., None] * sums.deviations
            for asset, paths in zip(some.tolist(), own.transpose(1, 0, 2), strict=True):
                yield asset, weights[asset] * np.expm1(paths)

    def _assets(self, row: int) -> Ints:
        """The window's rows in `marginals`."""
        return row + len(self.exposures) * np.arange(len(self.exposures[row].weights))

    def _history(self, row: int, weights: Floats) -> _History:
        assets = self._assets(row)
        z = self._residuals.by_day[assets, -self.marginals.windows.size[row] :]
        z = (z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True)
        loadings = weights * self.marginals.blend.sigma[assets, -1]
        return _History(z, loadings, (loadings[:, None] * z).sum(axis=0))

    def variance_factors(self, row: int, exposure: Exposure) -> Floats:
        """By horizon."""
        z, loadings, combined = self._history(row, exposure.weights)
        usual_variance = combined.var()

        last_days = np.array(self.horizons) - 1
        scales = scales_ahead(self.marginals.windows, self.horizons[-1])[row]
        length = np.cumsum(scales**2)[last_days]
        remaining = exposure.persistence ** np.arange(len(scales))
        fading = np.cumsum(scales**2 * remaining)[last_days] / length
        factors: Floats = 1 + (exposure.variance / usual_variance - 1) * fading
        if self.lead_lag:
            lagged = _lead_lag_covariance(z, loadings, combined) / usual_variance
            unpaired = np.cumsum(scales * np.diff(scales, prepend=0))[last_days]
            factors *= np.clip(1 + 2 * (1 - unpaired / length) * lagged, *_LEAD_LAG_LIMITS)
        return factors

    @cached_property
    def chances(self) -> Floats:
        """The paths' weights, by horizon."""
        return np.stack([self._simulator.draws.weights_at(days) for days in self.horizons])

    @cached_property
    def _residuals(self) -> Residuals:
        model, blend, windows = self.marginals
        return Residuals.of(
            blend, windows, "evt" if model.tail == "evt" else "filtered", model.guard
        )

    @cached_property
    def _simulator(self) -> Simulator:
        _, blend, windows = self.marginals
        # All assets rank the days alike, by what each would do to the portfolio.
        rank_by = np.zeros(self._residuals.by_day.shape)
        for row, exposure in enumerate(self.exposures):
            history = self._history(row, exposure.weights)
            rank_by[self._assets(row), -windows.size[row] :] = history.combined
        largest_move = np.nanmax(np.abs(windows.recent()), axis=1)
        return Simulator(
            blend,
            windows,
            self._residuals.past_shocks(blend, windows, rank_by),
            self.horizons,
            ceiling=PATH_CEILING * np.maximum(largest_move, blend.sigma[:, -1]),
        )


def _lead_lag_covariance(z: Floats, loadings: Floats, combined: Floats) -> float:
    """The portfolio's covariance with its own last day, less what each asset's own explains.

    What is left comes from one market catching up with another. A single asset has none.
    """
    whole = np.mean(combined[1:] * combined[:-1])
    autocorrelations = (z[:, 1:] * z[:, :-1]).mean(axis=1)
    covariances = (z * combined).mean(axis=1)
    return float(whole - (loadings * autocorrelations * covariances).sum())

"""The last guard: no figure is issued that lies wildly beyond what its window's returns support.

It judges every horizon at 99%, whatever levels were asked for, so that a forecast at one level
never depends on the others.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from riskvol.common.arrays import Bools, Floats, Texts
from riskvol.kernels.moments import largest_move
from riskvol.models.tails.day_scales import root_of_time, scales_ahead
from riskvol.models.tails.pareto import FittedTails
from riskvol.models.tails.quantiles import StandardForecast, sample_quantiles
from riskvol.models.windows import Windows

JUDGED_LEVEL = 0.99
_NORMAL_VAR = 2.326
_NORMAL_ES = 2.665
# ES may be this many times the window's largest move, and this many times the plain forecast's.
_MOST_MOVES = 4.0
_MOST_PLAIN = 5.0
_LEAST_SHARE = 0.1  # VaR must be this share of RiskMetrics' or of the window's own
_LATEST_DAYS = 20


class _Plain(NamedTuple):
    """A row per window."""

    forecast: StandardForecast
    historical_var: Floats


@dataclass(frozen=True)
class Backstop:
    """An entry per window. Forecasts have a column for each of `levels`, the last JUDGED_LEVEL."""

    windows: Windows
    levels: Floats
    riskmetrics: Floats
    largest_move: Floats
    idle: Bools  # the price has mostly not moved of late, so RiskMetrics' σ is no floor

    @classmethod
    def of(cls, windows: Windows, levels: Floats, riskmetrics: Floats) -> "Backstop":
        largest = np.empty(len(windows))
        end = np.ascontiguousarray(windows.end)
        largest_move(windows.returns, end - windows.size, end, largest)
        latest = windows.returns[end[:, None] - 1 - np.arange(_LATEST_DAYS)]
        return cls(
            windows, levels, riskmetrics, largest, 2 * (latest == 0).sum(axis=1) > _LATEST_DAYS
        )

    def check(self, forecast: StandardForecast, horizon: int, earlier: Texts) -> Texts:
        """Replace wild rows in place, and those with an `earlier` reason; return each one's reason."""
        root = root_of_time(self.windows, horizon)
        with np.errstate(over="ignore", invalid="ignore"):  # an explosion is what this is for
            var, es = (
                -forecast.sigma / root * each[:, -1]
                for each in (forecast.tail.quantile, forecast.tail.mean)
            )
        possible = (es <= _MOST_MOVES * self.largest_move) & (var > 0)
        length = scales_ahead(self.windows, horizon).sum(axis=1)
        possible &= np.abs(forecast.mean) <= length * self.largest_move
        low = self.idle | (var < _LEAST_SHARE * _NORMAL_VAR * self.riskmetrics)
        high = es > _MOST_PLAIN * _NORMAL_ES * self.riskmetrics
        reasons = earlier.copy()
        # Only the doubtful windows are worth sorting.
        rows = np.flatnonzero(~possible | low | high | (earlier != ""))
        if not len(rows):
            return reasons
        plain, historical_var = self._plain(rows)
        plain_es = -plain.sigma * plain.tail.mean[:, -1]
        too_low = (var[rows] <= 0) | (low[rows] & (var[rows] < _LEAST_SHARE * historical_var))
        too_high = ~possible[rows] | (es[rows] > _MOST_PLAIN * plain_es)
        for wrong, word in (too_high, "ES was far above"), (too_low, "VaR was far below"):
            reasons[rows[wrong & (earlier[rows] == "")]] = (
                f"the model's {word} what the window's returns support, so this is the worse of "
                "their own tail and RiskMetrics'"
            )
        replaced = reasons[rows] != ""
        stretched = plain._replace(sigma=root[rows] * plain.sigma)
        forecast.put(rows[replaced], stretched.take(replaced))
        return reasons

    def support(self, forecast: StandardForecast, horizon: int, earlier: Texts) -> Texts:
        """As `check`, for a portfolio's several days, which only ever get more risk from it.

        Its daily returns cannot judge them: a hedge that holds for a day may come apart over ten.
        """
        var = -forecast.sigma * forecast.tail.quantile[:, -1] - forecast.mean
        rows = np.flatnonzero(earlier != "")
        reasons = np.full(len(earlier), "", object)
        if len(rows):
            plain, _ = self._plain(rows)
            plain = plain._replace(sigma=root_of_time(self.windows, horizon)[rows] * plain.sigma)
            is_lower = ~(var[rows] > -plain.sigma * plain.tail.quantile[:, -1])
            forecast.put(rows[is_lower], plain.take(is_lower))
            reasons[rows[is_lower]] = earlier[rows[is_lower]]
        return reasons

    def _plain(self, rows: np.ndarray) -> _Plain:
        """At each rank, the more extreme of the window's return and RiskMetrics' normal quantile."""
        windows = self.windows.take(rows)
        riskmetrics = self.riskmetrics[rows]
        ordered = np.sort(windows.recent(), axis=1)
        count = windows.size
        scores = scipy.special.ndtri((np.arange(ordered.shape[1]) + 0.5) / count[:, None])
        normal = riskmetrics[:, None] * scores
        extreme = np.where(scores < 0, np.minimum(ordered, normal), np.maximum(ordered, normal))
        spread = [
            np.sqrt(np.mean(row[:size] ** 2)) for row, size in zip(ordered, count, strict=True)
        ]
        sigma = np.maximum(riskmetrics, spread)
        tails = FittedTails(extreme / sigma[:, None], count)
        forecast = StandardForecast(
            np.zeros(len(rows)), sigma, tails.tail(self.levels), tails.profiles()
        )
        historical = sample_quantiles(ordered, count, np.array([1 - JUDGED_LEVEL]))[0]
        return _Plain(forecast, -historical[:, 0])

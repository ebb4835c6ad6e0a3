"""A heterogeneous autoregression for ln σ², after Corsi (2009), with a prior on its slopes."""

import copy
import math
from types import MappingProxyType
from typing import NamedTuple, Self

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels import har, priors
from riskvol.kernels.lanes import lane_array
from riskvol.kernels.objective import Recursion
from riskvol.models.families.family import Family, Order, Origin
from riskvol.models.families.simulation import Shocks
from riskvol.models.ranges import range_option, scaled_ranges
from riskvol.models.specs.options import CALENDAR, Settings
from riskvol.models.windows import Windows

_FEATURE_NAMES = [
    *(f"average[{days}]" for days in har.AVERAGE_HALF_LIVES),
    *(f"leverage[{days}]" for days in har.LEVERAGE_HALF_LIVES),
]
_MEANS_WITH_RANGES = (0.08, 0.30, 0.37, 0.10, -0.07, -0.10, -0.02)
_MEANS_ON_CLOSES = (-0.06, 0.25, 0.45, 0.15, -0.06, -0.14, -0.02)
_PRECISIONS = (80.0, 80.0, 80.0, 80.0, 300.0, 150.0, 300.0)
_REGRESSOR_PRIOR = (0.0, 4.0)
_BENCHMARK = har.AVERAGE_HALF_LIVES.index(16)  # the feature that a regressor is compared with
# Garman and Klass: a day's variance is ½ R² less this many x².
_PER_RETURN = 2 * math.log(2) - 1
_PRESAMPLE_WEIGHTS = 0.94 ** np.arange(75)


class _Filtered(NamedTuple):
    """A row per window."""

    features: Floats  # (windows, days and the next, features)
    last_state: Floats
    # V = per_range R² + per_return x², with R as `scaled_ranges` gives it.
    per_range: Floats
    per_return: Floats


class Har(Family):
    """Points are the intercept and then the slopes, for returns of unit variance."""

    name = "har"
    recursion = Recursion(har.forward, har.backward, prior=priors.independent_normals)
    has_orders = False
    takes_regressors = True
    options = (range_option("auto"),)
    defaults = MappingProxyType({"dist": "t", "tail": "evt", CALENDAR: "on"})

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._take(ranged=False, regressors=())

    def _take(self, ranged: bool, regressors: tuple[str, ...]) -> None:
        self.ranged = ranged
        self._regressors = regressors
        own = zip(_MEANS_WITH_RANGES if ranged else _MEANS_ON_CLOSES, _PRECISIONS, strict=True)
        self.prior = np.array([*own, *[_REGRESSOR_PRIOR] * len(regressors)])
        self.input_count = len(self.prior)

    def given(self, ranged: bool, regressors: tuple[str, ...]) -> Self:
        form = copy.copy(self)
        form._take(ranged, regressors)
        return form

    def names(self, order: Order) -> list[str]:
        return ["omega", *_FEATURE_NAMES, *(f"regressor[{name}]" for name in self._regressors)]

    def starts(self, order: Order) -> list[Floats]:
        return [np.append(0.0, self.prior[:, 0])]

    def region(self, order: Order) -> tuple[Floats, Floats]:
        return np.empty((0, 1 + self.input_count)), np.empty(0)

    def prior_scores(self, order: Order, points: Floats) -> Floats:
        return (points[:, 1:] - self.prior[:, 0]) * np.sqrt(self.prior[:, 1])

    def published(self, order: Order, points: Floats, scale: Floats) -> Floats:
        params = points.copy()
        averages = points[:, 1 : 1 + len(har.AVERAGE_HALF_LIVES)]
        params[:, 0] += 2 * np.log(scale) * (1 - averages.sum(axis=1))
        return params

    def inputs(self, windows: Windows, scale: Floats) -> Floats:
        return self._filtered(windows, scale).features.reshape(len(windows), -1)

    def add_paths(self, origin: Origin, shocks: Shocks, weight: float, out: Floats) -> None:
        """A regressor keeps its last distance from the 16-day average."""
        _, point, window, scale, *_ = origin
        features, last_state, per_range, per_return = self._filtered(window, np.array([scale]))
        slopes, outside = np.split(point[1:], [har.FEATURES])
        har.add_sigma_paths(
            point[0] + outside @ features[0, -1, har.FEATURES :],
            slopes,
            last_state[0],
            per_range[0],
            per_return[0],
            shocks.z,
            shocks.ranges() if self.ranged else shocks.z,  # then times zero
            float(weight),
            lane_array(har.STATE_ROWS),
            out,
        )

    def _filtered(self, windows: Windows, scale: Floats) -> _Filtered:
        count = len(windows)
        lengths = windows.end - windows.start
        x, variance = np.zeros((2, count, lengths.max() + 1))
        found = _Filtered(
            features=np.zeros((*x.shape, self.input_count)),
            last_state=np.empty((count, har.STATE_ROWS)),
            per_range=np.zeros(count),
            per_return=np.ones(count),
        )
        ranges = scaled_ranges(windows) if self.ranged else None
        presample = np.empty(count)
        for row, (start, end, size) in enumerate(
            zip(windows.start, windows.end, windows.size, strict=True)
        ):
            x[row, : end - start] = returns = windows.returns[start:end] / scale[row]
            daily = returns**2
            if ranges is not None and windows.ranges is not None:
                spans = ranges.values[row, : end - start] / scale[row]
                usable = windows.ranges[start:end] > 0
                daily, found.per_range[row], found.per_return[row] = _daily_variance(
                    returns, spans, usable, ranges.factor[row], size
                )
            variance[row, : end - start] = daily
            weights = _PRESAMPLE_WEIGHTS[:size]
            presample[row] = max((weights * daily[: len(weights)]).sum() / weights.sum(), 1e-4)
        scratch = lane_array(har.STATE_ROWS), lane_array(har.FEATURES)
        har.fill_features(x, variance, presample, lengths, *scratch, *found[:2])
        for column, name in enumerate(self._regressors, har.FEATURES):
            for row, features in enumerate(found.features):
                values = windows.columns[name][windows.start[row] : windows.end[row]]
                known = features[1 : len(values) + 1]  # a day's value enters the next day's σ
                known[:, column] = _regressor_feature(
                    values, known[:, _BENCHMARK], windows.size[row]
                )
        return found


def _daily_variance(
    x: Floats, spans: Floats, usable: np.ndarray, factor: float, size: int
) -> tuple[Floats, float, float]:
    """V, with the mean of x² over the first `size` days; and its weights on `spans`² and on x².

    A true range always holds its day's return. What often does not is a realized volatility, whose
    square is a variance as it stands.
    """
    holds_return = (spans >= factor * np.abs(x) * (1 - 1e-3))[:size][usable[:size]]
    per_range, per_return = (0.5 / factor**2, -_PER_RETURN) if holds_return.mean() > 0.9 else (1, 0)
    variance = np.maximum(per_range * spans**2 + per_return * x**2, 0.0)
    unit = (x**2)[:size][usable[:size]].sum() / variance[:size][usable[:size]].sum()
    return np.where(usable, unit * variance, x**2), unit * per_range, unit * per_return


def _regressor_feature(values: Floats, benchmark: Floats, size: int) -> Floats:
    """A positive series' log, less the benchmark; any other series in standard deviations.

    The log first gets the benchmark's mean and spread, so that an implied volatility and an
    implied variance give the same feature, in any unit.
    """
    positive = (values[:size] > 0).all()
    with np.errstate(divide="ignore", invalid="ignore"):  # the guard catches a later zero
        series = np.log(values) if positive else values
    if np.ptp(series[:size]) == 0:
        return np.zeros(len(values))
    scores: Floats = (series - series[:size].mean()) / series[:size].std()
    if not positive:
        return scores
    rescaled: Floats = benchmark[:size].mean() + scores * benchmark[:size].std()
    return rescaled - benchmark

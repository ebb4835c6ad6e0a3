"""How sure a VaR and an ES are, by the bootstrap of Christoffersen and Gonçalves (2005).

The fitted model makes up other histories. The model is estimated on each, and then run over the real
returns. So σ varies by the error of the parameters, and VaR/σ by that of the tail.
"""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.errors import Option, UsageError
from riskvol.forecasting.batches import Batch, run_batch
from riskvol.kernels.egarch import MEAN_ABS_NORMAL
from riskvol.models.calendar_effects import Evened
from riskvol.models.futures import Futures
from riskvol.models.ranges import USED
from riskvol.models.specs.syntax import parse_spec
from riskvol.models.tails.pareto import inflation
from riskvol.models.windows import Windows
from riskvol.options.levels import as_chance

_HISTORIES = 96
_WILDEST = 10.0  # an estimate over the truth; one that explodes must not make the band
_INTERVAL = Option("interval")


def check_interval(interval: object) -> float | None:
    if interval is None:
        return None
    if not 0 < (chance := as_chance(interval)) < 1:
        raise UsageError(_INTERVAL, f" is a chance between 0 and 1, such as 0.9; got {interval!r}.")
    return chance


def band_factors(batch: Batch, interval: float) -> Floats:
    """For a lone window, the band's top over its figure: a row for VaR and one for ES.

    Each has an entry per horizon and level. The bottom lies as far below, in logarithms.
    """
    if batch.windows.columns:
        raise UsageError(_INTERVAL, " cannot make up other histories of regressors. Leave out one.")
    with np.errstate(over="ignore"):  # an estimate may explode
        figures, sigma = _figures(replace(batch, windows=_on_other_histories(batch)))
    sigma_then, sigma_now = np.split(sigma, 2)
    ratios = figures[:, :_HISTORIES] * sigma_now / sigma_then / _truth(batch)
    errors = np.log(np.clip(ratios, 1 / _WILDEST, _WILDEST))
    # A few wild estimates sway the mean size of the errors less than their variance.
    spread = np.abs(errors).mean(axis=1) / MEAN_ABS_NORMAL
    factors: Floats = np.exp(NormalDist().inv_cdf((1 + interval) / 2) * spread)
    return factors


def _figures(batch: Batch) -> tuple[Floats, Floats]:
    """VaR and ES, and σ: a row per window, and a column per horizon and level."""
    found = run_batch(batch).horizon_forecasts
    figures = np.concatenate([np.stack([each.var, each.es]) for each in found], axis=2)
    sigma = np.column_stack([each.sigma for each in found])
    return figures, np.repeat(sigma, len(batch.levels), axis=1)


def _truth(batch: Batch) -> Floats:
    """In the made-up histories, whose shocks have `dist` or else a Pareto tail without its margin."""
    if batch.build(batch.spec).tail == "parametric":
        return _figures(batch)[0]
    spec = parse_spec(batch.spec).with_options(tail="evt").text
    return _figures(replace(batch, spec=spec))[0] / inflation(batch.windows.size)


def _on_other_histories(batch: Batch) -> Windows:
    """Two windows for each history: one that ends with it, and one that goes on over the real days."""
    model = batch.build(batch.spec)
    evened = Evened.of(model, batch.windows)
    blend = model.blend(evened.windows)
    given = batch.windows
    real = slice(given.start[0], given.end[0])
    size = int(evened.windows.size[0])
    made = Futures(model, evened.windows, blend).paths(size, _HISTORIES, seed=0)
    scales = 1.0 if evened.scales is None else evened.scales[:size]

    def joined(first: np.ndarray, then: np.ndarray) -> np.ndarray:
        return np.hstack(
            [np.broadcast_to(first, (_HISTORIES, size)), np.tile(then, (_HISTORIES, 1))]
        ).ravel()

    length = size + real.stop - real.start
    start = length * np.arange(_HISTORIES)
    bounds = np.tile(start, 2), np.tile(start + size, 2), np.append(start + size, start + length)
    windows = Windows(joined(scales * made.returns, given.returns[real]), *bounds)
    if given.ranges is not None and blend.ranges[0] == USED:
        windows = replace(windows, ranges=joined(scales * made.ranges, given.ranges[real]))
    if given.days is None or evened.windows.days is None:
        return windows
    # The made-up days keep the real ones' weekdays and holidays.
    earlier = 7 * ((given.days[real][-1] - given.days[real][0]).astype(np.int64) // 7 + 1)
    own = evened.windows
    days = joined(evened.windows.days[own.start[0] : own.end[0]] - earlier, given.days[real])
    if given.ahead is None:
        return replace(windows, days=days)
    ahead = np.repeat(np.vstack([given.ahead - earlier, given.ahead]), _HISTORIES, axis=0)
    return replace(windows, days=days, ahead=ahead)

"""From a model's σ to the VaR and ES that are issued: directly for one day, by simulation for more."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from riskvol.common.arrays import Floats, Texts
from riskvol.common.money import LONG
from riskvol.models.assets import AssetForecasts, ruin_note
from riskvol.models.averaging.guard import HIGHEST_RATIO
from riskvol.models.estimation.distributions import DISTRIBUTIONS, NORMAL
from riskvol.models.model import Blend, HorizonForecast, Model, Status, degrade
from riskvol.models.ranges import OFF, USED
from riskvol.models.tails.backstop import JUDGED_LEVEL, Backstop
from riskvol.models.tails.day_scales import root_of_time, scales_ahead
from riskvol.models.tails.horizons import simulate_horizons
from riskvol.models.tails.quantiles import LEAST_STRETCH, StandardForecast, Tail, parametric_tail
from riskvol.models.tails.residuals import Residuals
from riskvol.models.windows import Windows

# A simulated σ is held under this many times the window's largest move, or tomorrow's σ.
PATH_CEILING = 2.0
_MOST_RUIN = 0.005  # of the tail; a capped path is a log return of −6.9, so few of them move ES


def horizon_forecasts(
    model: Model,
    blend: Blend,
    windows: Windows,
    levels: Floats,
    horizons: tuple[int, ...],
    side: int = LONG,
    profiled: bool = True,
) -> list[HorizonForecast]:
    """Of the return times `side`, so that a short position's losses lie in the lower tail too.

    Figures are in real units, with the windows' `day_scales` applied; `blend` stays as evened.
    Also marks, in `blend`, the windows that had to be repaired or replaced.
    """
    levels = np.append(levels, JUDGED_LEVEL)
    # The default's one-day forecast does without it, and so without importing scipy's functions.
    model_tail = cache(partial(_model_tail, blend, levels, side))
    residuals = None
    tomorrow = StandardForecast.empty(len(windows), len(levels))
    scale = scales_ahead(windows, 1)[:, 0]
    tomorrow.mean[:] = side * scale * blend.mean[:, -1]
    tomorrow.sigma[:] = scale * blend.sigma[:, -1]
    if model.tail == "parametric":
        tomorrow.tail.put(slice(None), model_tail())
    else:
        residuals = Residuals.of(blend, windows, model.tail, model.guard, side)
        tomorrow = tomorrow._replace(tail=residuals.tail(levels, model_tail))
        if profiled:
            tomorrow.profile[:] = residuals.profiles()
        repaired = residuals.fitted & (model.tail != "evt")
        note = "one or two extreme residuals would make ES, so the tail is fitted as by tail=evt"
        degrade(blend.status, blend.reason, repaired, note)

    backstop = Backstop.of(
        replace(windows, returns=side * windows.returns), levels, blend.riskmetrics
    )
    replaced = np.full(len(windows), "", object)
    if model.guard:
        replaced = backstop.check(tomorrow, 1, replaced)
    found = {1: _issued(model, blend, 1, tomorrow, replaced)}

    if longer := [days for days in horizons if days > 1]:
        ceiling = PATH_CEILING * np.maximum(backstop.largest_move, blend.sigma[:, -1])
        if not model.guard:
            ceiling[:] = np.inf
        simulated = simulate_horizons(blend, windows, levels, longer, residuals, ceiling, side)
        for days, (forecast, held, ruin) in zip(longer, simulated, strict=True):
            reasons = replaced
            if model.guard and blend.assets:
                reasons = backstop.support(forecast, days, replaced)
            elif model.guard:
                reasons = backstop.check(forecast, days, replaced)
            found[days] = issued = _issued(model, blend, days, forecast, reasons)
            _note(issued, held & (reasons == ""), "exploding paths were held back")
            if blend.assets:
                _note_ruin(issued, blend.assets, ruin[:, None] / (1 - levels[:-1]))
            if not model.guard:
                typical = np.maximum(blend.sigma[:, -1], np.nanmean(blend.sigma, axis=1))
                explosive = issued.sigma > HIGHEST_RATIO * root_of_time(windows, days) * typical
                _note(issued, explosive, "some simulated paths explode")
    _disown(blend, replaced != "")
    return [found[days] for days in horizons]


def shape_for(blend: Blend, side: int) -> dict[str, Floats]:
    """The shape of the distribution of the return times `side`."""
    shape = blend.shape
    for name in set(blend.dist) if side != LONG else ():
        mirrored = DISTRIBUTIONS[name].mirrored(blend.shape)
        shape = {key: np.where(blend.dist == name, mirrored[key], shape[key]) for key in shape}
    return shape


def _model_tail(blend: Blend, levels: Floats, side: int) -> Tail:
    tail = Tail.empty(len(blend.dist), len(levels))
    for name in set(blend.dist):
        rows = blend.dist == name
        shape = {key: values[rows] for key, values in shape_for(blend, side).items()}
        tail.put(rows, parametric_tail(DISTRIBUTIONS[name], shape, levels, rows.sum()))
    return tail


def _issued(
    model: Model, blend: Blend, horizon: int, forecast: StandardForecast, replaced: Texts
) -> HorizonForecast:
    """Without the last level, which only the backstop asked for."""
    status = blend.status.copy()
    reason = blend.reason.copy()
    for note in set(replaced) - {""}:
        degrade(status, reason, replaced == note, note)
    status[replaced != ""] = Status.FALLBACK
    quantile, mean, extrapolated, narrow = Tail._make(each[:, :-1] for each in forecast.tail)
    narrow = narrow | ((mean >= quantile) & ~extrapolated)
    if model.guard:
        mean = np.where(narrow, np.minimum(mean, LEAST_STRETCH * quantile), mean)
    var, es = (-(forecast.mean[:, None] + forecast.sigma[:, None] * z) for z in (quantile, mean))
    status, reason = (np.repeat(each[:, None], var.shape[1], axis=1) for each in (status, reason))
    issued = HorizonForecast(
        horizon, forecast.mean, forecast.sigma, var, es, status, reason, forecast.profile
    )
    _note(
        issued, extrapolated, "the sample is too small for this level, so the tail is extrapolated"
    )
    stretched = f", so ES is at least {LEAST_STRETCH} times VaR" if model.guard else ""
    _note(issued, narrow, f"a single value makes the tail at this level{stretched}")
    return issued


def _note(issued: HorizonForecast, affected: np.ndarray, note: str) -> None:
    """`affected` has an entry per window, or per window and level."""
    if affected.any():
        by_level = np.broadcast_to(affected.reshape(len(affected), -1), issued.var.shape)
        degrade(issued.status, issued.reason, by_level, note)


def _note_ruin(issued: HorizonForecast, assets: AssetForecasts, share_of_tail: Floats) -> None:
    is_capped = share_of_tail > _MOST_RUIN
    for window in np.flatnonzero(is_capped.any(axis=1)).tolist():
        note = ruin_note("on some paths", assets.likeliest_ruin(window))
        degrade(issued.status[window], issued.reason[window], is_capped[window], note)


def _disown(blend: Blend, replaced: np.ndarray) -> None:
    """A forecast that was replaced has neither the model's distribution nor its ranges."""
    if replaced.any():
        blend.dist[replaced] = NORMAL.name
        blend.ranges[replaced & (blend.ranges == USED)] = OFF
        for values in blend.shape.values():
            values[replaced] = np.nan

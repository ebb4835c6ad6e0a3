"""From a model's σ to VaR and ES: directly for one day, by simulation for more."""

import zlib
from collections.abc import Callable

import numpy as np

from riskvol.arrays import Floats
from riskvol.kernels.averaging import standardize
from riskvol.kernels.lanes import WIDTH
from riskvol.models.distributions import DISTRIBUTIONS
from riskvol.models.guard import HIGHEST_RATIO
from riskvol.models.means import Mean
from riskvol.models.model import Blend, Outlook, degrade
from riskvol.models.predictive import PROBABILITIES, profiles
from riskvol.models.tails import Tail, filtered_tail, parametric_tail
from riskvol.models.windows import Windows

PATHS = 625 * WIDTH


def outlooks(
    blend: Blend, windows: Windows, levels: Floats, horizons: tuple[int, ...], tail: str
) -> list[Outlook]:
    residuals = None
    if tail == "filtered":
        residuals = np.empty((len(windows), windows.size.max()))
        end, mean = np.ascontiguousarray(windows.end), np.ascontiguousarray(blend.mean)
        standardize(windows.returns, end, windows.size, mean, blend.residual_sigma, residuals)
        residuals.sort(axis=1)
    model_tail = _model_tail(blend, levels)
    found = {1: _one_day(blend, windows, levels, residuals, model_tail)}
    if longer := [days for days in horizons if days > 1]:
        found |= _simulated(blend, windows, levels, longer, residuals, model_tail)
    return [found[days] for days in horizons]


def _model_tail(blend: Blend, levels: Floats) -> Tail:
    size = (len(blend.dist), len(levels))
    tail = Tail(np.empty(size), np.empty(size), np.zeros(size, bool))
    for name in set(blend.dist):
        rows = blend.dist == name
        shape = {key: values[rows] for key, values in blend.shape.items()}
        tail.quantile[rows], tail.mean[rows], _ = parametric_tail(
            DISTRIBUTIONS[name], shape, levels, rows.sum()
        )
    return tail


def _outlook(
    blend: Blend, horizon: int, mean: Floats, sigma: Floats, tail: Tail, profile: np.ndarray | None
) -> Outlook:
    status, reason = (
        np.repeat(each[:, None], tail.mean.shape[1], axis=1)
        for each in (blend.status, blend.reason)
    )
    degrade(
        status,
        reason,
        tail.extrapolated,
        "the sample is too small for this level, so the tail is extrapolated",
    )
    var, es = (-(mean[:, None] + sigma[:, None] * each) for each in (tail.quantile, tail.mean))
    return Outlook(horizon, mean.copy(), sigma.copy(), var, es, status, reason, profile)


def _one_day(
    blend: Blend, windows: Windows, levels: Floats, residuals: Floats | None, model_tail: Tail
) -> Outlook:
    tail, profile = model_tail, None
    if residuals is not None:
        tail, profile = (
            filtered_tail(residuals, windows.size, levels, model_tail),
            profiles(residuals, windows.size),
        )
    return _outlook(blend, 1, blend.mean[:, -1], blend.sigma[:, -1], tail, profile)


def _simulated(
    blend: Blend,
    windows: Windows,
    levels: Floats,
    horizons: list[int],
    residuals: Floats | None,
    model_tail: Tail,
) -> dict[int, Outlook]:
    """Forecasts of the sum of the next returns."""
    size, count = (len(horizons), len(windows)), np.array([PATHS])
    mean, sigma = np.empty((2, *size))
    tails = Tail(
        np.empty((*size, len(levels))),
        np.empty((*size, len(levels))),
        np.empty((*size, len(levels)), bool),
    )
    profile = np.empty((*size, 1 + len(PROBABILITIES)), "<f4")
    for row in range(len(windows)):
        past = windows.returns[windows.start[row] : windows.end[row]]
        draw = _drawing(
            blend, row, None if residuals is None else residuals[row, : windows.size[row]], past
        )
        # A day at a time, so that a longer horizon leaves the draws of a shorter one as they are.
        z = np.stack([draw() for _ in range(max(horizons))], axis=1)
        paths = blend.simulate(row, z)
        shocks, variances = paths * z, (paths * paths).sum(axis=0).mean(axis=1) / len(z)
        params = {name: float(values[row]) for name, values in blend.mean_params.items()}
        expected, responses = Mean(tuple(params)).ahead(params, past, max(horizons))
        for position, days in enumerate(horizons):
            reach = np.cumsum(responses[:days])[::-1]
            mean[position, row] = expected[:days].sum()
            sigma[position, row] = np.sqrt((reach**2 * variances[:days]).sum())
            sums = np.einsum("gdl,d->gl", shocks[:, :days], reach).reshape(1, -1)
            ordered = np.sort(sums) / sigma[position, row]
            own_tail = model_tail.take(slice(row, row + 1))
            for whole, part in zip(
                tails, filtered_tail(ordered, count, levels, own_tail), strict=True
            ):
                whole[position, row] = part[0]
            profile[position, row] = profiles(ordered, count)[0]
    found = {}
    for position, days in enumerate(horizons):
        tail = tails.take(position)
        found[days] = outlook = _outlook(
            blend, days, mean[position], sigma[position], tail, profile[position]
        )
        typical = np.maximum(blend.sigma[:, -1], np.nanmean(blend.sigma, axis=1))
        explosive = np.broadcast_to(
            (outlook.sigma > HIGHEST_RATIO * np.sqrt(days) * typical)[:, None], outlook.var.shape
        )
        degrade(outlook.status, outlook.reason, explosive, "some simulated paths explode")
    return found


def _drawing(
    blend: Blend, row: int, residuals: Floats | None, past: Floats
) -> Callable[[], Floats]:
    """Seeded by the signs of the window's returns, which no change of unit alters."""
    random = np.random.default_rng(zlib.crc32(np.packbits(past < 0).tobytes()))
    size = (PATHS // WIDTH, WIDTH)
    if residuals is not None:
        return lambda: residuals[random.integers(len(residuals), size=size)]
    shape = {name: values[row] for name, values in blend.shape.items()}
    return lambda: DISTRIBUTIONS[blend.dist[row]].sample(random, shape, size)

"""Stands in for the returns that a series lacks: before its listing, and while it is suspended.

A filled return is the series' share of its proxy's, plus one of its own residuals, scaled to how
turbulent that day was. Without a proxy of the user's, the first principal component of the other
holdings serves.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Bools, Days, Floats

_PRIOR_DAYS = 20  # the weight of the usual correlation
_MOST_TRUST = 0.8  # in the one that was seen, since other years had others
_USUAL_CORRELATION = 0.5
_CHOSEN_CORRELATION = 0.9  # usual for a proxy that the user named
_SCALE_DAYS = 3  # the weight of the proxy's volatility in the series' own
_FEWEST_DAYS = 20
_SHARED_TURBULENCE = 0.8  # a series' own moves grow with this power of the market's volatility
_DECAYS = 0.5 ** (np.arange(120) / 11)
_POWER_STEPS = 30
_LARGEST_MISS = 2.0  # in standard deviations; the rest of a surprise on resuming is a jump
_GOLDEN = (5**0.5 - 1) / 2
_TRACE = 1e-9


class Span(NamedTuple):
    """Some days of a history, with a row per series."""

    days: Days
    returns: Floats
    is_open: Bools  # it has a return, real or filled; otherwise its market was shut
    is_filled: Bools
    ranges: Floats | None


class Gap(NamedTuple):
    first: int
    stop: int
    whole: float | None  # the real return over all of it, where that is known


class _Proxy(NamedTuple):
    """By day. `level` is its volatility, and is 0 on the days that it lacks."""

    returns: Floats
    level: Floats
    correlation: float
    unit: float  # a usual series' volatility, as a multiple of `level`


def fill(
    span: Span,
    gaps: Mapping[int, list[Gap]],
    weights: Floats,
    proxies: Mapping[int, int],
    known: int,
) -> None:
    """In place, by what the first `known` days tell."""
    if not gaps:
        return
    for series, own in gaps.items():
        for gap in own:
            span.is_filled[series, gap.first : gap.stop] = True
    span.returns[span.is_filled] = 0.0
    market = _Market.of(span, weights, known)
    for series in sorted(gaps, key=proxies.__contains__):  # a user's proxy may need filling first
        if series in proxies:
            chosen = span.returns[proxies[series]]
            proxy = _Proxy(chosen, _level(chosen**2, np.ones(len(chosen))), _CHOSEN_CORRELATION, 1)
        else:
            proxy = market.without(series)
        is_real = span.is_open[series] & ~span.is_filled[series] & (proxy.level > 0)
        is_real[known:] = False
        made, noise = _made_up(span.returns[series], is_real, proxy, span.days, known)
        for gap in gaps[series]:
            days = slice(gap.first, gap.stop)
            span.returns[series, days] = _bridged(made[days], noise[days], gap.whole)
    span.is_open[span.is_filled] = True
    if span.ranges is not None:
        span.ranges[span.is_filled] = np.nan


class _Market(NamedTuple):
    """Sums over the series that are there on each day, from which any one can be taken out."""

    standardized: Floats
    weights: Floats  # by series and day
    loadings: Floats
    sums: Floats  # the rows of `_terms`
    unit: float

    @classmethod
    def of(cls, span: Span, weights: Floats, known: int) -> "_Market":
        is_there = ~span.is_filled
        counts = np.maximum(is_there[:, :known].sum(axis=1), 1)
        spread = np.sqrt((span.returns[:, :known] ** 2).sum(axis=1) / counts)
        weights = np.where(spread > 0, weights, 0.0)
        standardized = span.returns / np.where(spread > 0, spread, 1.0)[:, None]
        loadings = _first_component(standardized[:, :known], weights)
        by_day = weights[:, None] * is_there
        unit = weights @ spread / max(weights.sum(), _TRACE)
        return cls(standardized, by_day, loadings, _terms(standardized, by_day, loadings), unit)

    def without(self, series: int) -> _Proxy:
        own = slice(series, series + 1)
        others = self.sums - _terms(self.standardized[own], self.weights[own], self.loadings[own])
        moves, loading, squares, weight = np.where(others[-1] > _TRACE, others, 0.0)
        returns = moves / np.maximum(loading, _TRACE)
        level = _level(squares / np.maximum(weight, _TRACE), 1.0 * (weight > 0))
        return _Proxy(returns, level, _USUAL_CORRELATION, self.unit)


def _terms(standardized: Floats, weights: Floats, loadings: Floats) -> Floats:
    weighted = weights * standardized
    squares = (weighted * standardized).sum(axis=0)
    return np.array([loadings @ weighted, np.abs(loadings) @ weights, squares, weights.sum(axis=0)])


def _first_component(standardized: Floats, weights: Floats) -> Floats:
    """Each series' loading. The search starts from their average, and so points the way that most do."""
    loadings = np.ones(len(weights))
    for _ in range(_POWER_STEPS):
        loadings = standardized @ ((weights * loadings) @ standardized)
        loadings /= np.sqrt(weights @ loadings**2) + _TRACE
    return loadings


def _level(squares: Floats, counts: Floats) -> Floats:
    """RiskMetrics' σ, with each day's own square in it."""
    sums, weights = (np.convolve(each, _DECAYS)[: len(squares)] for each in (squares, counts))
    level: Floats = counts * np.sqrt(np.maximum(sums, 0) / np.maximum(weights, _TRACE))
    return level


def _made_up(
    returns: Floats, is_real: Bools, proxy: _Proxy, days: Days, known: int
) -> tuple[Floats, Floats]:
    """A return for every day, and the σ of the part that the proxy does not explain."""
    usual = _size(proxy.level[is_real] if is_real.any() else proxy.level[:known])
    turbulence = (proxy.level / usual) ** _SHARED_TURBULENCE
    own = returns[is_real] / turbulence[is_real]
    beside = proxy.returns[is_real] / turbulence[is_real]
    count = len(own)
    seen = float((own / _size(own)) @ (beside / _size(beside))) / max(count, 1)
    correlation = _shrunk(seen, count, proxy.correlation)
    scale, proxy_scale = _size(own), _size(beside)
    residuals = own / scale - seen * beside / proxy_scale
    if count < _FEWEST_DAYS:  # too few to go by
        scale = _size(np.append(own, [proxy.unit * usual] * _SCALE_DAYS))
        proxy_scale = usual * _size(proxy.returns[:known]) / _size(proxy.level[:known])
        residuals = np.random.default_rng(0).standard_t(5, 1000)
    residuals = residuals - residuals.mean()
    # By date, so that a day keeps its draw as the window moves on.
    shares = days.astype(np.int64) ** 2 * _GOLDEN % 1
    drawn = residuals[(shares * len(residuals)).astype(np.int64)] / _size(residuals)
    noise = scale * turbulence * math.sqrt(1 - correlation**2)
    return scale * correlation * proxy.returns / proxy_scale + noise * drawn, noise


def _shrunk(seen: float, count: int, usual: float) -> float:
    """On Fisher's scale, where a fund that tracks the proxy, or its inverse, stays close to it."""
    trust = _MOST_TRUST * count / (count + _PRIOR_DAYS)
    seen = min(max(seen, _TRACE - 1), 1 - _TRACE)
    return math.tanh(trust * math.atanh(seen) + (1 - trust) * math.atanh(usual))


def _size(values: Floats) -> float:
    return max(float(np.sqrt(values @ values / max(len(values), 1))), _TRACE)


def _bridged(made: Floats, noise: Floats, whole: float | None) -> Floats:
    """Bent so as to end at the close on which trading resumed."""
    if whole is None:
        return made
    miss = whole - made.sum()
    reach = _LARGEST_MISS * np.sqrt(noise @ noise)
    spread = np.clip(miss, -reach, reach)
    bent: Floats = made + spread / len(made)
    bent[-1] += miss - spread
    return bent

"""Filtered historical simulation, with a filter on the book itself.

Every figure is a smooth function of the legs' amounts, written in autograd's numpy. Its slopes are
the marginal risks, and by Euler's rule amount × slope sums to the whole.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import autograd.numpy as np
from autograd.extend import defvjp, primitive

from riskvol.books.catch_up import CatchUp
from riskvol.books.holdings import Holdings
from riskvol.books.marginals import Outlook
from riskvol.books.tail import pareto_tail
from riskvol.common.arrays import Floats

# Filters: the weight of each exponential average, by its half-life in days. What they leave of 1 goes
# to the window's mean.
_CORRELATIONS = ((5, 0.15), (40, 0.45))
_OWN_VOLATILITY = ((3, 0.35), (16, 0.55))
_OWN_SHARE = 0.25
_ROUNDING = 0.25  # in σ. It takes the corner off a gain's size, where marginal risks would jump.
_FADING = 0.95  # what is left a day later of correlations' departure from the window's
_LEAD_LAG_LIMITS = (0.25, 4.0)
_TRACE = 1e-12  # of the gross amount; it keeps σ above zero


class Figures(NamedTuple):
    """In money."""

    mean: float
    sigma: float
    tail: Floats  # a row of VaR and one of ES, a column per level
    gains: Floats  # equally likely outcomes
    reach: float = 0.1  # the tail holds while it has this many of them, on average


class _Tomorrow(NamedTuple):
    mean: float
    sigma: float
    z: Floats
    gains: Floats  # of the scenarios
    surprises: Floats  # those, less what the day before foretold


@dataclass(frozen=True)
class FilteredSimulation:
    holdings: Holdings
    outlook: Outlook
    past_moves: Floats  # the series' returns in the window
    longer: list[int]  # the horizons of the outlook's paths

    def figures(self, amounts: Floats, horizon: int, levels: Floats) -> Figures:
        tomorrow = self._tomorrow(amounts)
        mean, sigma, z = tomorrow.mean, tomorrow.sigma, tomorrow.z
        if horizon > 1:
            deviations = self._deviations(amounts, horizon, tomorrow)
            sigma = _size(deviations)
            z = deviations / sigma
        tail = sigma * pareto_tail(z, levels) - mean
        if np.all(
            self.holdings.leg_amounts >= 0
        ):  # a fitted tail does not know that prices stop at 0
            tail = np.minimum(tail, np.sum(amounts[: len(self.holdings.assets)]))
        return Figures(mean, sigma, tail, mean + sigma * z)

    def _deviations(self, amounts: Floats, horizon: int, tomorrow: _Tomorrow) -> Floats:
        """Each path's gain, less their mean. Nothing is rebalanced along a path.

        The paths give the shape, and their linear part is scaled to the size that the one-day
        scenarios imply. On the paths, twins' σ drift apart, correlations are the window's, and no day
        follows from the last. What compounding adds, as to a leveraged fund, stays as it is.
        """
        moves = self.holdings.leg_moves(self.outlook.sums[:, self.longer.index(horizon)])
        linear = np.dot(amounts, moves)
        by_leg = self.holdings.leg_gains(moves)
        # No price drifts. Dividing keeps a wild one above zero, where subtracting would not.
        gains = np.dot(amounts / (1 + by_leg.mean(axis=1)), by_leg)
        daily = self.holdings.leg_moves(self.outlook.moves)
        growth = _sizes(moves) / (_sizes(daily) + _TRACE)
        departure = (tomorrow.sigma / _size(tomorrow.surprises)) ** 2 - 1
        correlations = 1 + departure * np.mean(_FADING ** np.arange(horizon))
        implied = _size(np.dot(amounts * growth, daily))
        factor = (
            np.sqrt(correlations * _lead_lag(tomorrow.gains, horizon)) * implied / _size(linear)
        )
        scaled = gains + (factor - 1) * linear
        deviations: Floats = scaled - np.mean(scaled)
        return deviations

    def _tomorrow(self, amounts: Floats) -> _Tomorrow:
        gains = np.dot(amounts, self._gains)
        means = self._catch_up.means(amounts, gains)
        surprises = gains - means[:-1]
        # Each holding's σ is up to date in the scenarios, but their correlations are the window's.
        scales = _volatility(surprises, _CORRELATIONS)
        # What the amounts would really have earned shows a spread's own volatility.
        earned = _volatility(np.dot(amounts, self._earned), _OWN_VOLATILITY)[-1]
        factor, _ = self.outlook.calendar(self.holdings, 1)
        own = factor * earned * _size(surprises) / _size(gains)
        sigma = (1 - _OWN_SHARE) * scales[-1] + _OWN_SHARE * own
        return _Tomorrow(means[-1], sigma, surprises / scales[:-1], gains, surprises)

    @cached_property
    def _gains(self) -> Floats:
        return self.holdings.leg_gains(self.holdings.leg_moves(self.outlook.moves))

    @cached_property
    def _earned(self) -> Floats:
        return self.holdings.leg_gains(self.holdings.leg_moves(self.past_moves))

    @cached_property
    def _catch_up(self) -> CatchUp:
        return CatchUp.of(self.outlook.z[self.holdings.leg_series], self.holdings.leg_amounts)


def _lead_lag(gains: Floats, horizon: int) -> float:
    """The variance of a sum of days, over that of independent ones. Chance is mostly discounted."""
    centred = gains - np.mean(gains)
    seen = np.mean(centred[1:] * centred[:-1]) / _size(centred) ** 2
    autocorrelation = seen**3 / (seen**2 + 1 / len(gains))
    factor: float = np.clip(1 + 2 * (1 - 1 / horizon) * autocorrelation, *_LEAD_LAG_LIMITS)
    return factor


def _volatility(gains: Floats, averages: tuple[tuple[int, float], ...]) -> Floats:
    """Of each day and the next. It follows the size of the days before, which one jump sways less
    than their squares, and is scaled so that the gains over it have a mean square of 1."""
    sizes = np.sqrt(gains**2 + (_ROUNDING * _size(gains)) ** 2)
    usual = np.mean(sizes)
    expected = usual + _convolved(sizes - usual, _kernel(averages, len(sizes)))
    volatility: Floats = expected * _size(gains / expected[:-1])
    return volatility


def _size(values: Floats) -> float:
    size: float = np.sqrt(np.mean(values**2) + _TRACE**2)
    return size


def _sizes(rows: Floats) -> Floats:
    sizes: Floats = np.sqrt(np.einsum("ls,ls->l", rows, rows) / rows.shape[1])
    return sizes


@cache
def _kernel(averages: tuple[tuple[int, float], ...], days: int) -> Floats:
    """The weight of today, which is none, and of each day before."""
    kernel: Floats = np.zeros(days + 1)
    for half_life, weight in averages:
        decay = 0.5 ** (1 / half_life)
        kernel[1:] += weight * (1 - decay) * decay ** np.arange(days)
    return kernel


@primitive  # type: ignore[untyped-decorator]
def _convolved(values: Floats, kernel: Floats) -> Floats:
    found: Floats = np.convolve(values, kernel)[: len(kernel)]
    return found


defvjp(_convolved, lambda _, __, kernel: lambda slopes: _convolved(slopes[::-1], kernel)[:0:-1])

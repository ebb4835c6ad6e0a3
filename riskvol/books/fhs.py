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

# Variance filters: the weight of each exponential average, by its half-life in days. What they leave
# of 1 goes to the window's mean.
_CORRELATIONS = ((5, 0.15), (40, 0.45))
_OWN_VOLATILITY = ((4, 0.3), (16, 0.4), (64, 0.25))
_OWN_SHARE = 0.5
_TRACE = 1e-24  # a variance, as a share of the squared gross amount, that keeps σ above zero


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


@dataclass(frozen=True)
class FilteredSimulation:
    holdings: Holdings
    outlook: Outlook
    past_moves: Floats  # the series' returns in the window

    def figures(self, amounts: Floats, horizon: int, levels: Floats) -> Figures:
        mean, sigma, z = self._tomorrow(amounts)
        return Figures(mean, sigma, sigma * pareto_tail(z, levels) - mean, mean + sigma * z)

    def _tomorrow(self, amounts: Floats) -> _Tomorrow:
        floor = _TRACE * np.sum(np.abs(amounts)) ** 2
        gains = np.dot(amounts, self._gains)
        means = self._catch_up.means(amounts, gains)
        surprises = gains - means[:-1]
        # Each holding's σ is up to date in the scenarios, but their correlations are the window's.
        scales = np.sqrt(_filtered(surprises**2, _CORRELATIONS) + floor)
        # What the amounts would really have earned shows a spread's own volatility.
        earned = _filtered(np.dot(amounts, self._earned) ** 2, _OWN_VOLATILITY)[-1]
        unforeseen = np.sum(surprises**2) / (np.sum(gains**2) + floor)
        factor, _ = self.outlook.calendar(self.holdings.weights, 1)
        own = factor * np.sqrt(unforeseen * earned + floor)
        sigma = (1 - _OWN_SHARE) * scales[-1] + _OWN_SHARE * own
        return _Tomorrow(means[-1], sigma, surprises / scales[:-1])

    @cached_property
    def _gains(self) -> Floats:
        return self.holdings.leg_gains(self.holdings.leg_moves(self.outlook.moves))

    @cached_property
    def _earned(self) -> Floats:
        return self.holdings.leg_gains(self.holdings.leg_moves(self.past_moves))

    @cached_property
    def _catch_up(self) -> CatchUp:
        return CatchUp.of(self.outlook.z[self.holdings.leg_series], self.holdings.leg_amounts)


def _filtered(squares: Floats, averages: tuple[tuple[int, float], ...]) -> Floats:
    """The variance of each day and the next, from the days before it."""
    usual = np.mean(squares)
    variances: Floats = usual + _convolved(squares - usual, _kernel(averages, len(squares)))
    return variances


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

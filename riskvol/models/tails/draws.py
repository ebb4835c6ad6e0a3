"""The numbers behind simulated paths: one fixed, evenly spread set that every forecast shares.

A draw is a share of the way through a window's shocks, sorted from the worst. Like windows therefore
meet like shocks on the same paths. Two things keep the error of so few paths small.

- Importance sampling. Some paths lean toward losses, and every path has a weight that undoes this.
- Array-RQMC. For each day, the paths are sorted by their sum so far, and take their next draws from
  a lattice in that order. So paths that have fared alike go on in ways that are evenly spread.

A longer horizon leaves the draws and weights of a shorter one as they are.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from riskvol.common.arrays import Floats, Shares
from riskvol.kernels.lanes import WIDTH

PATHS = 10_000
_LEANING = 7_500  # of them; the others cover the rest of the distribution, and bound the weights
# On day d, a leaning path's normal score is lowered and widened by these over √d. Fading so, they
# suit every horizon.
_LOWERING = 1.0
_WIDENING = 0.35
_GOLDEN = (5**0.5 - 1) / 2
_LARGEST_SHARE = 2**32 - 1


class Draws(NamedTuple):
    """Arrays of shape (groups, days, WIDTH), a path in each lane."""

    shares: Shares
    weights: Floats  # of the path up to and with that day; each day's add up to 1

    @classmethod
    def equally_likely(cls, shares: Floats) -> "Draws":
        """From a row per day and a column per path."""
        weights = np.full(shares.shape, 1 / shares.shape[1])
        return cls(_in_lanes((_LARGEST_SHARE * shares).astype(np.uint32)), _in_lanes(weights))

    @property
    def paths(self) -> int:
        return self.weights[:, 0].size

    def weights_at(self, horizon: int) -> Floats:
        return self.weights[:, horizon - 1].ravel()


@lru_cache(maxsize=4)
def common_draws(days: int) -> Draws:
    plain = _even_scores(PATHS - _LEANING, days, seed=2)
    fading = 1 / np.sqrt(np.arange(1, days + 1))[:, None]
    centre = -_LOWERING * fading
    spread = 1 + _WIDENING * fading
    scores = np.hstack([plain, centre + spread * _even_scores(_LEANING, days, seed=3)])
    # How much likelier each path is among the leaning ones than among the plain.
    log_odds = (scores**2 - ((scores - centre) / spread) ** 2) / 2 - np.log(spread)
    odds = np.exp(np.cumsum(log_odds, axis=0))
    weights = 1 / (PATHS - _LEANING + _LEANING * odds)
    weights /= weights.sum(axis=1, keepdims=True)
    shares = (_LARGEST_SHARE * scipy.special.ndtr(scores)).astype(np.uint32)
    return Draws(_in_lanes(shares), _in_lanes(weights))


def _even_scores(paths: int, days: int, seed: int) -> Floats:
    """Standard normal, a row per day."""
    # Each of the equal slices of (0, 1) once, with neighbours in this order far apart.
    lattice = np.argsort(np.argsort(np.arange(paths) * _GOLDEN % 1)) / paths
    scores = np.empty((days, paths))
    sums = np.zeros(paths)
    for today, shift in zip(scores, np.random.default_rng(seed).random(days), strict=True):
        today[np.argsort(sums, kind="stable")] = scipy.special.ndtri((lattice + shift) % 1)
        sums += today
    return scores


def _in_lanes(by_day: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(by_day.reshape(len(by_day), -1, WIDTH).transpose(1, 0, 2))

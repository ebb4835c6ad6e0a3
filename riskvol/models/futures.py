"""Whole paths of returns that follow one window, under the model that was fitted to it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from riskvol.common.arrays import Floats
from riskvol.kernels.lanes import WIDTH
from riskvol.models.estimation.distributions import DISTRIBUTIONS
from riskvol.models.estimation.means import ahead, premiums
from riskvol.models.families.simulation import Shocks
from riskvol.models.model import Blend, Model
from riskvol.models.tails.residuals import Residuals
from riskvol.models.windows import Windows

_RAREST = 1e-9  # a draw's chance; a tail has no end


class Paths(NamedTuple):
    """A row per path and a column per day."""

    returns: Floats
    ranges: Floats
    sigma: Floats


@dataclass(frozen=True)
class Futures:
    """In the unit of `windows`, which may be evened."""

    model: Model
    windows: Windows
    blend: Blend

    def paths(self, days: int, count: int, seed: int | None) -> Paths:
        groups = -(-count // WIDTH)
        shocks = self.shocks(np.random.default_rng(seed).random((groups, days, WIDTH)))
        sigma = self.blend.paths(0, shocks)
        surprises, ranges, sigma = (
            each.transpose(0, 2, 1).reshape(-1, days)[:count]
            for each in (sigma * shocks.z, sigma * shocks.ranges(), sigma)
        )
        params = {name: float(values[0]) for name, values in self.blend.mean_params.items()}
        expected, responses, lasting = ahead(params, self.windows.returns, days)
        returns = expected + _carried(surprises, responses)
        if (earned := premiums(params, sigma)) is not None:
            returns += _carried(earned, lasting)
        return Paths(returns, ranges, sigma)

    def shocks(self, shares: Floats) -> Shocks:
        """The quantiles of `dist`, or of the window's residuals with a Pareto tail at either end."""
        shares = np.clip(shares, _RAREST, 1 - _RAREST)
        if self.model.tail == "parametric":
            shape = {name: values[0] for name, values in self.blend.shape.items()}
            return Shocks(DISTRIBUTIONS[self.blend.dist[0]].quantile(shares, shape))
        residuals = Residuals.of(self.blend, self.windows, "evt", guard=False)
        past = residuals.past_shocks(self.blend, self.windows)
        ranks = (shares * past.z.shape[1]).astype(np.int64)
        z = past.z[0, ranks]
        ranges = past.ranges[0, ranks]
        mean = residuals.by_day.mean()
        tails = residuals.tails
        for sign, pareto, beyond in (1, tails.lower, shares), (-1, tails.upper, 1 - shares):
            is_far = beyond < pareto.probability.item()
            far = sign * pareto.quantile(beyond[is_far])[0] - mean
            ranges[is_far] *= np.abs(far) / np.maximum(np.abs(z[is_far]), _RAREST)
            z[is_far] = far
        return Shocks(z, ranges)


def _carried(pushes: Floats, responses: Floats) -> Floats:
    """Each day's push, and what the mean still carries of the earlier ones."""
    if responses[1:].any():
        pushes = scipy.signal.fftconvolve(pushes, responses[None], axes=1)[:, : len(responses)]
    return pushes

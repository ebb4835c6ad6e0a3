"""A model's standardized residuals, as the source of tomorrow's tail and of simulated shocks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Bools, Floats
from riskvol.common.money import LONG
from riskvol.kernels.averaging import centre, standardize
from riskvol.kernels.sorting import sorted_rows
from riskvol.kernels.tape import MAX_LAG
from riskvol.models.model import Blend
from riskvol.models.ranges import USED, scaled_ranges
from riskvol.models.tails.pareto import FittedTails
from riskvol.models.tails.predictive import profiles
from riskvol.models.tails.quantiles import Tail, filtered_tail
from riskvol.models.windows import Windows

# Where the sample's 99% ES is this many times the Pareto's, a few residuals have made it.
_DOMINANCE = 2.0
_JUDGED_AT = np.array([0.99])


class PastShocks(NamedTuple):
    """What paths are drawn from. A row per window, which ends with its days, worst first."""

    z: Floats
    ranges: Floats  # R/σ, where the forecast used them
    last_ranges: Floats  # R itself, on the window's last days


@dataclass(frozen=True)
class Residuals:
    """A row per window."""

    by_day: Floats  # times `side`, at the end of the row
    tails: FittedTails
    fitted: Bools  # whether the window takes those tails or the sample's own
    side: int

    @classmethod
    def of(
        cls, blend: Blend, windows: Windows, tail: str, guard: bool, side: int = LONG
    ) -> "Residuals":
        by_day = np.empty((len(windows), windows.size.max()))
        count = windows.size
        end = np.ascontiguousarray(windows.end)
        mean = np.ascontiguousarray(blend.mean)
        standardize(windows.returns, end, count, mean, blend.residual_sigma, side, by_day)
        tails = FittedTails(sorted_rows(by_day), count)
        fitted = np.full(len(count), tail == "evt")
        if guard and tail != "evt":
            pareto = tails.tail(_JUDGED_AT)
            sample = filtered_tail(tails.ordered, count, _JUDGED_AT, pareto)
            fitted = (sample.mean < _DOMINANCE * np.minimum(pareto.mean, -1.0))[:, 0]
        return cls(by_day, tails, fitted, side)

    def tail(self, levels: Floats, model_tail: Callable[[], Tail]) -> Tail:
        if self.fitted.all():
            return self.tails.tail(levels)
        tail = filtered_tail(self.tails.ordered, self.tails.count, levels, model_tail())
        if self.fitted.any():
            tail.put(self.fitted, self.tails.tail(levels).take(self.fitted))
        return tail

    def profiles(self) -> np.ndarray:
        if self.fitted.all():
            return self.tails.profiles()
        found = profiles(self.tails.ordered, self.tails.count)
        if self.fitted.any():
            found[self.fitted] = self.tails.profiles()[self.fitted]
        return found

    def past_shocks(
        self, blend: Blend, windows: Windows, rank_by: Floats | None = None
    ) -> PastShocks:
        """Centred, because their mean would add up over the days as a drift that no model has.

        Days are ranked by their own residuals, or else by `rank_by`, which is laid out as `by_day`.
        """
        z = self.by_day.copy()
        spans = np.zeros(self.by_day.shape)
        if (rows := np.flatnonzero(blend.ranges == USED)).size:
            ranged = windows.take(rows)
            lengths = ranged.end - ranged.start
            values = scaled_ranges(ranged).values
            for row, own, length, size in zip(rows, values, lengths, ranged.size, strict=True):
                spans[row, -size:] = own[length - size : length]
        ranges = spans / blend.residual_sigma[:, :-1]
        self.tails.smooth(np.flatnonzero(self.fitted), z, ranges)
        centre(z, self.tails.count)
        if self.side != LONG:  # a model reacts to the market's move, whoever gains by it
            z *= self.side
        keys = self.by_day if rank_by is None else rank_by
        for key, shocks, ratios, size in zip(keys, z, ranges, self.tails.count, strict=True):
            order = np.argsort(key[-size:], kind="stable")
            shocks[-size:] = shocks[-size:][order]
            ratios[-size:] = ratios[-size:][order]
        return PastShocks(z, ranges, spans[:, -MAX_LAG:])

"""`tail=evt`: a generalized Pareto distribution in place of a sample's most extreme tenth."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats, Ints
from riskvol.kernels.pareto import fit_tails, move_to_quantiles
from riskvol.models.tails.predictive import PROBABILITIES
from riskvol.models.tails.quantiles import Tail, sample_quantiles

# A fit makes its own window's residuals look tamer than new ones, by about this many over N.
_OPTIMISM = 10
# A loss that is due less often than once in this many windows is marked as extrapolated.
_WINDOWS_OF_REACH = 10
_PROFILE_RESOLUTION = 1e-4


def inflation(count: Ints) -> Floats:
    return 1 + _OPTIMISM / count


class Pareto(NamedTuple):
    """A lower tail. Each field is a column with a row per sample."""

    size: Ints  # how many values lie below the threshold
    probability: Floats  # of that
    threshold: Floats
    scale: Floats
    shape: Floats

    @classmethod
    def fitted(cls, ordered: Floats, count: Ints, upper: bool = False) -> "Pareto":
        """To sorted rows, the first `count` of each valid. `upper` fits the values' negatives."""
        size = np.empty(len(count), np.int64)
        fits = np.empty((3, len(count)))
        fit_tails(ordered, count, -1.0 if upper else 1.0, np.empty(count.max()), size, *fits)
        return cls._make(each[:, None] for each in (size, (size + 1) / (count + 1), *fits))

    def quantile(self, probability: Floats) -> Floats:
        growth = np.expm1(-self.shape * np.log(probability / self.probability))
        return self.threshold - self.scale / self.shape * growth

    def mean_below(self, quantile: Floats) -> Floats:
        return (quantile - self.scale - self.shape * self.threshold) / (1 - self.shape)


@dataclass(frozen=True)
class FittedTails:
    """Sorted rows, the first `count` of each valid, with a Pareto at either end."""

    ordered: Floats
    count: Ints

    @cached_property
    def lower(self) -> Pareto:
        return Pareto.fitted(self.ordered, self.count)

    @cached_property
    def upper(self) -> Pareto:
        return Pareto.fitted(self.ordered, self.count, upper=True)

    @cached_property
    def inflation(self) -> Floats:
        return inflation(self.count[:, None])

    def tail(self, levels: Floats) -> Tail:
        """A level that the Pareto does not reach takes its quantile from the sample."""
        probability = 1 - levels
        quantile = self.lower.quantile(probability)
        mean = self.inflation * self.lower.mean_below(quantile)
        quantile = self.inflation * quantile
        if (in_body := probability >= self.lower.probability).any():
            sampled, rank = sample_quantiles(self.ordered, self.count, probability)
            quantile = np.where(in_body, sampled, quantile)
            mean = np.where(in_body, self._mean_to(rank), mean)
        extrapolated = probability * (self.count[:, None] + 1) < 1 / _WINDOWS_OF_REACH
        return Tail(quantile, mean, extrapolated, np.zeros(mean.shape, bool))

    def _mean_to(self, rank: Ints) -> Floats:
        """Of the lowest `rank` values, with the Pareto's own mean for those that it stands for."""
        pareto = self.lower
        rank = np.clip(rank, pareto.size + 1, self.count[:, None])
        sums = np.cumsum(self.ordered[:, : rank.max()], axis=1)
        body = np.take_along_axis(sums, rank - 1, 1) - np.take_along_axis(sums, pareto.size, 1)
        tail = (pareto.size + 1) * self.inflation * pareto.mean_below(pareto.threshold)
        return (tail + body) / rank

    def profiles(self) -> np.ndarray:
        """As `riskvol.models.tails.predictive.profiles`."""
        probability = np.clip(PROBABILITIES, _PROFILE_RESOLUTION, 1 - _PROFILE_RESOLUTION)
        quantiles = sample_quantiles(self.ordered, self.count, probability)[0]
        for sign, pareto, beyond in (1, self.lower, probability), (-1, self.upper, 1 - probability):
            fitted = sign * self.inflation * pareto.quantile(beyond)
            quantiles = np.where(beyond < pareto.probability, fitted, quantiles)
        resolution = np.full((len(self.count), 1), _PROFILE_RESOLUTION)
        return np.hstack([resolution, np.sort(quantiles, axis=1)]).astype("<f4")

    def smooth(self, rows: Ints, values: Floats, companions: Floats) -> None:
        """In these rows, move each extreme value to the Pareto's quantile at its rank.

        `values` are the samples in any order, at the end of their rows. `companions` are rescaled
        with them.
        """
        for sign, pareto in (1.0, self.lower), (-1.0, self.upper):
            move_to_quantiles(
                self.ordered, self.count, rows, sign, np.hstack(pareto), values, companions
            )

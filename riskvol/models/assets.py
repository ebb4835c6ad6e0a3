"""What a portfolio's forecast says about each of its assets."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats

# A portfolio that is short or borrows may lose more than all, which has no log return.
WORST_RETURN = -0.999
_MOST_ASSETS_IN_PAIRS = 5


class Pair(NamedTuple):
    first: str
    second: str

    def __str__(self) -> str:
        return "mean of all pairs" if self == ALL_PAIRS else f"{self.first}, {self.second}"


ALL_PAIRS = Pair("", "")


@dataclass(frozen=True)
class AssetForecasts:
    """Arrays have a row per window and a column per asset."""

    names: list[str]
    weights: Floats
    sigma: Floats
    risk_shares: Floats  # of the portfolio's variance, and so of its σ; they sum to one
    correlations: dict[Pair, Floats]  # of each pair, or for many assets only of ALL_PAIRS

    @classmethod
    def of(cls, names: list[str], weights: Floats, covariances: Floats) -> "AssetForecasts":
        sigma = np.sqrt(np.einsum("tii->ti", covariances))
        parts = weights * np.einsum("tij,tj->ti", covariances, weights)
        shares = parts / parts.sum(axis=1, keepdims=True)
        matrices = covariances / sigma[:, :, None] / sigma[:, None, :]
        return cls(names, weights, sigma, shares, _correlations(names, matrices))

    def likeliest_ruin(self, window: int) -> str:
        """The riskiest short position, whose loss has no limit; or else the riskiest of all."""
        risks = self.weights[window] * self.sigma[window]
        return self.names[int(risks.argmin() if risks.min() < 0 else risks.argmax())]


def ruin_note(when: str, asset: str) -> str:
    return (
        f"{when}, {asset} takes the loss beyond the whole portfolio, where a log return stops "
        "(`riskvol book` has no such cap)"
    )


def _correlations(names: list[str], matrices: Floats) -> dict[Pair, Floats]:
    count = len(names)
    if count > _MOST_ASSETS_IN_PAIRS:
        return {ALL_PAIRS: (matrices.sum(axis=(1, 2)) - count) / count / (count - 1)}
    return {
        Pair(names[column], names[row]): matrices[:, row, column]
        for row in range(count)
        for column in range(row)
    }

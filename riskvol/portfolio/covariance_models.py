"""A covariance model: each asset's own volatility, where it has one, and a recursion for the rest."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.models.model import Blend, Model, Status, reason_of
from riskvol.models.ranges import OFF, joint_use
from riskvol.models.windows import Windows
from riskvol.portfolio.alignment import independent_assets, require_distinct, require_moving
from riskvol.portfolio.estimation import FittedRecursion, extended, fixed
from riskvol.portfolio.likelihood import ShockSample, unpack

# Searches amplify the last bit, which a change of unit or of batch would otherwise alter.
_DECIMALS = 8


@dataclass(frozen=True)
class View:
    """One window as the model sees it. Columns cover its last `size` days and the next."""

    recursion: FittedRecursion
    loglik: float  # of the estimation sample's returns
    scales: Floats  # what turns the recursion's matrices into covariances, a row per asset
    mean: Floats
    shocks: ShockSample
    problem: str
    marginal_params: dict[str, float]
    ranges: str  # whether any asset's own model used them

    @property
    def next_covariance(self) -> Floats:
        return unpack(self.shocks.path[:, self.shocks.days]) * np.outer(
            self.scales[:, -1], self.scales[:, -1]
        )

    def variances(self, weights: Floats) -> Floats:
        return self.shocks.quadratic(self.scales * weights[:, None])


class Marginals(NamedTuple):
    """Each asset's own model. Its rows hold all windows of the first asset, then of the second."""

    model: Model
    blend: Blend
    windows: Windows

    @classmethod
    def of(cls, model: Model, windows: Windows) -> "Marginals":
        """All assets' windows are fitted in one batch."""
        table = np.array(list(windows.columns.values()))
        for start, fitted in zip(windows.start, windows.fitted, strict=True):
            require_moving(table[:, start:fitted].T, list(windows.columns))
        stacked = _asset_by_asset(windows)
        return cls(model, model.blend(stacked), stacked)


def _asset_by_asset(windows: Windows) -> Windows:
    count = len(windows.columns)
    offsets = len(windows.returns) * np.arange(count)[:, None]
    lacking = np.full(len(windows.returns), np.nan)
    scales = windows.day_scales
    return Windows(
        np.concatenate(list(windows.columns.values())),
        (windows.start + offsets).ravel(),
        (windows.fitted + offsets).ravel(),
        (windows.end + offsets).ravel(),
        days=None if windows.days is None else np.tile(windows.days, count),
        ranges=np.concatenate(
            [windows.asset_ranges.get(name, lacking) for name in windows.columns]
        ),
        day_scales=None if scales is None else np.tile(scales, (count, 1)),
        raw=windows.raw and _asset_by_asset(windows.raw),
    )


@dataclass(frozen=True)
class CovarianceModel:
    estimate: Callable[[ShockSample], FittedRecursion]
    marginal: Model | None  # with one, the recursion is of correlations

    def marginals(self, windows: Windows) -> Marginals | None:
        return None if self.marginal is None else Marginals.of(self.marginal, windows)

    def views(
        self, windows: Windows, marginals: Marginals | None, hedges: bool = False
    ) -> Iterator[View]:
        """One at a time: a hundred assets' matrices take a hundred megabytes.

        With `hedges`, an asset may repeat others.
        """
        names = list(windows.columns)
        table = np.array(list(windows.columns.values()))
        samples, used = windows.estimation_samples()
        current = marginals.blend if marginals else None
        same = windows.all_refitted
        of_samples = marginals if same else self.marginals(samples)
        in_sample = of_samples.blend if of_samples else None
        last = -1
        for row, n in enumerate(used):
            if n != last:
                returns = table[:, samples.start[n] : samples.end[n]]
                require_moving(returns.T, names)
                if not hedges:
                    require_distinct(returns.T, names)
                spread = np.sqrt((returns**2).mean(axis=1, keepdims=True))
                mean, sigma = _rows(in_sample, n, len(samples), returns.shape[1], spread)
                shocks = self._shocks(returns, mean, sigma)
                kept = independent_assets(returns.T) if hedges else list(range(len(names)))
                if len(kept) == len(names):
                    recursion = self._estimate(shocks)
                else:
                    distinct = self._shocks(returns[kept], mean[kept], sigma[kept])
                    recursion = extended(self._estimate(distinct), shocks)
                last = n
                loglik = recursion.loglik - np.log(sigma[kept, :-1]).sum()
            if not same:
                returns = table[:, windows.end[row] - windows.size[row] : windows.end[row]]
                mean, sigma = _rows(current, row, len(windows), returns.shape[1], spread)
                shocks = self._shocks(returns, mean, sigma)
            shocks.run(recursion.matrices, recursion.first)
            scales = sigma if current is None else sigma / np.sqrt(shocks.diagonal())
            problems, params = _marginal_details(current, names, row, len(windows))
            if not recursion.converged:
                problems.append("the covariance search stopped before it converged")
            use = (
                OFF if current is None else joint_use(current.ranges[row :: len(windows), None])[0]
            )
            yield View(recursion, loglik, scales, mean, shocks, reason_of(*problems), params, use)

    def _estimate(self, shocks: ShockSample) -> FittedRecursion:
        has_no_correlation = shocks.size == 1 and self.marginal is not None
        return fixed(shocks) if has_no_correlation else self.estimate(shocks)

    def _shocks(self, returns: Floats, mean: Floats, sigma: Floats) -> ShockSample:
        standardized = (returns - mean[:, :-1]) / sigma[:, :-1]
        return ShockSample(standardized.T.round(_DECIMALS), self.marginal is not None)


def _rows(
    marginals: Blend | None, row: int, stride: int, size: int, spread: Floats
) -> tuple[Floats, Floats]:
    """Each asset's mean and σ for `size` days and the next; without marginals, zero and its spread."""
    shape = (len(spread), size + 1)
    if marginals is None:
        return np.zeros(shape), np.broadcast_to(spread, shape)
    mean = marginals.mean[row::stride, -size - 1 :]
    sigma = marginals.sigma[row::stride, -size - 1 :]
    return np.broadcast_to(mean, shape), sigma


def _marginal_details(
    marginals: Blend | None, names: list[str], row: int, stride: int
) -> tuple[list[str], dict[str, float]]:
    """What went wrong with any asset's own model, and the parameters of its weightiest member."""
    problems: list[str] = []
    params: dict[str, float] = {}
    if marginals is not None:
        for name, own in zip(names, range(row, len(marginals.status), stride), strict=True):
            if marginals.status[own] != Status.OK:
                problems.append(f"{name}: {marginals.reason[own]}")
            lead = marginals.members[
                int(np.argmax([each.weight[own] for each in marginals.members]))
            ]
            params |= {f"{name}: {key}": float(values[own]) for key, values in lead.params.items()}
    return problems, params

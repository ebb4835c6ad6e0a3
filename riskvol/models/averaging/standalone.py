"""Finishes the forecast of a model that is no average of likelihood fits: its guard and its tail shape."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from riskvol.common.arrays import Floats, Texts
from riskvol.models.averaging import guard
from riskvol.models.estimation.distributions import DISTRIBUTIONS, NORMAL, Distribution
from riskvol.models.estimation.maximum_likelihood import estimate, without_search
from riskvol.models.estimation.means import Mean
from riskvol.models.estimation.member import Member
from riskvol.models.families.family import NO_LAGS, Order
from riskvol.models.families.rules import Constant
from riskvol.models.families.simulation import Shocks
from riskvol.models.model import Blend, Details, MemberForecasts, Status, degrade
from riskvol.models.ranges import OFF, USED
from riskvol.models.windows import Windows


@dataclass(frozen=True)
class Unguarded:
    """Fields as in `Blend` and `MemberForecasts`, a row per window."""

    name: str
    params: dict[str, Floats]  # NaN where a window's model lacks one
    loglik: Floats
    sigma: Floats
    dist: Texts
    shape: dict[str, Floats]
    simulate: Callable[[int, Shocks], Floats]
    order: Order = NO_LAGS
    mean_params: dict[str, Floats] = field(default_factory=dict)
    mean: Floats | float = 0.0
    details: Callable[[], Details] | None = None  # without it, no standard error is known
    ranges: Texts | str = OFF


def guarded(raw: Unguarded, windows: Windows, guard_on: bool) -> Blend:
    riskmetrics = without_search(guard.RISKMETRICS, windows)
    baseline = riskmetrics.sigma(windows)
    next_sigma = raw.sigma[:, -1].copy()
    nowhere = np.zeros((1, len(windows)), bool)
    statuses = guard.check_members(
        [raw.name], next_sigma[None], baseline[:, -1] if guard_on else None, nowhere, nowhere
    )
    status, reason = statuses.forecast_status(statuses.usable.astype(float))
    fallback = status == Status.FALLBACK
    sigma = np.where(fallback[:, None], baseline, raw.sigma)
    sunk = nowhere[0]
    for name in set(raw.dist) if guard_on else ():
        sunk = sunk | (raw.dist == name) & guard.nu_sank(DISTRIBUTIONS[name], raw.shape)
    degrade(status, reason, sunk & ~fallback, guard.NU_SANK)
    normal = fallback | sunk

    def simulate(row: int, shocks: Shocks) -> Floats:
        if not fallback[row]:
            return raw.simulate(row, shocks)
        paths = np.zeros(shocks.z.shape)
        riskmetrics.add_paths(windows, row, baseline[row], shocks, 1.0, paths)
        return paths

    unknown = np.full(len(raw.params), np.nan)
    counts = sum(np.isfinite(values) for values in raw.params.values())
    member = MemberForecasts(
        raw.name,
        raw.order,
        raw.params,
        counts,
        raw.loglik,
        next_sigma,
        1.0 - fallback,
        statuses.status[0],
        statuses.reason[0],
    )
    return Blend(
        members=[member],
        mean_params={
            name: np.where(fallback, 0.0, values) for name, values in raw.mean_params.items()
        },
        mean=np.where(fallback[:, None], 0.0, raw.mean),
        sigma=sigma,
        residual_sigma=sigma,
        dist=np.where(normal, NORMAL.name, raw.dist),
        shape={name: np.where(normal, np.nan, values) for name, values in raw.shape.items()},
        status=status,
        reason=reason,
        ranges=np.where(fallback & (raw.ranges == USED), OFF, raw.ranges).astype(object),
        riskmetrics=baseline[:, -1],
        paths=simulate,
        details=lambda _: raw.details() if raw.details else Details(unknown, unknown),
        lead=0,
    )


def fit_shape(distribution: Distribution, residuals: list[Floats]) -> dict[str, Floats]:
    """The likeliest shape of each sample of standardized residuals."""
    if not distribution.parameters:
        return {}
    member = Member(Constant({}), NO_LAGS, distribution, Mean(), "backcast")
    return estimate([member], Windows.joined(residuals))[0].params()


def aligned_rows(paths: list[Floats], windows: Windows) -> Floats:
    """From each window's values for all its days and the next, to the layout of `Blend.sigma`."""
    rows = np.full((len(windows), windows.size.max() + 1), np.nan)
    for row, path, size in zip(rows, paths, windows.size, strict=True):
        row[-size - 1 :] = path[-size - 1 :]
    return rows


def as_columns(rows: list[dict[str, float]]) -> dict[str, Floats]:
    """From each window's parameters to `Unguarded.params`."""
    return {name: values.to_numpy() for name, values in pd.DataFrame(rows).items()}


def logliks(
    dist: Texts, shape: dict[str, Floats], residuals: list[Floats], sigmas: list[Floats]
) -> Floats:
    """For each sample, from its standardized residuals and their σ."""
    found = np.empty(len(dist))
    for row, (z, sigma) in enumerate(zip(residuals, sigmas, strict=True)):
        own_shape = {name: values[row] for name, values in shape.items()}
        densities = DISTRIBUTIONS[dist[row]].log_density(z, own_shape)
        found[row] = (densities - np.log(sigma[: len(z)])).sum()
    return found

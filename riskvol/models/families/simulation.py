"""σ along simulated paths, continuing from where a window ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from riskvol.common.arrays import Floats
from riskvol.kernels.lanes import lane_array
from riskvol.kernels.paths import add_sigma_paths
from riskvol.models.ranges import typical_ranges


class Shocks(NamedTuple):
    """What happens along each path, in arrays of shape (groups, days, WIDTH)."""

    z: Floats
    drawn_ranges: Floats | None = None  # R/σ of the past days that z was drawn from

    def ranges(self) -> Floats:
        return typical_ranges(self.z) if self.drawn_ranges is None else self.drawn_ranges


class Recent(NamedTuple):
    """A window's last days, oldest first. `sigma` has one more: the forecast."""

    e: Floats
    sigma: Floats
    ranges: Floats | None = None


class Dynamics(NamedTuple):
    """A recursion for one window, in the form that simulation needs.

    With v = σ ** power: v[t] = omega + Σ (alpha |z| ** power + gamma |z| ** power [z < 0] + beta) v.
    With power 0, v = ln σ² and v[t] = omega + Σ alpha |z| + gamma z + beta v + kappa R/σ. Sums are
    over lags.
    """

    power: float
    omega: float
    alpha: Floats
    gamma: Floats
    beta: Floats
    kappa: Floats

    @classmethod
    def padded(cls, power: float, omega: float, *blocks: Sequence[float] | Floats) -> "Dynamics":
        table = np.zeros((4, max(1, *map(len, blocks))))
        for row, block in zip(table, blocks, strict=False):
            row[: len(block)] = block
        return cls(float(power), float(omega), *table)


def add_paths(
    dynamics: Dynamics, recent: Recent, shocks: Shocks, weight: float, out: Floats
) -> None:
    """Add weight × σ to `out`, which has the shape of the shocks."""
    run_paths(dynamics, _pending(dynamics, recent), shocks, weight, out)


def run_paths(
    dynamics: Dynamics, pending: Floats, shocks: Shocks, weight: float, out: Floats
) -> None:
    """`pending` is what the window adds to the recursion on each of the next days, one for each lag."""
    ranges = shocks.ranges() if dynamics.kappa.any() else shocks.z  # then times zero
    scratch = lane_array(len(pending) + 1)
    add_sigma_paths(*dynamics, pending, shocks.z, ranges, float(weight), scratch, out)


def _pending(dynamics: Dynamics, recent: Recent) -> Floats:
    power, omega, alpha, gamma, beta, kappa = dynamics
    lags = len(alpha)
    past = min(lags, len(recent.e))
    # newest first
    e = recent.e[: -past - 1 : -1]
    before = recent.sigma[-2 : -past - 2 : -1]
    if power:
        first = recent.sigma[-1] ** power
        level = before**power
        size = np.abs(e) ** power
        signed = size * (e < 0)
    else:
        first = 2 * np.log(recent.sigma[-1])
        level = 2 * np.log(before)
        signed = e / before
        size = np.abs(signed)
    terms = [(alpha, size), (gamma, signed), (beta, level)]
    if recent.ranges is not None:
        terms.append((kappa, recent.ranges[: -past - 1 : -1] / before))
    pending = np.zeros(lags)
    pending[0] = first - omega
    for day in range(1, lags):
        for coefficients, values in terms:
            reach = min(past, lags - day)
            pending[day] += (coefficients[day : day + reach] * values[:reach]).sum()
    return pending

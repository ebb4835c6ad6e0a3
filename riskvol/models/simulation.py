"""σ along simulated paths, continuing from where a window ends."""

import numpy as np

from riskvol.arrays import Floats
from riskvol.kernels.lanes import lane_array
from riskvol.kernels.paths import add_sigma_paths
from riskvol.models.family import Dynamics


def add_paths(
    dynamics: Dynamics, e: Floats, sigma: Floats, z: Floats, weight: float, out: Floats
) -> None:
    """Add weight × σ to `out`, which like `z` has shape (groups, days, WIDTH).

    `e` are past shocks and `sigma` their σ with the forecast after them, in the unit of `dynamics`.
    """
    power, omega, alpha, gamma, beta = dynamics
    lags = len(alpha)
    past = min(lags, len(e))
    e, before = e[: -past - 1 : -1], sigma[-2 : -past - 2 : -1]  # newest first
    if power:
        first, level, size = sigma[-1] ** power, before**power, np.abs(e) ** power
        signed = size * (e < 0)
    else:
        first, level, signed = 2 * np.log(sigma[-1]), 2 * np.log(before), e / before
        size = np.abs(signed)
    pending = np.zeros(lags)
    pending[0] = first - omega
    for day in range(1, lags):
        for coefficients, values in (alpha, size), (gamma, signed), (beta, level):
            reach = min(past, lags - day)
            pending[day] += (coefficients[day : day + reach] * values[:reach]).sum()
    add_sigma_paths(*dynamics, pending, z, float(weight), lane_array(lags + 1), out)

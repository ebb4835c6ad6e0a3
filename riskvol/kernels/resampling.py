"""Turns the draws of simulated paths into shocks."""

from riskvol.common.arrays import Floats, Shares
from riskvol.kernels.compiler import kernel
from riskvol.kernels.lanes import pick, store


@kernel
def resample(values: Floats, draws: Shares, out: Floats) -> None:
    """Fill `out` with the value at each draw's share of `values`. Both are (groups, days, WIDTH)."""
    for group in range(len(draws)):
        for day in range(draws.shape[1]):
            store(out[group], day, pick(values, draws[group], day))

"""Special functions that numba lacks."""

import math

from riskvol.kernels.linking import helper


@helper
def log_gamma_ratio(a: float) -> tuple[float, float]:
    """ln Γ(a + ½) − ln Γ(a) and its derivative, without the cancellation of two lgamma calls."""
    product = 1.0
    slope = 0.0
    while a < 16.0:
        product *= a / (a + 0.5)
        slope += 0.5 / (a * (a + 0.5))
        a += 1.0
    u = 1.0 / (a * a)
    series = -1 / 8 + u * (1 / 192 + u * (-1 / 640 + u * (17 / 14336 - u * 31 / 18432)))
    series_slope = 1 / 8 + u * (-1 / 64 + u * (1 / 128 + u * (-17 / 2048 + u * 31 / 2048)))
    return math.log(product * math.sqrt(a)) + series / a, slope + 0.5 / a + series_slope * u


@helper
def digamma(x: float) -> float:
    total = 0.0
    while x < 16.0:
        total -= 1.0 / x
        x += 1.0
    u = 1.0 / (x * x)
    series = u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u * (1 / 240 - u / 132))))
    return total + math.log(x) - 0.5 / x - series

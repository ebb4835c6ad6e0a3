"""exp, log and small conveniences for lanes. The C library's versions take one number at a time."""

import math

from riskvol.common.arrays import Floats
from riskvol.kernels.lanes import (
    Lanes,
    exponent_to_low_bits,
    fma,
    load,
    low_bits_to_exponent,
    splat,
    store,
    where,
)
from riskvol.kernels.linking import inlined

# ln 2 in two parts; the first ends in zero bits, so its multiples are exact.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)
_SQRT2 = math.sqrt(2)
# Adding this rounds to an integer and leaves that integer, as a biased exponent, in the low bits.
_ROUNDER = 2.0**52 + 1023
_EXP = tuple(1 / math.factorial(n) for n in range(13))
_EXP2 = tuple(math.log(2) ** n / math.factorial(n) for n in range(13))
_ATANH = tuple(2 / n for n in range(21, 1, -2))


@inlined
def exp(x: Lanes) -> Lanes:
    """e**x for |x| < 700, to about 3 units in the last place."""
    rounded = fma(x, _LOG2_E, _ROUNDER)
    twos = rounded - _ROUNDER
    r = fma(twos, -_LN2_LOW, fma(twos, -_LN2_HIGH, x))
    # The Taylor series as a tree (Estrin), since recursions wait on this result.
    r2 = r * r
    r4 = r2 * r2
    low = fma(fma(r, _EXP[3], _EXP[2]), r2, r + 1.0)
    middle = fma(fma(r, _EXP[7], _EXP[6]), r2, fma(r, _EXP[5], _EXP[4]))
    high = fma(fma(r, _EXP[11], _EXP[10]), r2, fma(r, _EXP[9], _EXP[8]))
    series = fma(fma(fma(r4, _EXP[12], high), r4, middle), r4, low)
    return series * low_bits_to_exponent(rounded)


@inlined
def exp2_parts(x: Lanes, factor: float) -> tuple[Lanes, Lanes]:
    """Two numbers whose product is 2 ** (x * factor), which saturates at 2 ** ±30.

    For a recursion that waits on the result: the second is ready early, so the caller can fold it
    into another factor and spend only one operation after the first.
    """
    rounded = fma(x, factor, _ROUNDER)
    r = fma(x, factor, _ROUNDER - rounded)
    r2 = r * r
    r4 = r2 * r2
    low = fma(fma(r, _EXP2[3], _EXP2[2]), r2, fma(r, _EXP2[1], 1.0))
    middle = fma(fma(r, _EXP2[7], _EXP2[6]), r2, fma(r, _EXP2[5], _EXP2[4]))
    high = fma(fma(r, _EXP2[11], _EXP2[10]), r2, fma(r, _EXP2[9], _EXP2[8]))
    series = fma(fma(r4, _EXP2[12], high), r4 * r4, fma(middle, r4, low))
    return series, low_bits_to_exponent(at_most(at_least(rounded, _ROUNDER - 30), _ROUNDER + 30))


@inlined
def rough_exp2(x: Lanes) -> Lanes:
    """2**x for |x| < 1000, to 2e-7 of itself: enough for a simulation."""
    rounded = x + _ROUNDER
    r = x - (rounded - _ROUNDER)
    series = splat(_EXP2[6])
    for n in range(5, -1, -1):
        series = fma(series, r, _EXP2[n])
    return series * low_bits_to_exponent(rounded)


@inlined
def binary_exponent(x: Lanes) -> Lanes:
    """floor(log2 x) of a positive x."""
    return exponent_to_low_bits(x, 2.0**52) - _ROUNDER


@inlined
def power_of_two(twos: Lanes) -> Lanes:
    return low_bits_to_exponent(twos + _ROUNDER)


@inlined
def log(x: Lanes) -> Lanes:
    """ln x for x in [1e-300, 1e300]; exactly 0 at 1, and NaN for NaN or infinity."""
    twos = binary_exponent(x * _SQRT2)
    near_one = x * power_of_two(-twos)
    s = (near_one - 1.0) / (near_one + 1.0)
    s2 = s * s
    series = splat(0.0)
    for coefficient in _ATANH:
        series = fma(series, s2, coefficient)
    return fma(twos, _LN2_HIGH, fma(twos, _LN2_LOW, s * fma(series, s2, 2.0)))


@inlined
def at_least(x: Lanes, floor: float) -> Lanes:
    return where(x < floor, floor, x)


@inlined
def at_most(x: Lanes, ceiling: float) -> Lanes:
    return where(x > ceiling, ceiling, x)


@inlined
def add_product(array: Floats, row: int, a: Lanes, b: Lanes) -> None:
    store(array, row, fma(a, b, load(array, row)))


@inlined
def copy_rows(source: Floats, first: int, target: Floats, target_first: int, count: int) -> None:
    for row in range(count):
        store(target, target_first + row, load(source, first + row))


@inlined
def clear(array: Floats, start: int, stop: int) -> None:
    for row in range(start, stop):
        store(array, row, splat(0.0))

"""exp, log and powers on float64 lanes. A call to libm would handle one lane at a time."""

import numpy as np

from driftwell.kernel.compiler import inlined
from driftwell.kernel.lanes import Lanes, fma, polynomial, reinterpret, where

LN2, LN2_REMAINDER = 0.6931471805599453, 2.3190468138462996e-17
EXP_RANGE = 708.0  # within it, the result is a normal number
# Adding this rounds to a whole number and leaves it, with the exponent bias, in the low bits.
ROUNDER = 1.5 * 2.0**52 + 1023
SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
ONE_BITS, TWO_POW_52_BITS = 0x3FF0000000000000, 0x4330000000000000

# eʳ on |r| ≤ ln(2)/2: 1 + r + r²·(the Chebyshev interpolant of what remains).
EXP_SERIES = (
    1.0,
    1.0,
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662413,
    0.008333333333330062,
    0.0013888888917213717,
    0.00019841269863053618,
    2.4801521295954376e-05,
    2.7557268459997064e-06,
    2.7620088445409746e-07,
    2.510038549551032e-08,
)
# ln m = 2·atanh(s) = 2s + s³·(this series in s²), with s = (m − 1)/(m + 1).
ATANH_SERIES = tuple(2 / k for k in range(3, 23, 2))


@inlined
def at_least(x: Lanes, low: float) -> Lanes:
    """NaN passes through, here and in `at_most`, so that a diverged run is seen."""
    return where(x < low, low, x)


@inlined
def at_most(x: Lanes, high: float) -> Lanes:
    return where(x > high, high, x)


@inlined
def exp(x: Lanes) -> Lanes:
    """Saturates beyond ±EXP_RANGE."""
    x = at_most(at_least(x, -EXP_RANGE), EXP_RANGE)
    shifted = fma(x, 1 / LN2, ROUNDER)
    k = shifted - ROUNDER
    r = fma(k, -LN2_REMAINDER, fma(k, -LN2, x))
    return polynomial(r, EXP_SERIES) * reinterpret(
        reinterpret(shifted, np.uint64) << 52, np.float64
    )


@inlined
def log(x: Lanes) -> Lanes:
    """For normal x > 0, written as m·2ᵏ with m in [√½, √2)."""
    bits = reinterpret(x, np.uint64) + (ONE_BITS - SQRT_HALF_BITS)
    k = reinterpret((bits >> 52) + TWO_POW_52_BITS, np.float64) - (2.0**52 + 1023)
    m = reinterpret((bits & (2**52 - 1)) + SQRT_HALF_BITS, np.float64)
    s = (m - 1.0) / (m + 1.0)
    square = s * s
    log_m = fma(s * square, polynomial(square, ATANH_SERIES), s + s)
    return fma(k, LN2, fma(k, LN2_REMAINDER, log_m))


@inlined
def whole_power(x: Lanes, n: int) -> Lanes:
    """xⁿ for n ≥ 1, by squaring."""
    while n & 1 == 0:
        x, n = x * x, n >> 1
    power = x
    while n > 1:
        x, n = x * x, n >> 1
        if n & 1:
            power = power * x
    return power

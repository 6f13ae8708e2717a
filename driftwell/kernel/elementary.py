"""2ˣ, log₂ and powers on float64 lanes. A call to libm would handle one lane at a time.

Base 2 makes range reduction exact without a multiplication, and the multipliers set the pace.
"""

import numpy as np

from driftwell.kernel.compiler import inlined
from driftwell.kernel.lanes import Lanes, fma, polynomial, reinterpret, where
from driftwell.kernel.tables import LOG2_E

EXP2_RANGE = 1021.0  # within it, the result is a normal number
ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which is left in the low bits
SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
ONE_BITS, TWO_POW_52_BITS = 0x3FF0000000000000, 0x4330000000000000

# 2ʳ on |r| ≤ ½: 1 + r·(the Chebyshev interpolant of what remains).
EXP2_SERIES = (
    1.0,
    0.6931471805599453,
    0.24022650695910097,
    0.0555041086648216,
    0.009618129107606888,
    0.0013333558146416936,
    0.0001540353044173605,
    1.525273382983612e-05,
    1.321544258792169e-06,
    1.0178062445845774e-07,
    7.072585949269223e-09,
    4.4549605981865186e-10,
)
# log₂ m = 2·atanh(s)·log₂ e = s·(this series in s²), with s = (m − 1)/(m + 1).
ATANH_SERIES = tuple(2 * LOG2_E / k for k in range(1, 21, 2))


@inlined
def at_least(x: Lanes, low: float) -> Lanes:
    """NaN passes through, here and in `at_most`, so that a diverged run is seen."""
    return where(x < low, low, x)


@inlined
def at_most(x: Lanes, high: float) -> Lanes:
    return where(x > high, high, x)


@inlined
def exp2(x: Lanes) -> Lanes:
    """Saturates beyond ±EXP2_RANGE."""
    x = at_most(at_least(x, -EXP2_RANGE), EXP2_RANGE)
    shifted = x + ROUNDER
    near_one = polynomial(x - (shifted - ROUNDER), EXP2_SERIES)
    bits = reinterpret(near_one, np.uint64) + (reinterpret(shifted, np.uint64) << 52)
    return reinterpret(bits, np.float64)


@inlined
def log2(x: Lanes) -> Lanes:
    """For normal x > 0, written as m·2ᵏ with m in [√½, √2)."""
    bits = reinterpret(x, np.uint64) + (ONE_BITS - SQRT_HALF_BITS)
    k = reinterpret((bits >> 52) + TWO_POW_52_BITS, np.float64) - (2.0**52 + 1023)
    m = reinterpret((bits & (2**52 - 1)) + SQRT_HALF_BITS, np.float64)
    s = (m - 1.0) / (m + 1.0)
    return fma(s, polynomial(s * s, ATANH_SERIES), k)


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

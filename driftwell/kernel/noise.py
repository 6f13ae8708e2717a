"""Counter-based normal numbers: a function of (seed, step, cell, stream, piece) and nothing else.

Philox4x32-10 (Salmon et al., 2011) gives four words, and Box–Muller in float32 turns each pair
into two normals. The smallest uniform is 2⁻³², so the tails are cut off at 6.66 sd.
"""

import math

import numpy as np

from driftwell.arrays import Array
from driftwell.kernel.compiler import compiled, inlined, separate
from driftwell.kernel.lanes import (
    Lanes,
    convert,
    filled,
    fma,
    load,
    polynomial,
    reinterpret,
    sqrt,
    store,
    where,
    zeros,
)
from driftwell.kernel.tables import BATCH, WIDE

WORD = 0xFFFFFFFF
MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
KEY_STEPS = 0x9E3779B9, 0xBB67AE85
STARTING_PIECE = WORD  # no step has this many pieces, so starting values get noise of their own

SQRT_HALF_BITS, ONE_BITS = 0x3F3504F3, 0x3F800000
# The Chebyshev interpolant of −2·ln(1 + f)/f for 1 + f in [√½, √2].
LOG_SERIES = (
    -1.99999995,
    0.999999928,
    -0.666683866,
    0.500027044,
    -0.399118667,
    0.331559858,
    -0.299548026,
    0.285385164,
    -0.170666262,
)
# Likewise sin(θ)/θ and cos θ, in θ², for |θ| ≤ π/4.
SINE_SERIES = (0.999999997, -0.166666507, 0.00833203579, -0.000195039043)
COSINE_SERIES = (0.999999972, -0.499998564, 0.0416550149, -0.00135857793)


@inlined
def philox(
    c0: Lanes, c1: Lanes, c2: Lanes, c3: Lanes, k0: int, k1: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Words ride in the low halves of 64-bit lanes, where the multiplier reads them."""
    for _ in range(10):
        first, second = (c0 & WORD) * MULTIPLIERS[0], (c2 & WORD) * MULTIPLIERS[1]
        c0, c1, c2, c3 = (second >> 32) ^ c1 ^ k0, second, (first >> 32) ^ c3 ^ k1, first
        k0, k1 = k0 + KEY_STEPS[0], k1 + KEY_STEPS[1]
    return c0, c1, c2, c3


@inlined
def radius_of(word: Lanes) -> Lanes:
    """√(−2 ln u), for the uniform u in the word's top 31 bits."""
    uniform = fma(convert(word >> 1, np.float32), 2.0**-31, 2.0**-32)
    bits = reinterpret(uniform, np.uint32) + (ONE_BITS - SQRT_HALF_BITS)
    halvings = convert(127 - (bits >> 23), np.float32)
    f = reinterpret((bits & (2**23 - 1)) + SQRT_HALF_BITS, np.float32) - 1.0
    return sqrt(fma(halvings, 2 * math.log(2), f * polynomial(f, LOG_SERIES)))


@inlined
def on_circle(radius: Lanes, word: Lanes) -> tuple[Lanes, Lanes]:
    """The angle lies within ±π/4; the word's two lowest bits mirror it into any quarter."""
    angle = convert(word, np.float32) * (math.pi / 2**33)
    square = angle * angle
    sine, cosine = angle * polynomial(square, SINE_SERIES), polynomial(square, COSINE_SERIES)
    radius = reinterpret(reinterpret(radius, np.uint32) ^ (word << 31), np.float32)
    swap = (word & 2) > 0
    return radius * where(swap, sine, cosine), radius * where(swap, cosine, sine)


@separate
def draw(
    normals: Array, pairs: int, counters: Array, step: int, count: int, piece: int, key: Array
) -> None:
    """Fills the first `count` columns of the first 2·pairs rows of normals[row, column].

    Column c is for cell counters[0, c] at step + counters[1, c], so that a few cells fill the
    vectors with several steps. Row v gets word v % 4 of stream v // 4.
    Three short passes, since one long one has more constants than there are registers.
    """
    wide = zeros(WIDE)
    groups, stride = (count + WIDE - 1) // WIDE, BATCH // WIDE
    k0, k1 = key[0], key[1]
    for stream in range((pairs + 1) >> 1):
        for group in range(groups):
            cells, steps = load(counters, group, wide), load(counters, stride + group, wide) + step
            words = philox(steps, cells, filled(cells, stream), filled(cells, piece), k0, k1)
            for row in range(4):
                word = reinterpret(convert(words[row], np.uint32), np.float32)
                store(normals, (4 * stream + row) * stride + group, word)
    for pair in range(pairs):
        for at in range(2 * pair * stride, 2 * pair * stride + groups):
            store(normals, at, radius_of(reinterpret(load(normals, at, wide), np.uint32)))
    for pair in range(pairs):
        for at in range(2 * pair * stride, 2 * pair * stride + groups):
            word = reinterpret(load(normals, at + stride, wide), np.uint32)
            first, second = on_circle(load(normals, at, wide), word)
            store(normals, at, first)
            store(normals, at + stride, second)


@compiled
def draw_starts(normals: Array, pairs: int, counters: Array, key: Array) -> None:
    draw(normals, pairs, counters, 0, BATCH, STARTING_PIECE, key)

"""Counter-based normal numbers: a function of (seed, step, cell, stream, piece) and nothing else.

Philox4x32-10 (Salmon et al., 2011) gives four words, and Box–Muller in float32 turns each pair
into two normals. The smallest uniform is 2⁻³², so the tails are cut off at 6.66 sd.
"""

import math

import numpy as np

from driftwell.arrays import Array
from driftwell.kernel.compiler import compiled, inlined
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
from driftwell.kernel.tables import NARROW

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
SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(5))
COSINE_SERIES = tuple((-1) ** k / math.factorial(2 * k) for k in range(5))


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
def normal_pair(radius_word: Lanes, angle_word: Lanes) -> tuple[Lanes, Lanes]:
    uniform = fma(convert(convert(radius_word, np.uint32) >> 1, np.float32), 2.0**-31, 2.0**-32)
    bits = reinterpret(uniform, np.uint32) + (ONE_BITS - SQRT_HALF_BITS)
    halvings = convert(127 - (bits >> 23), np.float32)
    f = reinterpret((bits & (2**23 - 1)) + SQRT_HALF_BITS, np.float32) - 1.0
    radius = sqrt(fma(halvings, 2 * math.log(2), f * polynomial(f, LOG_SERIES)))

    # The angle lies within ±π/4; the two lowest bits mirror it into one of four quarters.
    word = convert(angle_word, np.uint32)
    angle = convert(word, np.float32) * (math.pi / 2**33)
    square = angle * angle
    sine, cosine = angle * polynomial(square, SINE_SERIES), polynomial(square, COSINE_SERIES)
    radius = reinterpret(reinterpret(radius, np.uint32) ^ (word << 31), np.float32)
    swap = (word & 2) > 0
    return (
        convert(radius * where(swap, sine, cosine), np.float64),
        convert(radius * where(swap, cosine, sine), np.float64),
    )


@inlined
def draw(normals: Array, pairs: int, cells: Lanes, step: int, piece: int, key: Array) -> None:
    """Fills the first 2·pairs rows. Row v always gets word v % 4 of stream v // 4."""
    for stream in range((pairs + 1) >> 1):
        words = philox(
            filled(cells, step), cells, filled(cells, stream), filled(cells, piece), key[0], key[1]
        )
        first, second = normal_pair(words[0], words[1])
        store(normals, 4 * stream, first)
        store(normals, 4 * stream + 1, second)
        if 2 * stream + 1 < pairs:
            third, fourth = normal_pair(words[2], words[3])
            store(normals, 4 * stream + 2, third)
            store(normals, 4 * stream + 3, fourth)


@compiled
def draw_starts(normals: Array, cells: Array, key: Array) -> None:
    """Fills normals[block, row, lane], for an even number of rows."""
    for block in range(len(normals)):
        lanes = load(cells, block, zeros(NARROW))
        draw(normals[block], normals.shape[1] // 2, lanes, 0, STARTING_PIECE, key)

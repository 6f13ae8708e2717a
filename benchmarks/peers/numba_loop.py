"""A plain compiled loop over cells, written for the toggle alone."""

import math

import numba
import numpy as np

from driftwell.arrays import Array

DT = 0.01


@numba.njit(fastmath=True, error_model="numpy")
def _run(cells: int, count: int, rng: np.random.Generator) -> Array:
    ends = np.empty((2, cells))
    kick, kick_m = 0.025 * math.sqrt(DT), 0.001 * math.sqrt(DT)
    for cell in range(cells):
        x = y = 0.625
        m_x = m_y = 0.8
        for _ in range(count):
            a, b = x**4, y**4
            h_x, h_y = a / (a + math.exp(4 * (m_x - 0.8))), b / (b + math.exp(4 * (m_y - 0.8)))
            # numba's float32 normals are no quicker than these.
            x = max(x + DT * (h_x + 1 / (1 + b) - 1.6 * x) + kick * rng.standard_normal(), 0)
            y = max(y + DT * (h_y + 1 / (1 + a) - 1.6 * y) + kick * rng.standard_normal(), 0)
            m_x += (
                DT * (0.01 * (1 - m_x) * (1 - h_x) - 0.0025 * m_x) + kick_m * rng.standard_normal()
            )
            m_y += (
                DT * (0.01 * (1 - m_y) * (1 - h_y) - 0.0025 * m_y) + kick_m * rng.standard_normal()
            )
            m_x, m_y = min(max(m_x, 0), 1), min(max(m_y, 0), 1)
        ends[0, cell], ends[1, cell] = x, y
    return ends


def final_levels(cells: int, count: int) -> Array:
    return _run(cells, count, np.random.Generator(np.random.SFC64(1)))

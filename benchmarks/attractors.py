"""The attractor map beside multi-start `fsolve` at each point of the grid."""

import math
from itertools import product

import numpy as np
from scipy.optimize import fsolve

import driftwell
from benchmarks.timing import Report, race

SAMPLE = 150
# With fewer starts, `fsolve` misses attractors on this map.
STARTS = list(product(np.linspace(0.1, 1.3, 5), repeat=2))


def count_by_fsolve(m_x: float, m_y: float) -> int:
    kx, ky = math.exp(4 * (m_x - 0.8)), math.exp(4 * (m_y - 0.8))

    def drift(state: np.ndarray) -> list[float]:
        x, y = state.tolist()
        a, b = x**4, y**4
        return [a / (a + kx) + 1 / (1 + b) - 1.6 * x, b / (b + ky) + 1 / (1 + a) - 1.6 * y]

    def jacobian(state: np.ndarray) -> list[list[float]]:
        x, y = state.tolist()
        return [
            [4 * kx * x**3 / (x**4 + kx) ** 2 - 1.6, -4 * y**3 / (1 + y**4) ** 2],
            [-4 * x**3 / (1 + x**4) ** 2, 4 * ky * y**3 / (y**4 + ky) ** 2 - 1.6],
        ]

    attractors: list[np.ndarray] = []
    for start in STARTS:
        root, _, status, _ = fsolve(drift, start, fprime=jacobian, full_output=True)
        if status == 1 and all(math.dist(root, known) > 1e-5 for known in attractors):
            (a, b), (c, d) = jacobian(root)
            if a + d < 0 < a * d - b * c:
                attractors.append(root)
    return len(attractors)


def measure(report: Report) -> None:
    nodes = np.random.default_rng(0).integers(101, size=(SAMPLE, 2))
    ours, theirs = race(
        {
            "ours": lambda: driftwell.run("attractor-map", {"cells": 0, "starts": []})["count"],
            "fsolve": lambda: [count_by_fsolve(*(node / 100)) for node in nodes],
        }
    ).values()
    whole = theirs.typical / SAMPLE * 101**2
    detail = f"{ours.typical:.3f} s and {whole:.1f} s"
    report.at_least("Attractor map, 101 × 101, beside fsolve", whole / ours.typical, 50, detail)
    same = sum(ours.value[i][j] == count for (i, j), count in zip(nodes, theirs.value, strict=True))
    report.check("  the same counts", same == SAMPLE, f"{same} of {SAMPLE} sampled points")

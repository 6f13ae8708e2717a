"""A time loop over arrays of cells: both genes in one array, noise drawn in float32 batches."""

from collections.abc import Iterator

import numpy as np

from driftwell.arrays import Array

DT, BATCH = 0.01, 50


def _power(x: Array, n: float) -> Array:
    return np.square(np.square(x)) if n == 4 else x**n


def steps(
    x: Array,
    m: Array,
    rng: np.random.Generator,
    n: float = 4,
    epsilon0: float = 0,
    frozen: bool = False,
) -> Iterator[Array]:
    """Genes in a ring, each repressed by the one before it; two of them are the toggle."""
    before = np.roll(np.arange(len(x)), 1)
    amplitude = np.sqrt(DT) * np.array([0.025] if frozen else [0.025, 0.001])[:, None, None]
    threshold = np.exp(n * (m - 0.8 - epsilon0))
    while True:
        for kick in amplitude * rng.standard_normal((BATCH, len(amplitude), *x.shape), np.float32):
            power = _power(x, n)
            h = power / (power + threshold)
            x = x * (1 - 1.6 * DT) + DT * (h + 1 / (1 + power[before])) + kick[0]
            np.maximum(x, 0, out=x)
            if not frozen:
                m = m * (1 - 0.0025 * DT) + 0.01 * DT * (1 - m) * (1 - h) + kick[1]
                np.minimum(np.maximum(m, 0, out=m), 1, out=m)
                threshold = np.exp(n * m - n * (0.8 + epsilon0))
            yield x


def final_levels(cells: int, count: int, n: float = 4, genes: int = 2) -> Array:
    rng = np.random.Generator(np.random.SFC64(1))
    run = steps(np.full((genes, cells), 0.625), np.full((genes, cells), 0.8), rng, n)
    for _ in range(count):
        x = next(run)
    return x


def flip_study(cells: int = 500, count: int = 200_000) -> dict[str, float | None]:
    """The paper's three groups, with the bias read at the times that Driftwell reads it."""
    rng, start, ratios = np.random.Generator(np.random.SFC64(1)), np.full((2, cells), 0.625), {}
    rest = np.full((2, cells), 0.8)
    groups = {
        "evolving_varied": steps(start, np.clip(rng.normal(rest, 0.05), 0, 1), rng),
        "evolving": steps(start, rest, rng),
        "frozen": steps(start, rest, rng, epsilon0=-np.log(0.525), frozen=True),
    }
    for name, run in groups.items():
        look, bias = 1, None
        for step, x in zip(range(1, count + 1), run, strict=False):
            if bias is None and step == look:
                look += max(1, round(0.005 * look))
                bias = x[0] > x[1] if np.var(x[0] - x[1]) >= 0.05 else None
        fate = x[0] > x[1]
        ratios[name] = None if bias is None else (np.mean(~fate[bias]) + np.mean(fate[~bias])) / 2
    return ratios

"""U = −log P for the steady density P of expression, with its minimum at 0."""

from dataclasses import replace

import numpy as np
from scipy.special import exprel

from driftwell.arrays import Array
from driftwell.circuits.equations import Circuit, Gene
from driftwell.landscapes.potential import Feature, Surface
from driftwell.progress import checkpoint

STEEPEST_STEP = 1e9  # e-folds from cell to cell; keeps sums of exponents within an integer
# A dip shallower than this is the grid's own ripple along a slanting valley.
SHALLOWEST_WELL = 0.01


def from_potential(surface: Surface, noise: float) -> Surface:
    """One gene: exactly 2U/σ², up to a constant."""
    lowest, gain = min(well.height for well in surface.wells), 2 / noise**2

    def scaled(features: list[Feature]) -> list[Feature]:
        return [replace(f, height=gain * (f.height - lowest)) for f in features]

    heights = gain * np.maximum(surface.heights - lowest, 0)
    return Surface(surface.axes, heights, scaled(surface.wells), scaled(surface.barriers))


def two_genes(circuit: Circuit, held: Array, tops: Array, cells: int) -> Surface:
    """Solves the Fokker–Planck equation on square cells, with walls that reflect.

    Scharfetter–Gummel rates turn it into a Markov chain that stays right at small noise. P spans
    thousands of e-folds, so the chain is solved without a single subtraction.
    """
    from driftwell.kernel.markov import ZERO_EXPONENT, back_substitute, eliminate

    widths = tops / cells
    axes = [(np.arange(cells) + 0.5) * width for width in widths]
    centres = np.multiply.outer(held, np.ones((cells, cells)))
    centres[:2] = np.meshgrid(*axes, indexing="ij")
    # band[i, j, cells + d] is the rate from cell (i, j) to the one d further on in C order.
    shape = cells, cells, 2 * cells + 1
    band = np.zeros(shape), np.full(shape, ZERO_EXPONENT)
    for axis, offset in enumerate((cells, 1)):
        diffusion, faces = circuit.genes[axis].noise ** 2 / 2, centres.copy()
        faces[axis] += widths[axis] / 2
        peclet = circuit.drift(faces, frozen=True)[axis] * widths[axis] / diffusion
        peclet = np.moveaxis(peclet, axis, 0)[:-1].clip(-STEEPEST_STEP, STEEPEST_STEP)
        downhill = np.log(diffusion / widths[axis] ** 2 / exprel(-np.abs(peclet)))
        for sign, sources in ((1, slice(-1)), (-1, slice(1, None))):
            whole, fraction = np.divmod((downhill + np.minimum(sign * peclet, 0)) / np.log(2), 1)
            for array, values in zip(band, (2**fraction, whole), strict=True):
                np.moveaxis(array, axis, 0)[sources, :, cells + sign * offset] = values

    mantissas, exponents = (array.reshape(cells**2, -1) for array in band)
    for row in reversed(range(cells)):
        checkpoint()
        eliminate(mantissas, exponents, max(row * cells, 1), (row + 1) * cells)
    density, powers = np.ones(cells**2), np.zeros(cells**2, np.int64)
    back_substitute(mantissas, exponents, density, powers)
    log_density = np.log(density) + np.log(2) * (powers - powers.max())
    heights = (log_density.max() - log_density).reshape(cells, cells)
    return Surface(
        dict(zip(circuit.gene_names, axes, strict=True)), heights, *_flood(axes, heights)
    )


def warm_up() -> None:
    """Compiles the solver or loads it from disk."""
    genes = tuple(Gene(name, 1.0, 0.0, 1.0, False, ()) for name in "xy")
    two_genes(Circuit(genes, (), (), (), 1.0), np.ones(2), np.ones(2), 2)


def _flood(axes: list[Array], heights: Array) -> tuple[list[Feature], list[Feature]]:
    """Raises a water level. A new pool is a well, and the place where two meet is a barrier."""
    Cell = tuple[int, int]
    drains: dict[Cell, Cell] = {}  # towards the bottom of the pool

    def bottom(cell: Cell) -> Cell:
        while drains[cell] != cell:
            drains[cell] = drains[drains[cell]]
            cell = drains[cell]
        return cell

    order = np.argsort(heights, axis=None, kind="stable").tolist()
    cells = [divmod(index, len(heights)) for index in order]
    wells, passes = [cells[0]], []
    for i, j in cells:
        around = [(i + a, j + b) for a in (-1, 0, 1) for b in (-1, 0, 1)]
        pools = sorted({bottom(c) for c in around if c in drains}, key=lambda c: (heights[c], c))
        drains[i, j] = pools[0] if pools else (i, j)
        for pool in pools[1:]:
            drains[pool] = pools[0]
            # The far walls are ours, not the circuit's, so what piles up against them is no well.
            if heights[i, j] - heights[pool] > SHALLOWEST_WELL and max(pool) < len(heights) - 1:
                wells.append(pool)
                passes.append(((i, j), pools[0], pool))

    def feature(cell: Cell, *joined: Cell) -> Feature:
        between = tuple(sorted(wells.index(well) for well in joined if well in wells))
        return Feature((axes[0][cell[0]], axes[1][cell[1]]), heights[cell], between)

    wells.sort()
    return [feature(well) for well in wells], [feature(*found) for found in passes]

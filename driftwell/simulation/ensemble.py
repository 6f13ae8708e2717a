"""A population of cells with one dynamics, and its division into parts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from driftwell.arrays import Array
from driftwell.kernel.tables import MOST_VECTORS, WIDE
from driftwell.simulation import adaptive
from driftwell.simulation.dynamics import Dynamics
from driftwell.simulation.timeline import Timeline

# About a third of a second: long beside a part's trip through Redis, short beside a user's wait.
WORK_PER_PART = 5.5e7
NUMBERS_PER_PART = 8e6
# In cell-steps of the toggle: a cell's set-up, a recorded time, and one run through SciPy.
WORK_PER_CELL, WORK_PER_RECORD, WORK_PER_ADAPTIVE_RUN = 20, 5, 5e6


def propagate(
    dynamics: Dynamics, timeline: Timeline, state: Array, cells: Array
) -> Iterator[Array]:
    """Moves state[row, cell] in place, and yields records[time, row, cell] in time order."""
    if dynamics.method == "adaptive":
        return adaptive.propagate(dynamics, timeline, state, cells)
    # Imported here, so that a process that only checks requests never loads numba.
    from driftwell.simulation import fixed_step

    return fixed_step.propagate(dynamics, timeline, state, cells)


@dataclass(frozen=True)
class Ensemble:
    dynamics: Dynamics
    cells: int
    mean: Array  # of the starting state, by row
    sd: Array

    def timeline(self, t_end: float, record: Array) -> Timeline:
        """For a run whose inputs stay as they start."""
        return Timeline.build(
            t_end, self.dynamics.dt, record, [[] for _ in self.dynamics.circuit.inputs]
        )

    def start(self, cells: Array) -> Array:
        state = np.repeat(self.mean[:, None], len(cells), axis=1)
        if self.sd.any():
            from driftwell.simulation.fixed_step import starting_normals

            state += self.sd[:, None] * starting_normals(self.dynamics, cells)
        return self.dynamics.circuit.clip(state)

    def records(self, timeline: Timeline, cells: Array) -> Iterator[Array]:
        return propagate(self.dynamics, timeline, self.start(cells), cells)

    def paths(self, timeline: Timeline, cells: Array) -> Array:
        """All records at once, indexed [time, row, cell]."""
        return np.concatenate(list(self.records(timeline, cells)))

    def states(self, records: Array) -> Array:
        """Whole states from records[row, ...], for a run whose inputs stay as they start."""
        variables = len(self.dynamics.circuit.variables)
        inputs = np.multiply.outer(self.mean[variables:], np.ones(records.shape[1:]))
        return np.concatenate([records[:variables], inputs])

    def work(self, steps: int, records: int) -> float:
        """In cell-steps of the toggle."""
        method = self.dynamics.method
        work = float(self.cells * (WORK_PER_CELL + WORK_PER_RECORD * records))
        if not self.cells:
            return 0.0
        if method == "adaptive":
            work += WORK_PER_ADAPTIVE_RUN * (self.cells if self.sd.any() else 1)
        else:
            work += max(self.cells, WIDE // 2) * steps * (2 if method == "heun" else 1)
        return work * self.dynamics.circuit.size

    def split(self, work: float, numbers_per_cell: float) -> "Split":
        """Parts follow from the request alone, so results never depend on the workers."""
        if not self.cells:
            return Split(0, 1, 0)
        most = min(WORK_PER_PART * self.cells / work, NUMBERS_PER_PART / numbers_per_cell)
        if self.dynamics.method == "adaptive" or numbers_per_cell * WIDE > NUMBERS_PER_PART:
            block = 1
        else:  # the kernel is quickest on full blocks
            block = MOST_VECTORS * WIDE if most >= MOST_VECTORS * WIDE else WIDE
        return Split(self.cells, block, math.ceil(-(-self.cells // block) / max(most // block, 1)))


@dataclass(frozen=True)
class Split:
    """Cells dealt into nearly equal parts of whole blocks."""

    cells: int
    block: int
    parts: int

    def __getitem__(self, part: int) -> Array:
        blocks = -(-self.cells // self.block)
        own = share_of(blocks, self.parts, part)
        return np.arange(own.start * self.block, min(own.stop * self.block, self.cells))


def share_of(items: int, parts: int, part: int) -> range:
    """One part's items, when all are dealt in order into nearly equal parts."""
    return range(items * part // parts, items * (part + 1) // parts)

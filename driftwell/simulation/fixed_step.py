"""Feeds cells to the vector kernel, in calls short enough to stop between."""

from collections.abc import Iterator

import numpy as np

from driftwell.arrays import Array
from driftwell.circuits.equations import Circuit, Gene
from driftwell.kernel.noise import draw_starts
from driftwell.kernel.steps import advance_narrow, advance_wide
from driftwell.kernel.tables import NARROW, WIDE
from driftwell.progress import checkpoint
from driftwell.simulation.dynamics import CEILING, Dynamics
from driftwell.simulation.timeline import Timeline

CELL_STEPS_PER_CALL = 5e6
NUMBERS_PER_CALL = 100_000  # records are reduced while they are still in the L2 cache


def propagate(
    dynamics: Dynamics, timeline: Timeline, state: Array, cells: Array
) -> Iterator[Array]:
    """Moves state[row, cell] in place, and yields records[time, row, cell] as they come."""
    count = len(cells)
    width = NARROW if count <= 2 * NARROW else WIDE
    lanes = _in_blocks(cells[None].astype(np.uint64), width)
    blocks = _in_blocks(state, width)
    steps = CELL_STEPS_PER_CALL / (max(lanes.size, WIDE) * dynamics.circuit.size)
    times = max(1, NUMBERS_PER_CALL // (lanes.size * dynamics.recorded_rows))
    for stretch, done in timeline.stretches(steps, times):
        before = blocks.copy()
        records = _advance(dynamics, stretch, blocks, lanes)
        if not blocks.max() <= CEILING:
            _find_divergence(dynamics, stretch, before, lanes)
        checkpoint(done)
        if len(records):
            yield records.reshape(*records.shape[:2], -1)[:, :, :count]
    state[:] = _by_cell(blocks, count)


def starting_normals(dynamics: Dynamics, cells: Array) -> Array:
    """One standard normal for each [row, cell]."""
    rows = len(dynamics.circuit.rows)
    lanes = _in_blocks(cells[None].astype(np.uint64), NARROW)
    normals = np.empty((len(lanes), rows + rows % 2, NARROW))
    draw_starts(normals, lanes, dynamics.key)
    return _by_cell(normals, len(cells))[:rows]


def warm_up() -> None:
    """Compiles the kernel or loads it from disk."""
    dynamics = Dynamics(Circuit((Gene("x", 1, 0, 0, False, ()),), (), (), (), 1), dt=1)
    timeline = Timeline.build(1, 1, np.zeros(1), [])
    for cells in map(np.arange, (NARROW, WIDE)):
        list(propagate(dynamics, timeline, starting_normals(dynamics, cells), cells))


def _in_blocks(rows: Array, width: int) -> Array:
    """[row, cell] as [block, row, lane]. Spare lanes repeat the last cell."""
    padded = np.take(rows, np.arange(-(-rows.shape[1] // width) * width), axis=1, mode="clip")
    return padded.reshape(len(rows), -1, width).transpose(1, 0, 2).copy()


def _by_cell(blocks: Array, count: int) -> Array:
    return blocks.transpose(1, 0, 2).reshape(blocks.shape[1], -1)[:, :count]


def _advance(dynamics: Dynamics, stretch: Timeline, blocks: Array, lanes: Array) -> Array:
    count, rows, width = blocks.shape
    times = np.count_nonzero(stretch.legs["record"])
    records = np.empty((times, dynamics.recorded_rows, count, width))
    scratch = _cache_aligned(4, rows + 2 * len(dynamics.circuit.sites) + 1, width)
    advance = advance_wide if width == WIDE else advance_narrow
    heun = dynamics.method == "heun"
    legs, levels = stretch.legs, stretch.levels
    advance(dynamics.tables, heun, dynamics.key, legs, levels, lanes, blocks, records, scratch)
    return records


def _cache_aligned(planes: int, rows: int, width: int) -> Array:
    size = planes * rows * width
    buffer = np.empty(size + 8)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + size].reshape(planes, rows, width)


def _find_divergence(dynamics: Dynamics, stretch: Timeline, blocks: Array, lanes: Array) -> None:
    """Replays a stretch that ended badly, step by step, to name the time and the variable."""
    for index, leg in enumerate(stretch.legs):
        single = Timeline(stretch.legs[index : index + 1].copy(), stretch.levels[index : index + 1])
        single.legs["steps"] = 1
        for step in range(leg["steps"]):
            checkpoint()
            single.legs["step"] = leg["step"] + step
            _advance(dynamics, single, blocks, lanes)
            if not blocks.max() <= CEILING:
                row = int(np.argmax(blocks.max(axis=(0, 2))))
                raise dynamics.diverged(row, leg["time"] + (step + 1) * leg["dt"])

"""Feeds cells to the vector kernel, in calls short enough to stop between."""

import math
from collections.abc import Iterator

import numpy as np

from driftwell.arrays import Array
from driftwell.circuits.equations import Circuit, Gene
from driftwell.kernel.noise import draw_starts
from driftwell.kernel.steps import advance_narrow, advance_wide
from driftwell.kernel.tables import BATCH, NARROW, WIDE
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
    batches = []
    for lanes in _in_blocks(cells[None].astype(np.uint64), BATCH):
        batches.append(_room_for_normals(rows))
        draw_starts(batches[-1], (rows + 1) // 2, np.vstack([lanes, 0 * lanes]), dynamics.key)
    return np.hstack(batches)[:rows, : len(cells)].astype(float)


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
    scratch = _cache_aligned((4, rows + 2 * len(dynamics.circuit.sites), width), np.float64)
    counters = _cache_aligned((2, BATCH), np.uint64)
    counters[1] = np.arange(BATCH) // width
    advance = advance_wide if width == WIDE else advance_narrow
    advance(
        *(dynamics.tables, dynamics.method == "heun", dynamics.key, stretch.legs, stretch.levels),
        *(lanes, blocks, records, scratch, _room_for_normals(rows), counters),
    )
    return records


def _room_for_normals(rows: int) -> Array:
    return _cache_aligned((rows + -rows % 4, BATCH), np.float32)  # Philox writes four at a time


def _cache_aligned(shape: tuple[int, ...], dtype: type) -> Array:
    """A vector that straddles two cache lines takes twice as long to move."""
    buffer = np.empty(8 * math.prod(shape) + 64, np.uint8)
    return np.ndarray(shape, dtype, buffer, offset=-buffer.ctypes.data % 64)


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

"""Feeds cells to the vector kernel, in calls short enough to stop between."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from driftwell.arrays import Array
from driftwell.circuits.equations import Circuit, Gene
from driftwell.kernel.noise import draw_starts
from driftwell.kernel.steps import advance_narrow, advance_wide
from driftwell.kernel.tables import BATCH, MOST_VECTORS, NARROW, WIDE
from driftwell.progress import checkpoint
from driftwell.simulation.dynamics import CEILING, Dynamics
from driftwell.simulation.timeline import Timeline

CELL_STEPS_PER_CALL = 5e6
L1_SHARE = 24_000  # bytes; a large circuit gets a smaller block, so that its values fit
NUMBERS_PER_CALL = 100_000  # records are reduced while they are still in the L2 cache


Advance = Callable[[Timeline, Array], Array]


def propagate(
    dynamics: Dynamics, timeline: Timeline, state: Array, cells: Array
) -> Iterator[Array]:
    """Moves state[row, cell] in place, and yields records[time, row, cell] as they come."""
    count = len(cells)
    width = NARROW if count <= 3 * NARROW else WIDE
    lanes, padded = _padded(cells.astype(np.uint64), width), _padded(state, width)
    steps = CELL_STEPS_PER_CALL / (max(len(lanes), WIDE) * dynamics.circuit.size)
    times = max(1, NUMBERS_PER_CALL // (len(lanes) * dynamics.recorded_rows))
    advance = _kernel(dynamics, lanes, width)
    for stretch, done in timeline.stretches(steps, times):
        before = padded.copy()
        records = advance(stretch, padded)
        if not padded.max() <= CEILING:
            _find_divergence(dynamics, advance, stretch, before)
        checkpoint(done)
        if len(records):
            yield records[:, :, :count]
    state[:] = padded[:, :count]


def starting_normals(dynamics: Dynamics, cells: Array) -> Array:
    """One standard normal for each [row, cell]."""
    rows = len(dynamics.circuit.rows)
    batches = []
    for lanes in _padded(cells.astype(np.uint64), BATCH).reshape(-1, BATCH):
        batches.append(_room_for_normals(rows))
        draw_starts(batches[-1], (rows + 1) // 2, np.vstack([lanes, 0 * lanes]), dynamics.key)
    return np.hstack(batches)[:rows, : len(cells)].astype(float)


def warm_up() -> None:
    """Compiles the kernel or loads it from disk."""
    dynamics = Dynamics(Circuit((Gene("x", 1, 0, 0, False, ()),), (), (), (), 1), dt=1)
    timeline = Timeline.build(1, 1, np.zeros(1), [])
    for cells in map(np.arange, (NARROW, WIDE)):
        list(propagate(dynamics, timeline, starting_normals(dynamics, cells), cells))


def _padded(array: Array, width: int) -> Array:
    """To whole vectors. Spare lanes repeat the last cell."""
    return np.take(array, np.arange(-(-array.shape[-1] // width) * width), axis=-1, mode="clip")


def _kernel(dynamics: Dynamics, lanes: Array, width: int) -> Advance:
    circuit, tables, key = dynamics.circuit, dynamics.tables, dynamics.key
    rows = len(circuit.rows) + 2 * len(circuit.sites) + len(tables.copies)
    vectors = min(max(L1_SHARE // (8 * WIDE * rows), 1), MOST_VECTORS)
    scratch = _cache_aligned((3, rows, vectors, width), np.float64)
    room = scratch, _room_for_normals(len(circuit.rows)), _cache_aligned((2, BATCH), np.uint64)
    entry, heun = advance_wide if width == WIDE else advance_narrow, dynamics.method == "heun"

    def advance(stretch: Timeline, state: Array) -> Array:
        times = np.count_nonzero(stretch.legs["record"])
        records = np.empty((times, dynamics.recorded_rows, len(lanes)))
        entry(tables, heun, key, stretch.legs, stretch.levels, lanes, state, records, *room)
        return records

    return advance


def _room_for_normals(rows: int) -> Array:
    return _cache_aligned((rows + -rows % 4, BATCH), np.float32)  # Philox writes four at a time


def _cache_aligned(shape: tuple[int, ...], dtype: type) -> Array:
    """A vector that straddles two cache lines takes twice as long to move."""
    buffer = np.empty(8 * math.prod(shape) + 64, np.uint8)
    return np.ndarray(shape, dtype, buffer, offset=-buffer.ctypes.data % 64)


def _find_divergence(dynamics: Dynamics, advance: Advance, stretch: Timeline, state: Array) -> None:
    """Replays a stretch that ended badly, step by step, to name the time and the variable."""
    for index, leg in enumerate(stretch.legs):
        single = Timeline(stretch.legs[index : index + 1].copy(), stretch.levels[index : index + 1])
        single.legs["steps"] = 1
        for step in range(leg["steps"]):
            checkpoint()
            single.legs["step"] = leg["step"] + step
            advance(single, state)
            if not state.max() <= CEILING:
                row = int(np.argmax(state.max(axis=1)))
                raise dynamics.diverged(row, leg["time"] + (step + 1) * leg["dt"])

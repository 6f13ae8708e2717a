"""Advances blocks of cells through the legs of a timeline, by Euler–Maruyama or Heun."""

import math
from typing import Any

import numpy as np

from driftwell.arrays import Array
from driftwell.kernel.compiler import compiled, inlined
from driftwell.kernel.drift import bind, drift
from driftwell.kernel.elementary import at_least, at_most
from driftwell.kernel.lanes import Lanes, convert, fma, load, store, zeros
from driftwell.kernel.noise import draw
from driftwell.kernel.tables import BATCH, NARROW, WIDE, Tables


@inlined
def store_clipped(tables: Tables, values: Array, row: int, level: Lanes) -> None:
    level = at_least(level, 0.0)
    store(values, row, level if row < len(tables.genes) else at_most(level, 1.0))


@inlined
def move(
    tables: Tables, scratch: Array, normals: Array, tick: int, dt: float, heun: bool, zero: Lanes
) -> None:
    """The step numbered `tick` in a batch of normals. Heun keeps its half step in `spare`."""
    values, affinities, rates, spare = scratch[0], scratch[1], scratch[2], scratch[3]
    root_dt = math.sqrt(dt)
    for stage in range(1 + heun):
        bind(tables, values, affinities, len(tables.promoters), zero)
        drift(tables, values, rates, zero)
        for row in range(len(tables.noise)):
            rate = load(rates, row, zero)
            if stage == 1:
                store_clipped(tables, values, row, fma(rate, dt / 2, load(spare, row, zero)))
                continue
            level = load(values, row, zero)
            if tables.noise[row] > 0:
                normal = load(normals, row * (BATCH // scratch.shape[2]) + tick, zero)
                level = fma(convert(normal, np.float64), tables.noise[row] * root_dt, level)
            if heun:
                store(spare, row, fma(rate, dt / 2, level))
            store_clipped(tables, values, row, fma(rate, dt, level))


@inlined
def advance(
    tables: Tables,
    heun: bool,
    key: Array,
    legs: Array,
    levels: Array,
    cells: Array,
    state: Array,
    records: Array,
    scratch: Array,
    normals: Array,
    counters: Array,
    zero: Lanes,
) -> None:
    """Moves state[block, row, lane] in place, one block at a time so that it stays in L1.

    An input's level is its row of `state` plus levels[leg, input]. A recorded leg writes the
    variables and the promoters' occupancy, as it begins, to records[time, row, block, lane].
    """
    values, affinities = scratch[0], scratch[1]
    blocks, rows, recorded_rows = len(state), state.shape[1], records.shape[1]
    variables = rows - levels.shape[1]
    width = state.shape[2]
    batch, pairs = BATCH // width, 0
    for row in range(len(tables.noise)):
        if tables.noise[row] > 0:
            pairs = row // 2 + 1
    for block in range(blocks):
        for tick in range(batch):
            store(counters, tick, load(cells, block, zero))
        for row in range(variables):
            store(values, row, load(state, block * rows + row, zero))
        time = 0
        for index in range(len(legs)):
            leg = legs[index]
            for row in range(variables, rows):
                level = load(state, block * rows + row, zero) + levels[index, row - variables]
                store(values, row, level)
            if index == 0 or leg["record"]:
                bind(tables, values, affinities, len(tables.sites), zero)
            if leg["record"]:
                for row in range(recorded_rows):
                    value = load(values, row if row < variables else row + rows - variables, zero)
                    store(records, (time * recorded_rows + row) * blocks + block, value)
                time += 1
            for done in range(0, leg["steps"], batch):
                ticks = min(batch, leg["steps"] - done)
                draw(normals, pairs, counters, leg["step"] + done, ticks * width, leg["piece"], key)
                for tick in range(ticks):
                    move(tables, scratch, normals, tick, leg["dt"], heun, zero)
        for row in range(variables):
            store(state, block * rows + row, load(values, row, zero))


@compiled
def advance_wide(*arguments: Any) -> None:
    advance(*(arguments + (zeros(WIDE),)))  # noqa: RUF005 (numba takes one starred argument)


@compiled
def advance_narrow(*arguments: Any) -> None:
    advance(*(arguments + (zeros(NARROW),)))  # noqa: RUF005
